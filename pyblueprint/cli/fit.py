"""pyblueprint fit"""

from pathlib import Path
from typing import Annotated

import typer

from pyblueprint.cli import annotation_flags as told
from pyblueprint.cli import reader_flags as flags
from pyblueprint.cli.reader_flags import parse_columns
from pyblueprint.pipeline.progress import plain_warnings
from pyblueprint.run.options import DEVICES, FILTERS, METHODS, SITE_WIDTH

SOME_LIBRARIES_FAILED = 3


def fit(
    out: Annotated[Path, typer.Option(metavar="RUN", help="The folder to write the results to.")],
    inputs: flags.Inputs = None,
    wild_type: flags.WildType = None,
    motifs: told.Motifs = None,
    known: told.Known = None,
    tss: told.Tss = None,
    genome: told.Genome = None,
    polymerase: Annotated[bool, typer.Option(help="Look for bacterial RNA polymerase.")] = True,
    n_sites: Annotated[
        int | None, typer.Option(metavar="N", help="Fit this many elements instead of finding how many.")
    ] = None,
    site_width: Annotated[
        str, typer.Option(metavar="MIN:MAX", help="The narrowest and the widest site, in bases.")
    ] = "{}:{}".format(*SITE_WIDTH),
    seed: Annotated[int, typer.Option(metavar="N", help="The seed of every random choice.")] = 0,
    method: Annotated[
        str, typer.Option(metavar="|".join(METHODS), help="paper is the published recipe, and far slower.")
    ] = "default",
    filter: Annotated[
        str | None, typer.Option(metavar="FAMILY", help=f"The filters' shape: {', '.join(FILTERS)}.")
    ] = None,
    steps: Annotated[int | None, typer.Option(metavar="N", help="Optimiser steps.")] = None,
    restarts: Annotated[
        int | None, typer.Option(metavar="N", help="Starts to take the best of, for --method paper.")
    ] = None,
    format: flags.Format = None,
    dna: flags.Dna = None,
    rna: flags.Rna = None,
    variants: flags.Variants = None,
    design: flags.Design = None,
    samples: flags.Samples = None,
    column: flags.Column = None,
    decimal: flags.Decimal = None,
    encoding: flags.Encoding = None,
    sheet: flags.Sheet = None,
    promoter: flags.Promoter = None,
    release: flags.Release = None,
    device: Annotated[str, typer.Option(metavar="|".join(DEVICES), help="Where to compute.")] = "auto",
    jobs: Annotated[int | None, typer.Option(metavar="N", help="Cores to use. All, unless given.")] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Fit on the workers of this dask scheduler.")
    ] = None,
    resume: Annotated[bool, typer.Option("--resume", help="Finish an interrupted fit.")] = False,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier run in RUN.")] = False,
    quiet: Annotated[bool, typer.Option("--quiet", help="Print only errors and warnings.")] = False,
) -> None:
    """Find who binds each promoter, where and when, with a report."""
    from pyblueprint.api import fit as fitting

    with plain_warnings():
        result = fitting.fit(
            inputs or None,
            wild_type,
            motifs=motifs,
            known=known,
            tss=tss,
            genome=genome,
            polymerase=polymerase,
            n_sites=n_sites,
            site_width=site_width,
            seed=seed,
            method=method,
            filter=filter,
            steps=steps,
            restarts=restarts,
            device=device,
            jobs=jobs,
            scheduler=scheduler,
            out=out,
            force=force,
            resume=resume,
            verbose=not quiet,
            format=format,
            dna=dna or None,
            rna=rna or None,
            variants=variants,
            design=design,
            samples=samples,
            columns=parse_columns(column),
            decimal=decimal,
            encoding=encoding,
            sheet=sheet,
            promoter=promoter or None,
            release=release,
        )
    if not quiet:
        # Only now: it loads pandas, and torch should start loading first.
        from pyblueprint.cli.closing import closing_lines

        print("\n".join(closing_lines(result, out)))
    if (result.summary.status == "failed").any():
        raise typer.Exit(SOME_LIBRARIES_FAILED)
