"""A regulon's figure: its joint logo over its aligned members, and their activity in each condition."""

import textwrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from pyblueprint.outputs.portraits import Member, regulon_portrait
from pyblueprint.plots import style
from pyblueprint.plots.lettering import Fitted
from pyblueprint.plots.logos import stack
from pyblueprint.plots.positions import span, start_site
from pyblueprint.plots.site_map import LOOKS
from pyblueprint.run.data import Run
from pyblueprint.run.labels import PALEST, STATE_LABELS, in_order
from pyblueprint.run.sequences import BASES
from pyblueprint.run.summaries import conditions_apart, regulon_sentence
from pyblueprint_adapters.palette import PALETTE

# In inches.
_CAPTION, _LOGO, _ROW, _KEY, _BASE, _COLUMN = 0.45, 0.85, 0.22, 0.4, 0.115, 0.15
_CONSERVED = 0.25  # bits, from which a member's base is marked if it is the best
_MARKS = {"stronger": "▲", "weaker": "▽"}


def regulon_size(run: Run) -> tuple[float, float]:
    heights, members = regulon_portrait(run, run.regulons.regulon.iloc[0])
    width = 2.6 + _BASE * len(heights) + _chart_width(run)
    return min(max(width, 7), 24), _height(run, len(members)) - 0.3


def draw_regulon(ax: Axes, run: Run, tss: int | None) -> None:
    regulon = next(run.regulons.itertuples())
    heights, members = regulon_portrait(run, regulon.regulon)
    total, rows = _height(run, len(members)), _ROW * len(members)
    share = _BASE * len(heights) / (_BASE * len(heights) + _chart_width(run))
    ax.set_axis_off()
    caption = style.name(regulon_sentence(regulon, run.summary.condition), 600)
    look: dict[str, Any] = {
        "transform": ax.transAxes,
        "va": "top",
        "size": style.NORMAL - 0.5,
        "color": style.INK,
    }
    ax.text(
        0, 1, textwrap.fill(caption, int(style.points(ax)[0] / 4.9)), in_layout=False, **look, **style.LITERAL
    )

    logo = style.panel(ax, total, 0, _CAPTION, share - 0.02, _LOGO - 0.05)
    best = [BASES[column.argmax()] if column.max() >= _CONSERVED else "" for column in heights]
    for x, column in enumerate(heights):
        stack(logo, column, x, 0, BASES[column.argmax()], style.INK)
    style.frame(logo, "left")
    logo.set(xlim=(-0.5, len(heights) - 0.5), ylim=(0, 2), xticks=[], yticks=[0, 2], ylabel="bits")
    _draw_members(style.panel(ax, total, 0, _CAPTION + _LOGO, share - 0.02, rows), run, members, best, tss)
    if run.summary.condition.nunique() > 1:
        chart = style.panel(ax, total, share, _CAPTION + _LOGO, 1 - share, rows)
        _draw_activity(chart, run, members, conditions_apart(regulon, run.summary.condition))
        effects = sorted(set(run.proteins.effect[run.proteins.regulon == regulon.regulon]))
        keys = [Patch(color=PALETTE[effect], label=f"active: {effect}") for effect in effects]
        keys += [Patch(**look, label=STATE_LABELS[state]) for state, look in LOOKS.items()]
        place: dict[str, Any] = {
            "loc": "lower right",
            "bbox_to_anchor": (1, 0),
            "borderaxespad": 0,
            "borderpad": 0,
            "ncols": 4,
        }
        key = style.panel(ax, total, 0, total - _KEY, 1, _KEY)
        key.set_axis_off()
        key.legend(handles=keys, frameon=False, fontsize=style.SMALL, handlelength=1.1, **place)


def _chart_width(run: Run) -> float:
    n = run.summary.condition.nunique()
    return max(_COLUMN * n, 1.5) if n > 1 else 0.5


def _height(run: Run, members: int) -> float:
    longest = max(map(len, style.names(run.summary.condition).values()))
    return _CAPTION + _LOGO + _ROW * members + 0.06 * longest + _KEY


def _draw_members(ax: Axes, run: Run, members: list[Member], best: list[str], tss: int | None) -> None:
    proteins, labels = run.proteins.set_index(["promoter", "protein"]), []
    for y, member in enumerate(members):
        protein = proteins.loc[member.promoter, member.protein]
        for x, base in enumerate(member.bases):
            if base == best[x]:
                ax.add_patch(
                    Rectangle((x - 0.5, y - 0.45), 1, 0.9, fc=style.tint(protein.effect, 0.25), lw=0)
                )
            ax.add_artist(
                Fitted(x, y, base, family="monospace", color=style.INK if base == best[x] else style.MUTED)
            )
        place = span(protein.start, protein.end, start_site(run, member.promoter, tss))
        doubt = "" if protein.confidence == "clear" else " (tentative)"
        labels.append(
            f"{style.name(member.promoter, 24)}{doubt}  {place} {'←' if member.strand == '-' else '→'}"
        )
    style.frame(ax)
    ax.set_yticks(range(len(members)), labels, size=style.SMALL, **style.LITERAL)
    ax.set(xticks=[], xlim=(-0.5, len(best) - 0.5), ylim=(len(members) - 0.5, -0.5))


def _draw_activity(ax: Axes, run: Run, members: list[Member], apart: dict[str, list[str]]) -> None:
    """Each member is shaded against its own strongest condition."""
    conditions = in_order(run.summary.condition.unique())
    effects = run.proteins.set_index(["promoter", "protein"]).effect
    for y, (promoter, protein, *_) in enumerate(members):
        cells = run.activity[(run.activity.promoter == promoter) & (run.activity.protein == protein)]
        strongest = cells.effect_size[cells.state == "active"].max()
        for cell in cells.itertuples():
            look = LOOKS.get(cell.state)
            if look is None:
                strength = PALEST + (1 - PALEST) * max(cell.effect_size / strongest, 0)
                look = {"fc": style.tint(effects[promoter, protein], strength), "lw": 0}
            corner = conditions.index(cell.condition) - 0.44, y - 0.44
            ax.add_artist(Rectangle(corner, 0.88, 0.88, in_layout=False, **look))
    for how, names in apart.items():
        for name in names:
            ax.text(
                conditions.index(name),
                -0.6,
                _MARKS[how],
                ha="center",
                va="bottom",
                size=style.SMALL,
                color=style.INK,
            )
    said = "   ".join(f"{_MARKS[how]} {how} across the regulon" for how, names in apart.items() if names)
    ax.set_title(
        f"Activity in each condition\n{said}".strip(),
        loc="left",
        size=style.SMALL,
        y=1,
        pad=18,
        color=style.MUTED,
    )
    style.frame(ax)
    short = style.names(conditions)
    labels = [short[name] for name in conditions]
    ax.set_xticks(range(len(labels)), labels, **style.slant(labels, 72 * _chart_width(run) / len(labels)))
    ax.set(yticks=[], xlim=(-0.5, len(conditions) - 0.5), ylim=(len(members) - 0.5, -0.5))
