"""One promoter in one condition, as tensors."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from pyblueprint.core.data.families import find_families
from pyblueprint.core.data.mutations import BLOCK_CELLS, Mutations

N_BINS = 4
N_FOLDS = 4
MOST_SORTED_BINS = 20  # small whole numbers are Sort-Seq bins, whatever their skew
SINGLE_HIT_SAMPLE = 10_000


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
        depth_ratio = _capped_sum(rna) / _capped_sum(dna)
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
    """Variants in a seeded random order with each family's members together, so that any run of rows
    is a fair sample and folds are slices."""

    mutations: Mutations
    level: Tensor  # (variants,)
    log2: Tensor  # (variants,)
    reads: Tensor  # (variants,)
    emphasis: Tensor  # (variants,), below 1 for block swaps in a single-substitution library
    bin: Tensor  # (variants,), the rank bin of expression
    family: NDArray[np.int64]  # (variants,), rising from 0
    source_rows: NDArray[np.int64]  # (variants,), where each stood in the input
    seed: int
    unit: str
    counted: bool

    @classmethod
    def build(
        cls,
        changes: NDArray[np.uint8],
        measured: Measurement,
        seed: int = 0,
        device: torch.device | str = "cpu",
        block_cells: int = BLOCK_CELLS,
    ) -> "Library":
        """changes: (variants, length), 0 for wild type and 1 to 4 for a substituted A, C, G or T."""
        order, family = _arrange(changes, seed)
        changes = changes[order]
        bins = np.minimum(_ranks(measured.log2) * N_BINS, N_BINS - 1).astype(np.int64)

        def tensor(values: NDArray[np.float64]) -> Tensor:
            return torch.from_numpy(values.astype(np.float32)).to(device)

        return cls(
            Mutations(changes, torch.device(device), block_cells),
            tensor(measured.level[order]),
            tensor(measured.log2[order]),
            tensor(measured.reads[order]),
            tensor(_emphasis(changes)),
            torch.from_numpy(bins[order]).to(device),
            family,
            order,
            seed,
            measured.unit,
            measured.counted,
        )

    def __len__(self) -> int:
        return self.mutations.n_variants

    @property
    def length(self) -> int:
        return self.mutations.length

    @property
    def n_families(self) -> int:
        return int(self.family[-1]) + 1

    @property
    def is_single_hit(self) -> bool:
        """Is most of the evidence from variants with one substitution?"""
        single = np.count_nonzero(self.mutations.changes[:SINGLE_HIT_SAMPLE], axis=1) <= 1
        return bool(np.average(single, weights=self.emphasis[:SINGLE_HIT_SAMPLE].cpu().numpy()) > 0.5)

    @cached_property
    def weight(self) -> Tensor:
        """(variants,) for plain averages: a variant counts fully once it has more than a few reads."""
        return self.emphasis * self.reads / (self.reads + 3)

    @cached_property
    def folds(self) -> list[slice]:
        """The runs of whole families that are held out in turn."""
        firsts = np.arange(N_FOLDS + 1) * self.n_families // N_FOLDS
        return [slice(int(a), int(b)) for a, b in pairwise(np.searchsorted(self.family, firsts))]

    @cached_property
    def training(self) -> Tensor:
        """(1 + folds, variants): 1 where a variant trains a fit. The first fit has them all."""
        mask = self.level.new_ones(1 + N_FOLDS, len(self))
        for fold, rows in enumerate(self.folds, start=1):
            mask[fold, rows] = 0
        return mask

    def head(self, size: int) -> "Library":
        """A fair sample of at most `size` variants."""
        if len(self) <= size:
            return self
        rows = {
            f.name: getattr(self, f.name)[:size]
            for f in fields(self)
            if f.name not in ("mutations", "seed", "unit", "counted")
        }
        sample = Mutations(self.mutations.changes[:size], self.level.device, self.mutations.block_cells)
        return replace(self, mutations=sample, **rows)

    def shuffles(self, count: int) -> Tensor:
        """(count, variants) row orders that swap whole families of equal size.

        They unlink expression from sequence but keep siblings' expression correlated.
        """
        sizes = np.bincount(self.family)
        rng = np.random.default_rng([self.seed, 1])
        orders = np.empty((count, len(self)), np.int32)
        for size in np.unique(sizes):
            rows = np.flatnonzero(sizes[self.family] == size).astype(np.int32).reshape(-1, size)
            # Families are in random order already, so rotating them is a shuffle, and a cheap one.
            rotations = np.lib.stride_tricks.sliding_window_view(np.tile(rows.ravel(), 2), rows.size)
            if len(rows) > count:
                orders[:, rows.ravel()] = rotations[
                    size * (1 + rng.choice(len(rows) - 1, count, replace=False))
                ]
            else:
                swaps = rng.random((count, len(rows))).argsort(axis=1)
                orders[:, rows.ravel()] = rows[swaps].reshape(count, -1)
        return torch.from_numpy(orders).to(self.level.device)


def _arrange(changes: NDArray[np.uint8], seed: int) -> tuple[NDArray[np.int64], NDArray[np.int64]]:
    """Rows by family, families shuffled. Sorting first makes it independent of the input's order."""
    changes = np.ascontiguousarray(changes)
    by_sequence = np.argsort(changes.view(f"S{changes.shape[1]}").ravel(), kind="stable")
    family = np.random.default_rng(seed).permutation(len(changes))[find_families(changes[by_sequence])]
    by_family = np.argsort(family, kind="stable")
    return by_sequence[by_family], np.unique(family[by_family], return_inverse=True)[1]


def _emphasis(changes: NDArray[np.uint8]) -> NDArray[np.float64]:
    """Where single substitutions cover the promoter, runs of changes beside them count for little.

    Block swaps and shifts change spacing and many sites at once, which no sum over bases describes.
    """
    if (np.count_nonzero(changes, axis=1) == 1).sum() < 1.5 * changes.shape[1]:
        return np.ones(len(changes))
    neighbours = np.count_nonzero((changes[:, 1:] != 0) & (changes[:, :-1] != 0), axis=1)
    return 1 / (1.0 + neighbours) ** 3


def _ranks(values: NDArray[np.float64]) -> NDArray[np.float64]:
    """Mid-ranks in (0, 1); ties share one."""
    _, which, counts = np.unique(values, return_inverse=True, return_counts=True)
    return ((np.cumsum(counts) - counts / 2) / len(values))[which]


def _capped_sum(counts: NDArray[np.float64]) -> float:
    return float(np.minimum(counts, np.quantile(counts[counts > 0], 0.99)).sum())


def _skew(values: NDArray[np.float64]) -> float:
    return float(np.mean((values - values.mean()) ** 3) / max(values.std() ** 3, 1e-300))
