"""How a table's positions map onto a wild type. The reference bases settle the offset and the strand."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pyblueprint_adapters.readers.effects.substitutions import Stretch
from pyblueprint_adapters.readers.sequences.letters import N, as_codes, differences

COMPLEMENT = np.frombuffer(bytes(range(256)).translate(bytes.maketrans(b"ACGT", b"TGCA")), np.uint8)
# Twelve bases match by chance at one place in 17 million.
_FEWEST_TO_PLACE = 12


@dataclass(frozen=True)
class Numbering:
    """The wild type's first base has the number `origin`, and the next one `origin + step`."""

    origin: int
    step: int = 1
    is_complement: bool = False
    skips_zero: bool = False  # -1 is followed by +1, which `origin` counts as 0

    def index(self, position: np.ndarray) -> np.ndarray:
        return (position - (self.skips_zero & (position > 0)) - self.origin) * self.step

    def bases(self, stated: np.ndarray) -> np.ndarray:
        return COMPLEMENT[stated] if self.is_complement else stated

    def describe(self) -> str:
        number = self.origin + (self.skips_zero and self.origin >= 0)
        return (
            f"position {number} is the wild type's first base"
            + ", counting down" * (self.step < 0)
            + ", with the bases of the other strand" * self.is_complement
            + ", and there is no position 0" * self.skips_zero
        )


@dataclass(frozen=True)
class Fit:
    numbering: Numbering
    n_same: int
    n_different: int
    n_outside: int


def skips_zero(stretch: Stretch) -> bool:
    return stretch.first < 0 < stretch.last and stretch.bases[-stretch.first] == N


def judge(numbering: Numbering, stretch: Stretch, wild_type: str) -> Fit:
    stated = np.flatnonzero(stretch.bases != N)
    index = numbering.index(stated + stretch.first)
    inside = (index >= 0) & (index < len(wild_type))
    there = as_codes(wild_type)[index[inside]]
    n_different = int(differences(numbering.bases(stretch.bases[stated[inside]]), there).sum())
    return Fit(numbering, int((there != N).sum()) - n_different, n_different, int((~inside).sum()))


def best_fits(stretch: Stretch, wild_type: str, stated: str | None) -> list[Fit]:
    """The numberings that suit the reference bases best: one if they settle it, none if nothing is near."""
    if (stretch.bases == N).all():
        return [Fit(numbering, 0, 0, 0) for numbering in _by_extent(stretch, len(wild_type))]
    for origin in (1,) if stated == "n" else (1, 0):
        usual = judge(Numbering(origin), stretch, wild_type)
        if stretch.first >= 0 and usual.n_same and not usual.n_different and not usual.n_outside:
            return [usual]
    fits = [judge(numbering, stretch, wild_type) for numbering in _candidates(stretch, wild_type)]
    fits = [fit for fit in fits if fit.n_same >= _FEWEST_TO_PLACE + 4 * fit.n_different]
    best = max((fit.n_same - fit.n_different for fit in fits), default=0)
    return [fit for fit in fits if fit.n_same - fit.n_different == best]


def _by_extent(stretch: Stretch, length: int) -> Iterator[Numbering]:
    """With no reference bases, only rows that reach an end of the wild type say how they are counted."""
    if len(stretch.bases) == length or (stretch.first == 0 and stretch.last < length):
        yield Numbering(stretch.first)
    elif skips_zero(stretch) and len(stretch.bases) == length + 1:
        yield Numbering(stretch.first, skips_zero=True)
    elif stretch.first > 0 and stretch.last == length:
        yield Numbering(1)


def _candidates(stretch: Stretch, wild_type: str) -> Iterator[Numbering]:
    """For each way of reading the table, the offsets at which most bases agree."""
    target = as_codes(wild_type)
    for skip in (False, True) if skips_zero(stretch) else (False,):
        bases = np.delete(stretch.bases, -stretch.first) if skip else stretch.bases
        for step, is_complement in ((1, False), (-1, True), (-1, False), (1, True)):
            read = (COMPLEMENT[bases] if is_complement else bases)[::step]
            score = sum(
                np.correlate((target == base) - 0.25 * (target != N), (read == base) * 1.0, "full")
                for base in b"ACGT"
            )
            for peak in np.flatnonzero(score == np.max(score))[:3]:
                start = int(peak) - len(read) + 1  # where `read` begins on the wild type
                origin = stretch.first - start if step > 0 else stretch.first + len(read) - 1 + start
                yield Numbering(origin, step, is_complement, skip)
