"""Wild-type positions that the user gives as BED, checked against whatever else is known."""

import logging
import re
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.genome.fasta import read_chunks, records, reverse_complement
from pyblueprint_adapters.genome.layout import Layout, Placement
from pyblueprint_adapters.genome.lines import bed_strand, data_lines, position
from pyblueprint_adapters.genome.search import allowed_mismatches, mismatches, report_placement

logger = logging.getLogger(__name__)


def read_regions(
    wild_types: Mapping[str, str],
    bed: Path,
    fasta: Path | None = None,
    chrom_sizes: Path | None = None,
    max_mismatches: int | None = None,
) -> Layout:
    """Place each wild type at the BED line with its name. With a genome, check the bases there."""
    regions = _read_bed(bed, wild_types)
    if fasta is not None:
        return _checked_on_genome(regions, wild_types, bed, fasta, max_mismatches)
    if unstranded := [promoter for promoter, at in regions.items() if at.strand == "."]:
        logger.warning("%s gives no strand for %s: taken as +.", bed, ", ".join(unstranded))
        regions |= {promoter: replace(regions[promoter], strand="+") for promoter in unstranded}
    return Layout(regions, {}) if chrom_sizes is None else with_sizes(regions, chrom_sizes, bed)


def with_sizes(regions: Mapping[str, Placement], chrom_sizes: Path, source: Path | str) -> Layout:
    """The places that `source` gave, on chromosomes of known length."""
    sizes = _read_sizes(chrom_sizes)
    for promoter, at in regions.items():
        _require_on_chromosome(promoter, at, sizes, source, chrom_sizes)
        report_placement(promoter, at, sizes[at.chrom], [])
    return Layout(regions, sizes)


def _read_bed(bed: Path, wild_types: Mapping[str, str]) -> dict[str, Placement]:
    rows = list(data_lines(bed))
    only_name = next(iter(wild_types)) if len(wild_types) == len(rows) == 1 else None
    regions: dict[str, Placement] = {}
    for place, fields in rows:
        if len(fields) < 3 or not re.fullmatch(r"[!-~]+", fields[0]):
            raise InputError(f"{place}: expected chromosome, start, end, promoter, score, strand, with tabs.")
        start, end = position(fields[1], place), position(fields[2], place)
        promoter = fields[3] if len(fields) > 3 else only_name
        if promoter is None or promoter not in wild_types:
            continue
        at = Placement(fields[0], start, end, bed_strand(fields, place))
        if at.end - at.start != len(wild_types[promoter]):
            raise InputError(
                f"{place}: the region has {at.end - at.start} bases, but {promoter} has "
                f"{len(wild_types[promoter])}. BED counts from 0 and leaves out the end."
            )
        if regions.setdefault(promoter, at) != at:
            raise InputError(f"{place}: {promoter} is already at {regions[promoter]}. Keep one line for it.")
    if missing := [promoter for promoter in wild_types if promoter not in regions]:
        raise InputError(
            f"{bed}: no line for {', '.join(missing)}. "
            "Put each promoter's name in the fourth column, or choose promoters with --promoter."
        )
    return regions


def _read_sizes(path: Path) -> dict[str, int]:
    sizes = {}
    for place, fields in data_lines(path):
        if len(fields) < 2:
            raise InputError(f"{place}: expected a chromosome and its length, as in a .fai or .sizes file.")
        sizes[fields[0]] = position(fields[1], place)
    return sizes


def _require_on_chromosome(
    promoter: str, at: Placement, sizes: Mapping[str, int], bed: Path | str, source: Path
) -> None:
    if at.chrom not in sizes:
        raise InputError(
            f"{bed}: {promoter} is on {at.chrom}, which {source} does not have. "
            f"Use its names, such as {', '.join(list(sizes)[:3])}."
        )
    if max(at.start + 1, at.end - at.start) > sizes[at.chrom]:
        raise InputError(
            f"{bed}: {promoter} at {at} lies outside the {sizes[at.chrom]} bases of {at.chrom}. "
            f"Is {source} the right assembly?"
        )


def _checked_on_genome(
    regions: Mapping[str, Placement],
    wild_types: Mapping[str, str],
    bed: Path,
    fasta: Path,
    max_mismatches: int | None,
) -> Layout:
    found, sizes = _fetch(regions, fasta)
    placements = {}
    for promoter, at in regions.items():
        _require_on_chromosome(promoter, at, sizes, bed, fasta)
        wild_type = wild_types[promoter]
        differences = {
            "+": mismatches(wild_type, found[promoter]),
            "-": mismatches(wild_type, reverse_complement(found[promoter])),
        }
        better = "+" if len(differences["+"]) <= len(differences["-"]) else "-"
        strand = better if at.strand == "." else at.strand
        allowed = allowed_mismatches(wild_type, max_mismatches)
        if len(differences[strand]) > allowed:
            way_out = (
                f"It fits the {better} strand: change the sixth column."
                if len(differences[better]) <= allowed
                else "Check the position and the assembly, or raise --max-mismatches."
            )
            raise InputError(
                f"{bed}: {promoter} at {at} has {len(differences[strand])} mismatches to {fasta}. {way_out}"
            )
        placements[promoter] = replace(at, strand=strand)
        report_placement(promoter, placements[promoter], sizes[at.chrom], differences[strand])
    return Layout(placements, sizes, fasta=fasta)


def _fetch(regions: Mapping[str, Placement], fasta: Path) -> tuple[dict[str, str], dict[str, int]]:
    """Each region's plus-strand bases, and each record's length."""
    longest = max(at.end - at.start for at in regions.values())
    found, sizes = dict.fromkeys(regions, b""), {}
    for chrom, pieces in records(read_chunks(fasta)):
        here = {promoter: at for promoter, at in regions.items() if at.chrom == chrom}
        head, size = b"", 0
        for piece in pieces:
            for promoter, at in here.items():
                found[promoter] += piece[max(at.start - size, 0) : max(at.end - size, 0)]
            head += piece[: longest - len(head)]
            size += len(piece)
        for promoter, at in here.items():
            found[promoter] += head[: max(at.end - size, 0)]
        sizes[chrom] = size
    return {promoter: bases.decode("latin-1") for promoter, bases in found.items()}, sizes
