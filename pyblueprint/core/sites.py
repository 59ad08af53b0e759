"""What fitting one library gives, whichever method did it."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from torch import Tensor


class Site(NamedTuple):
    """A stretch [start, end). Its sign is +1 if disrupting it lowers expression, and -1 if that raises it."""

    start: int
    end: int
    sign: int
    p_value: float = float("nan")

    def overlap(self, other: "Site") -> int:
        return max(0, min(self.end, other.end) - max(self.start, other.start))


Element = tuple[Site, ...]


def covered(length: int, sites: Iterable[Site]) -> NDArray[np.bool_]:
    inside = np.zeros(length, bool)
    for site in sites:
        inside[site.start : site.end] = True
    return inside


class Curve(NamedTuple):
    """Bits by word length, from 1. It may run past the length that was chosen."""

    bits: list[float]  # held out
    null_bits: list[float]
    train_bits: list[float]


@dataclass(frozen=True)
class Filters:
    """A library's blueprint. Letter k is 1 (disrupted) where signs[k] * (weights[k] · B) > thresholds[k]."""

    elements: list[Element]
    weights: Tensor  # (elements, length); activating is positive
    signs: Tensor  # (elements,)
    thresholds: Tensor  # (elements,)
    p_values: list[float]
    curve: Curve
    centres: list[float] | None = None  # of envelopes, where the family has them
    widths: list[float] | None = None
    by_base: Tensor | None = None  # (elements, length, 4), where the weights are its means over substitutions

    def disruption(self) -> Tensor:
        """(elements, length, 4): what each substitution adds to the score that meets the threshold."""
        signed = self.weights[..., None].expand(-1, -1, 4) if self.by_base is None else self.by_base
        return signed * self.signs[:, None, None]
