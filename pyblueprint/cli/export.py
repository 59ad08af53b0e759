"""pyblueprint export"""

from pathlib import Path
from typing import Annotated

import typer

Run = Annotated[Path, typer.Argument(metavar="RUN", help="The folder that `pyblueprint fit` wrote.")]
Promoters = Annotated[list[str] | None, typer.Option(metavar="NAME", help="Only this promoter. Repeatable.")]
Conditions = Annotated[
    list[str] | None, typer.Option(metavar="NAME", help="Only this condition. Repeatable.")
]

_FORMATS = (
    "Sites: bed, gff3, bigbed, genbank, tsv. Filter weights: bedgraph, bigwig. Browser folders: igv, hub. "
    "Motifs: meme, jaspar, transfac, homer, counts, energy. Wild types: fasta. The atlas: h5ad. "
    "For R: rds, ranges."
)

_LEVEL = (
    "protein: one record for each protein. regulon: one motif for each regulon, or its members. "
    "library: each condition's own sites, which is the default except for genbank."
)

Scale = Annotated[
    float | None,
    typer.Option(help="Motif probabilities go as exp(-scale * energy). By default, set for each motif."),
]


def export(
    run: Run,
    format: Annotated[str, typer.Option("--format", metavar="FORMAT", help=_FORMATS)],
    out: Annotated[Path, typer.Option(help="The file to write; a folder for igv, hub and ranges.")],
    level: Annotated[str | None, typer.Option(metavar="library|protein|regulon", help=_LEVEL)] = None,
    promoter: Promoters = None,
    condition: Conditions = None,
    genome: Annotated[
        Path | None,
        typer.Option(help="Find the wild types in this genome, plain or gzipped.", metavar="FASTA"),
    ] = None,
    regions: Annotated[
        Path | None, typer.Option(help="The wild types' positions, named by promoter.", metavar="BED")
    ] = None,
    chrom_sizes: Annotated[
        Path | None, typer.Option(help="Chromosome lengths, for --regions without --genome.", metavar="FILE")
    ] = None,
    max_mismatches: Annotated[
        int | None,
        typer.Option(help="Differences allowed from the genome. By default 1 in 20 bases, up to 10."),
    ] = None,
    gains: Annotated[bool, typer.Option(help="Show substitutions that create activity.")] = True,
    assembly: Annotated[
        str | None,
        typer.Option(help="For igv and hub: a genome that the browser has, such as hg38.", metavar="ID"),
    ] = None,
    email: Annotated[str | None, typer.Option(help="The hub's contact.", metavar="ADDRESS")] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Write into an igv or hub folder that exists.")
    ] = False,
    scale: Scale = None,
    per_site: Annotated[
        bool, typer.Option("--per-site", help="One motif for each site, not each element.")
    ] = False,
    track_line: Annotated[
        bool,
        typer.Option(help="Open a bedgraph with the track line, which UCSC needs and some tools refuse."),
    ] = True,
) -> None:
    """Write a run as genome-browser tracks, annotated sequences or motifs."""
    from pyblueprint.api.result import load
    from pyblueprint.outputs import export as formats

    protect_run(run, out)
    written = formats.export(
        load(run),
        format,
        out,
        promoter=promoter or None,
        condition=condition or None,
        genome=genome,
        regions=regions,
        chrom_sizes=chrom_sizes,
        max_mismatches=max_mismatches,
        gains=gains,
        assembly=assembly,
        email=email,
        force=force,
        scale=scale,
        per_site=per_site,
        level=level,
        track_line=track_line,
    )
    for path in written:
        typer.echo(f"Wrote {path}", err=True)


def protect_run(run: Path, out: Path) -> None:
    from pyblueprint.run.folder import FILES
    from pyblueprint_adapters.atomic import refuse_overwriting

    refuse_overwriting(out, *(run.expanduser() / name for name in FILES))
