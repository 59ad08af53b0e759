"""Wild types built from the reference bases, when none was given."""

from dataclasses import dataclass

import numpy as np

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.opening import limits
from pyblueprint_adapters.readers.effects.numbering import Numbering, skips_zero
from pyblueprint_adapters.readers.effects.substitutions import WIDEST_GAP, Stretch, Substitutions
from pyblueprint_adapters.readers.sequences.letters import N, differences
from pyblueprint_adapters.readers.sequences.wild_types import WildTypes
from pyblueprint_adapters.readers.table import first


@dataclass
class BuiltWildTypes(WildTypes):
    """These need no search: each knows its own place."""

    places: tuple[tuple[str, Stretch, Numbering], ...] = ()

    def find(self, stretch: Stretch) -> tuple[str, Numbering]:
        return next((name, numbering) for name, own, numbering in self.places if _belongs(stretch, own))


def wild_types_from_references(inputs: list[Substitutions]) -> BuiltWildTypes:
    merged: dict[str | None, list[Stretch]] = {}
    for rows in inputs:
        for stretch in rows.stretches():
            place = rows.where(stretch.rows[0])
            if (stretch.bases == N).all():
                raise InputError(
                    f"{place}: no row says which base the wild type has. Add a `ref` column, or --wild-type."
                )
            if rows.numbering == "n" and stretch.first > 1:  # it counts from the wild type's first base
                limits.check_length(place, stretch.last)
                stretch = _spread(stretch, 1, stretch.last)
            others = merged.setdefault(stretch.name, [])
            for other in [other for other in others if _belongs(stretch, other)]:
                others[:] = [each for each in others if each is not other]
                stretch = _merge(stretch, other, place)
            others.append(stretch)
    sequences: dict[str, str] = {}
    places = []
    for stretch in (stretch for stretches in merged.values() for stretch in stretches):
        name = stretch.name or _name(stretch, len(merged[None]), inputs[0].target)
        skip = bool(skips_zero(stretch))
        sequence = (np.delete(stretch.bases, -stretch.first) if skip else stretch.bases).tobytes().decode()
        if not stretch.name and (twin := next((n for n, s in sequences.items() if s == sequence), None)):
            raise InputError(
                f"{inputs[0].where(0)}: {twin} and {name} have the same bases, as if two genome releases "
                "were mixed. Keep one, or add a `release` column."
            )
        sequences[name] = sequence
        places.append((name, stretch, Numbering(stretch.first, skips_zero=skip)))
    return BuiltWildTypes("the sequence of the reference bases", sequences, places=tuple(places))


def _name(stretch: Stretch, n_unnamed: int, target: str | None) -> str:
    span = f"{stretch.first}-{stretch.last}"
    return f"{stretch.chrom}:{span}" if stretch.chrom else (target or "consensus") if n_unnamed == 1 else span


def _belongs(a: Stretch, b: Stretch) -> bool:
    if a.name or b.name:
        return a.name == b.name
    return a.chrom == b.chrom and max(a.first, b.first) - min(a.last, b.last) <= WIDEST_GAP


def _spread(stretch: Stretch, low: int, high: int) -> Stretch:
    if (low, high) == (stretch.first, stretch.last):
        return stretch
    bases = np.pad(stretch.bases, (stretch.first - low, high - stretch.last), constant_values=N)
    return stretch._replace(first=low, bases=bases)


def _merge(new: Stretch, old: Stretch, place: str) -> Stretch:
    low, high = min(new.first, old.first), max(new.last, old.last)
    cause = "lies elsewhere"
    if new.chrom == old.chrom and high - low < limits.SEQUENCE_LENGTH:
        new, old = _spread(new, low, high), _spread(old, low, high)
        if not (differs := differences(new.bases, old.bases)).any():
            return new._replace(bases=np.where(new.bases == N, old.bases, new.bases))
        cause = f"has another reference base at position {low + first(differs)}"
    raise InputError(
        f"{place}: {new.name or 'the promoter'} {cause} in an earlier file. Are two genome releases, or two "
        "promoters, mixed? Use one release, and name the promoters in a `promoter` column."
    )
