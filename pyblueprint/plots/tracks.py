"""Plots with a value at every base: the blueprint and the footprint."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import Normalize
from matplotlib.patches import Patch, Rectangle
from matplotlib.transforms import offset_copy

from pyblueprint.plots import style
from pyblueprint.plots.lettering import Fitted
from pyblueprint.plots.positions import position_axis
from pyblueprint.run.data import LibraryRows
from pyblueprint.run.labels import EFFECT_TABLES, unit_label
from pyblueprint_adapters.palette import PALETTE

_STRIP = 0.74  # of a row's height


def draw_blueprint(ax: Axes, blueprint: LibraryRows, tss: int | None) -> None:
    """One signed heat strip per filter under the wild type's letters. Element k is the row at y = k."""
    if blueprint.filters.empty:
        return style.say_instead(ax, style.why_empty(blueprint))
    length = len(blueprint.wild_type)
    elements = []
    for element, rows in blueprint.filters.groupby("element"):
        weights = np.zeros(length)
        weights[rows.position] = rows.weight
        weights /= np.abs(weights).max() or 1  # A filter's scale is arbitrary.
        top, bottom = element - _STRIP / 2, element + _STRIP / 2
        strip = ax.pcolormesh(
            np.arange(length + 1) - 0.5,
            [top, bottom],
            weights[None],
            cmap=style.SIGNED,
            norm=Normalize(-1, 1),
        )
        ax.add_patch(Rectangle((-0.5, top), length, _STRIP, fill=False, ec=style.FAINT, lw=0.8))
        elements.append(element)

    in_site = np.zeros(length, bool)
    for site in blueprint.sites.itertuples():
        in_site[site.start : site.end] = True
        corner = site.start - 0.5, site.element - _STRIP / 2
        ax.add_patch(Rectangle(corner, site.end - site.start, _STRIP, fill=False, ec=style.INK, lw=0.8))
    for position, base in enumerate(blueprint.wild_type):
        colour, weight = (style.INK, "bold") if in_site[position] else (style.MUTED, "normal")
        ax.add_artist(Fitted(position, 0.3, base, family="monospace", color=colour, weight=weight))

    style.frame(ax, "bottom")
    position_axis(ax, length, tss)
    labelled = elements[:: -(-len(elements) // 30)]
    ax.set_yticks(labelled, [f"element {element}" for element in labelled])
    ax.set_ylim(max(elements) + 0.55, 0)
    if style.is_narrow(ax):
        return style.legend(
            ax, [Patch(color=PALETTE[key], label=key) for key in ("activating", "repressing")]
        )
    place = offset_copy(ax.transAxes, ax.get_figure(), x=7, units="points")  # type: ignore[arg-type]
    key = ax.inset_axes((1, 0.1, 0.012, 0.8), transform=place)
    bar = ax.figure.colorbar(strip, cax=key)
    bar.set_ticks([-1, 0, 1], labels=["repressing", "no weight", "activating"], fontsize=style.SMALL)
    key.tick_params(length=0, labelcolor=style.INK)
    key.spines["outline"].set_edgecolor(style.FAINT)


def draw_footprint(ax: Axes, blueprint: LibraryRows, tss: int | None) -> None:
    """What a mutation at each base says about expression, with the sites shaded."""
    footprint = blueprint.footprint
    if footprint.empty:
        return style.say_instead(ax, style.why_empty(blueprint))
    colours = np.where(footprint.effect > 0, PALETTE["repressing"], PALETTE["activating"])
    # An effect table has three rows for a base, whose bits can take only a few values.
    is_table = blueprint.summary.measure in EFFECT_TABLES
    heights = footprint.effect if is_table else footprint.bits
    ax.bar(footprint.position, heights, width=0.85, color=colours, lw=0, zorder=2)
    for site in blueprint.sites.itertuples():
        ax.axvspan(site.start - 0.5, site.end - 0.5, color=style.FAINT, alpha=0.6, lw=0, zorder=0)
    style.frame(ax, "left", "bottom")
    position_axis(ax, len(blueprint.wild_type), tss)
    ax.set_ylabel(
        f"mean effect\n({unit_label(blueprint.summary.unit)})" if is_table else "information (bits)"
    )
    ax.set_ylim(bottom=None if is_table else 0)
    keys = [
        Patch(color=PALETTE["activating"], label="mutation lowers expression"),
        Patch(color=PALETTE["repressing"], label="mutation raises expression"),
    ]
    if len(blueprint.sites):
        keys.append(Patch(color=style.FAINT, label="site"))
    else:
        ax.set_ylim(top=1.25 * ax.get_ylim()[1])  # Autoscaled noise would pass for peaks.
        note = "No clear site: these peaks may be noise."
        ax.text(0.01, 1, note, transform=ax.transAxes, va="top", fontsize=style.SMALL, color=style.MUTED)
    style.legend(ax, keys)
