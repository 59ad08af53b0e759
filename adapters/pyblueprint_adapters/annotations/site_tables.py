"""Annotated sites as a table: by their bounds, or by their bases."""

import re
from collections.abc import Iterator, Mapping
from typing import Any

from pyblueprint_adapters.annotations.features import Site
from pyblueprint_adapters.annotations.side_tables import column, open_table, positions, texts
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.genome.fasta import reverse_complement
from pyblueprint_adapters.readers.roles import SYNONYMS
from pyblueprint_adapters.readers.table import Table
from pyblueprint_adapters.wording import quoted

_CHROMOSOME = "chrom chromosome chr seqnames seqname seqid contig"
_NAME = "factor tf transcriptionfactor tfname factorname regulator name names protein site label kind"
_STRANDS = dict.fromkeys(("+", "1", "+1", "plus", "forward", "fwd"), "+")
_STRANDS |= dict.fromkeys(("-", "−", "-1", "minus", "reverse", "rev"), "-")
_STRANDS |= dict.fromkeys(("", ".", "*", "?", "0", "na", "nan", "both"), ".")
_WAY_OUT = "Give BED, GFF3, GenBank, or a table with the columns promoter, start, end and name."


def table_sites(given: Any, wild_types: Mapping[str, str]) -> list[Site]:
    """With a chromosome column, the bounds are on the genome."""
    table = open_table(given)
    start, end = column(table, "start chromstart"), column(table, "end chromend stop")
    bases = column(table, "sequence sitesequence seq")
    bounded = start is not None and end is not None
    record = column(table, (f"{_CHROMOSOME} " if bounded else "") + SYNONYMS["promoter"] + " element")
    if record is None:
        raise table.lacks("column promoter", _WAY_OUT)
    if not bounded and bases is None:
        raise table.lacks(f"column {'start' if start is None else 'end'}", _WAY_OUT)
    names = [name.removeprefix("'") for name in texts(table, column(table, _NAME))]
    rows = zip(texts(table, record), _strands(table), names, strict=True)
    sites = [Site(table.where(row), own, 0, 0, strand, name) for row, (own, strand, name) in enumerate(rows)]
    sequences = [text.upper() for text in texts(table, bases)]
    if start is None or end is None:
        return list(_found_by_bases(sites, sequences, wild_types))
    # Only R's ranges have this column, and they count from 1.
    shift = column(table, "seqnames") is not None
    for row, (first, last) in enumerate(zip(positions(table, start), positions(table, end), strict=True)):
        if first is None or last is None:
            raise InputError(f"{table.where(row)}: the site has no start or no end. Fill in both.")
        sites[row] = sites[row]._replace(start=first - shift, end=last)
    return [_checked(site, own, wild_types) for site, own in zip(sites, sequences, strict=True)]


def _strands(table: Table) -> Iterator[str]:
    for row, text in enumerate(texts(table, column(table, "strand"))):
        if (word := text.lower().removeprefix("'")) not in _STRANDS:
            raise InputError(f"{table.where(row)}: the strand is {quoted(text)}. Write +, - or nothing.")
        yield _STRANDS[word]


def _found_by_bases(sites: list[Site], sequences: list[str], wild_types: Mapping[str, str]) -> Iterator[Site]:
    for site, bases in zip(sites, sequences, strict=True):
        if site.record not in wild_types:
            yield site
            continue
        starts = {
            found.start(): strand
            for strand, read in (("-", reverse_complement(bases)), ("+", bases))
            for found in re.finditer(f"(?={re.escape(read)})", wild_types[site.record])
        }
        if len(starts) != 1:
            raise InputError(
                f"{site.place}: {quoted(bases)} is in {site.record} {len(starts)} times, not once. "
                "Give the sites' start and end."
            )
        ((start, strand),) = starts.items()
        yield site._replace(start=start, end=start + len(bases), strand=strand)


def _checked(site: Site, bases: str, wild_types: Mapping[str, str]) -> Site:
    """A site's own bases, where the table has them, show whether its bounds count from 0 or from 1."""
    if site.record not in wild_types or not re.fullmatch("[ACGT]+", bases):
        return site
    for start in site.start, site.start - 1:
        if wild_types[site.record][start : site.end] in (bases, reverse_complement(bases)):
            return site._replace(start=start)
    raise InputError(
        f"{site.place}: {site.record} does not have {quoted(bases)} from {site.start} to {site.end}. "
        "Count along the wild type, from 0, or leave out the sequence column."
    )
