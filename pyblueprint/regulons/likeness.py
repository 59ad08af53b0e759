"""The log odds that two sites, or a site and a joint filter, belong to one factor."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyblueprint.proteins.protein import Floats
from pyblueprint.regulons.sites import FEWEST_CONDITIONS, FRAME, Sites, symmetry

REACH = 9  # bases by which two sites' middles may be apart once they are aligned
ALIGNMENTS = [(flipped, shift) for flipped in (False, True) for shift in range(-REACH, REACH + 1)]
SAMPLE = 150  # sites whose shuffles show what chance gives
LIKENESS = np.array([1.5, 3.0, 4.5], np.float32)  # of one factor's sites, in chance's standard deviations
UNRELATED_PROFILES = 0.4  # the share of one factor's pairs whose profiles show nothing
BREADTH = 0.125  # a narrow site matches by chance more easily; this power evens that out
SYMMETRY = 0.5  # inverted repeats match by chance more easily too
CELLS_AT_ONCE = 2_000_000


def aligned(matrices: Floats, alignment: int, undo: bool = False) -> Floats:
    """(..., frame, 4) turned to the other strand if need be, then shifted."""
    flipped, shift = ALIGNMENTS[alignment]
    if flipped and not undo:
        matrices = matrices[..., ::-1, ::-1]
    shift, moved = -shift if undo else shift, np.zeros_like(matrices)
    moved[..., max(shift, 0) : FRAME + min(shift, 0), :] = matrices[
        ..., max(-shift, 0) : FRAME - max(shift, 0), :
    ]
    return moved[..., ::-1, ::-1] if flipped and undo else moved


@dataclass(frozen=True)
class Likeness:
    """Holds what chance gives, by which likenesses are measured."""

    mean: float
    spread: float
    profile_spread: float

    @classmethod
    def of(cls, sites: Sites, rng: np.random.Generator) -> "Likeness":
        rounds = -(-SAMPLE // len(sites))
        one, other = (
            rng.permutation(np.concatenate([sites.shuffled(rng).preferences for _ in range(rounds)]))[:SAMPLE]
            for _ in range(2)
        )
        chance = matrix_likeness(one, other)[0]
        # Unrelated sites have something of their profiles in common too, so real pairs set that scale.
        profiles = sites.departures[rng.permutation(len(sites))[:SAMPLE]]
        real = np.abs(_profile_likeness(profiles, profiles)[np.triu_indices(len(profiles), 1)])
        profile_spread = float(np.median(real)) / 0.6745 if len(profiles) >= 10 else 1.0
        return cls(float(chance.mean()), max(float(chance.std()), 1e-6), max(1.0, profile_spread))

    def odds(self, filters: Floats, profiles: Floats, sites: Sites) -> tuple[Floats, NDArray[np.int64]]:
        """(filters, sites) log odds, and the alignment that lays each site on each filter."""
        likeness, alignment = matrix_likeness(filters, sites.preferences, sites.symmetry[0])
        by_matrix = _odds((likeness - self.mean) / self.spread)
        by_profile = _odds(_profile_likeness(profiles, sites.departures) / self.profile_spread)
        by_profile = np.logaddexp(np.log(UNRELATED_PROFILES), np.log(1 - UNRELATED_PROFILES) + by_profile)
        by_profile *= sites.departures.shape[1] >= FEWEST_CONDITIONS
        # Every site of a promoter fades when the promoter is off, so a profile can only second a matrix.
        return by_matrix + np.minimum(by_profile, by_matrix.clip(0)), alignment


def _odds(z: Floats) -> Floats:
    return np.log(sum(np.exp(each * z.clip(-10, 15) - each**2 / 2) for each in LIKENESS) / len(LIKENESS))


def matrix_likeness(
    filters: Floats, sites: Floats, mirrored: Floats | None = None
) -> tuple[Floats, NDArray[np.int64]]:
    """The cosine at the best alignment, counted for more the more positions both depend on.

    mirrored: the sites' symmetry, if it is at hand.
    """
    mirrored = symmetry(sites)[0] if mirrored is None else mirrored
    flat = sites.reshape(len(sites), -1)
    filters = filters / np.linalg.norm(filters, axis=(1, 2), keepdims=True).clip(1e-12)
    best, chosen = (
        np.empty((len(filters), len(sites)), np.float32),
        np.empty((len(filters), len(sites)), np.int64),
    )
    step = max(1, CELLS_AT_ONCE // (len(sites) * len(ALIGNMENTS)))
    for first in range(0, len(filters), step):
        rows = slice(first, first + step)
        turned = np.stack(
            [aligned(filters[rows], each, undo=True) for each in range(len(ALIGNMENTS))], axis=1
        )
        cosines = (flat @ turned.reshape(-1, flat.shape[1]).T).reshape(len(sites), len(turned), -1)
        top = cosines.argmax(axis=2)
        best[rows], chosen[rows] = np.take_along_axis(cosines, top[..., None], axis=2)[..., 0].T, top.T
    best /= np.sqrt(1 + SYMMETRY * np.outer(symmetry(filters)[0], mirrored))
    return best * np.outer(_breadth(filters), _breadth(sites)), chosen


def _breadth(matrices: Floats) -> Floats:
    return ((matrices**2).sum(axis=2) ** 2).sum(axis=1).clip(1e-6) ** -BREADTH


def _profile_likeness(profiles: Floats, others: Floats) -> Floats:
    """Fisher's z of the correlation, over the conditions that both have."""
    shared = (profiles != 0).astype(np.float32) @ (others != 0).T.astype(np.float32)
    lengths = np.outer(np.linalg.norm(profiles, axis=1), np.linalg.norm(others, axis=1)).clip(1e-12)
    return np.arctanh((profiles @ others.T / lengths).clip(-0.95, 0.95)) * np.sqrt((shared - 3).clip(0))
