"""Ways to look at the conditions: all together, a group against the rest, and each against the rest.

A protein that always binds shows best in the mean. One that binds only sometimes shows best once the other
conditions have been used to cancel the noise that they share.
"""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pyblueprint.proteins.effects import Effects, normal_scores, spread
from pyblueprint.proteins.protein import Floats

GROUPINGS = 3  # principal components after the first; each splits the conditions in two
STRONGEST, DEEPEST = 10, 12.0  # so many substitutions count for at most so many errors
OPPOSED = 3.0  # errors
CLIP = 4.0
TAIL = 1.2  # how much heavier than a normal one the tails of a view of marginal means may be
RIDGE = 0.1
PRIOR_ALL = 0.6


@dataclass(frozen=True)
class Views:
    """What is still unexplained. Arrays are (views, length, 4) unless said otherwise."""

    z: Floats
    variance: Floats  # 1, plus the doubt about what has been subtracted
    plain: Floats  # the view's own conditions, with nothing cancelled: it settles the sign
    log_prior: Floats  # (views,)
    sharpness: Floats  # (length, 4)
    alone_in: NDArray[np.int64]  # (views,) the condition of a view that has only one, and otherwise -1
    subtracted: tuple[Floats, ...] = ()  # (length, 4) patterns, at length 1

    @classmethod
    def of(cls, effects: Effects) -> "Views":
        members, prior = _members(effects.correlation)
        weights = members.copy()
        for row, own in zip(weights[1:], members[1:], strict=True):
            rest = np.flatnonzero(own == 0)
            among_rest = effects.correlation[np.ix_(rest, rest)] + RIDGE * np.eye(len(rest))
            row[rest] = -np.linalg.solve(among_rest, effects.correlation[rest] @ own)
        z, plain = (_combined(each, effects) for each in (weights, members))
        alone_in = np.where(np.count_nonzero(members, axis=1) == 1, members.argmax(axis=1), -1)
        return cls(z, np.ones_like(z), plain, np.log(prior), effects.sharpness, alone_in)

    def without(self, pattern: Floats, misfit: Floats, least: float = 0) -> "Views":
        """Subtract a protein's (length, 4) pattern, at its own strength in each view.

        misfit: (length, 4) the variance by which real proteins depart from the pattern, at strength 1.
        least: a strength below which nothing is subtracted.
        """
        expected = pattern * self.sharpness
        strength = _strength(self.z, self.variance, expected, misfit)
        plain_strength = _strength(self.plain, self.variance, expected, misfit).clip(0)
        strength[0] = plain_strength[0]
        strength, plain_strength = (each * (np.abs(each) >= least) for each in (strength, plain_strength))
        return replace(
            self,
            z=self.z - strength * expected,
            subtracted=(*self.subtracted, pattern / np.linalg.norm(pattern).clip(1e-6))
            if strength.any()
            else self.subtracted,
            plain=self.plain - plain_strength * expected,
            variance=self.variance + strength**2 * misfit * self.sharpness**2,
        )

    def clipped(self) -> tuple[Floats, Floats]:
        """`z` and `plain` for quick sums, which no single substitution may dominate."""
        root = np.sqrt(self.variance)
        return (self.z / root).clip(-CLIP, CLIP), (self.plain / root).clip(-CLIP, CLIP)


def keeps_its_sign(own: Floats, overall: Floats) -> NDArray[np.bool_]:
    """A repressor that lets go in one condition must not pass for an activator there, nor the reverse.

    Each is a site's plain z in the supposed direction: in the view's own conditions, and in all.
    """
    return (own > 1) & (overall > -OPPOSED)


def _members(correlation: Floats) -> tuple[Floats, Floats]:
    """(views, conditions) each condition's weight in each view, and (views,) their prior probabilities."""
    size = len(correlation)
    if size == 1:
        return np.ones((1, 1)), np.ones(1)
    components = np.linalg.eigh(correlation)[1].T[::-1]
    sides = [side for each in components[1 : 1 + GROUPINGS] for side in (each.clip(0), -each.clip(None, 0))]
    groups = [side for side in sides if 1 < np.count_nonzero(side) < size]
    kinds = [kind for kind in (groups, list(np.eye(size))) if kind]
    prior = [(1 - PRIOR_ALL) / len(kinds) / len(kind) for kind in kinds for _ in kind]
    return np.array([np.abs(components[0]), *groups, *np.eye(size)]), np.array([PRIOR_ALL, *prior])


def _combined(weights: Floats, effects: Effects) -> Floats:
    z = np.tensordot(weights.astype(np.float32), effects.z, 1)
    z /= spread(z, (z != 0) & effects.background)[:, None, None].astype(np.float32)
    # No model is exact. In a very deep library, its faults beside the strongest effects are the noise.
    strongest = np.sort(np.abs(z).reshape(len(z), -1), axis=1)[:, -STRONGEST:].min(axis=1)
    z /= (strongest / DEEPEST).clip(1)[:, None, None]
    if effects.marginal and len(z) > 1:
        # One jackpot variant lifts all its substitutions in one sample, and cancelling magnifies that.
        limit = TAIL * np.abs(normal_scores(z[1:], z[1:] != 0))
        z[1:] = z[1:].clip(-limit, limit)
    return z


def _strength(z: Floats, variance: Floats, expected: Floats, misfit: Floats) -> Floats:
    """(views, 1, 1) by a regression that heeds little the bases where something else is going on."""
    at = np.flatnonzero(expected)
    z, variance = (each.reshape(len(z), -1)[:, at] for each in (z, variance))
    shape, misfit = expected.ravel()[at], misfit.ravel()[at]
    weight = 1 / variance
    for _ in range(4):
        strength = ((weight * z) @ shape / (weight @ shape**2 + 1e-6))[:, None]
        total = variance + strength**2 * misfit
        weight = 1 / (4 * total + (z - strength * shape) ** 2)
    return strength[..., None]
