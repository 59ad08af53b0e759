"""Plain descriptions of fitted libraries: effect sizes, words, footprint, and what prediction needs."""

from typing import NamedTuple

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from pyblueprint.core.data.batch import Batch
from pyblueprint.core.data.library import Library
from pyblueprint.core.information.curves import number_words
from pyblueprint.core.information.words import table_information
from pyblueprint.core.search.scan import Scan

RESPONSE_KNOTS = 12
TIED = 1e-3  # knots that are this close in drive are one

Floats = NDArray[np.float64]


class Word(NamedTuple):
    letters: str
    n_variants: int
    mean_expression: float  # log2


def letter_effects(library: Library, letters: NDArray[np.bool_]) -> Floats:
    """(n,) the log2 change in expression when a letter turns 1, with the other letters held."""
    weight = library.weight / library.weight.sum()
    centred = letters - (letters @ weight)[:, None]
    weighted = centred * weight
    return np.linalg.solve(weighted @ centred.T + 1e-6 * np.eye(len(letters)), weighted @ library.log2)


def word_table(library: Library, letters: NDArray[np.bool_]) -> list[Word]:
    """Each word that occurs, in alphabetical order. letters: (n, variants)."""
    word, steps = number_words(letters)
    spellings = [""]
    for codes in steps:
        spellings = [spellings[code // 2] + str(code % 2) for code in codes.tolist()]
    means = np.bincount(word, library.weight * library.log2) / np.bincount(word, library.weight)
    return list(map(Word, spellings, np.bincount(word).tolist(), means.tolist()))


def footprint_bits(batch: Batch) -> Tensor:
    """(libraries, length) I(B_i; μ)."""
    sums = batch.mutations.gather(batch.bins).mT
    mutants, everyone = sums[:, :-1], sums[:, -1:]
    return table_information(torch.stack([mutants, (everyone - mutants).clamp(min=0)], dim=2)).clamp(min=0)


def shrunk_background(effects: Scan) -> Tensor:
    """(libraries, length, 4) what substitutions do beyond the elements, shrunk unless they are clear."""
    noise, squares = effects.change_error.square(), effects.unexplained.square()
    ordinary = noise.isfinite() & (squares < 16 * noise)
    precision = torch.where(ordinary, noise**-2, 0)
    excess = ((squares - noise).where(ordinary, 0) * precision).sum(dim=(1, 2), keepdim=True)
    spread = excess / precision.sum(dim=(1, 2), keepdim=True).clamp(min=1e-12)
    prior = torch.maximum(spread.clamp(min=0), squares - 8 * noise)
    return effects.unexplained * prior / (prior + noise)


def response_curve(library: Library, drive: NDArray[np.float32]) -> tuple[Floats, Floats]:
    """Distinct knots of a rising curve from drive to log2 expression, both counted from the wild type's."""
    # Variants that tie but for rounding keep the library's random order.
    order = np.argsort(np.rint(drive * 1e4).astype(np.int64) * len(drive) + np.arange(len(drive)))
    n_groups = max(2, min(RESPONSE_KNOTS, len(drive) // 100))
    firsts, weight = np.arange(n_groups) * len(drive) // n_groups, library.weight[order]
    x, y, weights = (np.add.reduceat(weight * v, firsts) for v in (drive[order], library.log2[order], 1))
    knot = np.cumsum(np.diff(x / weights, prepend=x[0] / weights[0]) > TIED)
    x, y = (np.bincount(knot, values) / np.bincount(knot, weights) for values in (x, y))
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
