"""Fit a promoter's libraries in batches, so that no failure and no want of memory costs more than it must."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
import torch

from pyblueprint.core.blueprint import Fitted, fit_batch
from pyblueprint.core.data.batch import LARGEST_SHARED, Batch
from pyblueprint.core.data.families import Sequences
from pyblueprint.core.data.library import Library
from pyblueprint.core.data.mutations import BLOCK_CELLS
from pyblueprint.pipeline.hardware import torch_threads
from pyblueprint.run.options import Options

SMALLEST_BLOCK = 50_000
THREADED_CELLS = 3_000_000
CELLS_PER_VARIANT = 60  # about how many numbers a block holds for each variant of each library
MOST_PADDING = 2.0  # a batch's cells over its libraries' variants
FREE_PADDING = 15_000  # cells that cost less than a further batch would
ON_THE_CPU = "fitted on the CPU, because the device ran out of memory"

Result = TypeVar("Result")


class Unfitted(NamedTuple):
    status: str
    detail: str


def cause_of(error: Exception) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())


def in_halves(names: list[str], fit: Callable[[list[str]], Sequence[Result]]) -> dict[str, Result | Unfitted]:
    """Fit these libraries together. A batch that fails is halved, until the one at fault stands alone."""
    try:
        return dict(zip(names, fit(names) if names else (), strict=True))
    except Exception as error:
        if len(names) == 1:
            return {names[0]: Unfitted("failed", cause_of(error))}
    return in_halves(names[: len(names) // 2], fit) | in_halves(names[len(names) // 2 :], fit)


def fit_variants(
    sequences: Sequences, libraries: Mapping[str, Library], options: Options, device: str
) -> tuple[dict[str, Fitted | Unfitted], list[str]]:
    """Each library's fit, and those that had to leave the device."""
    moved: list[str] = []

    def fit(names: list[str]) -> list[Fitted]:
        place, cells = device, _block_cells(device)
        while True:
            try:
                return _fit_on(place, cells, sequences, [libraries[name] for name in names], options)
            except (RuntimeError, MemoryError) as error:
                if (
                    len(names) > 1
                    or not _is_out_of_memory(error)
                    or (cells < 2 * SMALLEST_BLOCK and place == "cpu")
                ):
                    raise
            cells //= 2
            if cells < SMALLEST_BLOCK:
                place, cells = "cpu", BLOCK_CELLS
                moved.extend(names)

    fits: dict[str, Fitted | Unfitted] = {}
    for names in _pack(sequences, libraries, 0 if options.method == "paper" else _block_cells(device)):
        fits |= in_halves(names, fit)
    return fits, moved


def _fit_on(
    device: str, cells: int, sequences: Sequences, libraries: list[Library], options: Options
) -> list[Fitted]:
    # On small tensors threads only wait for each other, for seconds if the machine is busy.
    threaded = len(libraries[0]) * sequences.length > THREADED_CELLS or options.method == "paper"
    # Only the paper's filter families need autograd, whose bookkeeping costs a tenth of the time.
    by_hand = options.method == "default" and not options.filter
    with torch_threads(torch.get_num_threads() if threaded else 1), torch.inference_mode(by_hand):
        return fit_batch(Batch.of(sequences, libraries, device, cells), options)


def _pack(sequences: Sequences, libraries: Mapping[str, Library], block_cells: int) -> Iterator[list[str]]:
    """Batches that fit in a block, of libraries that share enough variants. The largest come first."""
    waiting = sorted(libraries, key=lambda name: (-len(libraries[name]), name))
    while waiting:
        names: list[str] = []
        used, total = np.zeros(len(sequences), bool), 0
        for name in waiting:
            variants = libraries[name].variants
            width = np.count_nonzero(used) + np.count_nonzero(~used[variants])
            cells = (len(names) + 1) * width
            needed = CELLS_PER_VARIANT * cells + (len(names) + 1) * 4 * sequences.length**2
            if not names or (
                needed <= block_cells and cells <= MOST_PADDING * (total + len(variants)) + FREE_PADDING
            ):
                names.append(name)
                used[variants], total = True, total + len(variants)
            if len(variants) > LARGEST_SHARED:
                break
        yield names
        waiting = [name for name in waiting if name not in names]


def _block_cells(device: str) -> int:
    if device.startswith("cuda"):
        return max(SMALLEST_BLOCK, torch.cuda.mem_get_info(device)[0] // 128)
    return BLOCK_CELLS


def _is_out_of_memory(error: Exception) -> bool:
    """Only CUDA has an error of its own for it."""
    said = str(error).lower()
    return isinstance(error, torch.OutOfMemoryError | MemoryError) or any(
        words in said
        for words in ("out of memory", "allocate memory", "not enough memory", "invalid buffer size")
    )
