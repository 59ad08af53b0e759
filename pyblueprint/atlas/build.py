"""A promoter's sites across conditions that measured variants."""

from collections.abc import Sequence

import numpy as np
import torch
from numpy.typing import NDArray

from pyblueprint.atlas import states
from pyblueprint.atlas.catalogue import catalogue, is_among
from pyblueprint.atlas.effects import Response, measure, shared_errors
from pyblueprint.atlas.pool import Condition, pooled_library, shared_families, unexplained_evidence
from pyblueprint.atlas.rows import Measured
from pyblueprint.core.data.batch import Batch
from pyblueprint.core.data.library import Library, log2_of_ratios
from pyblueprint.core.search.propose import search
from pyblueprint.core.sites import Site
from pyblueprint.run.options import Options

# The pooled search costs nearly half a fit, so with few conditions to share that it needs a reason.
MANY_CONDITIONS = 5
WORTH_A_SEARCH = 6.0  # log odds
SAME_STRETCH = 0.7  # of their union: sites that share this much cannot be measured apart
DOSE_CAP = 0.95  # the quantile of mutations in a site past which more do no further harm


def early_pool(libraries: Sequence[Library]) -> Library | None:
    """The pool of so many conditions that it is searched whatever they show, and so can share their batch."""
    return (
        pooled_library(libraries, shared_families(libraries)) if len(libraries) >= MANY_CONDITIONS else None
    )


def measure_variants(
    conditions: Sequence[Condition], pooled_sites: list[Site] | None, options: Options, device: str
) -> list[Measured]:
    """pooled_sites: those of `early_pool`, if it was made of these same libraries and searched."""
    libraries, narrowest = [condition.library for condition in conditions], options.site_width[0]
    sequences, family = libraries[0].sequences, shared_families(libraries)
    if pooled_sites is None and _is_worth_pooling(conditions, narrowest):
        with torch.inference_mode():
            pool = Batch.of([pooled_library(libraries, family)], device)
            (pooled_sites,) = search(pool, options.site_width)[0].sites
    sites = catalogue(pooled_sites or [], [condition.sites for condition in conditions], narrowest)
    if not sites:
        return []
    places = [condition.library.variants for condition in conditions]
    doses, dose_of = _doses(
        sequences.changes, np.bincount(np.concatenate(places), minlength=len(sequences)) > 0, sites
    )
    effects = [
        measure(doses[:, place], response, family[place])
        for response, place in zip(_responses(conditions), places, strict=True)
    ]
    measured = []
    for site, dose in zip(sites, dose_of, strict=True):
        effect = np.array([-site.sign * each.change[dose] for each in effects])
        error = np.array([each.error[dose] for each in effects])
        called = np.array([is_among(site, condition.sites) for condition in conditions])
        state, material = states.judge(effect, error, called)
        measured.append(Measured(site, material, state, effect, error, shared_errors(effects, dose)))
    return measured


def _is_worth_pooling(conditions: Sequence[Condition], narrowest: int) -> bool:
    if len(conditions) == 1:
        return False
    if len(conditions) >= MANY_CONDITIONS:
        return True
    known = catalogue([], [condition.sites for condition in conditions], narrowest)
    return (
        unexplained_evidence(conditions, conditions[0].library.sequences, known, narrowest) > WORTH_A_SEARCH
    )


def _doses(
    changes: NDArray[np.uint8], used: NDArray[np.bool_], sites: Sequence[Site]
) -> tuple[NDArray[np.float32], list[int]]:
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
        counts = np.count_nonzero(changes[:, site.start : site.end], axis=1) * used
        cap = np.searchsorted(np.bincount(counts[used]).cumsum(), DOSE_CAP * used.sum())
        if (counts := np.minimum(counts, max(1, int(cap)))).any():
            dose[:] = counts / counts[counts > 0].mean()
    return doses, dose_of


def _responses(conditions: Sequence[Condition]) -> list[Response]:
    """Counts where there are any. Expression is logged in all conditions or in none, to keep one scale."""
    scored = [c for c in conditions if "expression" in c.values]
    as_ratios = 2 * sum(c.library.unit == "log2" for c in scored) >= len(scored) and all(
        c.values["expression"].min() >= 0 for c in scored
    )
    scale = log2_of_ratios if as_ratios else np.asarray
    return [
        Response(scale(c.column("expression")), c.library.weight, False)
        if "expression" in c.values
        else Response.of_counts(c.column("dna"), c.column("rna"), c.library.emphasis)
        for c in conditions
    ]
