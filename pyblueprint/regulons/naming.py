"""Which known motif a regulon's filter is, if decoys do not resemble it as much."""

import numpy as np

from pyblueprint.proteins.collection import Collection
from pyblueprint.proteins.evidence import count_by_chance
from pyblueprint.proteins.protein import Floats
from pyblueprint.regulons.likeness import matrix_likeness
from pyblueprint.regulons.sites import FRAME

FALSE_NAME = 0.01  # lower than for one site, as a wrong name here goes to every member
KIN = 0.5  # standard deviations of likeness


def name_filter(preferences: Floats, collection: Collection) -> list[str]:
    """The name and then its relatives, or nothing. preferences: (frame, 4), higher binding better."""
    logs, widths = np.log(collection.probabilities[::2]), collection.widths[::2]
    frames = np.zeros((len(logs), FRAME, 4), np.float32)
    for width in np.unique(widths).tolist():
        kept, own = min(width, FRAME), widths == width
        frames[own, (FRAME - kept) // 2 : (FRAME + kept) // 2] = logs[
            own, (width - kept) // 2 : (width + kept) // 2
        ]
    frames -= frames.mean(axis=2, keepdims=True)
    frames /= np.linalg.norm(frames, axis=(1, 2), keepdims=True).clip(1e-12)
    likeness = matrix_likeness(preferences[None], frames)[0][0]
    real, decoys = np.split(likeness, [len(collection.names)])
    real, decoys = ((each - decoys.mean()) / max(decoys.std(), 1e-9) for each in (real, decoys))
    if count_by_chance(decoys, real.max(), least_slope=0.25) / (collection.n_sets - 1) > FALSE_NAME:
        return []
    ranked = np.argsort(-real, kind="stable")
    return list(dict.fromkeys(collection.names[k] for k in ranked if real[k] > real.max() - KIN))
