"""All that is reported about one library, as plain arrays."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from numpy.typing import NDArray

from pyblueprint.core.describe.gains import Gain
from pyblueprint.core.describe.logic import Pair
from pyblueprint.core.describe.summaries import Word
from pyblueprint.core.sites import Curve, Element, Site

Array = NDArray[Any]


class Letter(NamedTuple):
    """One element. Its letter is 1 (disrupted) where sign * (its filter · B) > threshold."""

    sites: Element
    sign: int
    threshold: float
    p_value: float
    effect_size: float  # positive for an element that works as its sign says
    knee: float
    envelope: tuple[float, float] | None = None  # its centre and width, where the filter has one


@dataclass(frozen=True)
class LibraryFit:
    letters: list[Letter]
    has_signal: bool
    curve: Curve
    weights: Array  # (letters, length); activating is positive
    filters: Array  # (letters, length, 4), the same for each substitution
    modelled: list[Element]  # the elements of the graded model
    model: Array  # (modelled, length, 4) energies
    energies: Array  # (modelled, length, 4), for motifs
    background: Array  # (length, 4)
    response: tuple[Array, Array]  # drive, and the change in expression
    footprint: tuple[Array, Array]  # (length,) bits and effect
    substitutions: tuple[Array, Array]  # (length, 4) change and error
    counts: Array  # (length, 4) variants with each substitution
    n_families: int
    unit: str
    gains: list[Gain]
    words: list[Word]
    pairs: list[Pair]

    @property
    def sites(self) -> list[Site]:
        """A site that was not tested on its own has its element's p-value."""
        return [
            site._replace(p_value=letter.p_value) if math.isnan(site.p_value) else site
            for letter in self.letters
            for site in letter.sites
        ]
