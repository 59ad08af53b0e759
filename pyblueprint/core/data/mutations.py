"""A library's substitutions, as a matrix that is never spelled out in full."""

from collections.abc import Iterator

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import embedding_bag

BLOCK_CELLS = 8_000_000


class Mutations:
    """Which variant carries which substitution, with the products that the method needs.

    changes: (variants, length), 0 for wild type and 1 to 4 for a substituted A, C, G or T.
    """

    def __init__(self, changes: NDArray[np.uint8], device: torch.device, block_cells: int = BLOCK_CELLS):
        self.n_variants, self.length = changes.shape
        self.block_cells = block_cells
        self.changes = changes
        self.mutated = torch.from_numpy(changes != 0).to(device)
        small = np.int16 if self.length < 8000 else np.int32  # 16-bit keys sort by radix
        parts = []
        for rows in self.blocks(self.length):
            places = np.flatnonzero(changes[rows] != 0)
            parts.append((places % self.length * 4 + changes[rows].ravel()[places] - 1).astype(small))
        substitutions = np.concatenate(parts)
        per_variant = np.count_nonzero(changes, axis=1)
        carriers = np.repeat(np.arange(self.n_variants, dtype=np.int32), per_variant)
        carriers = carriers[np.argsort(substitutions, kind="stable")]
        per_substitution = np.bincount(substitutions, minlength=4 * self.length)

        def indices(values: NDArray[np.integer]) -> Tensor:
            return torch.from_numpy(values.astype(np.int32, copy=False)).to(device)

        self._by_variant = indices(substitutions), indices(np.cumsum(per_variant) - per_variant)
        self._by_substitution = indices(carriers), indices(np.cumsum(per_substitution) - per_substitution)
        self.counts = indices(per_substitution).reshape(self.length, 4)

    def blocks(self, width: int) -> Iterator[slice]:
        """Runs of variants that fit in memory at `width` numbers each."""
        step = max(1, self.block_cells // max(width, 1))
        return (slice(start, start + step) for start in range(0, self.n_variants, step))

    def score(self, table: Tensor) -> Tensor:
        """Sum each variant's entries: (k, length, 4) -> (k, variants)."""
        if not len(table):
            return table.new_zeros(0, self.n_variants)
        return _bag_sums(table.flatten(1), *self._by_variant).contiguous()

    def project(self, weights: Tensor) -> Tensor:
        """Λ·B, whatever the substituted base: (k, length) -> (k, variants)."""
        return self.score(weights[..., None].expand(-1, -1, 4))

    def total(self, values: Tensor) -> Tensor:
        """Sum over each substitution's carriers: (k, variants) -> (k, length, 4)."""
        return _bag_sums(values, *self._by_substitution).reshape(-1, self.length, 4)

    def columns(self, positions: Tensor) -> Tensor:
        """B at some positions: (positions, variants)."""
        return self.mutated.T[positions].float()

    def carriers(self, substitutions: Tensor) -> Tensor:
        """Who has each substitution, numbered 4 * position + base: (substitutions, variants)."""
        codes = torch.from_numpy(self.changes).to(substitutions.device)
        return (codes.T[substitutions // 4] == (substitutions[:, None] % 4 + 1).to(torch.uint8)).float()

    def gram(self, weight: Tensor, rows: slice) -> Tensor:
        """BᵀWB over some rows, with a last row and column for the constant: (length + 1, length + 1)."""
        total = weight.new_zeros(self.length + 1, self.length + 1)
        step = max(1, self.block_cells // self.length)
        for mutated, root in zip(
            self.mutated[rows].split(step), weight[rows].sqrt().split(step), strict=True
        ):
            scaled = weight.new_ones(len(root), self.length + 1)
            scaled[:, :-1] = mutated
            scaled *= root[:, None]
            total.addmm_(scaled.T, scaled)
        return total


def _bag_sums(values: Tensor, members: Tensor, starts: Tensor) -> Tensor:
    """(k, items) -> (k, bags). A sparse product that runs on every device."""
    # `contiguous` would keep a single column's odd stride, and that misses the fast kernel.
    by_item = values.T.clone(memory_format=torch.contiguous_format)
    return embedding_bag(members, by_item, starts, mode="sum").T
