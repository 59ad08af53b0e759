"""pyblueprint match"""

from pathlib import Path
from typing import Annotated

import typer

from pyblueprint.cli.export import Conditions, Promoters, Run, Scale, protect_run

_DATABASE = "A MEME, JASPAR, TRANSFAC or HOMER file; jaspar (vertebrates); or jaspar:plants and so on."


def match(
    run: Run,
    database: Annotated[str, typer.Option(metavar="FILE|jaspar", help=_DATABASE)],
    out: Annotated[Path, typer.Option(help="The table to write.")],
    top: Annotated[int, typer.Option(help="Matches to list for each site.")] = 5,
    promoter: Promoters = None,
    condition: Conditions = None,
    scale: Scale = None,
) -> None:
    """Rank known motifs against each site. The first use takes a minute, to compile Tomtom."""
    from pyblueprint.api.result import load
    from pyblueprint.outputs.match import match as rank_motifs
    from pyblueprint_adapters.atomic import new_file, refuse_overwriting
    from pyblueprint_adapters.tsv import write_tsv

    protect_run(run, out)
    refuse_overwriting(out, database)
    chosen = load(run).select(promoter or None, condition or None)
    with new_file(out) as draft:  # first, so that a bad --out does not cost the wait
        write_tsv(rank_motifs(chosen, database, top=top, scale=scale), draft, digits=4)
    typer.echo(f"Wrote {out}", err=True)
