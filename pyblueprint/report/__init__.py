"""report.html: one file, which the browser draws from the tables embedded in it. Its source is in page/."""

import json
from importlib.resources import files
from string import Template

from pyblueprint.report.data import report_data
from pyblueprint.run.data import Run
from pyblueprint_adapters.atomic import PathLike, new_file
from pyblueprint_adapters.palette import PALETTE

__all__ = ["write_report"]

# Joined into one script in this order, as a page that is opened from disk cannot import modules.
_SCRIPTS: tuple[str, ...] = (
    "dom",
    "run",
    "words",
    "tracks",
    "charts",
    "evidence",
    "proteins",
    "quality",
    "map",
)
_SCRIPTS += ("libraries", "library", "promoter", "regulon", "overview", "main")


def write_report(result: Run, path: PathLike) -> None:
    """Write the report of a result. `Result.save` does so as RUN/report.html."""
    page = files(__name__) / "page"
    colours = "".join(f"--{name}:{colour};" for name, colour in PALETTE.items())
    data = json.dumps(report_data(result), separators=(",", ":"), allow_nan=False)
    html = Template((page / "report.html").read_text("utf-8")).substitute(
        style=f":root{{{colours}}}\n" + (page / "report.css").read_text("utf-8"),
        script="\n".join((page / f"{name}.js").read_text("utf-8") for name in _SCRIPTS),
        data=data.replace("<", r"\u003c"),  # No name can then close the element that holds it.
    )
    with new_file(path) as draft:
        draft.write_text(html, "utf-8", newline="\n")
