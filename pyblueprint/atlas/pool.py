"""A promoter's conditions side by side, with one set of families."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch
from numpy.typing import NDArray
from torch.nn.functional import pad

from pyblueprint.core.data.families import Rows, Sequences, components
from pyblueprint.core.data.library import Library, Measurement
from pyblueprint.core.search.segments import base_evidence
from pyblueprint.core.sites import Site, covered

SEARCH_SIZE = 100_000
ROWS_AT_ONCE = 20_000


@dataclass(frozen=True)
class Condition:
    """What the atlas needs of a fitted library."""

    library: Library
    values: dict[str, NDArray[np.float64]]  # dna and rna, or expression, in the input's order
    push: NDArray[np.float32]  # how hard each variant pulls on the library's fitted model
    sites: list[Site]

    def column(self, name: str) -> NDArray[np.float64]:
        return self.values[name][self.library.source_rows]


def shared_families(libraries: Sequence[Library]) -> Rows:
    """(sequences,): relatives in any condition are relatives in all."""
    sequences, siblings = libraries[0].sequences, []
    for library in libraries:
        ranks = sequences.rank[library.variants]
        siblings.append(np.stack([ranks[:-1], ranks[1:]], axis=1)[np.diff(library.family) == 0])
    return components(len(sequences), np.concatenate(siblings))[sequences.rank]


def unexplained_evidence(
    conditions: Sequence[Condition], sequences: Sequences, known: Sequence[Site], narrowest: int
) -> float:
    """Rough log odds of the best stretch beyond the known sites, at a small part of a search's cost."""
    push = np.zeros(len(sequences), np.float32)
    for condition in conditions:
        push[condition.library.variants] += condition.push - condition.push.mean()
    sums = np.zeros((2, sequences.length), np.float32)
    for first in range(0, len(push), ROWS_AT_ONCE):
        rows = slice(first, first + ROWS_AT_ONCE)
        sums += np.stack([push[rows], push[rows] ** 2]) @ (sequences.changes[rows] != 0).astype(np.float32)
    z = torch.from_numpy(-sums[0] / np.sqrt(sums[1].clip(1e-20)) * ~covered(sequences.length, known))
    running = pad(base_evidence(z, torch.ones_like(z)[None]), (1, 0)).cumsum(dim=2)
    width = min(narrowest, len(z))
    return float((running[..., width:] - running[..., :-width].cummin(dim=2).values).max())


def pooled_library(libraries: Sequence[Library], family: Rows) -> Library:
    """Each variant at its average level. It is one row, so its quirks count once."""
    sequences, seed = libraries[0].sequences, libraries[0].seed
    departures, weights = np.zeros((2, len(sequences)))
    means = []
    for library in libraries:
        weight = library.weight / library.emphasis
        means.append(np.average(library.level, weights=weight))
        # Centred, or which conditions happened to see a variant would pass for its expression.
        departures[library.variants] += weight * (library.level - means[-1])
        weights[library.variants] += weight
    chance = np.random.default_rng(seed).random(len(sequences))[family]
    sample = np.flatnonzero((weights > 0) & (chance < SEARCH_SIZE / np.count_nonzero(weights)))
    level = (np.mean(means) + departures[sample] / weights[sample]).clip(0, 1)
    reads = 4 * weights[sample]  # the noise model asks only that counting noise fall as their inverse
    return replace(Library.build(sequences, sample, Measurement(level, level, reads), seed), is_pool=True)
