"""A promoter's figure: its proteins on the DNA and, for each clear one, its activity and its logo."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from pyblueprint.outputs.portraits import Logos, protein_logos
from pyblueprint.plots import style
from pyblueprint.plots.logos import stack
from pyblueprint.plots.positions import number
from pyblueprint.plots.proteins import Layout, draw_proteins
from pyblueprint.run.data import Run
from pyblueprint.run.labels import STATE_LABELS, in_order, spell, unit_label, units
from pyblueprint.run.sentences import Finding, findings
from pyblueprint.run.summaries import why_no_proteins
from pyblueprint_adapters.palette import PALETTE

# In inches.
_WIDTH, _MARGIN, _AXIS, _CAPTION, _CHART, _KEY = 10.0, 0.8, 0.52, 0.24, 0.85, 0.3
_LINE = 0.15
_MOST_ROWS = 8
_LOGO_SHARE = 0.28  # of the width
_FEWEST_COLUMNS = 24  # of a logo, so that a short site's letters are not stretched
_PITCH = 2.35  # bits from one logo to the next
_LOOKS: dict[str, dict[str, Any]] = {
    "inactive": {"fc": "white", "ec": style.INK},
    "undetermined": {"fc": style.FAINT, "ec": style.FAINT},
}


class _Plan:
    """With one condition there is no activity to chart, and the logos stand abreast."""

    def __init__(self, run: Run, tss: int | None, width: float) -> None:
        ((self.promoter, self.found),) = findings(run).items()
        self.wild_type = run.wild_types[self.promoter]
        self.layout = Layout(self.found, run.known, len(self.wild_type), tss, width)
        self.conditions = in_order(run.summary.condition)
        self.chart = max(1 - _LOGO_SHARE - _MARGIN / width, 0.3)  # its share of the width
        self.charted = len(self.conditions) > 1
        self.abreast = 1 if self.charted else max(int(width / 4.4), 1)
        clear = [each for each in self.found if each.is_clear]
        self.told = clear[: _MOST_ROWS * self.abreast]
        if not self.charted:
            self.told.sort(key=lambda each: each.row.start)
        self.left_out = len(clear) - len(self.told)
        labels, pitch = (
            style.names(self.conditions).values(),
            72 * self.chart * width / len(self.conditions),
        )
        turned = self.charted and "rotation" in style.slant(labels, pitch)
        self.letters = int(width / self.abreast / 0.066)
        self.captions = [_caption(each, tss, self.letters) for each in self.told]
        self.caption = _CAPTION + _LINE * max(
            ("\n".join(own).count("\n") for own in self.captions), default=0
        )
        self.row = self.caption + _CHART + 0.3 + (0.042 * max(map(len, labels)) if turned else 0)
        self.first = self.layout.height + _AXIS
        self.height = self.first + self.row * -(-len(self.told) // self.abreast) + _KEY


def promoter_size(run: Run, width: float | None = None) -> tuple[float, float]:
    ((promoter, wild_type),) = run.wild_types.items()
    width = width or min(max(_WIDTH, 0.02 * len(wild_type)), 20)
    return width, _Plan(run, run.tss.get(promoter), width - _MARGIN).height - 0.3


def draw_promoter(ax: Axes, run: Run, tss: int | None) -> None:
    if run.proteins.empty and run.known.empty:
        return style.say_instead(ax, why_no_proteins(run.summary.status))
    width = _width(ax)
    plan, logos = _Plan(run, tss, width), protein_logos(run)
    ax.set_axis_off()
    draw_proteins(style.panel(ax, plan.height, 0, 0, 1, plan.layout.height), plan.layout, plan.wild_type)
    for k, (each, caption) in enumerate(zip(plan.told, plan.captions, strict=True)):
        top, left = plan.first + k // plan.abreast * plan.row, k % plan.abreast / plan.abreast
        look = {"transform": ax.transAxes, "va": "top", "size": style.NORMAL - 0.5, **style.LITERAL}
        tops = top, top + _LINE * (1 + caption[0].count("\n"))
        for text, y, colour in zip(caption, tops, (style.INK, style.MUTED), strict=True):
            ax.text(left, 1 - (y + 0.03) / plan.height, text, color=colour, in_layout=False, **look)
        top += plan.caption
        if plan.charted:
            chart = style.panel(ax, plan.height, 0, top, plan.chart, _CHART)
            cells = run.activity[run.activity.protein == each.row.protein].set_index("condition")
            _draw_activity(chart, cells.reindex(plan.conditions), each.row.effect, 72 * plan.chart * width)
            chart.set_ylabel(unit_label(units(run.summary)[plan.promoter]), size=7)
        place = (1 - _LOGO_SHARE, _LOGO_SHARE) if plan.charted else (left + 0.6 / width, 0.75 / plan.abreast)
        logo = style.panel(ax, plan.height, place[0], top, place[1], _CHART)
        _draw_logos(logo, logos[plan.promoter, each.row.protein], each, tss)
    _draw_key(style.panel(ax, plan.height, 0, plan.height - _KEY, 1, _KEY), plan, run, width)


def _width(ax: Axes) -> float:
    """In inches. A layout engine will widen an axes that has its row to itself."""
    place = ax.get_subplotspec()
    if place and place.get_geometry()[1] == 1 and ax.figure.figure.get_layout_engine():
        return max(ax.figure.bbox.width / ax.figure.dpi - _MARGIN, 2)
    return style.points(ax)[0] / 72


def _caption(each: Finding, tss: int | None, letters: int) -> list[str]:
    novelty = f" [{each.novelty}]" if each.novelty else ""
    said = spell(each.sentence, tss) + novelty, spell(each.size, tss)
    return [textwrap.fill(style.name(text, 400), letters) for text in said]


def _draw_activity(ax: Axes, cells: pd.DataFrame, effect: str, points: float) -> None:
    """Each condition's effect size, with its 95% interval."""
    x = np.arange(len(cells))
    looks = [_LOOKS.get(state, {"fc": PALETTE[effect], "ec": PALETTE[effect]}) for state in cells.state]
    colours: dict[str, Any] = {
        "color": [look["fc"] for look in looks],
        "edgecolor": [look["ec"] for look in looks],
    }
    ax.bar(x, cells.effect_size, 0.72, lw=0.6, **colours)
    ax.vlines(x, cells.low, cells.high, color=style.INK, lw=0.6)
    # A bar of no height would hide what matters most.
    off = (cells.state == "inactive").to_numpy()
    ax.plot(x[off], cells.effect_size[off], "o", ms=3.5, mfc="white", mec=style.INK, mew=0.8)
    ax.axhline(0, color=style.MUTED, lw=0.6)
    style.frame(ax, "left")
    short = style.names(cells.index)
    labels = [short[name] for name in cells.index]
    ax.set_xticks(x, labels, **style.slant(labels, points / len(cells)))
    ax.set_xlim(-0.7, len(cells) - 0.3)
    ax.yaxis.set_major_locator(MaxNLocator(3))
    ax.tick_params(axis="y", labelsize=style.SMALL - 1)
    ax.tick_params(axis="x", pad=0)


def _draw_logos(ax: Axes, logos: Logos, each: Finding, tss: int | None) -> None:
    row = each.row
    shown = {"measured": logos.measured}
    if logos.known is not None:
        shown[f"{style.name(row.name, 10)}\nmotif"] = logos.known
    floors = _PITCH * np.arange(len(shown))[::-1]
    for floor, heights in zip(floors, shown.values(), strict=True):
        for offset, (column, wild) in enumerate(zip(heights, row.sequence, strict=True)):
            stack(ax, column, row.start + offset, floor, wild, PALETTE[row.effect])
        corner = [row.start - 0.7, row.start - 0.7, row.end - 0.5], [floor + 2, floor, floor]
        ax.plot(*corner, color=style.NEUTRAL, lw=0.6, clip_on=False)
    style.frame(ax)
    ax.set_yticks(floors + 1, list(shown), size=style.SMALL - 1, **style.LITERAL)
    ends = [row.start, row.end - 1]
    ax.set_xticks(ends, [number(at, tss) for at in ends], size=style.SMALL - 1)
    ax.tick_params(pad=0)
    right = row.start + max(row.end - row.start, _FEWEST_COLUMNS)
    ax.set(xlim=(row.start - 0.7, right - 0.5), ylim=(0, max(floors[0] + 2, 2.5)))


def _draw_key(ax: Axes, plan: _Plan, run: Run, width: float) -> None:
    keys: list[Any] = [
        Patch(color=PALETTE[effect], label=effect) for effect in sorted(set(run.proteins.effect))
    ]
    if plan.charted and plan.told:
        ring: dict[str, Any] = {"marker": "o", "ls": "", "ms": 4, "mfc": "white", "mec": style.INK}
        keys.append(Line2D([], [], label=STATE_LABELS["inactive"], **ring))
        keys.append(Patch(label=STATE_LABELS["undetermined"], **_LOOKS["undetermined"]))
    if doubtful := [each for each in plan.found if not each.is_clear]:
        keys.append(
            Patch(fc="white", ec=PALETTE[doubtful[0].row.effect], label="tentative (?): may be noise")
        )
    if (run.known.status != "found").any():
        keys.append(Patch(fc="white", ec=style.MUTED, label="known site, no effect seen"))
    notes = (
        ["Logos span 2 bits; grey letters are not the wild type's."]
        if plan.told
        else [why_no_proteins(run.summary.status)]
    )
    notes += ["Bars: the average substitution's effect in each condition, with its 95% interval."] * (
        plan.charted and bool(plan.told)
    )
    notes += [f"{plan.left_out} more clear proteins are on the DNA only."] * bool(plan.left_out)
    ax.set_axis_off()
    look: dict[str, Any] = {
        "frameon": False,
        "fontsize": style.SMALL,
        "handlelength": 1.1,
        "columnspacing": 1.4,
    }
    if keys:
        ax.legend(
            handles=keys,
            loc="lower left",
            bbox_to_anchor=(0, 0.4),
            borderaxespad=0,
            borderpad=0,
            ncols=max(int(width / 1.4), 1),
            **look,
        )
    note = textwrap.fill(" ".join(notes), int(width / 0.056))
    ax.text(0, 0.25, note, transform=ax.transAxes, va="top", size=style.SMALL - 0.5, color=style.MUTED)
