"""The position, reference base and new base of each row."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.opening import limits
from pyblueprint_adapters.readers.left_out import LeftOut
from pyblueprint_adapters.readers.numbers import read_numbers
from pyblueprint_adapters.readers.sequences.letters import N
from pyblueprint_adapters.readers.table import Labels, Table, Where, factorize, first
from pyblueprint_adapters.wording import quoted

_GAPS = ("-", ".", "*", "_", "DEL", "INS", "DUP", "<DEL>", "<INS>", "<DUP>", "Δ", "–", "−")
WILD_TYPE = "="  # in place of the new base, for a row that changes nothing
_INDEL, _BLANK, UNCHANGED = ord("-"), ord(" "), ord(WILD_TYPE)
# Rows that name no promoter belong to different ones if they lie further apart than this.
WIDEST_GAP = 1_000


class Stretch(NamedTuple):
    """The rows of one promoter, and the bases that they state from position `first` on; N where none does."""

    name: str | None
    chrom: str | None
    rows: np.ndarray
    first: int
    bases: np.ndarray

    @property
    def last(self) -> int:
        return self.first + len(self.bases) - 1


@dataclass
class Substitutions:
    """Bases are ASCII codes. `numbering` is HGVS's letter for what the positions count from, if stated."""

    position: np.ndarray
    ref: np.ndarray
    alt: np.ndarray
    left_out: np.ndarray
    where: Where
    promoter: Labels | None
    chrom: Labels | None
    assembly: str | None
    numbering: str | None
    target: str | None

    def stretches(self) -> Iterator[Stretch]:
        placed = np.flatnonzero((self.left_out != LeftOut.NO_POSITION) & (self.alt != UNCHANGED))
        if self.promoter:
            codes = self.promoter.codes
            order = placed[np.argsort(codes[placed], kind="stable")]
            ends = np.diff(codes[order]) != 0
        else:
            codes = self.chrom.codes if self.chrom else np.zeros(len(self.position), int)
            order = placed[np.lexsort((self.position[placed], codes[placed]))]
            ends = (np.diff(codes[order]) != 0) | (np.diff(self.position[order]) > WIDEST_GAP)
        for rows in np.split(order, np.flatnonzero(ends) + 1) if len(order) else ():
            yield self._stretch(rows if self.promoter else np.sort(rows))

    def _stretch(self, rows: np.ndarray) -> Stretch:
        name = self.promoter.names[self.promoter.codes[rows[0]]] if self.promoter else None
        positions, refs = self.position[rows], self.ref[rows]
        low, high = int(positions.min()), int(positions.max())
        far = np.abs(positions - positions[0]) >= limits.SEQUENCE_LENGTH
        if self.chrom:
            far |= self.chrom.codes[rows] != self.chrom.codes[rows[0]]
        if far.any() or high - low >= limits.SEQUENCE_LENGTH:
            raise InputError(
                f"{self.where(rows[first(far)])}: the rows of {name or 'this promoter'} do not lie within "
                f"the limit of {limits.SEQUENCE_LENGTH:,} bases on one chromosome. Are two genome releases, "
                "or two promoters, mixed? Keep one, or tell them apart with a `release` or `promoter` column."
            )
        bases = np.full(high - low + 1, N, np.uint8)
        stated = refs != N
        at, refs = positions[stated] - low, refs[stated]
        bases[at[::-1]] = refs[::-1]
        if (differs := bases[at] != refs).any():
            i = first(differs)
            earlier = self.where(rows[stated][first(at == at[i])]).rpartition(", ")[2]
            raise InputError(
                f"{self.where(rows[stated][i])}: the reference base at position {at[i] + low} is "
                f"{chr(refs[i])} here, but {chr(bases[at[i]])} at {earlier}. Correct it; or, if the rows are "
                "of two promoters or genome releases, add a `promoter` or `release` column."
            )
        chrom = self.chrom.names[self.chrom.codes[rows[0]]] if self.chrom else None
        return Stretch(name, chrom or None, rows, low, bases)


def has_substitutions(table: Table, chosen: Mapping[str, str]) -> bool:
    return all(table.find(role, chosen) is not None for role in ("position", "alt"))


def read_substitutions(table: Table, chosen: Mapping[str, str], promoter: Labels | None) -> Substitutions:
    at, old, new, chrom = (table.find(role, chosen) for role in ("position", "ref", "alt", "chrom"))
    assert at is not None and new is not None
    position = read_numbers(table, at, None, whole=True)
    if (odd := ~np.isnan(position) & ((position != np.rint(position)) | (np.abs(position) > 1e12))).any():
        cell = quoted(table.text(at)[first(odd)].as_py())
        raise InputError(f"{table.where(first(odd))}: {cell} is not a position. Write a whole number.")
    alt = _read_bases(table, new)
    ref = np.full(len(table), N, np.uint8) if old is None else _read_bases(table, old)
    left_out = np.select(
        [
            np.isnan(position) & (alt != UNCHANGED),
            (ref == _INDEL) | (alt == _INDEL),
            (alt == N) | (alt == _BLANK),
        ],
        [LeftOut.NO_POSITION, LeftOut.INDEL, LeftOut.UNKNOWN_BASE],
    ).astype(np.int8)
    ref[(ref == _INDEL) | (ref == _BLANK)] = N
    chroms = None
    if chrom is not None:
        table.used.add(chrom)
        codes, names = factorize(table.text(chrom))
        chroms = Labels(
            codes, [name.removesuffix(".0") if name[:-2].isdigit() else name for name in names.to_pylist()]
        )
    position = np.nan_to_num(position).astype(np.int64)
    return Substitutions(
        position,
        ref,
        alt,
        left_out,
        table.where,
        promoter,
        chroms,
        table.assembly,
        table.numbering,
        table.target,
    )


def _read_bases(table: Table, column: int) -> np.ndarray:
    table.used.add(column)
    codes, distinct = factorize(table.text(column))
    bases = []
    for code, cell in enumerate(pc.utf8_upper(distinct).to_pylist()):
        if cell in ("", "NA", "NAN"):
            bases.append(_BLANK)
        elif cell == WILD_TYPE:
            bases.append(UNCHANGED)
        elif cell in _GAPS or (len(cell) > 1 and not cell.strip("ACGTUN+-")):
            bases.append(_INDEL)
        elif len(cell) == 1 and cell in "ACGTUNXRYSWKMBDHV?":
            bases.append(ord(cell.replace("U", "T")) if cell in "ACGTU" else N)
        else:
            raise InputError(
                f"{table.where(first(codes == code))}: {quoted(distinct[code].as_py())} in column "
                f"{quoted(table.header[column])} is not a base. Write one of A, C, G and T, or - for a gap."
            )
    return np.array(bases, np.uint8)[codes]
