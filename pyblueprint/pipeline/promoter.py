"""Fit one promoter in all its conditions: the unit of work that runs in a worker."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from pyblueprint.atlas import FAILURE
from pyblueprint.atlas.build import measure_variants
from pyblueprint.atlas.pool import Condition
from pyblueprint.atlas.rows import Measured, atlas_columns
from pyblueprint.atlas.tables import measure_tables
from pyblueprint.core.data.families import Sequences
from pyblueprint.core.data.library import Library
from pyblueprint.core.describe.fit import LibraryFit
from pyblueprint.core.tables.blueprint import fit_tables
from pyblueprint.core.tables.table import EffectTable
from pyblueprint.pipeline.batches import ON_THE_CPU, Unfitted, cause_of, fit_variants, in_halves
from pyblueprint.pipeline.hardware import torch_threads
from pyblueprint.pipeline.libraries import FEWEST_FAMILIES, Rows, as_effect_table, split_rows
from pyblueprint.pipeline.library_rows import PromoterRows
from pyblueprint.pipeline.outcomes import Outcome, saved_columns
from pyblueprint.proteins.stage import add_proteins
from pyblueprint.run.options import Options

NO_PROTEINS = "no proteins for this promoter"
NO_FILTER = "--filter needs variants, so it was not used"


def fit_promoter(
    promoter: str, wild_type: str, rows: pd.DataFrame, libraries: pd.DataFrame, options: Options, device: str
) -> Outcome:
    """Every result table for one promoter.

    rows: its part of the tidy table. libraries: one row per condition, with what the reader noted.
    """
    sequences, by_condition = split_rows(wild_type, rows)
    summaries: dict[str, Any] = {noted["condition"]: noted for noted in libraries.to_dict("records")}
    prepared = {
        name: _prepare(wild_type, sequences, by_condition.get(name, Rows()), summary, options)
        for name, summary in summaries.items()
    }
    effects = {name: each for name, each in prepared.items() if isinstance(each, EffectTable)}
    variants = {name: each for name, each in prepared.items() if isinstance(each, Library)}
    fits: dict[str, LibraryFit | Unfitted] = {
        name: each for name, each in prepared.items() if isinstance(each, Unfitted)
    }
    with torch_threads(1):
        fits |= in_halves(list(effects), lambda names: fit_tables([effects[name] for name in names], options))
    fitted, moved = fit_variants(sequences, variants, options, device)
    conditions = {}
    for name, library in variants.items():
        if isinstance(result := fitted[name], Unfitted):
            fits[name] = result
        else:
            fits[name] = result.fit
            conditions[name] = Condition(library, by_condition[name].values, result.push, result.fit.sites)

    tables, failures = PromoterRows(promoter, wild_type), []
    remarks = dict.fromkeys(moved, ON_THE_CPU) | dict.fromkeys(effects if options.filter else (), NO_FILTER)
    for name, summary in summaries.items():
        if isinstance(fit := fits[name], Unfitted):
            tables.add_unfitted(summary, *fit)
        else:
            tables.add_fit(summary, fit, remarks.get(name, ""))
    try:
        with torch_threads(1):
            if conditions:
                names, place = list(conditions), "cpu" if moved else device
                measured = measure_variants(list(conditions.values()), sequences, options, place)
            else:
                names, measured = _measure_tables(effects, fits, options)
        tables.add("atlas", **atlas_columns(measured, wild_type, names, list(summaries)))
    except Exception as error:  # the summary says so, and the rest is kept
        failures.append(f"{FAILURE}: {cause_of(error)}")
    saved = Outcome.from_columns(promoter, tables.columns()).tables
    try:
        with_proteins = add_proteins(dict(saved), wild_type, options)
        saved |= {
            name: saved_columns(name, new) for name, new in with_proteins.items() if new is not saved[name]
        }
    except Exception as error:
        failures.append(f"{NO_PROTEINS}: {cause_of(error)}")
    details = ["; ".join(filter(None, (detail, *failures))) for detail in saved["summary"]["detail"]]
    saved["summary"]["detail"] = np.array(details, object)
    return Outcome(promoter, saved)


def _prepare(
    wild_type: str, sequences: Sequences, rows: Rows, summary: dict[str, Any], options: Options
) -> Library | EffectTable | Unfitted:
    """One library in the form in which it is fitted. Its summary is filled in."""
    measure = summary.get("measure") or "variants"
    summary |= rows.depths() | {"measure": measure}
    try:
        if obstacle := rows.obstacle():
            return Unfitted(*obstacle)
        if options.method != "paper" and sequences.counts[rows.variant].max() <= 1:
            summary["measure"] = "single" if measure == "variants" else measure
            return as_effect_table(wild_type, sequences, rows, measure)
        library = Library.build(sequences, rows.variant, rows.measurement(), options.seed)
    except Exception as error:  # one library must not cost the user all the others
        return Unfitted("failed", cause_of(error))
    if np.count_nonzero(np.bincount(library.family, sequences.counts[library.variants])) < FEWEST_FAMILIES:
        detail = f"{library.n_families} independent mutated variants; a fit needs {FEWEST_FAMILIES}"
        return Unfitted("too_few_variants", detail)
    return library


def _measure_tables(
    effects: Mapping[str, EffectTable], fits: Mapping[str, LibraryFit | Unfitted], options: Options
) -> tuple[list[str], list[Measured]]:
    """The atlas has one unit, that of the first table."""
    sites = {name: fit.sites for name in effects if isinstance(fit := fits[name], LibraryFit)}
    names = [name for name in sites if effects[name].unit == effects[next(iter(sites))].unit]
    return names, measure_tables(
        [effects[n] for n in names], [sites[n] for n in names], options
    ) if names else []
