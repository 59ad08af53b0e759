"""Lays each row's substitution on its wild type, and remembers start sites and genome positions."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pyarrow as pa

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.effects.numbering import Fit, Numbering, best_fits
from pyblueprint_adapters.readers.effects.references import BuiltWildTypes
from pyblueprint_adapters.readers.effects.substitutions import Stretch, Substitutions
from pyblueprint_adapters.readers.left_out import LeftOut
from pyblueprint_adapters.readers.sequences import letters
from pyblueprint_adapters.readers.sequences.placement import RowSequences
from pyblueprint_adapters.readers.sequences.wild_types import WildTypes
from pyblueprint_adapters.readers.table import Labels, first
from pyblueprint_adapters.wording import listed

BASES = letters.as_codes("ACGT")
NO_CHANGE = -1
_FEWEST_TO_JUDGE = 30


@dataclass
class Placed:
    """`slot` is 4 * index + base (A, C, G, T), or NO_CHANGE for a row of the wild type's own base."""

    promoter: Labels
    slot: np.ndarray
    left_out: np.ndarray
    wild_types: dict[str, str]
    remarks: list[str]
    stops_early: str | None  # why the last rows look as if more should follow

    def as_sequences(self, rows: Substitutions) -> RowSequences:
        codes = np.full(len(self.slot), -1)
        pool: list[pa.Array] = []
        for code, name in enumerate(self.promoter.names):
            own = (self.promoter.codes == code) & (self.left_out == 0)
            slots, inverse = np.unique(self.slot[own], return_inverse=True)
            codes[own] = sum(map(len, pool)) + inverse
            pool.append(mutants(self.wild_types[name], slots))
        whole = pa.chunked_array(pool, pa.large_string())
        return RowSequences(whole, codes, self.left_out, rows.where, self.promoter, is_exact=True)


def mutants(wild_type: str, slots: np.ndarray) -> pa.Array:
    matrix = np.tile(letters.as_codes(wild_type), (len(slots), 1))
    changed = np.flatnonzero(slots != NO_CHANGE)
    matrix[changed, slots[changed] // 4] = BASES[slots[changed] % 4]
    return letters.from_matrix(matrix)


@dataclass
class Placer:
    wild_types: WildTypes
    tss: dict[str, int] = field(default_factory=dict)
    regions: dict[str, dict[str, Any]] = field(default_factory=dict)
    # The files of one experiment state the same bases again and again.
    _settled: dict[tuple[Any, ...], tuple[str, Numbering]] = field(default_factory=dict)

    def place(self, rows: Substitutions) -> Placed:
        slot, left_out = np.full(len(rows.alt), NO_CHANGE, np.int32), rows.left_out.copy()
        names = list(rows.promoter.names) if rows.promoter else []
        codes = rows.promoter.codes if rows.promoter else np.full(len(slot), -1)
        wild_types, remarks, stops_early = {}, [], None
        for stretch in rows.stretches():
            key = stretch.name, stretch.chrom, stretch.first, stretch.bases.tobytes()
            if key not in self._settled:
                self._settled[key] = self._settle(rows, stretch)
                self._fill_unknown_bases(*self._settled[key], stretch)
            name, numbering = self._settled[key]
            wild_types[name] = wild_type = self.wild_types.sequence(name, rows.where(stretch.rows[0]))
            if not rows.promoter:
                names += [name] * (name not in names)
                codes[stretch.rows] = names.index(name)
            index, alt = numbering.index(rows.position[stretch.rows]), numbering.bases(rows.alt[stretch.rows])
            outside = (index < 0) | (index >= len(wild_type))
            left_out[stretch.rows[outside]] = LeftOut.OUTSIDE
            same = alt == letters.as_codes(wild_type)[np.where(outside, 0, index)]
            slot[stretch.rows] = np.where(same | outside, NO_CHANGE, 4 * index + np.searchsorted(BASES, alt))
            remarks.append(self._remember(name, len(wild_type), numbering, rows, stretch))
            if stretch.rows[-1] == len(slot) - 1:
                stops_early = _stops_early(index[left_out[stretch.rows] == 0], name, len(wild_type))
        if not (left_out == 0).any():
            raise InputError(f"{rows.where(0)}: neither this row nor any other substitutes one base.")
        if not rows.promoter and len(names) == 1:
            codes[:] = 0
        left_out[(codes < 0) & (left_out == 0)] = LeftOut.AMBIGUOUS
        if unplaced := [name for name in names if name not in wild_types]:
            raise InputError(
                f"{rows.where(first(codes == names.index(unplaced[0])))}: no row of {unplaced[0]} has a "
                "position. Fill them in, or choose the other promoters with --promoter."
            )
        remarks = list(dict.fromkeys(remarks))
        remarks = remarks if len(remarks) <= 2 else ["each promoter is placed by its reference bases"]
        return Placed(Labels(codes, names), slot, left_out, wild_types, remarks, stops_early)

    def _settle(self, rows: Substitutions, stretch: Stretch) -> tuple[str, Numbering]:
        if isinstance(self.wild_types, BuiltWildTypes):
            return self.wild_types.find(stretch)
        place = rows.where(stretch.rows[0])
        known = self.wild_types.sequences
        if named := stretch.name or next((n for n in (rows.target, stretch.chrom) if n in known), None):
            known = {named: self.wild_types.sequence(named, place)}
        fits = [(name, fit) for name in known for fit in best_fits(stretch, known[name], rows.numbering)]
        fits = [(name, fit) for name, fit in fits if not fit.n_different] or fits
        if len(fits) != 1:
            raise _unsettled(place, stretch, list(known), [name for name, _ in fits])
        name, fit = fits[0]
        if fit.n_different:
            raise _disagreement(rows, stretch, name, known[name], fit)
        return name, fit.numbering

    def _fill_unknown_bases(self, name: str, numbering: Numbering, stretch: Stretch) -> None:
        if "N" in (wild_type := self.wild_types.sequences.get(name, "")):
            bases = letters.as_codes(wild_type).copy()
            index = numbering.index(stretch.first + (stated := np.flatnonzero(stretch.bases != letters.N)))
            inside = (index >= 0) & (index < len(bases))
            bases[index[inside]] = numbering.bases(stretch.bases[stated[inside]])
            self.wild_types.sequences[name] = bases.tobytes().decode()

    def _remember(
        self, name: str, length: int, numbering: Numbering, rows: Substitutions, stretch: Stretch
    ) -> str:
        """Keeps what the positions say about the wild type, and words it."""
        remark = numbering.describe()
        # HGVS's `c.` counts from the start codon instead.
        if stretch.first < 0 and rows.numbering != "c" and numbering.step > 0:
            self.tss[name] = -numbering.origin
            return f"{remark}; positions count from the start site"
        start = numbering.origin - (1 if numbering.step > 0 else length)
        if stretch.chrom and start >= 0 and stretch.chrom not in self.wild_types.sequences:
            region = {
                "chrom": stretch.chrom,
                "start": start,
                "end": start + length,
                "strand": "+" if numbering.step > 0 else "-",
                "assembly": rows.assembly,
            }
            if (known := self.regions.setdefault(name, region))["start"] != start or not _same_chrom(
                known, region
            ):
                raise InputError(
                    f"{rows.where(stretch.rows[0])}: {name} lies at {stretch.chrom}:{start + 1} here, but at "
                    f"{self.regions[name]['chrom']}:{self.regions[name]['start'] + 1} in other rows. "
                    "Are two genome releases mixed? Keep one, or add a `release` column."
                )
        return remark


def _same_chrom(a: dict[str, Any], b: dict[str, Any]) -> bool:
    return bool(a["chrom"].removeprefix("chr") == b["chrom"].removeprefix("chr"))


def _stops_early(index: np.ndarray, name: str, length: int) -> str | None:
    """For the last promoter of a table that lists every position in order, with as many rows for each."""
    steps = np.diff(index)
    if len(index) < _FEWEST_TO_JUDGE or ((steps < 0).any() and (steps > 0).any()):
        return None
    along = index if index[0] <= index[-1] else length - 1 - index
    sizes = np.bincount(along - along[0])
    usual = np.median(sizes)
    if sizes[-1] < usual and (sizes[:-1] >= usual).all():
        return f"the last position of {name} has fewer rows than any other"
    if along[0] == 0 and along[-1] < 0.9 * length:
        return f"the rows of {name} stop after {along[-1] + 1} of its {length} bases"
    return None


def _unsettled(place: str, stretch: Stretch, known: list[str], fitting: list[str]) -> InputError:
    span = f"positions {stretch.first} to {stretch.last}"
    if len(set(fitting)) > 1:
        return InputError(
            f"{place}: {span} fit {listed(dict.fromkeys(fitting))} equally well. "
            "Add a `promoter` column, or give only the right one after --wild-type."
        )
    if (stretch.bases == letters.N).all():
        return InputError(
            f"{place}: nothing says where {span} lie on {listed(known)}. Add a `ref` column with the wild "
            "type's bases, or give a --wild-type that covers exactly these positions."
        )
    where = "several places" if fitting else "no place"
    return InputError(
        f"{place}: the reference bases of {span} settle on {where} in {listed(known)}, on either strand. "
        "Is this the right --wild-type? If so, count positions from 1 at its first base."
    )


def _disagreement(rows: Substitutions, stretch: Stretch, name: str, wild_type: str, fit: Fit) -> InputError:
    index = fit.numbering.index(rows.position[stretch.rows])
    inside = (index >= 0) & (index < len(wild_type))
    there = fit.numbering.bases(letters.as_codes(wild_type)[index[inside]])
    own = stretch.rows[inside]
    i = first(letters.differences(rows.ref[own], there))
    return InputError(
        f"{rows.where(own[i])}: the reference base at position {rows.position[own[i]]} is "
        f"{chr(rows.ref[own[i]])}, but {name} has {chr(there[i])} there ({fit.n_same:,} positions agree and "
        f"{fit.n_different:,} do not). Correct the one that is wrong, or leave out --wild-type."
    )
