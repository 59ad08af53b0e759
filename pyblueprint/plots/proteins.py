"""Proteins on the DNA: activating ones above it, repressing ones below, and known sites at the foot."""

import math
from typing import Any, NamedTuple

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from pyblueprint.plots import style
from pyblueprint.plots.lettering import Fitted, add_label
from pyblueprint.plots.positions import position_axis, span
from pyblueprint.run.sentences import Finding
from pyblueprint_adapters.palette import PALETTE

# Heights are in inches, which are also the units of y.
_DNA, _BOX, _LANE, _KNOWN_LANE = 0.09, 0.21, 0.41, 0.24
_LETTER = 0.068  # the width of one, in inches


class _Placed(NamedTuple):
    item: Any
    lane: int
    outside: str  # the label beside its box


class Layout:
    """Each protein and known site has a lane in which it covers no other, nor a name."""

    def __init__(self, found: list[Finding], known: pd.DataFrame, length: int, tss: int | None, width: float):
        self.length, self.tss, self._letter = length, tss, _LETTER * length / width
        self.sides: dict[int, list[_Placed]] = {1: [], -1: []}
        taken: dict[int, list[list[tuple[float, float]]]] = {1: [], -1: [], 0: []}
        for each in found:
            row, side = each.row, 1 if each.row.effect == "activating" else -1
            outside, name = span(row.start, row.end, tss), style.name(each.label, 20)
            must_show = not each.is_factor or (row.name and self._room(name) > row.end - row.start)
            outside = f"{name}{'' if each.is_clear else '?'}, {outside}" if must_show else outside
            lane = self._lane(taken[side], row.start, row.end, outside if must_show else "")
            self.sides[side].append(_Placed(each, lane, outside))
        self.known = []
        for (start, end), own in known.groupby(["start", "end"]):
            name = style.name(", ".join(dict.fromkeys(own["name"])), 24)
            item = start, end, (own.status == "found").any()
            self.known.append(_Placed(item, self._lane(taken[0], start, end, name), name))
        self.top = _DNA + _LANE * max(len(taken[1]), 0.9) + 0.03
        self.foot = -_DNA - _LANE * len(taken[-1]) - 0.06
        self.bottom = self.foot - _KNOWN_LANE * len(taken[0]) - 0.04

    @property
    def height(self) -> float:
        return self.top - self.bottom

    def centre(self, start: int, end: int, text: str) -> float:
        """Of a label, which stays within the picture."""
        half = self._room(text) / 2
        return max(min((start + end - 1) / 2, self.length - half), half - 0.5)

    def _room(self, text: str) -> float:
        return self._letter * len(text)

    def _lane(self, lanes: list[list[tuple[float, float]]], start: int, end: int, text: str) -> int:
        centre, half = self.centre(start, end, text) + 0.5, self._room(text) / 2
        left, right = min(start, centre - half), max(end, centre + half)
        free = (k for k, lane in enumerate(lanes) if all(b <= left or right <= a for a, b in lane))
        number = next(free, len(lanes))
        if number == len(lanes):
            lanes.append([])
        lanes[number].append((left, right))
        return number


def draw_proteins(ax: Axes, layout: Layout, wild_type: str) -> None:
    length, tss = layout.length, layout.tss
    ax.add_patch(Rectangle((-0.5, -_DNA + 0.015), length, 2 * _DNA - 0.03, fc=style.FAINT, lw=0))
    for position, base in enumerate(wild_type):
        ax.add_artist(Fitted(position, 0, base, family="monospace", color=style.INK, size=style.SMALL))
    for side, placed in layout.sides.items():
        for each, lane, outside in placed:
            middle = side * (_DNA + lane * _LANE + _BOX / 2)
            (_draw_factor if each.is_factor else _draw_polymerase)(ax, each, middle)
            x = layout.centre(each.row.start, each.row.end, outside)
            add_label(
                ax, x, middle + side * (_BOX / 2 + 0.09), outside, ha="center", va="center", **style.LITERAL
            )
    for (start, end, is_found), lane, name in layout.known:
        y = layout.foot - lane * _KNOWN_LANE
        fill = style.MUTED if is_found else "white"
        ax.add_patch(
            Rectangle((start - 0.3, y - 0.06), end - start - 0.4, 0.06, fc=fill, ec=style.MUTED, lw=0.6)
        )
        add_label(
            ax, layout.centre(start, end, name), y - 0.15, name, ha="center", va="center", **style.LITERAL
        )
    if tss is not None and 0 <= tss < length:
        across, up = [tss, tss, tss + length / 45], [_DNA, _DNA + _BOX - 0.03, _DNA + _BOX - 0.03]
        ax.plot(across, up, marker=">", markevery=[2], ms=4, color=style.INK, lw=1.1, zorder=5)
    style.frame(ax, "bottom")
    position_axis(ax, length, tss)
    rows = {0.0: "DNA"} | ({(layout.foot + layout.bottom) / 2: "known\nsites"} if layout.known else {})
    ax.set_yticks(list(rows), list(rows.values()), size=style.SMALL, color=style.MUTED)
    ax.set_ylim(layout.bottom, layout.top)


def _box(ax: Axes, start: float, end: float, middle: float, text: str, each: Finding) -> None:
    colour = PALETTE[each.row.effect]
    fill, edge, ink = (colour, "white", "white") if each.is_clear else ("white", colour, colour)
    ax.add_patch(Rectangle((start - 0.5, middle - _BOX / 2), end - start, _BOX, fc=fill, ec=edge, lw=0.8))
    look = {"color": ink, "weight": "bold" if each.is_clear else "normal", "size": style.NORMAL}
    ax.add_artist(Fitted((start + end - 1) / 2, middle, text, 0.8 * (end - start), **look, **style.LITERAL))


def _draw_factor(ax: Axes, each: Finding, middle: float) -> None:
    text = style.name(each.row.name, 20) or str(each.row.protein)
    _box(ax, each.row.start, each.row.end, middle, text if each.is_clear else f"{text}?", each)


def _draw_polymerase(ax: Axes, each: Finding, middle: float) -> None:
    row = each.row
    corner, fill = (
        (row.start - 0.5, middle - _BOX / 2),
        style.tint(row.effect, 0.25 if each.is_clear else 0.08),
    )
    ax.add_patch(Rectangle(corner, row.end - row.start, _BOX, fc=fill, ec="white", lw=0.8))
    for first, text in (row.minus35, "−35"), (row.minus10, "−10"):
        if not math.isnan(first):
            _box(ax, first, first + 6, middle, text, each)
