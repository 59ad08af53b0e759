"""One promoter in one condition."""

from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pyblueprint.core.data.families import Rows, Sequences

N_BINS = 4
N_FOLDS = 4
MOST_SORTED_BINS = 20  # small whole numbers are Sort-Seq bins, whatever their skew


@dataclass(frozen=True)
class Measurement:
    """Expression, per variant, in the three forms that the method uses."""

    level: NDArray[np.float64]  # in [0, 1], so that no jackpot can dominate
    log2: NDArray[np.float64]  # what effect sizes are reported in
    reads: NDArray[np.float64]
    unit: str = "log2"  # or "as given", for scores that are not logged
    counted: bool = True

    @classmethod
    def of_counts(cls, dna: NDArray[np.float64], rna: NDArray[np.float64]) -> "Measurement":
        """RNA's share of a variant's reads at equal depth. Its log-odds is log expression."""
        depth_ratio = capped_sum(rna) / capped_sum(dna)
        level = rna / (rna + depth_ratio * dna)
        prior = 0.5 * min(1.0, 1 / depth_ratio)  # half a read of the deeper sample
        return cls(level, np.log2((rna / depth_ratio + prior) / (dna + prior)), dna + rna)

    @classmethod
    def of_expression(cls, expression: NDArray[np.float64], reads: NDArray[np.float64]) -> "Measurement":
        """Ranks, as the scale is unknown."""
        log2 = log2_scale(expression)
        return cls(_ranks(expression), log2, reads, "as given" if log2 is expression else "log2", False)


def log2_scale(expression: NDArray[np.float64]) -> NDArray[np.float64]:
    """The log2 of values that look like ratios: none negative, and skewed right. Others as they are."""
    positive = expression[expression > 0]
    if expression.min() < 0 or not len(positive) or abs(_skew(np.log(positive))) >= _skew(positive):
        return expression
    if expression.max() <= MOST_SORTED_BINS and np.mean(positive % 1 == 0) > 0.5:
        return expression
    return log2_of_ratios(expression)


def log2_of_ratios(ratios: NDArray[np.float64]) -> NDArray[np.float64]:
    """A zero counts as half of the smallest other ratio."""
    return np.log2(np.maximum(ratios, ratios[ratios > 0].min() / 2))


@dataclass(frozen=True)
class Library:
    """Arrays are (variants,), in a seeded random order with each family's members together, so that any
    run of rows is a fair sample. Nothing in it depends on the promoter's other libraries."""

    sequences: Sequences  # the promoter's
    variants: Rows  # among them
    source_rows: Rows  # where each stood in the input
    family: Rows  # rising from 0
    level: NDArray[np.float64]
    log2: NDArray[np.float64]
    reads: NDArray[np.float64]
    emphasis: NDArray[np.float64]  # below 1 for block swaps in a single-substitution library
    bin: Rows  # the rank bin of expression
    is_single_hit: bool  # most of the evidence is from variants with one substitution
    unit: str
    counted: bool
    seed: int
    is_pool: bool = False  # of a promoter's conditions: only its sites are wanted

    @classmethod
    def build(cls, sequences: Sequences, variants: Rows, measured: Measurement, seed: int = 0) -> "Library":
        by_sequence = np.argsort(sequences.rank[variants])
        family = np.random.default_rng(seed).permutation(len(variants))[
            sequences.families(variants[by_sequence])
        ]
        by_family = np.argsort(family * len(family) + np.arange(len(family)))
        order, family = by_sequence[by_family], family[by_family]
        variants = variants[order]
        emphasis = _emphasis(sequences, variants)
        return cls(
            sequences,
            variants,
            order,
            np.cumsum(np.diff(family, prepend=family[0]) > 0),
            measured.level[order],
            measured.log2[order],
            measured.reads[order],
            emphasis,
            np.minimum(_ranks(measured.log2[order]) * N_BINS, N_BINS - 1).astype(np.intp),
            bool(emphasis @ (sequences.counts[variants] <= 1) > emphasis.sum() / 2),
            measured.unit,
            measured.counted,
            seed,
        )

    def __len__(self) -> int:
        return len(self.variants)

    @property
    def n_families(self) -> int:
        return int(self.family[-1]) + 1

    @cached_property
    def weight(self) -> NDArray[np.float64]:
        """For plain averages: a variant counts fully once it has more than a few reads."""
        return self.emphasis * self.reads / (self.reads + 3)

    @cached_property
    def fold(self) -> Rows:
        """Runs of whole families, which are held out in turn."""
        return np.searchsorted(np.arange(1, N_FOLDS) * self.n_families // N_FOLDS, self.family, "right")

    def head(self, size: int) -> "Library":
        """A fair sample of at most `size` variants."""
        if len(self) <= size:
            return self
        values = {field.name: getattr(self, field.name) for field in fields(self)}
        rows: dict[str, Any] = {name: v[:size] for name, v in values.items() if isinstance(v, np.ndarray)}
        return replace(self, **rows)

    def shuffles(self, count: int) -> Rows:
        """(count, variants) row orders that swap whole families of equal size.

        They unlink expression from sequence but keep siblings' expression correlated.
        """
        stand_ins, first = self.stand_ins(count, exact=True)
        return stand_ins.take(first + np.arange(count)[:, None])

    def stand_ins(self, count: int, exact: bool) -> tuple[Rows, Rows]:
        """A list of rows, and where in it each variant's stand-ins for `count` shuffles begin.

        Families are in random order already, so moving along those of one size is a shuffle. After the last
        comes the first again if the shuffles are to be `exact`. Otherwise come random ones, so that even few
        families give many different shuffles.
        """
        uniform = _uniform(self.seed, len(self._by_size), count)
        first, runs, used = np.empty(len(self), np.intp), [], 0
        for rows, draws in zip(self._by_size, uniform, strict=True):
            size, n = rows.shape
            further = np.arange(count) % n if exact else (draws * n).astype(np.intp)
            runs.append(np.concatenate([rows, rows[:, further]], axis=1).ravel())
            first[rows] = np.arange(used + 1, used + 1 + size * (n + count)).reshape(size, -1)[:, :n]
            used += len(runs[-1])
        return np.concatenate(runs), first

    @cached_property
    def _by_size(self) -> list[Rows]:
        """For each size of family, its (members, families) rows."""
        sizes = np.bincount(self.family)
        starts = np.cumsum(sizes) - sizes
        return [
            starts[sizes == size] + np.arange(size)[:, None] for size in np.flatnonzero(np.bincount(sizes))
        ]


@lru_cache(maxsize=256)
def _uniform(seed: int, n_rows: int, n_columns: int) -> NDArray[np.float64]:
    return np.random.default_rng([seed, 1]).random((n_rows, n_columns))


def _emphasis(sequences: Sequences, variants: Rows) -> NDArray[np.float64]:
    """Where single substitutions cover the promoter, runs of changes beside them count for little.

    Block swaps and shifts change spacing and many sites at once, which no sum over bases describes.
    """
    if np.count_nonzero(sequences.counts[variants] == 1) < 1.5 * sequences.length:
        return np.ones(len(variants))
    return 1 / (1.0 + sequences.neighbours[variants]) ** 3


def _ranks(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Mid-ranks in (0, 1); ties share one."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return ((np.cumsum(counts) - counts / 2) / len(values))[which]


def capped_sum(counts: NDArray[np.float64]) -> float:
    """Without the jackpots: none counts for more than the 99th centile of those that are not 0."""
    ranked = np.sort(counts[counts > 0])
    below, beyond = divmod(0.99 * (len(ranked) - 1), 1)
    nearest = ranked[int(below) : int(below) + 2]
    return float(np.minimum(ranked, nearest[0] + beyond * (nearest[-1] - nearest[0])).sum())


def _skew(values: NDArray[np.float64]) -> float:
    return float(np.mean((values - values.mean()) ** 3) / max(values.std() ** 3, 1e-300))
