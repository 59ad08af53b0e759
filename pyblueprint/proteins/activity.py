"""What each protein does in each condition, and its own matrix, with the other proteins taken out."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pyblueprint.atlas import states
from pyblueprint.proteins.effects import Effects
from pyblueprint.proteins.protein import Floats, Protein

OUTLIER = 4.0  # a rise counts for no more than this many errors, or this many times the fitted effect
LEAST_MEASURED = 0.3  # of a site's substitutions


class Activity(NamedTuple):
    """The first four are (conditions,). The size is that of the average substitution in the site."""

    state: NDArray[np.int64]
    size: Floats
    error: Floats
    shared_error: Floats
    material: float
    typical_size: float  # in the conditions where it works
    energies: Floats  # (width, 4), lower binding better
    energy_error: float


def measure(effects: Effects, proteins: Sequence[Protein]) -> list[Activity]:
    """Regress each condition's effects on all the proteins' patterns at once."""
    parts = [
        protein.sign * _scaled(part, effects.codes, protein)
        for protein in proteins
        for part in protein.pattern
    ]
    firsts = np.cumsum([0, *(len(protein.pattern) for protein in proteins)])
    design = np.array(parts, float).reshape(len(parts), 1, -1) / effects.error.reshape(len(effects.z), -1)
    design = design.transpose(1, 0, 2)  # (conditions, parts, substitutions)
    z = effects.z.reshape(len(design), -1, 1).astype(float)
    gram = design @ design.transpose(0, 2, 1)
    ridge = 1e-4 * gram.diagonal(axis1=1, axis2=2) + 1e-12
    inverse = np.linalg.inv(gram + ridge[..., None] * np.eye(len(parts)))
    sizes = inverse @ (design @ z)
    # One substitution that makes a new promoter says nothing about the site that it lies in.
    z = np.minimum(z, OUTLIER * np.abs(design.transpose(0, 2, 1) @ sizes).clip(1))
    sizes, errors = (inverse @ (design @ z))[..., 0], np.sqrt(inverse.diagonal(axis1=1, axis2=2))
    # The product of two of these is at most the two conditions' correlation, so comparisons stay safe.
    loading = np.sqrt(effects.correlation.min(axis=1).clip(0, 0.99)) * (len(design) > 1)
    explained = design * sizes[..., None]
    activities = []
    for protein, first, last in zip(proteins, firsts, firsts[1:], strict=False):
        measured = effects.seen[:, parts[first] != 0].mean(axis=1) >= LEAST_MEASURED
        size, error = (np.where(measured, each[:, first], np.nan) for each in (sizes, errors))
        state, material = states.judge(size, error, np.arange(len(size)) == protein.alone_in)
        weight = np.nan_to_num(size / error**2).clip(0) * (
            state == states.ACTIVE if states.ACTIVE in state else 1
        )
        weight = weight if weight.any() else np.ones(len(weight))
        weight = weight / weight.sum()
        others = explained.sum(axis=1) - explained[:, first:last].sum(axis=1)
        own = effects.z - others.reshape(effects.z.shape)
        typical = float(weight @ np.nan_to_num(size))
        matrix = _energies(effects, own, weight, protein)
        activities.append(Activity(state, size, error, loading * error, material, typical, *matrix))
    return activities


def _scaled(part: Floats, codes: NDArray[np.int64], protein: Protein) -> Floats:
    """So that the average substitution has an effect of -1. A site far from its motif counts as half lost."""
    inside = (
        part.any(axis=1)
        if protein.boxes
        else np.isin(np.arange(len(codes)), range(protein.start, protein.end))
    )
    count = 3 * max(int(np.count_nonzero(inside)), 1)
    return part / max(-part.sum() / count, np.abs(part).sum() / count / 2, 1e-9)


def _energies(effects: Effects, own: Floats, weight: Floats, protein: Protein) -> tuple[Floats, float]:
    span = slice(protein.start, protein.end)
    seen = effects.seen[:, span]
    error = np.where(seen, effects.error[:, span], 0)
    share = weight[:, None, None] * seen
    share = share / share.sum(axis=0).clip(1e-12)
    spread = (share * error).reshape(len(weight), -1)
    variances = (spread * (effects.correlation @ spread)).sum(axis=0)
    energies = -protein.sign * math.log(2) * (share * error * own[:, span]).sum(axis=0)
    return energies + 0.0, math.log(2) * math.sqrt(variances.sum() / max(np.count_nonzero(variances), 1))
