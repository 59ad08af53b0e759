"""Named sequences from FASTA, a table or a mapping: wild types, and the oligos of a design."""

import io
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from difflib import get_close_matches
from os import PathLike
from pathlib import Path
from typing import Any
from unicodedata import normalize

import pandas as pd
import pyarrow as pa

from pyblueprint_adapters.bioconductor import RDS_START, is_r_object
from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.opening.source import Source
from pyblueprint_adapters.readers.files.loader import Loader
from pyblueprint_adapters.readers.files.r_objects import named_sequences, read_rds
from pyblueprint_adapters.readers.files.text import read_text
from pyblueprint_adapters.readers.sequences.bedtools_names import without_bedtools_endings
from pyblueprint_adapters.readers.sequences.letters import LOOKS_LIKE_BASES, standardise
from pyblueprint_adapters.readers.table import Labels, Table, Where
from pyblueprint_adapters.wording import listed, quoted

_FASTA_START = re.compile(r"\s*(?:[;#].*\n\s*)*>")
_BARE_SEQUENCE = re.compile(r"\s*[ACGTUN][ACGTUN\s]*", re.IGNORECASE)


@dataclass
class Records:
    """Sequences as they were typed. A FASTA record's title is its name followed by its description."""

    origin: str
    names: list[str]
    titles: list[str]
    sequences: list[str]
    where: Where
    promoters: Labels | None = None
    barcodes: list[str] | None = None  # of a table that has them beside its names


@dataclass
class WildTypes:
    origin: str
    sequences: dict[str, str]
    titles: dict[str, str] = field(default_factory=dict)  # a FASTA record's whole title -> its name
    regions: dict[str, dict[str, Any]] = field(default_factory=dict)

    def sequence(self, name: str, place: str) -> str:
        if found := self.sequences.get(name) or self.sequences.get(self.titles.get(name, "")):
            return found
        for known, found in self.sequences.items():
            if normalize("NFC", known) == normalize("NFC", name):  # macOS writes accents as two characters
                return found
        by_case = {known.casefold(): known for known in self.sequences}
        close = [by_case[match] for match in get_close_matches(name.casefold(), by_case, 1, 0.75)]
        way_out = f"Is it {quoted(close[0])}?" if close else "Add it there, or correct the name."
        raise InputError(
            f"{place}: the promoter {quoted(name)} is not in {self.origin}, "
            f"which has {listed(self.sequences)}. {way_out}"
        )


def load_wild_types(given: Any, loader: Loader) -> WildTypes:
    records = load_records(given, loader, "the wild types", ("promoter", "oligo"))
    standard = standardise(pa.array(records.sequences, pa.large_string()), records.where).to_pylist()
    sequences: dict[str, str] = {}
    names, regions = without_bedtools_endings(records.names, list(map(len, standard)))
    for i, (name, sequence) in enumerate(zip(names, standard, strict=True)):
        if name in sequences:
            earlier = records.where(names.index(name)).rpartition(", ")[2]
            raise InputError(
                f"{records.where(i)}: the name {quoted(name)} appears twice (first at {earlier}). "
                "Give each wild type its own name; in FASTA, a name ends at the first space."
            )
        if not sequence.strip("N") or "-" in sequence:
            cause = (
                "has a gap. Remove it" if "-" in sequence else "has no sequence. Add it, or remove the name"
            )
            raise InputError(f"{records.where(i)}: the wild type {quoted(name)} {cause}.")
        sequences[name] = sequence
    titles = dict(zip([*records.names, *records.titles], names * 2, strict=True))
    return WildTypes(records.origin, sequences, titles, regions)


def load_records(given: Any, loader: Loader, what: str, name_roles: tuple[str, ...]) -> Records:
    if isinstance(given, str) and len(given) >= 20 and _BARE_SEQUENCE.fullmatch(given):
        given = {"wild_type": given}
    if isinstance(given, str | PathLike):
        given = loader.source(given)
        if _is_sequence_file(given.start()):
            return _read_sequence_file(given, loader.options.encoding)
    if is_r_object(given) or (isinstance(given, Source) and given.start().startswith(RDS_START)):
        given = read_rds(given) if isinstance(given, Source) else given
        if found := named_sequences(given, what):
            return _in_memory(what, *found)
    elif isinstance(given, Mapping | pd.Series):
        names = [str(name) for name, _ in given.items()]
        return _in_memory(
            what, names, names, [str(getattr(value, "seq", value)) for _, value in given.items()]
        )
    return _from_table(loader.lookup(given), name_roles)


def _in_memory(what: str, names: list[str], titles: list[str], sequences: list[str]) -> Records:
    if not names:
        raise InputError(f"No sequence was given for {what}. Give {{name: sequence}}, or a FASTA file.")
    return Records(what, names, titles, sequences, lambda i: f"{what}, {quoted(names[i])}")


def _is_sequence_file(start: bytes) -> bool:
    # Without marks and zero bytes, every Unicode encoding of such a file is ASCII.
    text = start.replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe").replace(b"\r", b"\n").decode("latin-1")
    return bool(_FASTA_START.match(text) or _BARE_SEQUENCE.fullmatch(text) or text.startswith("LOCUS "))


def _read_sequence_file(source: Source, encoding: str | None) -> Records:
    from Bio import SeqIO

    text = read_text(source, encoding, [])
    lines = [line.strip() for line in text.split("\n")]
    if text.startswith("LOCUS "):
        starts = [i for i, line in enumerate(lines) if line.startswith("LOCUS ")]
        try:
            pairs = [(record.name, str(record.seq)) for record in SeqIO.parse(io.StringIO(text), "genbank")]
        except ValueError:
            raise InputError(
                f"{source.name}: the GenBank record is incomplete. Export it as FASTA."
            ) from None
    elif starts := [i for i, line in enumerate(lines) if line.startswith(">")]:
        kept = "\n".join(line for line in lines if line and not line.startswith((";", "#")))
        pairs = list(SeqIO.FastaIO.SimpleFastaParser(io.StringIO(kept)))
    else:
        starts, pairs = [0], [(Path(source.name).name.split(".")[0] or "wild_type", "".join(lines))]

    def where(i: int) -> str:
        return f"{source.name}, line {starts[i] + 1}"

    titles = [title.strip() for title, _ in pairs]
    if "" in titles:
        raise InputError(f"{where(titles.index(''))}: there is no name after '>'. Name the sequence.")
    return Records(source.name, [title.split()[0] for title in titles], titles, [s for _, s in pairs], where)


def _from_table(table: Table, name_roles: tuple[str, ...]) -> Records:
    naming = next((column for role in name_roles if (column := table.find(role)) is not None), None)
    column = table.find("sequence")
    if column is None:
        bases = [i for i in range(len(table.columns)) if table.holds(i, LOOKS_LIKE_BASES)]
        column = max(bases, key=lambda i: len(table.text(i)[0].as_py()), default=None)
    if naming == column:  # `promoter` holds the bases
        naming = table.find("oligo")
    if naming in (None, column) and len(table.columns) == 2 and column is not None:
        naming = 1 - column
    if column is None or naming is None:
        raise table.lacks(
            "pair of `name` and `sequence` columns", "Give such a table, or FASTA ('>name' lines)."
        )
    names, sequences = _cells(table, naming), table.text(column).to_pylist()
    # In a design, "gene" may be a mere annotation; only "promoter" is taken to name the wild type.
    titles = [title.casefold() for title in table.header]
    owner = titles.index("promoter") if "promoter" in titles else None
    tags = table.find("barcode") if "barcode" in name_roles else None
    barcodes = None
    if tags is not None and tags not in (naming, column) and table.holds(tags, LOOKS_LIKE_BASES):
        barcodes = table.text(tags).to_pylist()
    if barcodes and len(set(zip(names, sequences, strict=True))) > len(set(names)):
        # A barcode map, whose names are those of the promoters, as in Reg-Seq's.
        names, barcodes, owner = barcodes, None, naming if owner in (None, column) else owner
    promoters = None if owner is None or owner == column else table.labels(owner)
    return Records(table.name, names, names, sequences, table.where, promoters, barcodes)


def _cells(table: Table, column: int) -> list[str]:
    codes, distinct = table.labels(column)
    return [distinct[code] for code in codes]
