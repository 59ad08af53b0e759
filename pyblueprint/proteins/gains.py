"""Why a substitution raises expression, where the sequence says so."""

import math
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from pyblueprint.proteins import sigma
from pyblueprint.proteins.collection import Collection
from pyblueprint.proteins.protein import Protein
from pyblueprint.run.sequences import BASES

IMPROVES = 0.15  # of the loss of a conserved base
CREATES = 1.5  # log odds that the substitution must add
LIKELY_PROMOTER = -4.0  # log prior of the new promoter, as `Placements` has it


def explain_gains(
    codes: NDArray[np.int64],
    gains: Iterable[tuple[int, str]],
    proteins: Sequence[Protein],
    polymerase: bool,
    collection: Collection | None,
) -> dict[tuple[int, str], str]:
    """A few words for each (position, new base), or none. Proteins are numbered from 1, as they are given."""
    new = _NewSites(codes, polymerase, collection, [each.boxes.minus10 for each in proteins if each.boxes])
    explained = {}
    for position, letter in set(gains):
        base = BASES.index(letter)
        explained[position, letter] = (
            _improvement(proteins, position, base)
            or new.explain(position, base)
            or _relief(proteins, position)
        )
    return explained


def _improvement(proteins: Sequence[Protein], position: int, base: int) -> str:
    for number, protein in enumerate(proteins, start=1):
        change = protein.pattern[:, position, base]
        if protein.sign > 0 and change.max() > IMPROVES:
            if protein.boxes is None:
                return f"improves the site of {_called(protein, number)}"
            in_box = 0 <= position - protein.boxes.minus10 < 6
            part = "-35 box" if change.argmax() else "-10 box" if in_box else "extended -10 box"
            return f"improves the {part} of polymerase {number}"
    return ""


def _relief(proteins: Sequence[Protein], position: int) -> str:
    for number, protein in enumerate(proteins, start=1):
        if protein.sign < 0 and protein.start <= position < protein.end:
            return f"lies in the site of {_called(protein, number)}, a repressor"
    return ""


def _called(protein: Protein, number: int) -> str:
    return protein.name.name if protein.name else f"factor {number}"


class _NewSites:
    def __init__(
        self, codes: NDArray[np.int64], polymerase: bool, collection: Collection | None, in_use: list[int]
    ):
        self.in_use = in_use
        self.codes, self.polymerase, self.collection = codes, polymerase, collection

    def explain(self, position: int, base: int) -> str:
        odds, words = max(self._promoter(position, base), self._motif(position, base))
        return words if odds > 0 else ""

    @cached_property
    def _places(self) -> sigma.Placements:
        return sigma.Placements.on(self.codes, sigma.POOREST_CORE - sigma.LARGE_LOSS, n_strands=1)

    def _promoter(self, position: int, base: int) -> tuple[float, str]:
        if not self.polymerase:
            return 0.0, ""
        places = self._places
        row, column = np.nonzero((places.positions == position) & places.used)
        added = places.pattern[row, column, base] * sigma.LARGE_LOSS
        in_core = column >= sigma.CORE.start
        odds = np.logaddexp(places.log_prior[0, row] + added * in_core, places.log_prior[1, row] + added)
        odds = np.where(added >= CREATES, odds - LIKELY_PROMOTER, 0)
        if not len(odds):
            return 0.0, ""
        best = int(odds.argmax())
        first = places.minus10[row[best]]
        box = "".join(BASES[base if at == position else self.codes[at]] for at in range(first, first + 6))
        made = "makes a new -10 box" if in_core[best] else "makes a -35 box for a new -10 box"
        if first in self.in_use and not in_core[best]:
            made = "makes a -35 box for the -10 box"
        return float(odds[best]), f"{made}, {box} at {first}"

    def _motif(self, position: int, base: int) -> tuple[float, str]:
        if self.collection is None:
            return 0.0, ""
        before, after = self.collection.odds_through(self.codes, position, base)
        odds = np.where(after - before >= CREATES, after - math.log(len(after)), 0).max(axis=1)
        return float(odds.max()), f"creates a motif of {self.collection.name(int(odds.argmax()))}"
