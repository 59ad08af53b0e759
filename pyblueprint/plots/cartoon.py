"""The architecture as a textbook would draw it: activating elements above the DNA, repressing ones below."""

from typing import NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from pyblueprint.plots import style
from pyblueprint.plots.lettering import Fitted, add_label
from pyblueprint.plots.positions import position_axis, span
from pyblueprint.run.data import LibraryRows
from pyblueprint.run.labels import TENTATIVE
from pyblueprint_adapters.palette import PALETTE

_BOX = 0.46  # of a lane's height
_GAP = 0.1


class _Row(NamedTuple):
    side: int  # +1 above the DNA, -1 below
    lane: int
    sites: pd.DataFrame


def cartoon_height(blueprint: LibraryRows) -> float:
    """In inches."""
    below, above = _extent(_rows(blueprint.sites))
    return max(0.42 * (above - below), 0.7)


def draw_cartoon(ax: Axes, blueprint: LibraryRows, tss: int | None) -> None:
    """Each site as a box with its element's number. A dashed line joins the sites of one element."""
    if blueprint.sites.empty and blueprint.gains.empty:
        return style.say_instead(ax, style.why_empty(blueprint))
    length = len(blueprint.wild_type)
    rows = _rows(blueprint.sites)
    ax.plot([-0.5, length - 0.5], [0, 0], color=style.NEUTRAL, lw=3, solid_capstyle="butt", zorder=1)
    for row in rows:
        _draw_element(ax, row)
        for site in row.sites.itertuples():
            _label_site(ax, row, site.start, site.end, length, tss)
    if not rows:
        add_label(ax, -0.5, 0.7, "No clear site.", va="center")

    effects = [effect for effect in ("activating", "repressing") if (blueprint.sites.effect == effect).any()]
    keys: list = [Patch(color=PALETTE[effect], label=effect) for effect in effects]
    if (blueprint.sites.site_p_value > TENTATIVE).any():
        keys.append(Patch(fc="white", ec=PALETTE[effects[0]], label="tentative"))
    if len(blueprint.gains):
        positions = blueprint.gains.position.unique()
        look = {"color": PALETTE["gain"], "mec": "white", "mew": 0.6, "ms": 6, "zorder": 4}
        keys += ax.plot(positions, 0 * positions, "D", label="gain by mutation", **look)  # type: ignore[arg-type]
    if tss is not None and 0 <= tss < length:
        tip = tss + length / 40
        ax.plot([tss, tss, tip], [0, 0.62, 0.62], marker=">", markevery=[2], ms=4, color=style.INK, lw=1.1)
    style.frame(ax, "bottom")
    position_axis(ax, length, tss)
    ax.set(yticks=[], ylim=_extent(rows))
    style.legend(ax, keys)


def _rows(sites: pd.DataFrame) -> list[_Row]:
    """Elements whose spans overlap take separate lanes."""
    rows = []
    ends: dict[int, list[int]] = {1: [], -1: []}
    for (_, effect), own in sites.sort_values("start").groupby(["element", "effect"], sort=False):
        side = 1 if effect == "activating" else -1
        lanes = ends[side]
        lane = next((k for k, end in enumerate(lanes) if end <= own.start.min()), len(lanes))
        lanes[lane : lane + 1] = [own.end.max()]
        rows.append(_Row(side, lane, own))
    return rows


def _extent(rows: list[_Row]) -> tuple[float, float]:
    below, above = (max((row.lane + 1 for row in rows if row.side == side), default=0) for side in (-1, 1))
    return -max(below + _GAP, 0.35), max(above, 1) + _GAP


def _draw_element(ax: Axes, row: _Row) -> None:
    colour = PALETTE[row.sites.effect.iloc[0]]
    middle = row.side * (row.lane + _GAP + _BOX / 2)
    ax.plot(
        [row.sites.start.min(), row.sites.end.max() - 1], [middle] * 2, "--", color=colour, lw=1, zorder=1
    )
    for site in row.sites.itertuples():
        corner = site.start - 0.5, middle - _BOX / 2
        fill, edge = ("white", colour) if site.site_p_value > TENTATIVE else (colour, "white")
        ax.add_patch(Rectangle(corner, site.end - site.start, _BOX, fc=fill, ec=edge, lw=0.8, zorder=2))
        centre, width = (site.start + site.end - 1) / 2, site.end - site.start
        look = {"color": edge, "weight": "bold", "size": style.SMALL}
        ax.add_artist(Fitted(centre, middle, str(site.element), 0.8 * width, **look))


def _label_site(ax: Axes, row: _Row, start: int, end: int, length: int, tss: int | None) -> None:
    x, align = (start + end - 1) / 2, "center"
    if x < length / 12:
        x, align = start - 0.5, "left"
    elif x > length - length / 12:
        x, align = end - 0.5, "right"
    y = row.side * (row.lane + _GAP + _BOX + 0.24)
    add_label(ax, x, y, span(start, end, tss), ha=align, va="center")
