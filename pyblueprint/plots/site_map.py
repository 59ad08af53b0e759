"""The atlas as a map of sites by conditions."""

from itertools import groupby
from typing import Any

from matplotlib.axes import Axes
from matplotlib.patches import Patch, Rectangle

from pyblueprint.plots import style
from pyblueprint.plots.lettering import Fitted, add_label
from pyblueprint.plots.positions import span, start_site
from pyblueprint.run.data import Run
from pyblueprint.run.labels import PALEST, STATE_LABELS, condition_order, fold, unit_label, units, why_no_map
from pyblueprint.run.wording import listed
from pyblueprint_adapters.palette import PALETTE

LOOKS: dict[str, dict[str, Any]] = {
    "inactive": {"fc": "white", "ec": style.NEUTRAL, "lw": 0.6},
    "undetermined": {"fc": style.WASH, "ec": style.FAINT, "hatch": "////", "lw": 0},
}
_CELL = 0.9


def map_size(result: Run) -> tuple[float, float]:
    """Width and height in inches, labels included."""
    conditions = result.summary.condition.unique()
    rows = len(result.atlas.drop_duplicates(["promoter", "site"]))
    longest = max(map(len, style.names(conditions).values()))
    names = 0.07 * max(map(len, style.names(result.atlas.promoter).values()))
    return 2.6 + names + max(0.36 * len(conditions), 1.2), 0.36 * rows + 0.6 + 0.055 * longest


def draw_map(ax: Axes, result: Run, tss: int | None) -> None:
    """A row per site and a column per condition. An active cell shows its effect size."""
    atlas = result.atlas
    if atlas.empty:
        return style.say_instead(ax, why_no_map(result.summary))
    several = result.summary.promoter.nunique() > 1
    conditions = list(result.summary.condition.unique())
    if not several:
        conditions = condition_order(atlas, conditions)
    sites = atlas.drop_duplicates(["promoter", "site"]).sort_values(["promoter", "start", "end"])
    row_of = {key: row for row, key in enumerate(zip(sites.promoter, sites.site, strict=True))}
    column_of = {condition: column for column, condition in enumerate(conditions)}
    unit_of = units(result.summary)
    strongest = atlas.effect_size[atlas.state == "active"].max()
    pitch = max(style.points(ax)[0] - (30 if style.is_narrow(ax) else 100), 60) / len(
        conditions
    )  # less what the labels will take

    for cell in atlas.itertuples():
        x, y = column_of[cell.condition], row_of[cell.promoter, cell.site]
        look = LOOKS.get(cell.state)
        if look is None:
            strength = PALEST + (1 - PALEST) * max(cell.effect_size / strongest, 0)
            look = {"fc": style.tint(cell.effect, strength), "lw": 0}
            colour = "white" if strength > 0.75 else "black"
            number = Fitted(
                x, y, _size(cell.effect_size, unit_of[cell.promoter]), 0.85, size=style.SMALL, color=colour
            )
            ax.add_artist(number)
        ax.add_artist(Rectangle((x - _CELL / 2, y - _CELL / 2), _CELL, _CELL, in_layout=False, **look))

    labels = [
        f"{span(site.start, site.end, start_site(result, site.promoter, tss))}\n{site.effect}"
        for site in sites.itertuples()
    ]
    if several:
        short = style.names(sites.promoter)
        labels = [f"{short[name]}  {label}" for name, label in zip(sites.promoter, labels, strict=True)]
        for row in (~sites.promoter.duplicated()).to_numpy().nonzero()[0][1:]:
            ax.axhline(row - 0.5, color=style.INK, lw=0.6)
        if missing := sorted(set(result.summary.promoter) - set(sites.promoter)):
            ax.set_xlabel(f"No site on the map: {listed(map(style.name, missing), most=4)}", **style.LITERAL)
    else:
        _mark_groups(ax, atlas.groupby("condition").group.first()[conditions].tolist(), pitch)
    style.frame(ax)
    ax.set_yticks(range(len(sites)), labels, size=style.SMALL, **style.LITERAL)
    short = style.names(conditions)
    names = [short[condition] for condition in conditions]
    slant: dict[str, Any] = {}
    if 6.5 * max(map(len, names)) > pitch:
        slant = {
            "rotation": 45 if pitch > 14 else 90,
            "ha": "right",
            "va": "center",
            "rotation_mode": "anchor",
        }
    ax.set_xticks(range(len(names)), names, size=min(style.NORMAL, max(pitch, 5)), **slant, **style.LITERAL)
    ax.tick_params(length=0)
    ax.tick_params(axis="x", pad=6)
    ax.set(xlim=(-0.5, len(conditions) - 0.5), ylim=(len(sites) - 0.5, -0.5 if several else -1.1))
    unit = listed("fold change" if own == "log2" else unit_label(own) for own in unit_of.values())
    effects = sorted(set(atlas.effect[atlas.state == "active"]))
    keys = [Patch(color=PALETTE[effect], label=f"active: {effect} ({unit})") for effect in effects]
    style.legend(ax, keys + [Patch(**look, label=STATE_LABELS[state]) for state, look in LOOKS.items()])


def _size(size: float, unit: str) -> str:
    return f"{fold(size)}×" if unit == "log2" else f"{size:.{1 + (size < 1)}f}"


def _mark_groups(ax: Axes, groups: list[int], pitch: float) -> None:
    """A bar over each run of conditions that share an architecture. Group 0 is no group."""
    if len(groups) < 2:
        return
    left = 0
    for group, run in groupby(groups):
        size = len(list(run))
        if group:
            ends = [left - _CELL / 2, left + size - 1 + _CELL / 2]
            ax.plot(ends, [-0.62] * 2, color=style.MUTED, lw=1, solid_capstyle="butt")
            label = f"group {group}" if size * pitch > 32 else str(group)
            add_label(ax, sum(ends) / 2, -0.68, label, ha="center", va="bottom")
        left += size
