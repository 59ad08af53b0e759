"""The flags that say what is known beforehand, for `fit` and `annotate`."""

from pathlib import Path
from typing import Annotated

from typer import Option

Motifs = Annotated[
    str | None,
    Option(metavar="FILE|jaspar", help="Known motifs to name factors by: MEME, JASPAR or TRANSFAC."),
]
Known = Annotated[Path | None, Option(metavar="FILE", help="Annotated sites: BED, GFF3, GenBank or a table.")]
Tss = Annotated[
    str | None,
    Option(metavar="N|FILE", help="How many bases come before the start site, for all or for each."),
]
Genome = Annotated[Path | None, Option(metavar="FASTA", help="The genome that the --known sites are on.")]
