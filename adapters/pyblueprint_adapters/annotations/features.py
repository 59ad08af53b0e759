"""Annotated sites as BED, GFF3 and GenBank hold them, each on the record that its file names."""

import io
import re
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import unquote

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.genome.lines import bed_strand, data_lines, is_position, position
from pyblueprint_adapters.wording import first_line

# GFF3 and GenBank hold genes, primers and much else. Their types tell which features are binding sites.
_SITE = re.compile(
    r"bind|tfbs|site|motif|signal|box|operator|regulat|misc_feature|promoter|footprint|enhancer|silencer",
    re.IGNORECASE,
)
_NOT_A_SITE = re.compile(
    r"primer|ribosom|polya|start_site|splice|restriction|insertion|recombination|terminator", re.IGNORECASE
)
_WIDEST = 100  # a longer feature is a whole region, which would make everything in it "known"
_NAMED_BY = "bound_moiety", "label", "standard_name", "name", "alias", "note", "id"


class Site(NamedTuple):
    place: str  # for messages
    record: str
    start: int  # 0-based and half-open
    end: int
    strand: str
    name: str


def is_bed(fields: list[str]) -> bool:
    return len(fields) >= 3 and is_position(fields[1]) and is_position(fields[2])


def is_gff(fields: list[str]) -> bool:
    return len(fields) >= 8 and not is_bed(fields) and is_position(fields[3]) and is_position(fields[4])


def bed_sites(path: Path, text: str) -> Iterator[Site]:
    for place, fields in data_lines(path, text):
        if len(fields) < 3:
            raise InputError(
                f"{place}: expected a sequence's name, start, end and the site's name, with tabs."
            )
        start, end = position(fields[1], place), position(fields[2], place)
        name = fields[3] if len(fields) > 3 and fields[3] != "." else ""
        yield Site(place, fields[0], start, end, bed_strand(fields, place), name)


def gff_sites(path: Path, text: str) -> Iterator[Site]:
    for place, fields in data_lines(path, re.split(r"(?m)^(?:##FASTA|>)", text)[0]):
        if len(fields) < 8:
            raise InputError(f"{place}: GFF3 has nine columns, with tabs. Was the file cut short?")
        start, end = position(fields[3], place) - 1, position(fields[4], place)
        pairs = re.findall(r'(?:^|;)\s*(\w+)[= ]"?([^;"]*)', " ".join(fields[8:]))
        attributes = {key.lower(): unquote(value) for key, value in pairs}
        if _is_site(fields[2], attributes, end - start):
            strand = fields[6] if fields[6] in ("+", "-") else "."
            yield Site(place, unquote(fields[0]), start, end, strand, _name(fields[2], attributes))


def genbank_sites(path: Path, text: str) -> tuple[list[Site], dict[str, bytes]]:
    """The sites, and the bases of each record that has them."""
    sites: list[Site] = []
    sequences: dict[str, bytes] = {}
    for record in _genbank_records(path, text):
        name = record.name if record.name not in sequences else f"{record.name} ({len(sequences) + 1})"
        sequences[name] = bytes(record.seq).upper() if record.seq.defined else b""
        for feature in record.features:
            qualifiers = {key.lower(): values[0] for key, values in feature.qualifiers.items() if values}
            if feature.location and _is_site(feature.type, qualifiers, len(feature.location)):
                strand = {1: "+", -1: "-"}.get(feature.location.strand, ".")
                for part in feature.location.parts:
                    bounds = int(part.start), int(part.end)
                    sites.append(Site(str(path), name, *bounds, strand, _name(feature.type, qualifiers)))
    return [site for site in sites if site.start < site.end], sequences


def _genbank_records(path: Path, text: str) -> list[Any]:
    from Bio import SeqIO

    if not text.rstrip().endswith("//"):
        raise InputError(f"{path}: the GenBank file does not end in //, so it was cut short. Save it again.")
    lines = "".join(line.rstrip() + "\n" for line in text.splitlines() if line.strip())
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # sequence editors bend the rules of the LOCUS line
            return list(SeqIO.parse(io.StringIO(lines), "genbank"))
    except Exception as error:  # Biopython raises many kinds
        raise InputError(f"{path}: cannot be read as GenBank ({first_line(error)}). Save it again.") from None


def _is_site(kind: str, attributes: dict[str, str], width: int) -> bool:
    described = f"{kind} {attributes.get('regulatory_class', '')}"
    return bool(_SITE.search(kind)) and not _NOT_A_SITE.search(described) and 1 < width <= _WIDEST


def _name(kind: str, attributes: dict[str, str]) -> str:
    given = (attributes.get(key) for key in (*_NAMED_BY, "regulatory_class"))
    return next(filter(None, given), kind)
