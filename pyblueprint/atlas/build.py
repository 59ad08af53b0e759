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
from pyblueprint.core.data.families import Rows, Sequences
from pyblueprint.core.data.library import log2_of_ratios
from pyblueprint.core.search.propose import search
from pyblueprint.core.sites import Site
from pyblueprint.run.options import Options

# The pooled search costs nearly half a fit, so with few conditions to share that it needs a reason.
MANY_CONDITIONS = 5
WORTH_A_SEARCH = 6.0  # log odds
SAME_STRETCH = 0.7  # of their union: sites that share this much cannot be measured apart
DOSE_CAP = 0.95  # the quantile of mutations in a site past which more do no further harm


def measure_variants(
    conditions: Sequence[Condition], sequences: Sequences, options: Options, device: str
) -> list[Measured]:
    family = shared_families(conditions, sequences)
    sites = _catalogue(conditions, sequences, family, options, device)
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


@torch.inference_mode()
def _catalogue(
    conditions: Sequence[Condition], sequences: Sequences, family: Rows, options: Options, device: str
) -> list[Site]:
    own_sites, widths = [condition.sites for condition in conditions], options.site_width
    sites = catalogue([], own_sites, widths[0])
    if len(conditions) >= MANY_CONDITIONS or (
        len(conditions) > 1 and unexplained_evidence(conditions, sequences, sites, widths[0]) > WORTH_A_SEARCH
    ):
        pooled = Batch.of(sequences, [pooled_library(conditions, sequences, family, options.seed)], device)
        return catalogue(search(pooled, widths)[0].sites[0], own_sites, widths[0])
    return sites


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
