"""Grow groups of sites around a joint filter, and keep those that shuffled sites do not give."""

import math
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pyblueprint.proteins.evidence import count_by_chance
from pyblueprint.proteins.protein import Floats
from pyblueprint.regulons.likeness import ALIGNMENTS, Likeness, aligned
from pyblueprint.regulons.sites import Sites

FALSE_ALARM = 0.025  # the chance of any regulon in a run that has none
FALSE_SHARE = 0.05  # among the regulons of a run that has some
SHUFFLED_SITES, FEWEST_SHUFFLES, MOST_SHUFFLES = 1200, 2, 20
SEEDS = 6  # pairs that may fail to start a better group before the search ends
UNSHIFTED = ALIGNMENTS.index((False, 0))


@dataclass(frozen=True)
class Group:
    members: dict[int, int]  # each site, and the alignment that lays it on the joint filter
    log_odds: float
    p_value: float = math.nan


def find_groups(sites: Sites) -> list[Group]:
    """The significant groups, surest first."""
    if len(set(sites.locus.tolist())) < 2:
        return []
    rng = np.random.default_rng(0)
    likeness = Likeness.of(sites, rng)
    groups = sorted(_search(sites, likeness), key=lambda group: -group.log_odds)
    shuffles = min(MOST_SHUFFLES, max(FEWEST_SHUFFLES, SHUFFLED_SITES // len(sites)))
    chance = np.array(
        [group.log_odds for _ in range(shuffles) for group in _search(sites.shuffled(rng), likeness)]
    )
    kept: list[Group] = []
    for rank, group in enumerate(groups, start=1):
        expected = count_by_chance(chance, group.log_odds) / shuffles
        if expected > (FALSE_SHARE * rank if kept else FALSE_ALARM):
            break
        kept.append(replace(group, p_value=max(-math.expm1(-expected), 1e-300)))
    return kept


def joint(sites: Sites, members: dict[int, int]) -> tuple[Floats, Floats]:
    """The members' summed preferences and profiles. A locus counts once, however often it was measured."""
    loci = sites.locus[list(members)]
    shares = 1 / (loci[:, None] == loci).sum(axis=1).astype(np.float32)
    matrices = np.array([aligned(sites.preferences[site], alignment) for site, alignment in members.items()])
    profiles = sites.departures[list(members)]
    return np.tensordot(shares, matrices, 1), shares @ (
        profiles / np.linalg.norm(profiles, axis=1, keepdims=True).clip(1e-12)
    )


def _search(sites: Sites, likeness: Likeness) -> list[Group]:
    pairs, alignments = likeness.odds(sites.preferences, sites.departures, sites)
    pairs[sites.locus[:, None] == sites.locus] = -np.inf
    for site in sites.names:
        pairs[site, sites.at_odds(site)] = -np.inf
    partner = pairs.argmax(axis=1)
    odds = pairs[np.arange(len(sites)), partner]
    free, groups, failures = np.ones(len(sites), bool), [], 0
    for site in np.argsort(-odds, kind="stable").tolist():
        other = int(partner[site])
        if not (free[site] and free[other] and np.isfinite(odds[site])):
            continue
        if partner[other] == site:  # their odds are equal, and rounding must not choose the filter's strand
            site, other = sorted((site, other))
        seed = Group(
            {site: UNSHIFTED, other: int(alignments[site, other])}, float(odds[site]) - _price(sites, 2)
        )
        groups.append(_grow(sites, likeness, seed, free))
        free[list(groups[-1].members)] = False
        failures += groups[-1].log_odds < _price(sites, 1)
        if failures >= SEEDS:
            break
    return groups


def _price(sites: Sites, count: int) -> float:
    """Log odds against these very sites being the ones."""
    return count * math.log(len(sites))


def _grow(sites: Sites, likeness: Likeness, seed: Group, free: NDArray[np.bool_]) -> Group:
    members, log_odds, free = dict(seed.members), seed.log_odds, free.copy()
    free[list(members)] = False
    for site in members:
        free &= ~sites.at_odds(site)
    while free.any():
        matrix, profile = joint(sites, members)
        odds, alignments = (each[0] for each in likeness.odds(matrix[None], profile[None], sites))
        # A site that the filter was made from, measured again, fits it too well and adds no evidence.
        again = np.isin(sites.locus, sites.locus[list(members)])
        gains = np.where(free, odds - _price(sites, 1), -np.inf)
        best = int(np.where(again, gains.clip(None, 1e-3), gains).argmax())
        if gains[best] <= 0:
            break
        members[best], free[best] = int(alignments[best]), False
        free &= ~sites.at_odds(best)
        log_odds += 0 if again[best] else float(gains[best])
    return Group(members, log_odds)
