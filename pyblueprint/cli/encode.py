"""pyblueprint encode"""

from pathlib import Path
from typing import Annotated

import typer

from pyblueprint.pipeline.progress import plain_warnings


def encode(
    run: Annotated[Path, typer.Argument(metavar="RUN", help="A folder that `pyblueprint fit` wrote.")],
    table: Annotated[Path, typer.Argument(metavar="TABLE", help="A table with a sequence or hgvs column.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The table to write, tab-separated.")],
    promoter: Annotated[
        str | None, typer.Option(metavar="NAME", help="Every row's promoter, if TABLE does not say.")
    ] = None,
    condition: Annotated[
        str | None, typer.Option(metavar="NAME", help="Every row's condition, if TABLE does not say.")
    ] = None,
) -> None:
    """Add each sequence's word: which elements it disrupts."""
    from pyblueprint.api.result import load
    from pyblueprint.run import folder as run_folder
    from pyblueprint_adapters.atomic import refuse_overwriting
    from pyblueprint_adapters.tsv import write_tsv

    refuse_overwriting(out, table, *(run / name for name in run_folder.FILES))
    with plain_warnings():
        encoded = load(run).encode(table, promoter=promoter, condition=condition)
    write_tsv(encoded, out)
