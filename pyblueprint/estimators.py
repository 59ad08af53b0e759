"""Mutual information between two sets of paired samples, in bits.

Each argument has one row per sample, and one column or several.
"""

import math

import numpy as np
import torch
from numpy.typing import ArrayLike, NDArray

from pyblueprint.core.information.critics import BOUNDS, held_out_bits, standardised
from pyblueprint.run.options import MAX_SEED, whole_number
from pyblueprint_adapters.errors import InputError

__all__ = ["donsker_varadhan", "histogram", "infonce"]

FEWEST_FOR_A_CRITIC = 40


def histogram(a: ArrayLike, b: ArrayLike, *, bins: int = 8, correct_bias: bool = False) -> float:
    """Count the samples in cells. A column with more than `bins` values is cut into equally full bins.

    Counting overestimates when cells are many. `correct_bias` subtracts the Miller-Madow term.
    """
    bins = whole_number("bins", bins, 2)
    cells = [_cells(values, bins) for values in _paired(a, b, fewest=1)]

    def entropy(labels: NDArray[np.int64]) -> float:
        shares = np.unique(labels, return_counts=True)[1] / len(labels)
        missed = (len(shares) - 1) / (2 * len(labels) * math.log(2))
        return float(-shares @ np.log2(shares)) + correct_bias * missed

    return entropy(cells[0]) + entropy(cells[1]) - entropy(cells[0] * len(cells[1]) + cells[1])


def donsker_varadhan(a: ArrayLike, b: ArrayLike, *, steps: int = 1000, seed: int = 0) -> float:
    """The Donsker-Varadhan lower bound of a neural critic, scored on samples that it was not trained on."""
    return _with_critic("donsker-varadhan", a, b, steps, seed)


def infonce(a: ArrayLike, b: ArrayLike, *, steps: int = 1000, seed: int = 0) -> float:
    """The InfoNCE lower bound, likewise held out. It is steadier, and cannot exceed 8 bits."""
    return _with_critic("infonce", a, b, steps, seed)


def _with_critic(bound: str, a: ArrayLike, b: ArrayLike, steps: int, seed: int) -> float:
    steps = whole_number("steps", steps, 1)
    generator = torch.Generator().manual_seed(whole_number("seed", seed, 0, MAX_SEED))
    pair = _paired(a, b, FEWEST_FOR_A_CRITIC)
    order = torch.randperm(len(pair[0]), generator=generator)
    first, second = (standardised(torch.tensor(values))[order].float() for values in pair)
    return float(held_out_bits(first[None], second, BOUNDS[bound], steps, generator))


def _paired(a: ArrayLike, b: ArrayLike, fewest: int) -> list[NDArray[np.float64]]:
    pair = []
    for name, given in (("a", a), ("b", b)):
        try:
            values = np.array(given, dtype=float, order="C")
        except (TypeError, ValueError):
            raise InputError(f"{name}: expected numbers. Give categories as integer codes.") from None
        if values.ndim not in (1, 2) or len(values) < fewest or not values.size:
            raise InputError(
                f"{name}: the shape is {values.shape}. Give one row per sample, {fewest} or more."
            )
        if not np.isfinite(values).all():
            raise InputError(f"{name}: some values are missing or infinite. Leave those samples out.")
        pair.append(values.reshape(len(values), -1))
    if len(pair[0]) != len(pair[1]):
        raise InputError(f"a has {len(pair[0])} samples and b has {len(pair[1])}. They must be paired.")
    return pair


def _cells(values: NDArray[np.float64], bins: int) -> NDArray[np.int64]:
    cells = np.zeros(len(values), dtype=np.int64)
    for column in values.T:
        _, codes, counts = np.unique(column, return_inverse=True, return_counts=True)
        if len(counts) > bins:
            codes = ((np.cumsum(counts) - counts / 2) / len(column) * bins).astype(np.int64)[codes]
        cells = np.unique(cells * bins + codes, return_inverse=True)[1]
    return cells
