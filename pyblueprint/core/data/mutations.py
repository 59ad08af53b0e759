"""The substitutions of a batch's variants, as a matrix that is never spelled out in full."""

from functools import cached_property

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor
from torch.nn.functional import embedding_bag, pad

from pyblueprint.core.data.families import Rows, Sequences, substitutions_in

BLOCK_CELLS = 8_000_000
LANES = 8  # a sparse product takes half the time if its columns are a multiple of this
GRAM_COLUMNS = 56  # a sparse product of up to this many costs no more than one of a single column


class Mutations:
    """Which of these rows carries which substitution, with the products that the method needs.

    Past the rows, up to `n_variants`, stand blanks with no substitution. Products may not be contiguous.
    """

    def __init__(
        self,
        sequences: Sequences,
        rows: Rows,
        device: torch.device,
        block_cells: int = BLOCK_CELLS,
        n_variants: int = 0,
    ):
        self.sequences, self.rows, self.device, self.block_cells = sequences, rows, device, block_cells
        self.n_variants, self.length = max(n_variants, len(rows)), sequences.length
        small = np.int16 if self.length < 8000 else np.int32  # 16-bit keys sort by radix
        blocks = np.array_split(
            np.arange(len(rows), dtype=np.int32), len(rows) * self.length // BLOCK_CELLS + 1
        )
        parts = [substitutions_in(sequences.changes[rows[block]]).astype(small) for block in blocks]
        per_variant = np.pad(sequences.counts[rows], (0, self.n_variants - len(rows)))
        per_part = np.array([np.bincount(part, minlength=4 * self.length) for part in parts])
        starts = np.concatenate([[0], per_part.sum(axis=0).cumsum()])
        # Sorted a block at a time, as sorting all at once takes several times their memory.
        carriers, filled = np.empty(starts[-1], np.int32), starts[:-1]
        for block, part, sizes in zip(blocks, parts, per_part, strict=True):
            places = np.repeat(filled - (sizes.cumsum() - sizes), sizes) + np.arange(len(part))
            carriers[places] = np.repeat(block, per_variant[block])[np.argsort(part, kind="stable")]
            filled = filled + sizes
        substitutions = np.concatenate(parts, dtype=np.int32)

        def indices(values: NDArray[np.integer]) -> Tensor:
            return torch.from_numpy(np.ascontiguousarray(values, np.int32)).to(device)

        self._by_variant = indices(substitutions), indices(np.cumsum(per_variant) - per_variant)
        self._by_substitution = indices(carriers), indices(starts[:-1])
        self._by_position = self._by_substitution[0], indices(starts[:-1:4])
        self._position_starts = starts[::4]

    @cached_property
    def mutated(self) -> Tensor:
        """B itself: (variants, length) booleans."""
        return torch.from_numpy((self.sequences.changes != 0)[self.rows]).to(self.device)

    def score(self, table: Tensor) -> Tensor:
        """Sum each variant's entries: (..., length, 4) -> (..., variants)."""
        return _bag_sums(table.flatten(-2), *self._by_variant)

    def total(self, values: Tensor) -> Tensor:
        """Sum over each substitution's carriers: (..., variants) -> (..., length, 4)."""
        return _bag_sums(values, *self._by_substitution).unflatten(-1, (-1, 4))

    def by_position(self, values: Tensor) -> Tensor:
        """Sum over each position's mutants: (..., variants) -> (..., length)."""
        return _bag_sums(values, *self._by_position)

    def gather_rows(self, table: Tensor, row_of: Tensor, weight: Tensor) -> Tensor:
        """(length, columns): sums over each position's mutants of their weight times their row of a table.

        row_of, weight: (variants,). A variant whose row is negative has none, and costs nothing.
        """
        carriers, starts = self._by_position
        kept = (row_of >= 0).index_select(0, carriers).nonzero()[:, 0]
        carriers, starts = carriers.index_select(0, kept), torch.searchsorted(kept, starts, out_int32=True)
        rows, weights = row_of.index_select(0, carriers), weight.index_select(0, carriers)
        return embedding_bag(rows, table, starts, mode="sum", per_sample_weights=weights)

    def columns(self, positions: Tensor) -> Tensor:
        """B at some positions: (...) -> (..., variants) bytes."""
        return self._transposed.index_select(0, positions.flatten()).unflatten(0, positions.shape)

    def gram(self, weight: Tensor) -> Tensor:
        """BᵀWB, with the constant last: (libraries, variants) -> (libraries, length + 1, length + 1)."""
        carriers, starts = self._by_position
        weights = [row.index_select(0, carriers) for row in weight]
        gram = weight.new_empty(len(weight), self.length + 1, self.length + 1)
        step = max(1, min(GRAM_COLUMNS, 4 * self.block_cells // self.n_variants))
        for first in range(0, self.length, step):
            last, skipped = min(first + step, self.length), int(self._position_starts[first])
            dense, members, offsets = self._dense(first, last), carriers[skipped:], starts[first:] - skipped
            part = torch.stack(
                [
                    embedding_bag(members, dense, offsets, mode="sum", per_sample_weights=w[skipped:])
                    for w in weights
                ]
            )
            gram[:, first:-1, first:last], gram[:, first:last, first:-1] = part, part.mT
            del dense  # or two would be in memory at once
        gram[:, -1, -1] = weight.sum(dim=1)
        gram[:, -1] = gram[:, :, -1] = gram.diagonal(dim1=1, dim2=2).clone()
        return gram

    @cached_property
    def _transposed(self) -> Tensor:
        transposed = np.zeros((self.length, self.n_variants), bool)
        transposed[:, : len(self.rows)] = (self.sequences.changes[self.rows] != 0).T
        return torch.from_numpy(transposed.view(np.uint8)).to(self.device)

    def _dense(self, first: int, last: int) -> Tensor:
        """B at a run of positions: (variants, positions)."""
        starts = self._position_starts[first : last + 1]
        column = torch.from_numpy(np.repeat(np.arange(last - first), np.diff(starts))).to(self.device)
        cells = column.add_(self._by_position[0][starts[0] : starts[-1]].long(), alpha=last - first)
        dense = torch.zeros(self.n_variants * (last - first), device=self.device)
        return dense.index_fill_(0, cells, 1).view(self.n_variants, -1)


def _bag_sums(values: Tensor, members: Tensor, starts: Tensor) -> Tensor:
    """(..., items) -> (..., bags). A sparse product that runs on every device."""
    if not values.numel():
        return values.new_zeros(*values.shape[:-1], len(starts))
    # Not matrices, which torch transposes by a slower route.
    columns = values.reshape(1, -1, values.shape[-1]).mT
    width = columns.shape[2]
    if width > 1 and width % LANES:
        by_item = pad(columns, (0, -width % LANES))
    else:  # `contiguous` would keep a single column's odd stride, and that misses the fast kernel
        by_item = columns.clone(memory_format=torch.contiguous_format)
    sums = embedding_bag(members, by_item[0], starts, mode="sum")
    return sums[None, :, :width].mT.view(*values.shape[:-1], -1)
