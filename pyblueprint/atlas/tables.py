"""A promoter's sites across conditions that are effect tables."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pyblueprint.atlas import states
from pyblueprint.atlas.catalogue import FALSE_DISCOVERIES, catalogue, is_among
from pyblueprint.atlas.effects import Z_95, Floats, shared_shares
from pyblueprint.atlas.rows import Measured
from pyblueprint.core.sites import Site
from pyblueprint.core.tables.search import background, search
from pyblueprint.core.tables.table import EffectTable, Flags
from pyblueprint.run.options import Options

FEWEST_TO_CONTRAST = 3
RIDGE = 0.2  # of a condition's own variance, when the others predict it
OWN_Z = 3.0  # how clearly a site of one condition must show there before the others are subtracted


def measure_tables(
    tables: Sequence[EffectTable], own_sites: Sequence[Sequence[Site]], options: Options
) -> list[Measured]:
    sites = _catalogue(tables, own_sites, options)
    if not sites:
        return []
    backgrounds = [background(table, sites) for table in tables]
    pairs = list(zip(tables, backgrounds, strict=True))
    effects, errors = np.array([table.site_effects(sites, outside) for table, outside in pairs]).transpose(
        1, 2, 0
    )
    # Outside the sites, what two conditions have in common is noise that repeats.
    noise = np.array([table.scores(outside).sum(axis=1) * outside for table, outside in pairs])
    noise /= np.linalg.norm(noise, axis=1, keepdims=True).clip(1e-12)
    shares = shared_shares(noise @ noise.T)
    scores = _scores(tables)
    measured = []
    for k, (site, effect, error) in enumerate(zip(sites, effects, errors, strict=True)):
        called = np.array([is_among(site, calls) for calls in own_sites])
        state, material = states.judge(effect, error, called)
        shared = shares * error
        if tables[0].marginal and len(tables) > 1 and (active := state == states.ACTIVE).any():
            # A poor sample shows every site faintly, in units of its own noise. That is no sign of absence.
            shown = np.maximum(
                _agreement(scores, site, active), _other_sites(np.delete(effects, k, axis=0), active)
            )
            unseen = (1 - shown.clip(0, 1)) * np.median(effect[active])
            error = np.where(active, error, error + unseen / Z_95)
            state[(state == states.INACTIVE) & (effect + Z_95 * error >= material)] = states.UNDETERMINED
        measured.append(Measured(site, material, state, effect, error, shared))
    return measured


def _scores(tables: Sequence[EffectTable]) -> Floats:
    """(conditions, length, 4)."""
    return np.array([table.scores(np.ones(table.length, bool)) for table in tables])


def _catalogue(
    tables: Sequence[EffectTable], own_sites: Sequence[Sequence[Site]], options: Options
) -> list[Site]:
    narrowest = options.site_width[0]
    if len(tables) == 1:
        return catalogue([], own_sites, narrowest)
    scores = _scores(tables)
    searched = [_pooled(tables, scores)]
    if len(tables) >= FEWEST_TO_CONTRAST:
        searched += _contrasts(tables, scores)
    pooled, *contrasts = (found.sites for found in search(searched, options.site_width, options.seed))
    calls = [list(sites) for sites in own_sites]
    for table, own, found in zip(tables, calls, contrasts, strict=False):
        if found:  # a site that is missing from one condition stands out there too, with the wrong sign
            effect, error = table.site_effects(found, background(table, [*own, *found]))
            own += [site for site, z in zip(found, effect / error, strict=True) if z > OWN_Z]
    # Noise that repeats would make a doubtful site active everywhere, so that cannot vouch for it.
    return [site for site in catalogue(pooled, calls, narrowest) if not site.p_value > FALSE_DISCOVERIES]


def _pooled(tables: Sequence[EffectTable], scores: Floats) -> EffectTable:
    """One table for all. It is shuffled as one, so noise that repeats counts once."""
    weights = np.array([table.weight for table in tables])
    values = np.array([table.filled for table in tables])
    if tables[0].marginal:  # their scales say nothing of their quality
        values, weights = scores, weights / weights.max(axis=(1, 2), keepdims=True)
    total = np.where(weights.any(axis=0), weights.sum(axis=0), np.nan)
    return replace(tables[0], change=(weights * values).sum(axis=0) / total, error=total**-0.5)


def _contrasts(tables: Sequence[EffectTable], scores: Floats) -> list[EffectTable]:
    """What is left of each condition once the others have predicted it: the repeating noise is gone."""
    flat = scores.reshape(len(scores), -1)
    gram = flat @ flat.T
    ridge = RIDGE * gram.diagonal().mean() * np.eye(len(gram))
    left = np.linalg.solve(gram + ridge, flat).reshape(scores.shape)
    return [
        replace(
            table,
            change=np.where(table.seen, own, np.nan),
            error=np.where(table.seen, 1, np.nan),
            marginal=True,
        )
        for table, own in zip(tables, left, strict=True)
    ]


def _agreement(scores: Floats, site: Site, active: Flags) -> Floats:
    """(conditions,) how well each agrees with the rest away from the site, where the active ones have 1."""
    flat = np.delete(scores, slice(site.start, site.end), axis=1).reshape(len(scores), -1)
    others = flat.sum(axis=0) - flat
    norms = np.linalg.norm(flat, axis=1) * np.linalg.norm(others, axis=1)
    agreement = (flat * others).sum(axis=1) / norms.clip(1e-12)
    chance = 2 / np.sqrt(np.count_nonzero(flat, axis=1).clip(1))
    return agreement / np.maximum(np.median(agreement[active]), 2 * chance)


def _other_sites(effects: Floats, active: Flags) -> Floats:
    """(conditions,) how strongly each has these (sites, conditions) effects, where active ones have 1."""
    effects = np.nan_to_num(effects)
    typical = np.median(effects[:, active], axis=1).clip(0)
    return typical @ effects / max(1.0, typical @ typical)  # faint sites vouch for little
