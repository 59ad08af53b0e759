"""Choose what to draw, and lay it out."""

import textwrap
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, cast

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyblueprint.plots import style
from pyblueprint.plots.cartoon import cartoon_height, draw_cartoon
from pyblueprint.plots.curve import draw_curve
from pyblueprint.plots.evidence import draw_evidence
from pyblueprint.plots.logos import draw_logos
from pyblueprint.plots.positions import start_site
from pyblueprint.plots.promoter import draw_promoter, promoter_size
from pyblueprint.plots.regulon import draw_regulon, regulon_size
from pyblueprint.plots.site_map import draw_map, map_size
from pyblueprint.plots.subjects import Source, name_of, subject_of
from pyblueprint.plots.tracks import draw_blueprint, draw_footprint
from pyblueprint.run.data import LibraryRows, Run
from pyblueprint.run.options import check_choice, whole_number
from pyblueprint_adapters.errors import InputError

_MARGINS = 0.85  # inches, for a panel's title and axis
_WIDEST = 100  # inches


class Kind(NamedTuple):
    heading: str
    tables: tuple[str, ...]  # with none of which there is nothing to draw
    draw: Callable[[Axes, Any, int | None], None]
    size: Callable[[Any], tuple[float, float]]  # inches; the height is without margins
    scope: str = "library"  # what it shows: see subjects.py


def _along(subject: Source) -> float:
    """A width with room for every letter, up to some 300 bases."""
    (wild_type,) = subject.wild_types.values() if isinstance(subject, Run) else [subject.wild_type]
    return min(max(2.2 + 0.058 * len(wild_type), 7), 20)


def _elements(blueprint: LibraryRows) -> int:
    return int(blueprint.summary.n_elements)


def _motifs(blueprint: LibraryRows) -> int:
    return len(blueprint.sites.drop_duplicates(["element", "effect"]))


KINDS = {
    "architecture": Kind(
        "Architecture", ("sites", "gains"), draw_cartoon, lambda b: (_along(b), cartoon_height(b))
    ),
    "blueprint": Kind(
        "Blueprint", ("filters",), draw_blueprint, lambda b: (_along(b), min(0.25 + 0.3 * _elements(b), 9))
    ),
    "footprint": Kind("Footprint", ("footprint",), draw_footprint, lambda b: (_along(b), 1.3)),
    "curve": Kind("Information curve", ("curve",), draw_curve, lambda b: (4.2, 2.1)),
    "logos": Kind(
        "Logos", ("energies",), draw_logos, lambda b: (8, min(max(0.85 * _motifs(b) - 0.3, 0.5), 40))
    ),
    "map": Kind("Sites by condition", ("atlas",), draw_map, map_size, "run"),
    "promoter": Kind(
        "Who binds, where and when", ("proteins", "known"), draw_promoter, promoter_size, "promoter"
    ),
    "evidence": Kind(
        "What each substitution does", ("effects",), draw_evidence, lambda s: (_along(s), 0.95), "measured"
    ),
    "regulon": Kind("Shared motif and activity", ("regulons",), draw_regulon, regulon_size, "regulon"),
}
SUMMARY = ("architecture", "blueprint", "footprint", "curve", "logos")


def plot(
    source: Source,
    kind: str | None = None,
    ax: Axes | None = None,
    *,
    tss: int | None = None,
    regulon: str | None = None,
) -> Axes:
    """Draw one of KINDS on `ax`, or in a new pyplot figure, and return the axes.

    The default is the blueprint of one library, or the map of several. `tss` is the position of the first
    transcribed base, counted from 0; labels then count from it, in place of the run's own start sites.
    `regulon` chooses one by its number or name, such as "R1" or "LexA".
    """
    if kind is None and regulon is not None:
        kind = "regulon"
    elif kind is None:
        kind = "map" if isinstance(source, Run) and len(source) > 1 else "blueprint"
    subject = _subject(source, kind, regulon)
    _check_tss(tss)
    if ax is None:
        from matplotlib import pyplot

        width, height = _size(kind, subject)
        height += _MARGINS + 0.17 * (len(name_of(subject, KINDS[kind].scope)) // (8 * width))
        ax = pyplot.figure(figsize=(width, height), layout="constrained").add_subplot()
    _draw(ax, kind, subject, tss)
    style.title(ax, name_of(subject, KINDS[kind].scope))
    return ax


def figure(
    source: Source,
    kinds: str | Sequence[str] | None = None,
    *,
    tss: int | None = None,
    width: float | None = None,
    regulon: str | None = None,
) -> Figure:
    """Several kinds as the panels of one figure, `width` inches wide. pyplot does not hold on to it.

    The default is every plot of one library, or the map of several.
    """
    kinds = chosen_kinds(source, kinds, regulon)
    subjects = {kind: _subject(source, kind, regulon) for kind in kinds}
    _check_tss(tss)
    if width is not None and not 3 <= width <= _WIDEST:
        raise InputError(f"--width {width:g}: give the figure's width in inches, from 3 to {_WIDEST}.")
    # One panel is enough to say why a library has nothing to show.
    empty = [kind for kind in kinds if KINDS[kind].scope == "library" and _is_empty(kind, subjects[kind])]
    kinds = [kind for kind in kinds if kind not in empty[1:]]
    sizes = {kind: _size(kind, subjects[kind]) for kind in kinds}
    width = width or max(size[0] for size in sizes.values())
    if "promoter" in sizes and not _is_empty("promoter", subjects["promoter"]):  # Its rows follow the width.
        sizes["promoter"] = promoter_size(cast(Run, subjects["promoter"]), width)
    rows = _rows(kinds, width)
    # A shared row holds its panels' titles and legends, which the others keep in their margins.
    heights = [max(sizes[kind][1] for kind in row) + _MARGINS * (len(row) - 1) for row in rows]
    # A library's name says more than its promoter's, which is all that a map has.
    name = max((name_of(subjects[kind], KINDS[kind].scope) for kind in kinds), key=len)
    lines = textwrap.wrap(name, int(width * 8))
    margins = (_MARGINS + 0.3 * (width < 7)) * len(rows) + 0.1 + 0.2 * len(lines)
    made = Figure((width, sum(heights) + margins), layout="constrained")
    made.suptitle(
        "\n".join(lines), x=0.1 / width, ha="left", size=12, weight="bold", color=style.INK, **style.LITERAL
    )
    made.get_layout_engine().set(w_pad=0.1, h_pad=0.07)  # type: ignore[union-attr, call-arg]
    grid = made.add_gridspec(len(rows), 1, height_ratios=heights)
    for k, row in enumerate(rows):
        places: Any = [grid[k]] if len(row) == 1 else grid[k].subgridspec(1, 2, width_ratios=_shares(row))
        for kind, place in zip(row, places, strict=True):
            ax = made.add_subplot(place)
            _draw(ax, kind, subjects[kind], tss)
            style.title(ax, KINDS[kind].heading)
    for upper, lower in pairwise(made.axes):
        if upper.get_xlabel() == lower.get_xlabel():
            upper.set_xlabel("")
    return made


def chosen_kinds(source: Source, kinds: str | Sequence[str] | None, regulon: str | None = None) -> list[str]:
    if not kinds and regulon is not None:
        return ["regulon"]
    if not kinds:
        return ["map"] if isinstance(source, Run) and len(source) > 1 else list(SUMMARY)
    chosen: list[str] = []
    for kind in [kinds] if isinstance(kinds, str) else kinds:
        check_choice("--kind", kind, [*KINDS, "summary"])
        chosen += SUMMARY if kind == "summary" else [kind]
    if (regulon is not None or "regulon" in chosen) and set(chosen) != {"regulon"}:
        raise InputError("A regulon is a figure of its own. Give --regulon alone, or with --kind regulon.")
    return list(dict.fromkeys(chosen))


def _is_empty(kind: str, subject: Source) -> bool:
    return all(getattr(subject, table).empty for table in KINDS[kind].tables)


def _size(kind: str, subject: Source) -> tuple[float, float]:
    return (7, 0.3) if _is_empty(kind, subject) else KINDS[kind].size(subject)


def _rows(kinds: list[str], width: float) -> list[list[str]]:
    """The curve and the logos do not run along the promoter, so they share a row if there is room."""
    rows: list[list[str]] = []
    for kind in kinds:
        if rows and width >= 9 and {*rows[-1], kind} == {"curve", "logos"}:
            rows[-1].append(kind)
        else:
            rows.append([kind])
    return rows


def _shares(row: list[str]) -> list[float]:
    return [1 if kind == "curve" else 2 for kind in row]


def _subject(source: Source, kind: str, regulon: str | None) -> Source:
    check_choice("kind", kind, KINDS)
    return subject_of(source, chosen_kinds(source, kind, regulon)[0], KINDS[kind].scope, regulon)


def _draw(ax: Axes, kind: str, subject: Source, tss: int | None) -> None:
    if isinstance(subject, LibraryRows):
        tss = start_site(subject.result, subject.promoter, tss)
    elif len(subject.wild_types) == 1:
        tss = start_site(subject, next(iter(subject.wild_types)), tss)
    KINDS[kind].draw(ax, subject, tss)


def _check_tss(tss: int | None) -> None:
    # A start site may lie outside the assayed stretch, on either side.
    if tss is not None:
        whole_number("--tss", tss, -(10**9), 10**9)
