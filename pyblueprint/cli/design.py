"""pyblueprint design"""

from pathlib import Path
from typing import Annotated

import typer

from pyblueprint.pipeline.progress import plain_warnings
from pyblueprint_adapters.errors import InputError

_PROTEIN = (
    "Aim at this protein, not at each library's elements: LexA, RNAP, its number, or all. Repeat for more."
)


def design(
    run: Annotated[Path, typer.Argument(help="A folder written by `pyblueprint fit`.")],
    out: Annotated[Path, typer.Option(help="A table, or FASTA if the name ends in .fa or .fasta.")],
    promoter: Annotated[list[str] | None, typer.Option(help="Only this promoter. Repeat for more.")] = None,
    condition: Annotated[list[str] | None, typer.Option(help="Only this condition. Repeat for more.")] = None,
    protein: Annotated[list[str] | None, typer.Option(metavar="NAME|N|all", help=_PROTEIN)] = None,
    levels: Annotated[int, typer.Option(help="Most steps of each tuning series, up and down.")] = 4,
) -> None:
    """Design variants that disrupt each protein or element, their controls, and series that tune it."""
    from pyblueprint.api.result import load
    from pyblueprint.outputs import design as designer
    from pyblueprint.pipeline.progress import say
    from pyblueprint.run.folder import FILES
    from pyblueprint_adapters.atomic import refuse_overwriting

    refuse_overwriting(out, *(run / name for name in FILES))
    result = load(run).select(promoter or None, condition or None)
    if result.elements.empty and not protein:
        raise InputError(
            f"{run}: no element was found in these libraries, so there is nothing to design. See summary.tsv."
        )
    with plain_warnings():
        designs = designer.design(result, levels=levels, protein=protein or None)
    designer.write_designs(designs, out)
    say(f"Wrote {len(designs)} designs to {out}")
