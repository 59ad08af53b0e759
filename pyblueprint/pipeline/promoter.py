"""Fit promoters in all their conditions: what a worker does with a task."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from pyblueprint.atlas import FAILURE
from pyblueprint.atlas.build import early_pool, measure_variants
from pyblueprint.atlas.pool import Condition
from pyblueprint.atlas.rows import Measured, atlas_columns
from pyblueprint.atlas.tables import measure_tables
from pyblueprint.core.blueprint import Fitted
from pyblueprint.core.data.families import Sequences
from pyblueprint.core.data.library import Library
from pyblueprint.core.describe.fit import LibraryFit
from pyblueprint.core.tables.blueprint import fit_tables
from pyblueprint.core.tables.table import EffectTable
from pyblueprint.pipeline.batches import ON_THE_CPU, Found, Unfitted, cause_of, fit_variants, in_halves
from pyblueprint.pipeline.hardware import torch_threads
from pyblueprint.pipeline.libraries import FEWEST_FAMILIES, Rows, as_effect_table, split_rows
from pyblueprint.pipeline.library_rows import PromoterRows
from pyblueprint.pipeline.outcomes import Outcome, saved_columns
from pyblueprint.proteins.stage import add_proteins
from pyblueprint.run.options import Options
from pyblueprint_adapters.readers.promoter_data import PromoterData

NO_PROTEINS = "no proteins for this promoter"
_POOL = ""  # no condition has this name
NO_FILTER = "--filter needs variants, so it was not used"


@dataclass(frozen=True)
class _Prepared:
    """A promoter's libraries by condition, in the form in which they are fitted."""

    name: str
    wild_type: str
    rows: dict[str, Rows]
    summaries: dict[str, Any]
    libraries: dict[str, Library | EffectTable | Unfitted]

    @classmethod
    def of(cls, promoter: PromoterData, options: Options) -> "_Prepared":
        sequences, rows = split_rows(promoter)
        summaries = {noted["condition"]: dict(noted) for noted in promoter.libraries}
        libraries = {
            name: _prepare(promoter.wild_type, sequences, rows[name], summary, options)
            for name, summary in summaries.items()
        }
        return cls(promoter.name, promoter.wild_type, rows, summaries, libraries)


def fit_promoters(promoters: Sequence[PromoterData], options: Options, device: str) -> list[Outcome]:
    """Every result table for each promoter. Their libraries share batches where that saves time."""
    prepared = [_Prepared.of(promoter, options) for promoter in promoters]
    variants: dict[tuple[str, str], Library] = {}
    for promoter in prepared:
        own = {name: each for name, each in promoter.libraries.items() if isinstance(each, Library)}
        with suppress(Exception):  # The atlas then makes the pool itself, and says what is wrong.
            own |= {_POOL: pool} if (pool := early_pool(list(own.values()))) else {}
        variants |= {(promoter.name, name): library for name, library in own.items()}
    fitted, moved = fit_variants(variants, options, device)
    return [
        _finish(
            promoter,
            {name: fit for (owner, name), fit in fitted.items() if owner == promoter.name},
            [name for owner, name in moved if owner == promoter.name],
            options,
            device,
        )
        for promoter in prepared
    ]


def _finish(
    own: _Prepared, fitted: Mapping[str, Found], moved: list[str], options: Options, device: str
) -> Outcome:
    promoter, wild_type, summaries = own.name, own.wild_type, own.summaries
    effects = {name: each for name, each in own.libraries.items() if isinstance(each, EffectTable)}
    variants = {name: each for name, each in own.libraries.items() if isinstance(each, Library)}
    fits: dict[str, LibraryFit | Unfitted] = {
        name: each for name, each in own.libraries.items() if isinstance(each, Unfitted)
    }
    with torch_threads(1):
        fits |= in_halves(list(effects), lambda names: fit_tables([effects[name] for name in names], options))
    conditions = {}
    for name, library in variants.items():
        if isinstance(result := fitted[name], Unfitted):
            fits[name] = result
        elif isinstance(result, Fitted):
            fits[name] = result.fit
            conditions[name] = Condition(library, own.rows[name].values, result.push, result.fit.sites)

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
                pooled = fitted.get(_POOL) if len(conditions) == len(variants) else None
                sites = pooled if isinstance(pooled, list) else None
                measured = measure_variants(list(conditions.values()), sites, options, place)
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
