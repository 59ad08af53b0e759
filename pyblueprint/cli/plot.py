"""pyblueprint plot"""

import re
import warnings
from pathlib import Path
from typing import Annotated

import typer

from pyblueprint.cli.export import Conditions, Promoters, Run
from pyblueprint.pipeline.progress import say

_KINDS = (
    "promoter (who binds, where and when), evidence (each substitution's effect), regulon, map (sites by "
    "condition), or for one library architecture, blueprint, footprint, curve, logos or summary "
    "(those five). Repeat it to stack panels. By default, the summary of one library or the map of several."
)
_REGULON = "Draw this regulon: its number in regulons.tsv, such as R1, or its name."
_TSS = (
    "Number bases from the transcription start, which is at this position (from 0) in the wild type. "
    "By default, the run's own start sites."
)


def plot(
    run: Run,
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="A .png, .svg or .pdf. A PDF may have many pages.")
    ],
    kind: Annotated[list[str] | None, typer.Option("--kind", metavar="KIND", help=_KINDS)] = None,
    promoter: Promoters = None,
    condition: Conditions = None,
    tss: Annotated[int | None, typer.Option(metavar="POSITION", help=_TSS)] = None,
    width: Annotated[
        float | None, typer.Option(metavar="INCHES", help="By default, wide enough to read the bases.")
    ] = None,
    dpi: Annotated[int, typer.Option(help="Pixels per inch, for PNG.")] = 200,
    regulon: Annotated[str | None, typer.Option(metavar="NAME", help=_REGULON)] = None,
) -> None:
    """Draw a promoter's proteins, a regulon, the measurements, or a library's blueprint."""
    from pyblueprint.api.result import load
    from pyblueprint.plots import save

    chosen = {"promoter": promoter or None, "condition": condition or None}
    with warnings.catch_warnings(record=True) as caught:
        save(load(run), out, kind, **chosen, tss=tss, width=width, dpi=dpi, regulon=regulon)
    for message in dict.fromkeys(_plainly(str(warning.message)) for warning in caught):
        say(f"Warning: {message}")
    say(f"Wrote {out}")


def _plainly(message: str) -> str:
    if re.match(r"Glyph \d+ .* missing from", message):
        return "the font lacks some letters of your names. An .svg leaves them to the viewer's fonts."
    if message.startswith("constrained_layout not applied"):
        return "the labels do not fit. Give a larger --width."
    return message
