"""Fit libraries in batches, so that no failure and no want of memory costs more than it must."""

from collections.abc import Callable, Mapping, Sequence
from itertools import groupby
from typing import NamedTuple, TypeVar

import torch

from pyblueprint.core.blueprint import Fitted, fit_batch
from pyblueprint.core.data.batch import Batch
from pyblueprint.core.data.library import Library
from pyblueprint.core.data.mutations import BLOCK_CELLS
from pyblueprint.core.sites import Site
from pyblueprint.pipeline.hardware import torch_threads
from pyblueprint.pipeline.packing import Key, pack
from pyblueprint.run.options import Options

SMALLEST_BLOCK = 50_000
THREADED_CELLS = 3_000_000
ON_THE_CPU = "fitted on the CPU, because the device ran out of memory"

Result = TypeVar("Result")


class Unfitted(NamedTuple):
    status: str
    detail: str


Found = Fitted | list[Site] | Unfitted  # a pool has only sites


def cause_of(error: Exception) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())


def in_halves(keys: list[Key], fit: Callable[[list[Key]], Sequence[Result]]) -> dict[Key, Result | Unfitted]:
    """Fit these libraries together. A batch that fails is halved, until the one at fault stands alone."""
    try:
        return dict(zip(keys, fit(keys) if keys else (), strict=True))
    except Exception as error:
        if len(keys) == 1:
            return {keys[0]: Unfitted("failed", cause_of(error))}
    return in_halves(keys[: len(keys) // 2], fit) | in_halves(keys[len(keys) // 2 :], fit)


def fit_variants(
    libraries: Mapping[Key, Library], options: Options, device: str
) -> tuple[dict[Key, Found], list[Key]]:
    """Each library's fit, and those that had to leave the device."""
    moved: list[Key] = []
    packed = pack(libraries, 0 if options.method == "paper" else _block_cells(device))
    design_of = {key: k for batch in packed for k, design in enumerate(batch) for key in design}

    def fit(keys: list[Key]) -> list[Fitted | list[Site]]:
        place, cells = device, _block_cells(device)
        sharing = [len(list(own)) for _, own in groupby(keys, design_of.get)]
        while True:
            try:
                return _fit_on(place, cells, [libraries[key] for key in keys], sharing, options)
            except (RuntimeError, MemoryError) as error:
                if (
                    len(keys) > 1
                    or not _is_out_of_memory(error)
                    or (cells < 2 * SMALLEST_BLOCK and place == "cpu")
                ):
                    raise
            cells //= 2
            if cells < SMALLEST_BLOCK:
                place, cells = "cpu", BLOCK_CELLS
                moved.extend(keys)

    fits: dict[Key, Found] = {}
    for batch in packed:
        fits |= in_halves([key for design in batch for key in design], fit)
    return fits, moved


def _fit_on(
    device: str, cells: int, libraries: list[Library], sharing: list[int], options: Options
) -> list[Fitted | list[Site]]:
    # On small tensors threads only wait for each other, for seconds if the machine is busy.
    threaded = len(libraries[0]) * libraries[0].sequences.length > THREADED_CELLS or options.method == "paper"
    # Only the paper's filter families need autograd, whose bookkeeping costs a tenth of the time.
    by_hand = options.method == "default" and not options.filter
    with torch_threads(torch.get_num_threads() if threaded else 1), torch.inference_mode(by_hand):
        return fit_batch(Batch.of(libraries, device, cells, sharing), options)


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
