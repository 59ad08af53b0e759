"""Plain descriptions of a fitted library: effect sizes, words, footprint, and what prediction needs."""

from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from pyblueprint.core.algebra import solve_positive
from pyblueprint.core.data.library import Library
from pyblueprint.core.information.words import one_hot_bins, table_information
from pyblueprint.core.search.model import Model
from pyblueprint.core.search.scan import Scan

RESPONSE_KNOTS = 12
TIED = 1e-3  # knots that are this close in drive are one


class Word(NamedTuple):
    letters: str
    n_variants: int
    mean_expression: float  # log2


def letter_effects(library: Library, letters: Tensor) -> Tensor:
    """(n,) the log2 change in expression when a letter turns 1, with the other letters held."""
    weight = library.weight / library.weight.sum()
    centred = letters.float() - (letters.float() @ weight)[:, None]
    covariance = (centred * weight) @ centred.T + 1e-6 * torch.eye(len(letters), device=letters.device)
    return solve_positive(covariance, (centred * weight) @ library.log2[:, None])[:, 0]


def word_table(library: Library, letters: Tensor) -> list[Word]:
    """Each word that occurs, in alphabetical order. letters: (n, variants) booleans."""
    word = torch.zeros_like(library.bin)
    spellings = [""]
    for letter in letters:
        seen, word = torch.unique(2 * word + letter, return_inverse=True)
        spellings = [spellings[code // 2] + str(code % 2) for code in seen.tolist()]
    means = word.bincount(library.weight * library.log2) / word.bincount(library.weight)
    return [Word(*row) for row in zip(spellings, word.bincount().tolist(), means.tolist(), strict=True)]


def footprint(library: Library) -> tuple[Tensor, Tensor]:
    """(length,) I(B_i; μ) in bits, and the mean log2 change on mutation (NaN where never mutated)."""
    bins, weight = one_hot_bins(library).T, library.weight
    centred = library.log2 - weight @ library.log2 / weight.sum()
    sums = library.mutations.total(torch.cat([bins, torch.stack([weight * centred, weight])])).sum(dim=2)
    mutants = sums[:-2].T
    bits = table_information(torch.stack([mutants, (bins.sum(dim=1) - mutants).clamp(min=0)], dim=1))
    return bits.clamp(min=0), sums[-2] / (sums[-1] * (1 - sums[-1] / weight.sum()))


def shrunk_background(effects: Scan) -> Tensor:
    """(length, 4) what substitutions do beyond the elements, shrunk unless they are clear."""
    seen = effects.change_error.isfinite()
    noise = effects.change_error.square()
    squares = effects.unexplained.square()
    ordinary = seen & (squares < 16 * noise)
    precision = torch.where(ordinary, noise**-2, 0)
    spread = ((squares - noise).where(ordinary, 0) * precision).sum() / precision.sum().clamp(min=1e-12)
    prior = torch.maximum(spread.clamp(min=0), squares - 8 * noise)
    return effects.unexplained * prior / (prior + noise)


def response_curve(
    library: Library, model: Model, background: Tensor
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Knots of a rising curve from drive to log2 expression, both counted from the wild type's."""
    drive = model.drive - model.link[0] + library.mutations.score((background - model.background)[None])[0]
    drive, order = drive.sort(stable=True)
    knots = max(2, min(RESPONSE_KNOTS, len(library) // 100))
    group = torch.arange(len(library), device=drive.device) * knots // len(library)
    weight = library.weight[order]
    x, y = (group.bincount(weight * v) / group.bincount(weight) for v in (drive, library.log2[order]))
    return rising_curve(x.cpu().double().numpy(), y.cpu().double().numpy())


def rising_curve(
    x: NDArray[np.float64], y: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Distinct knots through (0, 0), from the mean drive and expression of groups in order of drive."""
    knot = np.cumsum(np.diff(x, prepend=x[0]) > TIED)
    x, y = (np.bincount(knot, values) / np.bincount(knot) for values in (x, y))
    y = (np.maximum.accumulate(y) + np.minimum.accumulate(y[::-1])[::-1]) / 2
    # The average slope carries the curve on past the last knots, and keeps it strictly rising.
    slope = np.clip((y[-1] - y[0]) / (x[-1] - x[0]), 0, 3) if len(x) > 1 else 0.0
    reach = max(1.0, x[-1] - x[0])
    first, last = min(x[0], 0) - reach, max(x[-1], 0) + reach
    y = np.concatenate([[y[0] - slope * (x[0] - first) / 4], y, [y[-1] + slope * (last - x[-1])]])
    x = np.concatenate([[first], x, [last]])
    y += 0.01 * slope * x
    knots = np.sort(np.append(x[np.abs(x) > TIED], 0))
    return knots, np.interp(knots, x, y) - np.interp(0, x, y)
