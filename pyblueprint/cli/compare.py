"""pyblueprint compare"""

from pathlib import Path
from typing import Annotated

import typer

from pyblueprint.cli.export import Promoters, Run, protect_run


def compare(
    run: Run,
    a: Annotated[str, typer.Argument(metavar="A", help="The condition of interest.")],
    b: Annotated[str, typer.Argument(metavar="B", help="The condition to hold it against.")],
    out: Annotated[Path, typer.Option(help="The table to write.")],
    promoter: Promoters = None,
    fdr: Annotated[float, typer.Option(help="The share of false discoveries to allow.")] = 0.05,
    level: Annotated[str, typer.Option(metavar="site|protein", help="What to compare.")] = "site",
) -> None:
    """Test which sites or proteins work differently in two conditions."""
    from pyblueprint import atlas
    from pyblueprint.api.result import load
    from pyblueprint_adapters.tsv import write_tsv

    protect_run(run, out)
    table = atlas.compare(load(run), a, b, promoter=promoter or None, fdr=fdr, level=level)
    write_tsv(table, out, digits=4)
    counts = table["verdict"].value_counts()
    said = {
        "stronger": "stronger",
        "weaker": "weaker",
        "not_shown": "not shown to differ",
        "untested": "untested",
    }
    tally = ", ".join(f"{counts.get(verdict, 0)} {words}" for verdict, words in said.items())
    typer.echo(f"{level.capitalize()}s in {a} against {b}: {tally}. Wrote {out}", err=True)
