"""Fit one promoter in all its conditions: the unit of work that runs in a worker."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyblueprint.atlas import FAILURE
from pyblueprint.atlas.build import measure_variants
from pyblueprint.atlas.rows import atlas_columns
from pyblueprint.atlas.tables import measure_tables
from pyblueprint.core.describe.fit import LibraryFit
from pyblueprint.core.tables.blueprint import fit_tables
from pyblueprint.core.tables.table import EffectTable
from pyblueprint.pipeline.batches import Unfitted, cause_of, fit_variants, in_halves
from pyblueprint.pipeline.hardware import torch_threads
from pyblueprint.pipeline.libraries import Rows, as_effect_table, build_library, split_rows
from pyblueprint.pipeline.library_rows import Columns, PromoterRows
from pyblueprint.pipeline.tasks import Outcome, saved_columns
from pyblueprint.proteins.stage import add_proteins
from pyblueprint.run.options import Options

__all__ = ["build_library", "fit_promoter"]

NO_PROTEINS = "no proteins for this promoter"


def fit_promoter(
    promoter: str, wild_type: str, rows: pd.DataFrame, libraries: pd.DataFrame, options: Options, device: str
) -> Outcome:
    """Every result table for one promoter.

    rows: its part of the tidy table. libraries: one row per condition, with what the reader noted.
    """
    changes, by_condition = split_rows(wild_type, rows)
    is_single = np.count_nonzero(changes, axis=1) <= 1
    summaries: dict[str, Any] = {noted["condition"]: noted for noted in libraries.to_dict("records")}
    fits: dict[str, LibraryFit | Unfitted] = {}
    variants: dict[str, Rows] = {}
    effects: dict[str, EffectTable] = {}
    for name, summary in summaries.items():
        own, measure = by_condition.get(name, Rows()), summary.get("measure") or "variants"
        summary |= own.depths() | {"measure": measure}
        if obstacle := own.obstacle():
            fits[name] = Unfitted(*obstacle)
        elif options.method == "paper" or not is_single[own.variant].all():
            variants[name] = own
        else:
            summary["measure"] = "single" if measure == "variants" else measure
            effects[name] = as_effect_table(wild_type, changes, own, measure)

    with torch_threads(1):
        fits |= in_halves(list(effects), lambda names: fit_tables([effects[name] for name in names], options))
    fitted, conditions, remarks = fit_variants(changes, variants, options, device)
    fits |= fitted
    if options.filter:
        remarks |= dict.fromkeys(effects, "--filter needs variants, so it was not used")

    tables = PromoterRows(promoter, wild_type)
    for name, summary in summaries.items():
        if isinstance(fit := fits[name], Unfitted):
            tables.add_unfitted(summary, *fit)
        else:
            tables.add_fit(summary, fit, remarks.get(name, ""))
    failures = []
    try:
        sites = {name: fit.sites for name in summaries if isinstance(fit := fits[name], LibraryFit)}
        names = [name for name in sites if name in conditions] or list(sites)
        with torch_threads(1):
            if conditions:
                measured = measure_variants([conditions[name] for name in names], changes, options, device)
            else:
                names = [name for name in names if effects[name].unit == effects[names[0]].unit]
                own_sites = [sites[name] for name in names]
                measured = (
                    measure_tables([effects[name] for name in names], own_sites, options) if names else []
                )
        tables.add("atlas", **atlas_columns(measured, wild_type, names, list(summaries)))
    except Exception as error:  # the summary says so, and the rest is kept
        failures.append(f"{FAILURE}: {cause_of(error)}")
    saved = Outcome.from_columns(promoter, tables.columns()).tables
    try:
        saved |= _changed(saved, add_proteins(dict(saved), wild_type, options))
    except Exception as error:
        failures.append(f"{NO_PROTEINS}: {cause_of(error)}")
    saved["summary"]["detail"] = _with_notes(saved["summary"]["detail"], failures)
    return Outcome(promoter, saved)


def _changed(before: Mapping[str, Columns], after: Mapping[str, Any]) -> dict[str, Columns]:
    """Only these need rounding."""
    return {name: saved_columns(name, table) for name, table in after.items() if table is not before[name]}


def _with_notes(details: NDArray[np.object_], notes: list[str]) -> NDArray[np.object_]:
    return np.array(["; ".join(filter(None, (detail, *notes))) for detail in details], object)
