"""Fit a promoter's libraries so that no failure, and no want of memory, costs more than it must."""

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
import torch
from numpy.typing import NDArray

from pyblueprint.atlas.pool import Condition
from pyblueprint.core.blueprint import fit_library
from pyblueprint.core.data.library import Library
from pyblueprint.core.data.mutations import BLOCK_CELLS
from pyblueprint.core.describe.fit import LibraryFit
from pyblueprint.pipeline.hardware import torch_threads
from pyblueprint.pipeline.libraries import FEWEST_FAMILIES, Rows
from pyblueprint.run.options import Options

SMALLEST_BLOCK = 50_000
THREADED_CELLS = 3_000_000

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
    changes: NDArray[np.uint8], libraries: Mapping[str, Rows], options: Options, device: str
) -> tuple[dict[str, LibraryFit | Unfitted], dict[str, Condition], dict[str, str]]:
    conditions = {}

    def fit(name: str) -> LibraryFit | Unfitted:
        rows, block_cells = libraries[name], BLOCK_CELLS
        if device.startswith("cuda"):
            block_cells = max(SMALLEST_BLOCK, torch.cuda.mem_get_info(device)[0] // 128)
        while True:
            try:
                library = Library.build(
                    changes[rows.variant], rows.measurement(), options.seed, device, block_cells
                )
                if len(np.unique(library.family[library.mutations.changes.any(axis=1)])) < FEWEST_FAMILIES:
                    detail = (
                        f"{library.n_families} independent mutated variants; a fit needs {FEWEST_FAMILIES}"
                    )
                    return Unfitted("too_few_variants", detail)
                # On small tensors threads only wait for each other, for seconds if the machine is busy.
                threaded = library.mutations.changes.size > THREADED_CELLS or options.method == "paper"
                with torch_threads(torch.get_num_threads() if threaded else 1):
                    fitted, push = fit_library(library, options)
                break
            except torch.OutOfMemoryError:
                block_cells //= 2
                if block_cells < SMALLEST_BLOCK:
                    raise
        order = library.source_rows
        level, weight, emphasis, pushes = (
            t.cpu().numpy() for t in (library.level, library.weight, library.emphasis, push)
        )
        values = {role: column[order] for role, column in rows.values.items()}
        conditions[name] = Condition(
            rows.variant[order],
            library.family,
            values,
            library.unit == "log2",
            level,
            weight,
            emphasis,
            pushes,
            fitted.sites,
        )
        return fitted

    fits = {}
    for name in libraries:
        fits |= in_halves([name], lambda names: [fit(names[0])])
    return fits, conditions, {}
