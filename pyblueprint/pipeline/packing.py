"""Which libraries share a list of variants (a design), and which designs share a batch.

A batch's time grows with its cells, which are its libraries times its widest design, padding and all.
"""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from pyblueprint.core.data.batch import LARGEST_SHARED
from pyblueprint.core.data.families import Sequences
from pyblueprint.core.data.library import Library

NUMBERS_PER_CELL = 60  # about how many a block holds
MOST_PADDING = 2.0  # a design's cells over its libraries' variants
FREE_PADDING = 10_000  # cells that cost less than a further batch would

Key = TypeVar("Key", bound=Hashable)


@dataclass
class _Design(Generic[Key]):
    sequences: Sequences
    keys: list[Key]
    used: NDArray[np.bool_]  # of the sequences
    n_variants: int  # of all its libraries
    is_large: bool

    @property
    def width(self) -> int:
        return int(np.count_nonzero(self.used))

    def width_with(self, other: "_Design[Key]") -> float:
        """Infinite if the two cannot be one."""
        if other.sequences is not self.sequences or self.is_large or other.is_large:
            return np.inf
        return int(np.count_nonzero(self.used | other.used))

    def add(self, other: "_Design[Key]") -> None:
        self.keys, self.used = self.keys + other.keys, self.used | other.used
        self.n_variants += other.n_variants


def pack(libraries: Mapping[Key, Library], block_cells: int) -> list[list[list[Key]]]:
    """Batches that fit in a block, each a list of designs, each a list of libraries."""
    batches: list[list[_Design[Key]]] = []
    n_libraries = padding = 0
    for design in sorted(_designs(libraries, block_cells), key=lambda design: -design.width):
        if batches:
            first = batches[-1][0]
            n_libraries += len(design.keys)
            padding += len(design.keys) * (first.width - design.width)
            is_alike = design.sequences.length == first.sequences.length and not (
                first.is_large or design.is_large
            )
            if is_alike and padding <= FREE_PADDING and _size(n_libraries, first.width, first) <= block_cells:
                batches[-1].append(design)
                continue
        batches.append([design])
        n_libraries, padding = len(design.keys), 0
    return [[design.keys for design in batch] for batch in batches]


def _designs(libraries: Mapping[Key, Library], block_cells: int) -> list[_Design[Key]]:
    designs: list[_Design[Key]] = []
    for key, library in sorted(libraries.items(), key=lambda item: -len(item[1])):
        own = _Design(
            library.sequences,
            [key],
            np.zeros(len(library.sequences), bool),
            len(library),
            len(library) > LARGEST_SHARED,
        )
        own.used[library.variants] = True
        for design in designs:
            width, count = design.width_with(own), len(design.keys) + 1
            most = MOST_PADDING * (design.n_variants + len(library))
            if count * width <= most and _size(count, width, own) <= block_cells:
                design.add(own)
                break
        else:
            designs.append(own)
    return designs


def _size(n_libraries: int, width: float, design: _Design[Key]) -> float:
    return n_libraries * (NUMBERS_PER_CELL * width + 4 * design.sequences.length**2)
