"""Choose what to draw, and lay it out."""

import textwrap
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pyblueprint.plots import style
from pyblueprint.plots.cartoon import cartoon_height, draw_cartoon
from pyblueprint.plots.curve import draw_curve
from pyblueprint.plots.logos import draw_logos
from pyblueprint.plots.site_map import draw_map, map_size
from pyblueprint.plots.tracks import draw_blueprint, draw_footprint
from pyblueprint.run.data import LibraryRows, Run
from pyblueprint.run.options import check_choice, whole_number
from pyblueprint.run.wording import listed
from pyblueprint_adapters.errors import InputError

Source = Run | LibraryRows
_MARGINS = 0.85  # inches, for a panel's title and axis
_WIDEST = 100  # inches


class Kind(NamedTuple):
    heading: str
    tables: tuple[str, ...]  # with none of which there is nothing to draw
    draw: Callable[[Axes, Any, int | None], None]
    size: Callable[[Any], tuple[float, float]]  # inches; the height is without margins


def _along(blueprint: LibraryRows) -> float:
    """A width with room for every letter, up to some 300 bases."""
    return min(max(2.2 + 0.058 * len(blueprint.wild_type), 7), 20)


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
    "map": Kind("Sites by condition", ("atlas",), draw_map, map_size),
}
SUMMARY = ("architecture", "blueprint", "footprint", "curve", "logos")


def plot(source: Source, kind: str | None = None, ax: Axes | None = None, *, tss: int | None = None) -> Axes:
    """Draw one of KINDS on `ax`, or in a new pyplot figure, and return the axes.

    The default is the blueprint of one library, or the map of several. `tss` is the position of the first
    transcribed base, counted from 0; labels then count from it.
    """
    if kind is None:
        kind = "map" if isinstance(source, Run) and len(source) > 1 else "blueprint"
    subject = _subject(source, kind)
    _check_tss(tss)
    if ax is None:
        from matplotlib import pyplot

        width, height = _size(kind, subject)
        height += _MARGINS + 0.17 * (len(_name(subject)) // (8 * width))
        ax = pyplot.figure(figsize=(width, height), layout="constrained").add_subplot()
    KINDS[kind].draw(ax, subject, tss)
    style.title(ax, _name(subject))
    return ax


def figure(
    source: Source,
    kinds: str | Sequence[str] | None = None,
    *,
    tss: int | None = None,
    width: float | None = None,
) -> Figure:
    """Several kinds as the panels of one figure, `width` inches wide. pyplot does not hold on to it.

    The default is every plot of one library, or the map of several.
    """
    kinds = chosen_kinds(source, kinds)
    subjects = {kind: _subject(source, kind) for kind in kinds}
    _check_tss(tss)
    if width is not None and not 3 <= width <= _WIDEST:
        raise InputError(f"--width {width:g}: give the figure's width in inches, from 3 to {_WIDEST}.")
    # One panel is enough to say why a library has nothing to show.
    empty = [kind for kind in kinds if kind != "map" and _is_empty(kind, subjects[kind])]
    kinds = [kind for kind in kinds if kind not in empty[1:]]
    sizes = {kind: _size(kind, subjects[kind]) for kind in kinds}
    width = width or max(size[0] for size in sizes.values())
    rows = _rows(kinds, width)
    # A shared row holds its panels' titles and legends, which the others keep in their margins.
    heights = [max(sizes[kind][1] for kind in row) + _MARGINS * (len(row) - 1) for row in rows]
    # A library's name says more than its promoter's, which is all that a map has.
    name = max((_name(subjects[kind]) for kind in kinds), key=len)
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
            KINDS[kind].draw(ax, subjects[kind], tss)
            style.title(ax, KINDS[kind].heading)
    for upper, lower in pairwise(made.axes):
        if upper.get_xlabel() == lower.get_xlabel():
            upper.set_xlabel("")
    return made


def chosen_kinds(source: Source, kinds: str | Sequence[str] | None) -> list[str]:
    if not kinds:
        return ["map"] if isinstance(source, Run) and len(source) > 1 else list(SUMMARY)
    chosen: list[str] = []
    for kind in [kinds] if isinstance(kinds, str) else kinds:
        check_choice("--kind", kind, [*KINDS, "summary"])
        chosen += SUMMARY if kind == "summary" else [kind]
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


def _subject(source: Source, kind: str) -> Source:
    """A map shows promoters, each in all its conditions. Everything else shows one library."""
    check_choice("kind", kind, KINDS)
    if kind == "map":
        return source.result.select(source.promoter) if isinstance(source, LibraryRows) else source
    if isinstance(source, LibraryRows):
        return source
    if len(source) != 1:
        names = listed((f"{promoter} in {condition}" for promoter, condition in source.libraries), most=4)
        raise InputError(
            f"A {kind} plot shows one library, and there are {len(source)}: {names}. "
            "Choose one, as in result[promoter, condition].plot()."
        )
    return next(iter(source))


def _name(subject: Source) -> str:
    if isinstance(subject, LibraryRows):
        condition = "" if subject.condition == "default" else f" in {style.name(subject.condition, 60)}"
        return style.name(subject.promoter, 60) + condition
    promoters = subject.summary.promoter.unique()
    return style.name(promoters[0], 60) if len(promoters) == 1 else f"{len(promoters)} promoters"


def _check_tss(tss: int | None) -> None:
    # A start site may lie outside the assayed stretch, on either side.
    if tss is not None:
        whole_number("--tss", tss, -(10**9), 10**9)
