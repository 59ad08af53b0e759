"""The substitutions of an effect table that create activity."""

from collections.abc import Sequence

import numpy as np
import torch

from pyblueprint.core.describe.gains import FALSE_DISCOVERIES, SMALLEST_GAIN, Gain, benjamini_hochberg
from pyblueprint.core.sites import Site, covered
from pyblueprint.core.tables.table import EffectTable, Floats

TAIL = 0.1  # the share of a table from which its upper tail is known
COMPANIONS = 0.5  # of the largest gain: as much as it may lift a substitution that shares its variants


def find_gains(table: EffectTable, sites: Sequence[Site]) -> list[Gain]:
    """Strongest first. Inside a repressor's site one must also beat the others at its position."""
    change, weight = table.filled, table.weight
    others_weight = (weight.sum(axis=1, keepdims=True) - weight).clip(1e-300)
    others = ((weight * change).sum(axis=1, keepdims=True) - weight * change) / others_weight
    repressed = covered(table.length, [site for site in sites if site.sign < 0])[:, None]
    z = change * np.sqrt(weight)
    contrast = (change - 3 * others.clip(0)) * np.sqrt(weight * others_weight / (others_weight + 9 * weight))
    z = np.where(repressed, np.minimum(z, contrast), z)[table.seen]
    p_values = (
        _beyond_the_tail(z) if table.marginal else torch.special.log_ndtr(torch.from_numpy(-z)).exp().numpy()
    )
    q_values, sizes = benjamini_hochberg(p_values), change[table.seen]
    smallest = COMPANIONS * sizes.max() if table.marginal else SMALLEST_GAIN
    chosen = np.flatnonzero((q_values <= FALSE_DISCOVERIES) & (sizes >= smallest))
    places = np.argwhere(table.seen)[chosen].tolist()
    gains = [Gain(i, b, sizes[k], q_values[k], 1) for (i, b), k in zip(places, chosen, strict=True)]
    return sorted(gains, key=lambda gain: -gain.effect_size)


def _beyond_the_tail(z: Floats) -> Floats:
    """P-values where noise has a long upper tail: one very active variant lifts all its substitutions.

    The tail is taken as exponential. Its scale comes from the table, and is itself uncertain.
    """
    count = max(5, round(TAIL * len(z)))
    ranked = np.sort(z)[::-1][: count + 1]
    excess = np.minimum(ranked[:-1], ranked[2]) - ranked[-1]  # two gains do not hide each other
    beyond = (z - ranked[-1]).clip(0) / max(excess.sum(), 1e-9)
    return np.where(beyond > 0, count / len(z) * (1 + beyond) ** -count, 1)
