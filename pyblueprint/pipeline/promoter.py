"""Fit one promoter in all its conditions: the unit of work that runs in a worker."""

import numpy as np
import pandas as pd
import torch

from pyblueprint.atlas.build import Atlas
from pyblueprint.core.blueprint import LibraryFit, fit_library
from pyblueprint.core.data.library import Library
from pyblueprint.core.data.mutations import BLOCK_CELLS
from pyblueprint.pipeline.hardware import torch_threads
from pyblueprint.pipeline.libraries import (
    FEWEST_FAMILIES,
    build_library,
    depths,
    find_obstacle,
    measured_rows,
)
from pyblueprint.pipeline.library_rows import PromoterRows
from pyblueprint.pipeline.tasks import Outcome
from pyblueprint.proteins.stage import add_proteins
from pyblueprint.run.options import Options

SMALLEST_BLOCK = 50_000
THREADED_CELLS = 3_000_000


def fit_promoter(
    promoter: str, wild_type: str, rows: pd.DataFrame, libraries: pd.DataFrame, options: Options, device: str
) -> dict[str, pd.DataFrame]:
    """Every result table for one promoter.

    rows: its part of the tidy table. libraries: one row per condition, with what the reader noted.
    """
    tables = PromoterRows(promoter, wild_type)
    atlas = Atlas(promoter, wild_type, options.site_width)
    by_condition = dict(iter(rows.groupby("condition", observed=True, sort=False)))
    for noted in libraries.to_dict("records"):
        condition = noted["condition"]
        measured = measured_rows(by_condition.get(condition, rows.iloc[:0]))
        summary = noted | depths(measured) | {"measure": noted.get("measure") or "variants"}
        if obstacle := find_obstacle(measured):
            tables.add_unfitted(summary, *obstacle)
            continue
        try:
            library, fit = _fit_within_memory(wild_type, measured, options, device)
        except Exception as error:  # one library must not cost the user all the others
            tables.add_unfitted(summary, "failed", " ".join(f"{type(error).__name__}: {error}".split()))
            continue
        if fit is None:
            detail = f"{library.n_families} independent mutated variants; a fit needs {FEWEST_FAMILIES}"
            tables.add_unfitted(summary, "too_few_variants", detail)
        else:
            tables.add_fit(summary, library, fit)
            atlas.add(condition, measured, library, fit)
    return _with_proteins(_as_saved(atlas.complete(tables.frames())), wild_type, options)


def _as_saved(tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
    return {name: pd.DataFrame(columns) for name, columns in Outcome.from_columns("", tables).tables.items()}


def _with_proteins(
    tables: dict[str, pd.DataFrame], wild_type: str, options: Options
) -> dict[str, pd.DataFrame]:
    """If the proteins fail, the summary says so and the rest is kept."""
    try:
        return tables | add_proteins(dict(tables), wild_type, options)
    except Exception as error:
        note = " ".join(f"no proteins for this promoter: {type(error).__name__}: {error}".split())
        details = [f"{detail}; {note}" if detail else note for detail in tables["summary"]["detail"]]
        return tables | {"summary": tables["summary"].assign(detail=np.array(details, object))}


def _fit_within_memory(
    wild_type: str, rows: pd.DataFrame, options: Options, device: str
) -> tuple[Library, LibraryFit | None]:
    """Work in blocks sized to the device's free memory, and in halved ones whenever it runs out."""
    block_cells = BLOCK_CELLS
    if device.startswith("cuda"):
        block_cells = max(SMALLEST_BLOCK, torch.cuda.mem_get_info(device)[0] // 128)
    while True:
        try:
            library = build_library(wild_type, rows, options.seed, device, block_cells)
            mutated = np.unique(library.family[library.mutations.changes.any(axis=1)])
            if len(mutated) < FEWEST_FAMILIES:
                return library, None
            # On small tensors threads only wait for each other, for seconds if the machine is busy.
            threaded = library.mutations.changes.size > THREADED_CELLS or options.method == "paper"
            with torch_threads(torch.get_num_threads() if threaded else 1):
                return library, fit_library(library, options)
        except torch.OutOfMemoryError:
            block_cells //= 2
            if block_cells < SMALLEST_BLOCK:
                raise
