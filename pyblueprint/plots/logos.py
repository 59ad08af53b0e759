"""Sequence logos, one row per element."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from pyblueprint.outputs.motifs import Motif, motifs
from pyblueprint.plots import style
from pyblueprint.plots.lettering import add_label
from pyblueprint.plots.positions import span
from pyblueprint.run.data import LibraryRows
from pyblueprint.run.sequences import BASES
from pyblueprint_adapters.palette import PALETTE

_PITCH = 3.0  # bits from one row to the next: two for letters, and room for positions
_SPACER = 3  # columns between the sites of an element, however far apart they are
_FEWEST_COLUMNS = 30  # so that a short site's letters are not stretched
_INVISIBLE = 0.02  # bits


def draw_logos(ax: Axes, blueprint: LibraryRows, tss: int | None) -> None:
    """The wild type's base has its site's colour and the others are grey, so a better binder stands out."""
    if blueprint.energies.empty:
        return style.say_instead(ax, style.why_empty(blueprint))
    found = motifs(blueprint)
    columns = _FEWEST_COLUMNS
    for row, motif in enumerate(found):
        floor, left = -row * _PITCH, 0
        for start, end in _sites_of(blueprint, motif):
            for position in range(start, end):
                offset, x = position - motif.start, left + position - start
                stack(ax, motif.information[offset], x, floor, motif.sequence[offset], PALETTE[motif.effect])
            right = left + end - start
            ax.plot([left - 0.5, right - 0.5], [floor, floor], color=style.MUTED, lw=0.8)
            label = span(start, end, tss)
            add_label(ax, left - 0.5, floor - 0.15, label, va="top")
            columns = max(columns, right)
            left = max(right, left + len(label) // 2) + _SPACER
        ax.plot([-1, -1], [floor, floor + 2], color=style.MUTED, lw=0.8, clip_on=False)

    style.frame(ax)
    floors = -_PITCH * np.arange(len(found))
    ax.set_yticks(floors + 1, [f"element {motif.element}" for motif in found])
    ax.set_yticks(np.r_[floors, floors + 2], ["0"] * len(found) + ["2 bits"] * len(found), minor=True)
    ax.tick_params(
        axis="y", which="minor", labelsize=style.SMALL - 1, color=style.MUTED, labelcolor=style.MUTED
    )
    ax.set(xticks=[], xlim=(-1, columns), ylim=(floors[-1] - 0.7, 2.05))
    effects = sorted({motif.effect for motif in found})
    keys = [Patch(color=PALETTE[effect], label=f"wild-type base, {effect}") for effect in effects]
    style.legend(ax, [*keys, Patch(color=style.NEUTRAL, label="other base")])


def _sites_of(blueprint: LibraryRows, motif: Motif) -> Iterator[tuple[int, int]]:
    for site in blueprint.sites.sort_values("start").itertuples():
        if (site.element, site.effect) == (motif.element, motif.effect):
            yield site.start, site.end


def stack(ax: Axes, heights: np.ndarray, x: float, floor: float, wild: str, colour: str) -> None:
    """One column of a logo. The base `wild` has the colour, and the others are grey."""
    from logomaker import Glyph

    for height, base in sorted(zip(heights, BASES, strict=True)):
        if height > _INVISIBLE:
            own = colour if base == wild else style.NEUTRAL
            Glyph(x, base, floor, floor + height, ax=ax, color=own, width=0.92).patch.set_label(base)
        floor += height
