"""One filter fitted to a regulon's members together, each at its own strength."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from pyblueprint.proteins.evidence import pattern_of
from pyblueprint.proteins.protein import Floats
from pyblueprint.regulons.likeness import aligned
from pyblueprint.regulons.sites import Sites

ROUNDS = 5
MISFIT = 0.6  # how far one site strays from its factor's filter, relative to its typical effect
RIDGE = 1.0  # towards the members' own bases, which probably bind better than others
SHARPEST = 3.0  # log odds of the best base over the average other, at the most selective position


@dataclass(frozen=True)
class Members:
    """Sites laid on one frame. Arrays are (members, frame, 4)."""

    energies: Floats
    wild: Floats  # 1 at the wild type's base
    weight: Floats  # of each substitution; 0 where there is none
    locus: NDArray[np.int64]  # (members,)

    @classmethod
    def of(cls, sites: Sites, members: dict[int, int]) -> "Members":
        wild = (sites.codes[list(members), :, None] == np.arange(4)).astype(float)
        wild = np.array([aligned(each, how) for each, how in zip(wild, members.values(), strict=True)])
        energies = np.array([aligned(sites.energies[site], how) for site, how in members.items()], float)
        locus, measured = sites.locus[list(members)], energies != 0
        typical = (energies**2).sum(axis=(1, 2)) / measured.sum(axis=(1, 2)).clip(1)
        variance = (sites.noise[list(members)] ** 2 + MISFIT**2 * typical) * (locus[:, None] == locus).sum(
            axis=1
        )
        return cls(energies, wild, measured / variance.clip(1e-12)[:, None, None], locus)

    def __getitem__(self, chosen: NDArray[np.bool_]) -> "Members":
        return Members(self.energies[chosen], self.wild[chosen], self.weight[chosen], self.locus[chosen])

    def predicted(self, energies: Floats) -> Floats:
        """What a (frame, 4) filter expects of each substitution, at strength 1."""
        codes = np.where(self.wild.any(axis=2), self.wild.argmax(axis=2), -1)
        return pattern_of(np.broadcast_to(energies, self.wild.shape), codes)

    def strengths(self, energies: Floats) -> Floats:
        predicted = self.predicted(energies)
        weighted = self.weight * predicted
        return (weighted * self.energies).sum(axis=(1, 2)) / (weighted * predicted).sum(axis=(1, 2)).clip(
            1e-12
        )

    def correlations(self, energies: Floats) -> Floats:
        """(members,) of predicted with measured effects. That all substitutions do harm earns nothing."""
        pairs = zip(self.predicted(energies), self.energies, self.weight > 0, strict=True)
        return np.array([_correlation(one[used], other[used]) for one, other, used in pairs])

    def fit(self) -> Floats:
        """(frame, 4) energies at the members' mean strength, by least squares on each side in turn."""
        prior = -self.wild.mean(axis=0)
        design = np.eye(4) - self.wild[:, :, None, :]  # (members, frame, new base, base)
        energies, strength = prior, np.ones(len(self.wild))
        for _ in range(ROUNDS):
            strength = self.strengths(energies).clip(1e-6)
            weight = self.weight * strength[:, None, None]
            gram = np.einsum("mfn,mfna,mfnb->fab", weight * strength[:, None, None], design, design)
            pull = np.einsum("mfn,mfna->fa", weight * self.energies, design)
            energies = np.linalg.solve(gram + RIDGE * np.eye(4), (pull + RIDGE * prior)[..., None])[..., 0]
        return (energies - energies.min(axis=1, keepdims=True)) * strength.mean()

    def held_out(self) -> Floats:
        """(members,) `correlations` with the filter of the other loci."""
        found = np.zeros(len(self.locus))
        for locus in set(self.locus.tolist()):
            own = self.locus == locus
            found[own] = self[own].correlations(self[~own].fit())
        return found

    def extent(self) -> slice:
        """Where more than a third of the members lie, and two at least."""
        covered = np.flatnonzero(self.wild.sum(axis=(0, 2)) >= max(2, math.ceil(len(self.wild) / 3)))
        return slice(covered[0], covered[-1] + 1) if len(covered) else slice(0, self.wild.shape[1])


def as_probabilities(energies: Floats) -> Floats:
    gaps = energies - energies.min(axis=1, keepdims=True)
    weights = np.exp(-SHARPEST * gaps / max(gaps.sum(axis=1).max() / 3, 1e-12))
    return weights / weights.sum(axis=1, keepdims=True)


def consensus(energies: Floats) -> str:
    """Capitals where the best base is preferred strongly, small letters where weakly, and n elsewhere."""
    shares = as_probabilities(energies)
    return "".join(
        "ACGT"[row.argmax()] if row.max() > 0.65 else "acgt"[row.argmax()] if row.max() > 0.45 else "n"
        for row in shares
    )


def _correlation(one: Floats, other: Floats) -> float:
    one, other = one - one.mean(), other - other.mean()
    return float(one @ other / max(np.linalg.norm(one) * np.linalg.norm(other), 1e-12))
