"""Information against word length."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from pyblueprint.plots import style
from pyblueprint.run.data import LibraryRows
from pyblueprint.run.labels import EFFECT_TABLES


def draw_curve(ax: Axes, blueprint: LibraryRows, tss: int | None) -> None:
    """Held-out bits, the band that shuffled data reach, and a ring at the chosen length."""
    curve = blueprint.curve.dropna(subset="bits").sort_values("n")
    if curve.empty:
        return style.say_instead(ax, style.why_empty(blueprint))
    # The empty word says nothing, and is the one chosen where there is no site.
    n, bits, null = (np.r_[0, curve[column]] for column in ("n", "bits", "null_bits"))
    chosen = blueprint.summary.n_elements
    rows = "substitutions" if blueprint.summary.measure in EFFECT_TABLES else "variants"
    (line,) = ax.plot(n, bits, "o-", color=style.INK, ms=4, lw=1.4, label=f"held-out {rows}", zorder=3)
    band = ax.fill_between(n, 0, null, fc=style.FAINT, ec=style.NEUTRAL, lw=1, label="shuffled data")
    (ring,) = ax.plot(
        n[n == chosen],
        bits[n == chosen],
        "o",
        ms=11,
        mfc="none",
        mec=style.INK,
        label=f"chosen length: {chosen}",
    )
    ax.margins(0.08, 0.12)
    style.frame(ax, "left", "bottom")
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    ax.set(xlabel="word length (elements)", ylabel="information (bits)")
    style.legend(ax, [line, band, ring])
