"""One bound protein, as the stages of this package hand it on."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.floating]

# The chance of any clear protein at a promoter that has none is at most this; see benchmarks/proteins.py.
FALSE_ALARM = 0.05


class Stretch(NamedTuple):
    start: int
    end: int
    sign: int


@dataclass(frozen=True)
class Boxes:
    """A polymerase's contacts. Positions are each hexamer's lowest on the wild type."""

    sigma: str
    minus10: int
    minus35: int | None
    spacer: int | None
    extended: bool


@dataclass(frozen=True)
class Name:
    name: str
    p_value: float
    relatives: tuple[str, ...]
    probabilities: Floats  # (width, 4) of the motif, laid on the wild type's strand


@dataclass(frozen=True, eq=False)
class Protein:
    start: int
    end: int
    sign: int  # +1 if mutating its site lowers expression
    p_value: float
    # (parts, length, 4) what each substitution is expected to do to binding. Each part has its own strength.
    pattern: Floats = field(repr=False)
    found_by: str
    strand: str = "."
    boxes: Boxes | None = None
    name: Name | None = None
    alone_in: int = -1  # the condition whose difference from the rest showed it, if one did

    @property
    def is_clear(self) -> bool:
        """A site that only a regulon's filter shows was a second try, which the error rate leaves out."""
        return self.p_value <= FALSE_ALARM and self.found_by != "regulon"

    def overlap(self, start: int, end: int) -> int:
        return max(0, min(self.end, end) - max(self.start, start))

    def shares_half(self, start: int, end: int) -> bool:
        """Of the shorter of the two."""
        return 2 * self.overlap(start, end) >= min(self.end - self.start, end - start)

    def is_same_site(self, other: "Protein") -> bool:
        return self.sign == other.sign and self.shares_half(other.start, other.end)
