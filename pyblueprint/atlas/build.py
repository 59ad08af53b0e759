"""From a promoter's fitted libraries to its rows of the atlas."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from pyblueprint.atlas import FAILURE, states
from pyblueprint.atlas.catalogue import FALSE_ALARM, catalogue, is_among
from pyblueprint.atlas.effects import Z_95, Floats, Response, measure, shared_errors
from pyblueprint.atlas.pool import Condition, Variants, pooled_library, unexplained_evidence
from pyblueprint.core.blueprint import LibraryFit
from pyblueprint.core.data.library import Library, log2_of_ratios
from pyblueprint.core.search.propose import search
from pyblueprint.core.sites import Site
from pyblueprint.run.schema import EFFECTS, as_table

# The pooled search costs nearly half a fit, so with few conditions to share that it needs a reason.
MANY_CONDITIONS = 5
WORTH_A_SEARCH = 6.0  # log odds
SAME_STRETCH = 0.7  # of their union: sites that share this much cannot be measured apart
DOSE_CAP = 0.95  # the quantile of mutations in a site past which more do no further harm


class _Measured(NamedTuple):
    """One site. Arrays are (conditions,)."""

    site: Site
    material: float
    state: NDArray[np.int64]
    effect: Floats
    error: Floats
    shared_error: Floats


class Atlas:
    """Collects a promoter's libraries as they are fitted. It holds on to the largest one only."""

    def __init__(self, promoter: str, wild_type: str, widths: tuple[int, int]):
        self.promoter, self.wild_type, self.widths = promoter, wild_type, widths
        self._conditions: list[Condition] = []
        self._largest: Library | None = None

    def add(self, condition: str, rows: pd.DataFrame, library: Library, fit: LibraryFit) -> None:
        filters, model = fit.filters, fit.model
        sites = [
            site._replace(p_value=p_value) if math.isnan(site.p_value) else site
            for element, p_value in zip(filters.elements, filters.p_values, strict=True)
            for site in element
        ]
        push = model.slope * model.precision * (library.level - model.level)
        tensors = (library.level, library.log2, library.weight, library.emphasis, push)
        level, log2, weight, emphasis, pushes = (tensor.cpu().numpy() for tensor in tensors)
        self._conditions.append(
            Condition(
                condition,
                rows,
                library.source_rows,
                library.family,
                level,
                log2,
                weight,
                emphasis,
                pushes,
                sites,
            )
        )
        if self._largest is None or len(library) > len(self._largest):
            self._largest = library

    def complete(self, tables: dict[str, pd.DataFrame]) -> dict[str, pd.DataFrame]:
        """The promoter's tables with their atlas. If that fails, the summary says so and the rest is kept."""
        summary = tables["summary"]
        try:
            return tables | {"atlas": self.table(summary["condition"].tolist())}
        except Exception as error:
            note = " ".join(f"{FAILURE}: {type(error).__name__}: {error}".split())
            details = [f"{detail}; {note}" if detail else note for detail in summary["detail"]]
            return tables | {"summary": summary.assign(detail=np.array(details, object))}

    def table(self, names: Sequence[str]) -> pd.DataFrame:
        """Every site in each of these conditions, whether or not it could be fitted."""
        if self._largest is None:
            return as_table("atlas")
        variants = Variants.of(self._conditions, self._largest, self.wild_type)
        sites = self._catalogue(variants, self._largest)
        measured = self._measure(sites, variants, names) if sites else []
        # A doubtful call, or what is left of one beside a clearer site, has to prove itself somewhere.
        kept = [each for each in measured if each.site.p_value <= FALSE_ALARM or states.ACTIVE in each.state]
        if not kept:
            return as_table("atlas")
        sites = [each.site for each in kept]
        state, effect, error, shared = (np.array(column) for column in list(zip(*kept, strict=True))[2:])
        per_site: dict[str, Sequence[Any]] = {
            "site": range(1, len(sites) + 1),
            "start": [site.start for site in sites],
            "end": [site.end for site in sites],
            "effect": [EFFECTS[site.sign] for site in sites],
            "sequence": [self.wild_type[site.start : site.end] for site in sites],
            "site_p_value": [site.p_value for site in sites],
            "material": [each.material for each in kept],
        }
        per_row = {
            "promoter": self.promoter,
            "condition": list(names) * len(sites),
            "state": [states.NAMES[code] for code in state.ravel().tolist()],
            "effect_size": effect.ravel(),
            "low": (effect - Z_95 * error).ravel(),
            "high": (effect + Z_95 * error).ravel(),
            "error": error.ravel(),
            "shared_error": shared.ravel(),
            "group": np.tile(states.group_conditions(state, effect, error), len(sites)),
        }
        repeated = {name: [value for value in values for _ in names] for name, values in per_site.items()}
        return as_table("atlas", repeated | per_row)

    def _catalogue(self, variants: Variants, largest: Library) -> list[Site]:
        fitted = self._conditions
        own_sites = [condition.sites for condition in fitted]
        sites = catalogue([], own_sites, self.widths[0])
        if len(fitted) >= MANY_CONDITIONS or (
            len(fitted) > 1 and unexplained_evidence(fitted, variants, sites, self.widths) > WORTH_A_SEARCH
        ):
            pooled = search(pooled_library(fitted, variants, largest), self.widths).sites
            return catalogue(pooled, own_sites, self.widths[0])
        return sites

    def _measure(self, sites: list[Site], variants: Variants, names: Sequence[str]) -> list[_Measured]:
        fitted = self._conditions
        doses, dose_of = _doses(variants.changes, sites)
        effects = [
            measure(doses[:, place], response, variants.family[place])
            for response, place in zip(_responses(fitted), variants.places, strict=True)
        ]
        columns = [names.index(condition.name) for condition in fitted]
        measured = []
        for site, dose in zip(sites, dose_of, strict=True):
            effect, error, shared = np.full((3, len(names)), np.nan)
            effect[columns] = [-site.sign * each.change[dose] for each in effects]
            error[columns] = [each.error[dose] for each in effects]
            shared[columns] = shared_errors(effects, dose)
            called = np.zeros(len(names), bool)
            called[columns] = [is_among(site, condition.sites) for condition in fitted]
            state, material = states.judge(effect, error, called)
            measured.append(_Measured(site, material, state, effect, error, shared))
        return measured


def _doses(changes: NDArray[np.uint8], sites: Sequence[Site]) -> tuple[NDArray[np.float32], list[int]]:
    """(doses, variants) mutations in each site, where 1 is its average mutant's; and each site's dose.

    Every base counts alike. Weights learned from these data would find their own noise again.
    """
    stretches: list[Site] = []
    dose_of = []
    for site in sites:
        alike = [
            k
            for k, other in enumerate(stretches)
            if site.overlap(other) >= SAME_STRETCH * (max(site.end, other.end) - min(site.start, other.start))
        ]
        dose_of.append(alike[0] if alike else len(stretches))
        if not alike:
            stretches.append(site)
    doses = np.zeros((len(stretches), len(changes)), np.float32)
    for dose, site in zip(doses, stretches, strict=True):
        counts = np.count_nonzero(changes[:, site.start : site.end], axis=1)
        cap = np.searchsorted(np.bincount(counts).cumsum(), DOSE_CAP * len(counts))
        if (counts := np.minimum(counts, max(1, int(cap)))).any():
            dose[:] = counts / counts[counts > 0].mean()
    return doses, dose_of


def _responses(conditions: Sequence[Condition]) -> list[Response]:
    """Counts where there are any. Expression is logged in all conditions or in none, to keep one scale."""
    given = {
        c.name: c.column("expression")
        for c in conditions
        if "dna" not in c.rows or c.rows["dna"].isna().all()
    }
    logged = [not np.allclose(c.log2, given[c.name]) for c in conditions if c.name in given]
    as_ratios = 2 * sum(logged) >= len(logged) and all(values.min() >= 0 for values in given.values())
    return [
        Response(log2_of_ratios(given[c.name]) if as_ratios else given[c.name], c.weight.astype(float), False)
        if c.name in given
        else Response.of_counts(c.column("dna"), c.column("rna"), c.emphasis.astype(float))
        for c in conditions
    ]
