"""Libraries side by side. Those that share a list of variants give no weight to the ones they lack."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor

from pyblueprint.core.data.designs import Designs
from pyblueprint.core.data.families import Rows
from pyblueprint.core.data.library import N_BINS, N_FOLDS, Library
from pyblueprint.core.data.mutations import BLOCK_CELLS, Mutations

LARGEST_SHARED = 10_000  # variants; a larger library is sampled for some steps, and so has a batch to itself


@dataclass(frozen=True)
class PerLibrary:
    """Every list in it has an item for each library, and every tensor a row."""

    def take(self, which: Sequence[int]) -> Self:
        chosen: dict[str, Any] = {}
        index = None
        for field in fields(self):
            value = getattr(self, field.name)
            if isinstance(value, Tensor | list) and list(which) == list(range(len(value))):
                return self
            if isinstance(value, Tensor):
                index = torch.tensor(which, device=value.device) if index is None else index
                chosen[field.name] = value.index_select(0, index)
            elif isinstance(value, list):
                chosen[field.name] = [value[k] for k in which]
            elif isinstance(value, PerLibrary):
                chosen[field.name] = value.take(which)
        return replace(self, **chosen)

    def put(self, which: Sequence[int], part: Self) -> Self:
        """With these libraries replaced. Where one side has fewer elements, it is padded with zeros."""
        merged: dict[str, Any] = {}
        for field in fields(self):
            value, new = getattr(self, field.name), getattr(part, field.name)
            if isinstance(value, Tensor | list) and len(which) == len(value):
                return part
            if isinstance(value, Tensor):
                index = torch.tensor(which, device=value.device)
                merged[field.name] = _widened(value, new).index_copy(0, index, _widened(new, value))
            elif isinstance(value, list):
                given = dict(zip(which, new, strict=True))
                merged[field.name] = [given.get(k, item) for k, item in enumerate(value)]
            elif isinstance(value, PerLibrary):
                merged[field.name] = value.put(which, new)
        return replace(self, **merged)


def _widened(tensor: Tensor, other: Tensor) -> Tensor:
    if tensor.ndim < 2 or tensor.shape[1] >= other.shape[1]:
        return tensor
    return torch.nn.functional.pad(tensor, (0, 0) * (tensor.ndim - 2) + (0, other.shape[1] - tensor.shape[1]))


@dataclass(frozen=True)
class Batch(PerLibrary):
    """Most tensors are (libraries, variants). A design's variants stand in its first library's order."""

    libraries: list[Library]
    places: list[Rows]  # where each library's variants stand
    designs: list[Mutations]
    level: Tensor
    log2: Tensor
    reads: Tensor
    emphasis: Tensor  # 0 for a variant that the library lacks
    present: Tensor  # 1 or 0
    bin: Tensor
    fold: Tensor
    counts: Tensor  # (libraries, length, 4) carriers of each substitution
    n_families: Tensor  # (libraries, 1)

    @classmethod
    def of(
        cls,
        libraries: Sequence[Library],
        device: torch.device | str = "cpu",
        block_cells: int = BLOCK_CELLS,
        sharing: Sequence[int] = (),
    ) -> "Batch":
        """sharing: how many libraries in turn stand on each design, if not all on one."""
        ends = np.cumsum(sharing or [len(libraries)])
        groups = [libraries[start:end] for start, end in pairwise([0, *ends])]
        rows, own_places = zip(*map(_shared_variants, groups), strict=True)
        size, places = max(map(len, rows)), [own for group in own_places for own in group]
        designs = []
        for group, own in zip(groups, rows, strict=True):
            designs += [Mutations(group[0].sequences, own, torch.device(device), block_cells, size)] * len(
                group
            )

        def spread(name: str, absent: float, kind: type = np.float32) -> Tensor:
            table: NDArray[Any] = np.full((len(libraries), size), absent, kind)
            for row, own, library in zip(table, places, libraries, strict=True):
                row[own] = getattr(library, name)
            return torch.from_numpy(table).to(device)

        emphasis = spread("emphasis", 0)
        present = (emphasis > 0).float()
        return cls(
            list(libraries),
            places,
            designs,
            spread("level", 0),
            spread("log2", 0),
            spread("reads", 1),
            emphasis,
            present,
            spread("bin", 0, np.int64),
            spread("fold", 0, np.int64),
            Designs(designs).total(present),
            present.new_tensor([[library.n_families] for library in libraries]),
        )

    def __len__(self) -> int:
        return len(self.libraries)

    @property
    def length(self) -> int:
        return self.designs[0].length

    @property
    def n_variants(self) -> int:
        return self.designs[0].n_variants

    @property
    def block_cells(self) -> int:
        return self.designs[0].block_cells

    @cached_property
    def mutations(self) -> Designs:
        return Designs(self.designs)

    @cached_property
    def seen(self) -> Tensor:
        """(libraries, length, 4) booleans."""
        return self.counts > 0

    @cached_property
    def share(self) -> Tensor:
        """For plain means over a library's variants."""
        return self.present / self.present.sum(dim=1, keepdim=True)

    @cached_property
    def weight(self) -> Tensor:
        """For weighted means: a variant counts fully once it has more than a few reads."""
        weight = self.emphasis * self.reads / (self.reads + 3)
        return weight / weight.sum(dim=1, keepdim=True)

    @cached_property
    def training(self) -> Tensor:
        """(libraries, 1 + folds, variants): 1 where a variant trains a fit. The first fit has them all."""
        held_out = torch.arange(-1, N_FOLDS, device=self.fold.device)[:, None]
        return (self.fold[:, None] != held_out) * self.present[:, None]

    @cached_property
    def bins(self) -> Tensor:
        """(libraries, n_bins, variants): each variant's emphasis, in its bin of expression."""
        return (self.bin[:, None] == torch.arange(N_BINS, device=self.bin.device)[:, None]) * self.emphasis[
            :, None
        ]

    def head(self, size: int) -> "Batch":
        """A fair sample of at most `size` variants of each library: the batch's first columns."""
        if max(map(len, self.libraries)) <= size:
            return self
        if size not in self._heads:
            (library,) = self.libraries
            self._heads[size] = Batch.of([library.head(size)], self.level.device, self.block_cells)
        return self._heads[size]

    @cached_property
    def _heads(self) -> dict[int, "Batch"]:
        return {}

    def own(self, values: Tensor) -> list[NDArray[Any]]:
        """(libraries, ..., variants) -> each library's own, in its own order, on the host."""
        return [row.take(own, axis=-1) for row, own in zip(values.cpu().numpy(), self.places, strict=True)]


def _shared_variants(libraries: Sequence[Library]) -> tuple[Rows, list[Rows]]:
    """All the variants of these libraries of one promoter, and where each library's stand among them."""
    place, size = np.full(len(libraries[0].sequences), -1), 0
    for library in libraries:
        new = library.variants[place[library.variants] < 0]
        place[new], size = np.arange(size, size + len(new)), size + len(new)
    rows = np.empty(size, np.intp)
    rows[place[place >= 0]] = np.flatnonzero(place >= 0)
    return rows, [place[library.variants] for library in libraries]
