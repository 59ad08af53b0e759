"""The measurements themselves: a heat map of every substitution's effect."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.transforms import offset_copy

from pyblueprint.outputs.portraits import mean_effects
from pyblueprint.plots import style
from pyblueprint.plots.lettering import Fitted
from pyblueprint.plots.positions import position_axis
from pyblueprint.plots.subjects import Source
from pyblueprint.run.data import LibraryRows, Run
from pyblueprint.run.labels import unit_label, units
from pyblueprint.run.sequences import BASES

_SQUARE = np.array([(-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5)])
_CLEAR = 3  # errors, from which an effect is drawn in full however rough it is
_OVER_NOISE = 6  # the scale spans at least this many median effects, so that noise alone stays pale


def draw_evidence(ax: Axes, source: Source, tss: int | None) -> None:
    """A row for each new base. A poorly measured substitution is drawn small, and an unmeasured one grey."""
    run = source.result if isinstance(source, LibraryRows) else source
    promoter = source.promoter if isinstance(source, LibraryRows) else run.summary.promoter.iloc[0]
    wild_type = run.wild_types[promoter]
    rows = source.effects if isinstance(source, LibraryRows) else _at_work(run)
    effects, weights = mean_effects(rows, len(wild_type))
    seen = np.isfinite(effects)
    if not seen.any():
        return style.say_instead(ax, "Could not tell: too few data to measure any substitution.")
    sizes = np.abs(effects[seen])
    limit = max(np.quantile(sizes, 0.98), _OVER_NOISE * np.median(sizes), 1e-9)
    is_rough = weights[seen] < np.median(weights[seen]) / 4
    sides = np.where(is_rough & (sizes * np.sqrt(weights[seen]) < _CLEAR), 0.5, 1)
    corners = np.argwhere(seen)[:, None] + sides[:, None, None] * _SQUARE
    cells = PolyCollection(list(corners), array=effects[seen], cmap=style.SIGNED.reversed(), lw=0)
    cells.set_norm(Normalize(-limit, limit))
    ax.add_collection(cells)
    is_wild = np.array(list(wild_type))[:, None] == np.array(list(BASES))
    unmeasured = np.argwhere(~seen & ~is_wild)[:, None] + _SQUARE
    ax.add_collection(PolyCollection(list(unmeasured), fc=style.FAINT, lw=0))
    for position, row in np.argwhere(is_wild):
        ax.add_artist(Fitted(position, row, BASES[row], family="monospace", color=style.MUTED, size=7))

    style.frame(ax, "bottom")
    position_axis(ax, len(wild_type), tss)
    ax.set(ylim=(3.5, -0.5), ylabel="new base")
    ax.set_yticks(range(len(BASES)), list(BASES))
    place = offset_copy(ax.transAxes, ax.get_figure(), x=7, units="points")  # type: ignore[arg-type]
    key = ax.inset_axes((1, 0, 0.01, 1), transform=place)
    bar = ax.figure.colorbar(cells, cax=key)
    bar.set_ticks([-limit, 0, limit], labels=[f"−{limit:.2g}", "0", f"+{limit:.2g}"], fontsize=style.SMALL)
    n = rows.condition.nunique()
    unit = unit_label(units(run.summary)[promoter])
    bar.set_label(f"expression\n({unit})", size=style.SMALL - 1)
    if not isinstance(source, LibraryRows):
        which = f"mean of {n} conditions" if n > 1 else f"in {style.name(rows.condition.iloc[0])}"
        which += ", where a protein is active" * (n < run.effects.condition.nunique())
        ax.text(
            1,
            1.04,
            which,
            transform=ax.transAxes,
            ha="right",
            size=style.SMALL,
            color=style.MUTED,
            **style.LITERAL,
        )
    key.tick_params(length=0, labelcolor=style.INK)
    key.spines["outline"].set_edgecolor(style.FAINT)


def _at_work(run: Run) -> pd.DataFrame:
    """The effects of the conditions in which a clear protein is active. Silent ones would drown them."""
    clear = run.activity.protein.isin(run.proteins.protein[run.proteins.confidence == "clear"])
    rows = run.effects[
        run.effects.condition.isin(run.activity.condition[clear & (run.activity.state == "active")])
    ]
    return rows if len(rows) else run.effects
