"""Save figures as PNG, SVG or PDF."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import matplotlib

from pyblueprint.plots.compose import KINDS, chosen_kinds, figure
from pyblueprint.plots.subjects import Source, regulons_of
from pyblueprint.run.data import LibraryRows, Run
from pyblueprint.run.options import whole_number
from pyblueprint.run.wording import listed
from pyblueprint_adapters.atomic import PathLike, new_file
from pyblueprint_adapters.errors import InputError

# Without a date, the same run gives the same bytes.
_METADATA: dict[str, dict[str, Any]] = {".png": {}, ".svg": {"Date": None}, ".pdf": {"CreationDate": None}}
# Text stays text, which a drawing program can edit and a journal accepts.
_SETTINGS: dict[Any, Any] = {"svg.fonttype": "none", "svg.hashsalt": "pyblueprint", "pdf.fonttype": 42}
_MOST_PIXELS = 150_000_000
_LONGEST_SIDE = 2**16 - 1


def save(
    source: Source,
    out: PathLike,
    kinds: str | Sequence[str] | None = None,
    *,
    promoter: str | Iterable[str] | None = None,
    condition: str | Iterable[str] | None = None,
    tss: int | None = None,
    width: float | None = None,
    dpi: int = 200,
    regulon: str | None = None,
) -> None:
    """Write `figure` to a file, as `pyblueprint plot` does. A PDF may have many pages."""
    suffix = Path(out).suffix.lower()
    if suffix not in _METADATA:
        raise InputError(f"{out}: the name must end in .png, .svg or .pdf, which sets the format.")
    whole_number("--dpi", dpi, 30, 2400)
    if isinstance(source, LibraryRows):
        pages: list[Source] = [source]
        kinds = chosen_kinds(source, kinds, regulon)
    else:
        chosen = source.select(promoter, condition)
        kinds = chosen_kinds(chosen, kinds, regulon)
        pages = _pages(source, chosen, kinds, suffix, regulon)
        if len(pages) > 1 and suffix != ".pdf":
            raise InputError(f"{out}: {_too_many(chosen, kinds, len(pages))}")
    with matplotlib.rc_context(_SETTINGS), new_file(out) as draft:
        if suffix == ".pdf":
            from matplotlib.backends.backend_pdf import PdfPages

            with PdfPages(draft, metadata=_METADATA[suffix]) as pdf:
                for page in pages:
                    pdf.savefig(figure(page, kinds, tss=tss, width=width, regulon=regulon))
            return
        made = figure(pages[0], kinds, tss=tss, width=width, regulon=regulon)
        pixels = made.get_size_inches() * dpi
        if suffix == ".png" and (pixels.prod() > _MOST_PIXELS or pixels.max() > _LONGEST_SIDE):
            raise InputError(
                f"{out}: this would be {pixels[0]:,.0f} by {pixels[1]:,.0f} pixels. "
                "Lower --dpi, choose a --promoter, or write a .pdf."
            )
        made.savefig(draft, dpi=dpi, metadata=_METADATA[suffix])


def _pages(whole: Run, chosen: Run, kinds: list[str], suffix: str, regulon: str | None) -> list[Source]:
    if not len(chosen):
        raise InputError("This result has no libraries, so there is nothing to draw.")
    if kinds == ["regulon"]:
        return list(regulons_of(chosen, regulon))
    scopes = {KINDS[kind].scope for kind in kinds}
    if "library" in scopes or (len(chosen) == 1 and "measured" in scopes):
        # Taken from the whole run, so that a map beside a library still shows its other conditions.
        return [LibraryRows(whole, *library) for library in chosen.libraries]
    if suffix == ".pdf" or kinds != ["map"]:
        return [chosen.select(promoter) for promoter in chosen.summary.promoter.unique()]
    return [chosen]


def _too_many(chosen: Run, kinds: list[str], pages: int) -> str:
    if all(KINDS[kind].scope != "library" for kind in kinds):
        what = "regulon" if kinds == ["regulon"] else "promoter"
        names = listed(chosen.regulons.regulon if what == "regulon" else chosen.summary.promoter, most=5)
        return (
            f"a picture shows one {what}, and there are {pages:,}. "
            f"Choose a --{what} ({names}), or write a .pdf to get a page for each."
        )
    flags = [
        f"--{column} ({listed(chosen.summary[column], most=5)})"
        for column in ("promoter", "condition")
        if chosen.summary[column].nunique() > 1
    ]
    return (
        f"a picture shows one library, and there are {len(chosen):,}. "
        f"Choose a {' and a '.join(flags)}, or write a .pdf to get a page for each."
    )
