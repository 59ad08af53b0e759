"""A promoter made from proteins' base preferences, so that who binds where is known."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pyblueprint.proteins import sigma
from pyblueprint.simulation.model import BASES, NONSPECIFIC_SITES, POLYMERASE, Architecture, Binder
from pyblueprint_adapters.errors import InputError

_RAREST = 0.03  # added to each base's share, so that none is impossible
_KT_PER_LOG_ODDS = 0.7
_SELECTION = 2.5  # real sites resemble their motif more than a random draw from it does
_SPACER = 17
_COPIES = 100
# Each one's statistical weight on the wild type, and how much an activator helps the polymerase, in kT.
_POLYMERASE_WEIGHT, _FACTOR_WEIGHT, _RECRUITMENT = 0.05, 8.0, -2.5


@dataclass(frozen=True, eq=False)
class Planted:
    """A factor's site. shares: (width, 4) counts or probabilities of A, C, G and T, as in a motif file."""

    name: str
    shares: ArrayLike
    start: int
    effect: str = "repressing"
    strand: str = "+"


def planted(
    factors: Sequence[Planted] = (),
    *,
    name: str = "planted",
    length: int = 160,
    minus10: int = 103,
    seed: int = 0,
) -> Architecture:
    """A random sequence with a σ70 promoter and these sites in it. Where sites overlap, it suits both."""
    boxes = sigma.WEIGHTS[0]
    gap = np.zeros((_SPACER - 3, 4))
    matrices = {
        POLYMERASE: (minus10 - _SPACER - 6, -np.vstack([boxes[sigma.MINUS_35], gap, boxes[sigma.CORE]]))
    }
    for factor in factors:
        if (
            factor.name in matrices
            or factor.effect not in ("activating", "repressing")
            or factor.strand not in ("+", "-")
        ):
            raise InputError(
                f"{factor.name}: give a name of its own, activating or repressing, and the strand + or -."
            )
        matrices[factor.name] = factor.start, _energies(factor)
    total = np.zeros((length, 4))
    for label, (start, matrix) in matrices.items():
        if not 0 <= start <= length - len(matrix):
            raise InputError(
                f"{label}: {len(matrix)} bases from {start} do not fit in {length}. Move the site."
            )
        total[start : start + len(matrix)] += matrix
    drawn = (np.random.default_rng(seed).gumbel(size=total.shape) - _SELECTION * total).argmax(axis=1)

    def binder(label: str) -> Binder:
        start, matrix = matrices[label]
        weight = _POLYMERASE_WEIGHT if label == POLYMERASE else _FACTOR_WEIGHT
        return Binder(
            label, start, _KT_PER_LOG_ODDS * matrix, math.log(_COPIES / NONSPECIFIC_SITES / weight), _COPIES
        )

    interactions: dict[tuple[str, ...], float] = {
        (POLYMERASE, factor.name): _RECRUITMENT if factor.effect == "activating" else math.inf
        for factor in factors
    }
    return Architecture(
        name, "".join(BASES[base] for base in drawn), tuple(map(binder, matrices)), interactions
    )


def _energies(factor: Planted) -> NDArray[np.float64]:
    shares = np.asarray(factor.shares, float)
    if shares.ndim != 2 or shares.shape[1] != 4 or not (shares.min() >= 0 and shares.sum(axis=1).min() > 0):
        raise InputError(f"{factor.name}: give four counts or probabilities (A, C, G, T) for each position.")
    energies = -np.log(shares / shares.sum(axis=1, keepdims=True) + _RAREST)
    return energies if factor.strand == "+" else energies[::-1, ::-1]
