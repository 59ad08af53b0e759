"""pyblueprint annotate"""

from pathlib import Path
from typing import Annotated

import typer

from pyblueprint.cli import annotation_flags as flags
from pyblueprint.cli.export import Run
from pyblueprint.pipeline.progress import plain_warnings


def annotate(
    run: Run,
    out: Annotated[Path, typer.Option(metavar="NEW_RUN", help="The folder to write the annotated run to.")],
    motifs: flags.Motifs = None,
    known: flags.Known = None,
    tss: flags.Tss = None,
    genome: flags.Genome = None,
    force: Annotated[bool, typer.Option("--force", help="Replace an earlier run in NEW_RUN.")] = False,
    quiet: Annotated[bool, typer.Option("--quiet", help="Print only errors and warnings.")] = False,
) -> None:
    """Name a finished run's proteins, and mark known sites, with no refit."""
    from pyblueprint.api import annotate as api
    from pyblueprint.cli.closing import closing_lines

    with plain_warnings():
        result = api.annotate(run, motifs=motifs, known=known, tss=tss, genome=genome, out=out, force=force)
    if not quiet:
        print("\n".join(closing_lines(result, out)))
