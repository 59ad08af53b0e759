"""A promoter's conditions side by side, on one list of variants and one set of families."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import torch
from numpy.typing import NDArray

from pyblueprint.core.data.families import components
from pyblueprint.core.data.library import Library, Measurement
from pyblueprint.core.search.segments import best_evidence
from pyblueprint.core.sites import Site

SEARCH_SIZE = 100_000
ROWS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Condition:
    """What the atlas keeps of a fitted library. Arrays are (variants,), in the library's order."""

    place: NDArray[np.intp]  # among the promoter's variants
    family: NDArray[np.int64]
    values: dict[str, NDArray[np.float64]]  # dna and rna, or expression
    logged: bool  # the fit took its expression for ratios
    level: NDArray[np.float32]
    weight: NDArray[np.float32]
    emphasis: NDArray[np.float32]
    push: NDArray[np.float32]  # how hard each variant pulls on the library's fitted model
    sites: list[Site]


@dataclass(frozen=True)
class Variants:
    """Every variant that any condition has, once."""

    changes: NDArray[np.uint8]  # (variants, length)
    family: NDArray[np.int64]  # (variants,): relatives in any condition are relatives in all
    places: list[NDArray[np.intp]]  # for each condition, where its variants stand in this list

    @classmethod
    def of(cls, conditions: Sequence[Condition], changes: NDArray[np.uint8]) -> "Variants":
        used = np.zeros(len(changes), bool)
        for condition in conditions:
            used[condition.place] = True
        numbers = used.cumsum() - 1
        places = [numbers[condition.place] for condition in conditions]
        siblings = [
            np.stack([place[:-1], place[1:]], axis=1)[np.diff(condition.family) == 0]
            for condition, place in zip(conditions, places, strict=True)
        ]
        changes = changes if used.all() else changes[used]
        return cls(changes, components(len(changes), np.concatenate(siblings)), places)


def unexplained_evidence(
    conditions: Sequence[Condition], variants: Variants, known: Sequence[Site], widths: tuple[int, int]
) -> float:
    """Rough log odds of the best stretch beyond the known sites, at a small part of a search's cost."""
    push = np.zeros(len(variants.changes), np.float32)
    unclaimed = np.ones(variants.changes.shape[1], bool)
    for condition, place in zip(conditions, variants.places, strict=True):
        push[place] += condition.push - condition.push.mean()
    for site in known:
        unclaimed[site.start : site.end] = False
    sums = np.zeros((2, len(unclaimed)), np.float32)
    for first in range(0, len(push), ROWS_AT_ONCE):
        rows = slice(first, first + ROWS_AT_ONCE)
        sums += np.stack([push[rows], push[rows] ** 2]) @ (variants.changes[rows] != 0).astype(np.float32)
    z = torch.from_numpy(-sums[0] / np.sqrt(sums[1].clip(1e-20)) * unclaimed)
    return float(best_evidence(z[None, :, None], torch.ones_like(z)[None], min(widths[0], len(z))))


def pooled_library(conditions: Sequence[Condition], variants: Variants, seed: int, device: str) -> Library:
    """Each variant at its average level. It is one row, so its quirks count once."""
    size = len(variants.changes)
    departures, weights = np.zeros((2, size))
    means = []
    for condition, place in zip(conditions, variants.places, strict=True):
        weight = condition.weight / condition.emphasis
        means.append(np.average(condition.level, weights=weight))
        # Centred, or which conditions happened to see a variant would pass for its expression.
        departures[place] += weight * (condition.level - means[-1])
        weights[place] += weight
    level = (np.mean(means) + departures / weights).clip(0, 1)
    reads = 4 * weights  # the noise model asks only that counting noise fall as their inverse
    sample = np.random.default_rng(seed).random(size)[variants.family] < SEARCH_SIZE / size
    measured = Measurement(level[sample], level[sample], reads[sample])
    return Library.build(variants.changes[sample], measured, seed, device)
