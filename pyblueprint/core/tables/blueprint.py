"""Fit effect tables. No row has lost two sites, so each site is an element, and their effects add."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from pyblueprint.core.describe.fit import Letter, LibraryFit
from pyblueprint.core.describe.logic import MOST_SITES, Pair
from pyblueprint.core.search.discoveries import CERTAIN
from pyblueprint.core.search.model import BASE_SPREAD
from pyblueprint.core.sites import Site, covered
from pyblueprint.core.tables.gains import find_gains
from pyblueprint.core.tables.search import Found, background, search
from pyblueprint.core.tables.table import EffectTable, Floats
from pyblueprint.core.tables.words import footprint_bits, word_curve, word_table
from pyblueprint.run.options import Options

KNEE = 1000.0  # so far off that the graded model is a plain sum
LARGEST_IN_A_SITE = 4.0  # errors, in marginal means; the rest of a larger effect is a gain of its own


def fit_tables(tables: Sequence[EffectTable], options: Options) -> list[LibraryFit]:
    """The tables share a wild type."""
    found = search(tables, options.site_width, options.seed, fill=options.n_sites is not None)
    return [_describe(*each, options) for each in zip(tables, found, strict=True)]


def _describe(table: EffectTable, found: Found, options: Options) -> LibraryFit:
    ranked = (
        sorted(found.sites, key=lambda site: (max(CERTAIN, site.p_value), -_mass(table, site)))
        + found.rejected
    )
    n = len(found.sites) if options.n_sites is None else min(options.n_sites, len(ranked))
    sites = sorted(ranked[:n], key=lambda site: -_mass(table, site))
    stretches = sites + ranked[n : n + 1]  # one more letter shows that the curve has levelled off
    signs = np.array([site.sign for site in stretches])[:, None, None]
    masks = (
        np.array([covered(table.length, [site]) for site in stretches], bool).reshape(-1, table.length, 1)
        & table.seen
    )
    filters = np.array([_shrunk(table, site) for site in stretches]).reshape(masks.shape) * masks
    disruption = filters * signs
    thresholds = (disruption.sum(axis=(1, 2)) / masks.sum(axis=(1, 2)).clip(1) / 2).clip(1e-3)
    effects, _ = table.site_effects(sites, background(table, sites))
    rest = _background(table, filters[:n], sites)
    reach = 1 + np.abs(rest - filters[:n].sum(axis=0)).max(axis=1).sum()
    letters = disruption[:, table.seen] > thresholds[:, None]
    return LibraryFit(
        letters=[
            Letter((site,), site.sign, threshold, site.p_value, effect, KNEE)
            for site, threshold, effect in zip(sites, thresholds.tolist(), effects.tolist(), strict=False)
        ],
        has_signal=bool(found.sites),
        curve=word_curve(table, stretches, thresholds, letters, options.seed),
        weights=filters[:n].sum(axis=2) / table.seen.sum(axis=1).clip(1),
        filters=filters[:n],
        modelled=[(site,) for site in sites],
        model=disruption[:n],
        energies=disruption[:n],
        background=rest,
        response=(np.array([-reach, 0, reach]),) * 2,
        footprint=(footprint_bits(table), np.where(table.seen.any(axis=1), table.by_position, np.nan)),
        substitutions=(table.change, table.error),
        counts=table.seen.astype(np.int64),
        n_families=int(table.seen.sum()),
        unit=table.unit,
        gains=find_gains(table, sites),
        words=word_table(table, letters[:n]),
        pairs=[
            Pair(i, a, j, b, "undetermined", math.nan, math.nan, math.nan)
            for (a, i), (b, j) in combinations(sorted(zip(sites, range(MOST_SITES), strict=False)), 2)
        ],
    )


def _mass(table: EffectTable, site: Site) -> float:
    return float(-site.sign * table.by_position[site.start : site.end].sum())


def _shrunk(table: EffectTable, site: Site) -> Floats:
    """(length, 4) losses: each position is shrunk towards its site, and each substitution towards that."""
    inside = slice(site.start, site.end)
    loss, weight = -table.filled[inside], table.weight[inside]
    if table.marginal:
        limit = LARGEST_IN_A_SITE / np.sqrt(weight.clip(1e-300))
        loss = loss.clip(-limit, limit)
    total = weight.sum(axis=1, keepdims=True).clip(1e-300)
    by_position = (weight * loss).sum(axis=1, keepdims=True) / total
    typical = (by_position * total).sum() / total.sum()
    mean = by_position + (typical - by_position) / (1 + typical**2 * total)
    prior = BASE_SPREAD**2 * (mean**2 + typical**2) / 2 * weight
    shrunk = np.zeros(table.change.shape)
    shrunk[inside] = mean + (loss - by_position) * prior / (1 + prior)
    return shrunk


def _background(table: EffectTable, filters: Floats, sites: Sequence[Site]) -> Floats:
    """(length, 4) what makes the elements add up to each substitution's likely effect.

    Where sites overlap, each has the whole of it. An effect that they leave is kept only if it is clear.
    """
    total = filters.sum(axis=0)
    depth = sum((covered(table.length, [site]) for site in sites), np.zeros(table.length)).clip(1)
    explained = -total / depth[:, None]
    left = table.filled - explained
    return total + explained + left * (1 - 9 / (left**2 * table.weight).clip(9))
