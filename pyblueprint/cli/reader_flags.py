"""The arguments that say what to read and how, for every command that reads counts."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.options import FORMATS

Inputs = Annotated[
    list[Path] | None, Argument(metavar="INPUT", help="Tables of counts or effects.", show_default=False)
]
WildType = Annotated[Path | None, Option(metavar="FASTA", help="Each promoter's unmutated sequence.")]
Format = Annotated[
    str | None, Option(metavar="NAME", help=f"The layout, if not recognised: {', '.join(FORMATS)}.")
]
Dna = Annotated[list[Path] | None, Option(metavar="FILE", help="DNA counts kept in a file of their own.")]
Rna = Annotated[
    list[Path] | None, Option(metavar="FILE", help="RNA counts. Repeat both: each pair is one condition.")
]
Variants = Annotated[
    Path | None, Option(metavar="FILE", help="Each barcode's changes, or its oligo in --design.")
]
Design = Annotated[Path | None, Option(metavar="FILE", help="Each oligo's sequence.")]
Samples = Annotated[
    Path | None, Option(metavar="FILE", help="A sample sheet: count files by condition and replicate.")
]
Column = Annotated[
    list[str] | None,
    Option(metavar="ROLE=NAME", help="Which column is which, as in dna=plasmid; ROLE= ignores one."),
]
Decimal = Annotated[str | None, Option(metavar="MARK", help="The decimal mark: . or ,")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="The text encoding.")]
Sheet = Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")]
Promoter = Annotated[list[str] | None, Option(metavar="NAME", help="Only this promoter. May be repeated.")]
Release = Annotated[
    str | None, Option(metavar="NAME", help="The genome release to use, if a table has several.")
]


def parse_columns(pairs: list[str] | None) -> dict[str, str]:
    columns: dict[str, str] = {}
    for pair in pairs or ():
        role, equals, name = pair.partition("=")
        if not role or not equals:
            raise InputError(f"--column {pair}: write ROLE=NAME, as in --column dna=plasmid_reads.")
        if columns.setdefault(role, name) != name:
            raise InputError(f"--column {pair}: {role} is already given as {columns[role]}. Keep one.")
    return columns
