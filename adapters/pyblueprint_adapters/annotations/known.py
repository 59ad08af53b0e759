"""Annotated sites from any file, laid on the wild types."""

import re
import warnings
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from pyblueprint_adapters.annotations import features
from pyblueprint_adapters.annotations.features import Site
from pyblueprint_adapters.annotations.site_tables import table_sites
from pyblueprint_adapters.atomic import PathLike
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.genome.fasta import read_chunks
from pyblueprint_adapters.genome.layout import Placement, on_regions, on_wild_types, turned
from pyblueprint_adapters.genome.lines import data_lines
from pyblueprint_adapters.genome.search import best_places
from pyblueprint_adapters.names import one_line
from pyblueprint_adapters.opening.small_text import read_small_text
from pyblueprint_adapters.wording import listed

UNNAMED = "known site"

_COLUMNS = {"promoter": str, "start": int, "end": int, "strand": str, "name": str}

Places = dict[str, list[tuple[str, Placement]]]  # for each record, the promoters on it


def read_known(
    source: PathLike | pd.DataFrame,
    wild_types: Mapping[str, str],
    regions: Mapping[str, Mapping[str, Any]] | None = None,
    genome: PathLike | None = None,
) -> pd.DataFrame:
    """`promoter start end strand name`, 0-based and half-open on the wild types, from BED, GFF3, GenBank
    or a table.

    Sites on a genome are laid by finding the wild types in the FASTA `genome`, or else by `regions`.
    One that is at least half on a wild type is cut to it, and the others are skipped. `name` is never empty.
    """
    label = "--known" if isinstance(source, pd.DataFrame) else str(source)
    sites, sequences = _read(source, wild_types)
    if not sites:
        raise InputError(f"{label}: there is no binding site in it. Check that it was saved completely.")
    own = {at.chrom: name for name, at in on_wild_types(wild_types).placements.items()}
    # A GenBank record may have a promoter's name and yet be a whole plasmid: its bases decide.
    own = {
        record: name
        for record, name in (own | {n: n for n in wild_types}).items()
        if not sequences.get(record)
    }
    rows = [_on_own_record(site, own[site.record], wild_types) for site in sites if site.record in own]
    places: Places = {}
    if elsewhere := [site for site in sites if site.record not in own]:
        places, sizes = _places(wild_types, sequences, regions, genome)
        rows += [row for site in elsewhere for row in _on_genome(site, places, sizes)]
    if not rows:
        raise InputError(f"{label}: {_why_none(sites, wild_types, places, any(sequences.values()))}")
    order = {name: rank for rank, name in enumerate(wild_types)}
    rows = sorted(set(rows), key=lambda row: (order[row[0]], *row[1:]))
    return pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)


def _read(
    source: PathLike | pd.DataFrame, wild_types: Mapping[str, str]
) -> tuple[list[Site], dict[str, bytes]]:
    if isinstance(source, pd.DataFrame):
        return table_sites(source, wild_types), {}
    path = Path(source)
    text = read_small_text(path)
    if text.lstrip().startswith("LOCUS "):
        return features.genbank_sites(path, text)
    _, first = next(data_lines(path, text), ("", []))
    if features.is_gff(first) or text.lstrip().startswith("##gff-version"):
        return list(features.gff_sites(path, text)), {}
    if features.is_bed(first) or not first:
        return list(features.bed_sites(path, text)), {}
    return table_sites(source, wild_types), {}


def _places(
    wild_types: Mapping[str, str],
    sequences: Mapping[str, bytes],
    regions: Mapping[str, Mapping[str, Any]] | None,
    genome: PathLike | None,
) -> tuple[Places, dict[str, int]]:
    sizes: dict[str, int] = {}
    if any(sequences.values()):
        found, sizes = best_places(wild_types, sequences.items())
    elif genome:
        found, sizes = best_places(wild_types, read_chunks(Path(genome).expanduser()))
        if (missing := [name for name, best in found.items() if not best]) and len(missing) < len(found):
            warnings.warn(f"Not found in {genome}, so without known sites: {listed(missing)}.", stacklevel=3)
        elif missing:
            raise InputError(f"{genome}: none of the wild types is in it. Is this the right genome?")
    else:
        found = {
            name: [at] for name, at in on_regions(regions or {}).placements.items() if name in wild_types
        }
    places: Places = {}
    for name, best in found.items():
        for at in best:
            places.setdefault(_chromosome(at.chrom), []).append((name, at))
    return places, sizes


def _chromosome(name: str) -> str:
    """UCSC's chr5 is Ensembl's 5."""
    return re.sub(r"^chr", "", name, flags=re.IGNORECASE)


def _on_own_record(site: Site, promoter: str, wild_types: Mapping[str, str]) -> tuple:
    _require_bases(site)
    length = len(wild_types[promoter])
    if not 0 <= site.start < length:
        raise InputError(
            f"{site.place}: {site.start} to {site.end} is outside the {length} bases of {promoter}. "
            "Count from the wild type's first base, not from the start site or along the genome."
        )
    return promoter, site.start, min(site.end, length), site.strand, one_line(site.name) or UNNAMED


def _on_genome(site: Site, places: Places, sizes: Mapping[str, int]) -> Iterator[tuple]:
    for promoter, at in places.get(_chromosome(site.record), ()):
        _require_bases(site)
        for lap in {0, sizes.get(at.chrom, 0)}:  # a wild type may cross the origin
            start, end = at.on_wild_type(site.start + lap, site.end + lap)
            start, end = max(start, 0), min(end, at.end - at.start)
            if 2 * (end - start) >= site.end - site.start:
                yield promoter, start, end, turned(site.strand, at.strand), one_line(site.name) or UNNAMED


def _require_bases(site: Site) -> None:
    if site.end <= site.start:
        raise InputError(
            f"{site.place}: the site ends at {site.end}, not after its start. Put the lower bound first."
        )


def _why_none(sites: list[Site], wild_types: Mapping[str, str], places: Places, has_bases: bool) -> str:
    records = list(dict.fromkeys(site.record for site in sites))
    if has_bases and not places:
        return f"its sequence holds none of {listed(wild_types)}. Is this the right file?"
    if any(_chromosome(record) in places for record in records):
        return f"none of its sites lies in {listed(wild_types)}. Is it of the same genome release?"
    if places:
        chromosomes = listed(dict.fromkeys(at.chrom for own in places.values() for _, at in own))
        return f"its sites are on {listed(records)}, but the promoters are on {chromosomes}. Use one name."
    return (
        f"its sites are on {listed(records)}, but the promoters are {listed(wild_types)}. "
        "Spell the names alike or, for sites on a genome, add --genome FASTA."
    )
