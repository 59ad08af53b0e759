"""The axis along a promoter. Base p is centred on x = p whatever the numbering, so users can draw on top."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from pyblueprint.run.data import Run
from pyblueprint.run.labels import number, span

__all__ = ["number", "position_axis", "span", "start_site"]


def start_site(run: Run, promoter: str, tss: int | None) -> int | None:
    """The one that was asked for, or else the run's own."""
    return run.tss.get(promoter) if tss is None else tss


def position_axis(ax: Axes, length: int, tss: int | None) -> None:
    ax.set_xlim(-0.5, length - 0.5)
    ax.xaxis.set_major_locator(_RoundLabels(tss))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda x, _: number(round(x), tss)))
    ax.set_xlabel("position" if tss is None else "position from the transcription start")


class _RoundLabels(MaxNLocator):
    """Ticks at the bases whose labels are round numbers, and at +1."""

    def __init__(self, tss: int | None) -> None:
        super().__init__("auto", steps=[1, 2, 5, 10], integer=True)
        self.tss = tss

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        if self.tss is None:
            return super().tick_values(vmin, vmax)
        labels = super().tick_values(vmin - self.tss, vmax - self.tss)
        return sorted({self.tss + label - (label > 0) for label in labels})
