"""A promoter's conditions side by side, on one list of variants and one set of families."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import torch
from numpy.typing import NDArray

from pyblueprint.core.data.families import components
from pyblueprint.core.data.library import Library, Measurement
from pyblueprint.core.search.segments import base_evidence, best_evidence
from pyblueprint.core.sites import Site
from pyblueprint.run.sequences import substitutions

SEARCH_SIZE = 100_000
ROWS_AT_ONCE = 20_000
NEARLY_ALL = 0.9  # of the evidence: a library with this much can stand for the rest, and is built already


@dataclass(frozen=True)
class Condition:
    """What the atlas keeps of a fitted library. Arrays are (variants,), in the library's order."""

    name: str
    rows: pd.DataFrame
    source_rows: NDArray[np.int64]
    family: NDArray[np.int64]
    level: NDArray[np.float32]
    log2: NDArray[np.float32]
    weight: NDArray[np.float32]
    emphasis: NDArray[np.float32]
    push: NDArray[np.float32]  # how hard each variant pulls on the library's fitted model
    sites: list[Site]

    def column(self, name: str) -> NDArray[np.float64]:
        return self.rows[name].to_numpy(float)[self.source_rows]


@dataclass(frozen=True)
class Variants:
    """Every variant that any condition has, once."""

    changes: NDArray[np.uint8]  # (variants, length)
    family: NDArray[np.int64]  # (variants,): relatives in any condition are relatives in all
    places: list[NDArray[np.int64]]  # for each condition, where its variants stand in this list

    @classmethod
    def of(cls, conditions: Sequence[Condition], largest: Library, wild_type: str) -> "Variants":
        """largest: the library of the first condition with the most variants. Its variants come first."""
        if len(conditions) == 1:
            return cls(largest.mutations.changes, largest.family, [np.arange(len(largest))])
        by_size = sorted(conditions, key=lambda condition: -len(condition.level))
        codes, sequences = pd.factorize(pd.concat([c.rows["sequence"].take(c.source_rows) for c in by_size]))
        parts = np.split(codes, np.cumsum([len(condition.level) for condition in by_size[:-1]]))
        place_of = dict(zip((condition.name for condition in by_size), parts, strict=True))
        places = [place_of[condition.name] for condition in conditions]
        changes = largest.mutations.changes
        if len(sequences) > len(largest):
            changes = np.concatenate([changes, substitutions(sequences[len(largest) :], wild_type)])
        siblings = [
            np.stack([place[:-1], place[1:]], axis=1)[np.diff(condition.family) == 0]
            for condition, place in zip(conditions, places, strict=True)
        ]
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
    return float(best_evidence(base_evidence(z[None], torch.ones_like(z)), (min(widths[0], len(z)), len(z))))


def pooled_library(conditions: Sequence[Condition], variants: Variants, largest: Library) -> Library:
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
    own = slice(len(largest))
    if weights[own].sum() >= NEARLY_ALL * weights.sum():
        tensors = [torch.from_numpy(values[own]).to(largest.level) for values in (level, reads)]
        return replace(largest, level=tensors[0], reads=tensors[1]).head(SEARCH_SIZE)
    sample = np.random.default_rng(largest.seed).random(size)[variants.family] < SEARCH_SIZE / size
    measured = Measurement(level[sample], level[sample], reads[sample])
    return Library.build(
        variants.changes[sample], measured, largest.seed, largest.level.device, largest.mutations.block_cells
    )
