"""From positions on a wild type to positions on a chromosome. All are 0-based and half-open."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pandas as pd

from pyblueprint_adapters.genome.fasta import read_chunks
from pyblueprint_adapters.names import distinct, safe_names


@dataclass(frozen=True)
class Placement:
    """One wild type's place. `end` exceeds the chromosome's length if it crosses the origin."""

    chrom: str
    start: int
    end: int
    strand: str = "+"

    def __str__(self) -> str:
        return f"{self.chrom}:{self.start + 1}-{self.end} ({self.strand})"

    def on_wild_type(self, start: int, end: int) -> tuple[int, int]:
        """Bounds on the chromosome, as bounds on this wild type. They may lie outside it."""
        if self.strand == "+":
            return start - self.start, end - self.start
        return self.end - end, self.end - start


def turned(strand: str, by: str) -> str:
    """A strand, seen from the other side if `by` is the minus strand."""
    return {"+": "-", "-": "+"}.get(strand, strand) if by == "-" else strand


@dataclass(frozen=True)
class Layout:
    """The wild types' places, and what is known of the sequences that they are on."""

    placements: Mapping[str, Placement]
    sizes: Mapping[str, int]  # empty if only regions were given
    fasta: Path | None = None
    records: Mapping[str, str] = field(default_factory=dict)  # when the wild types are the genome

    @property
    def has_sequence(self) -> bool:
        return self.fasta is not None or bool(self.records)

    def chunks(self) -> Iterator[tuple[str, bytes]]:
        """The genome's bases in order, as (chromosome, piece)."""
        if self.fasta is not None:
            yield from read_chunks(self.fasta)
        for name, sequence in self.records.items():
            yield name, sequence.encode()

    def extents(self) -> dict[str, int]:
        """Each chromosome's length or, failing that, the least that it can be."""
        by_end = sorted(self.placements.values(), key=lambda placement: placement.end)
        return dict(self.sizes) or {placement.chrom: placement.end for placement in by_end}

    def place(self, table: pd.DataFrame) -> pd.DataFrame:
        """Move rows with `promoter start end` onto the genome.

        The old bounds become `wild_type_start` and `wild_type_end`. A row that crosses the origin
        becomes two, each with its own part of those bounds; `wrapped` marks the one past the origin.
        `strand` is the wild type's or, for rows that have their own, that one on the genome.
        """
        rows, pieces = [], []
        for row, bounds in enumerate(zip(table["promoter"], table["start"], table["end"], strict=True)):
            for piece in self._pieces(*bounds):
                rows.append(row)
                pieces.append(piece)
        types = {"chrom": str, "start": int, "end": int, "strand": str}
        types |= {"wild_type_start": int, "wild_type_end": int, "wrapped": bool}
        placed = pd.DataFrame(pieces, columns=list(types)).astype(types)
        rest = table.drop(columns=["start", "end"]).iloc[rows].reset_index(drop=True)
        if "strand" in rest:
            placed["strand"] = list(map(turned, rest.pop("strand"), placed["strand"]))
        return placed.join(rest).astype({"strand": str})

    def _pieces(self, promoter: str, start: int, end: int) -> Iterator[tuple]:
        at = self.placements[promoter]
        forward = at.strand == "+"
        low, high = (at.start + start, at.start + end) if forward else (at.end - end, at.end - start)
        origin = self.sizes.get(at.chrom, at.end)
        for left, right, shift in (low, min(high, origin), 0), (max(low, origin), high, origin):
            if left < right:
                yield (
                    at.chrom,
                    left - shift,
                    right - shift,
                    at.strand,
                    *at.on_wild_type(left, right),
                    shift > 0,
                )


def on_regions(regions: Mapping[str, Mapping[str, Any]]) -> Layout:
    """From the `chrom`, `start`, `end` and `strand` that the input gave for each wild type."""
    places = {
        name: Placement(at["chrom"], at["start"], at["end"], at["strand"]) for name, at in regions.items()
    }
    return Layout(places, {})


def on_wild_types(wild_types: Mapping[str, str], plain_names: bool = False) -> Layout:
    """Make each wild type a chromosome of its own.

    Names stay as they are where a track can hold them, so that the user's FASTA fits the tracks.
    `plain_names` is for folders that bring their own sequence.
    """
    names = safe_names(wild_types) if plain_names else {name: name for name in wild_types}
    names = {name: _record_name(proposed) for name, proposed in names.items()}
    if len(set(names.values())) < len(names):
        names = distinct(names)
    return Layout(
        placements={name: Placement(names[name], 0, len(bases)) for name, bases in wild_types.items()},
        sizes={names[name]: len(bases) for name, bases in wild_types.items()},
        records={names[name]: bases for name, bases in wild_types.items()},
    )


def _record_name(name: str) -> str:
    # Readers of BED take lines that start with these words for headers, and drop them.
    return re.sub(r"^(?=#|track|browser)|[\s\x00-\x1f]+", "_", name, flags=re.IGNORECASE)
