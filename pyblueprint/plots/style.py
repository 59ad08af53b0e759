"""What all plots share. Nothing here touches rcParams, which belong to the user."""

import textwrap
from collections.abc import Iterable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.colors import LinearSegmentedColormap, to_rgb

from pyblueprint.run.data import LibraryRows
from pyblueprint.run.labels import STATUS_LABELS
from pyblueprint.run.wording import printable
from pyblueprint_adapters.palette import PALETTE

INK, MUTED, NEUTRAL, FAINT, WASH = (PALETTE[name] for name in ("ink", "muted", "neutral", "faint", "wash"))
SIGNED = LinearSegmentedColormap.from_list(
    "blueprint", [PALETTE["repressing"], "white", PALETTE["activating"]], N=255
)
SMALL, NORMAL = 8, 9  # points
_NARROW = 400  # points
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # for any text that holds a user's name


def name(text: str, most: int = 32) -> str:
    """A user's name on one line. A long one loses its middle, since names tend to differ at their ends."""
    text = printable(str(text))
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-(most // 2 - 1) :]}"


def names(texts: Iterable[str]) -> dict[str, str]:
    """Each name's label, shortened only as far as keeps them all apart."""
    distinct, most = set(texts), 32
    while len({name(text, most) for text in distinct}) < len(set(map(printable, distinct))):
        most += 16
    return {text: name(text, most) for text in distinct}


def tint(effect: str, strength: float) -> tuple[float, float, float]:
    red, green, blue = (1 - strength * (1 - part) for part in to_rgb(PALETTE[effect]))
    return red, green, blue


def points(ax: Axes) -> tuple[float, float]:
    """The axes' present width and height."""
    return ax.bbox.width * 72 / ax.figure.dpi, ax.bbox.height * 72 / ax.figure.dpi


def frame(ax: Axes, *spines: str) -> None:
    """Keep only these spines, and set the type."""
    for side, spine in ax.spines.items():
        spine.set(visible=side in spines, color=MUTED)
    ax.grid(False)
    ax.tick_params(
        labelsize=NORMAL, color=MUTED, labelcolor=INK, left="left" in spines, bottom="bottom" in spines
    )
    for axis in (ax.xaxis, ax.yaxis):
        axis.label.set(fontsize=NORMAL, color=INK)


def is_narrow(ax: Axes) -> bool:
    return points(ax)[0] < _NARROW


def title(ax: Axes, text: str) -> None:
    """Call it after drawing: it makes room for a legend above the axes."""
    key = ax.get_legend()
    above = key.get_window_extent().height * 72 / ax.figure.dpi if key and is_narrow(ax) else 0
    lines = textwrap.fill(text, max(24, int(points(ax)[0] / 7)))
    ax.set_title(lines, loc="left", y=1, pad=8 + above, fontsize=10, fontweight="bold", color=INK, **LITERAL)


def legend(ax: Axes, handles: list[Any]) -> None:
    """Outside the axes, where it can cover no data: beside wide ones, and above narrow ones."""
    place: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1, 1), "borderaxespad": 0.8}
    labels = [handle.get_label() for handle in handles]
    if is_narrow(ax):
        column = 22 + 4.4 * max(map(len, labels))
        place = {"loc": "lower left", "bbox_to_anchor": (0, 1.01), "borderaxespad": 0, "columnspacing": 1}
        place["ncols"] = max(1, int(points(ax)[0] / column))
    else:
        labels = [textwrap.fill(label, 18) for label in labels]
    look: dict[str, Any] = {
        "frameon": False,
        "fontsize": SMALL,
        "handlelength": 1.2,
        "borderpad": 0,
        "labelcolor": INK,
    }
    ax.legend(handles, labels, **look, **place)


def panel(host: Axes, total: float, left: float, top: float, width: float, height: float) -> Axes:
    """Axes within `host`. `left` and `width` are shares of it; `top` and `height` are parts of `total`."""
    return host.inset_axes((left, 1 - (top + height) / total, width, height / total))


def slant(labels: Iterable[str], pitch: float) -> dict[str, Any]:
    """How to set the labels of columns that are `pitch` points apart."""
    size = min(SMALL, max(0.6 * pitch, 4.5))
    if 0.66 * size * max(map(len, labels)) <= 0.95 * pitch:
        return {"size": size, **LITERAL}
    turn = {"rotation": 45 if pitch > 14 else 90, "ha": "right", "va": "center", "rotation_mode": "anchor"}
    return {"size": size, **turn, **LITERAL}


def say_instead(ax: Axes, text: str) -> None:
    """In place of a plot that has nothing to show, the reason."""
    lines = textwrap.fill(text, max(24, int(points(ax)[0] / 5.5)))
    ax.text(0, 0.5, lines, transform=ax.transAxes, va="center", fontsize=NORMAL, color=MUTED, **LITERAL)
    ax.set_axis_off()


def why_empty(blueprint: LibraryRows) -> str:
    status, detail = blueprint.summary.status, blueprint.summary.detail
    if status == "ok":
        return "The result has no rows for this plot."
    label = STATUS_LABELS.get(status, status)
    label = label.capitalize() if status == "no_signal" else f"Could not tell, {label}"
    return f"{label}: {name(detail, 200)}." if isinstance(detail, str) and detail else f"{label}."
