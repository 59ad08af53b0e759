"""Log likelihood ratios against noise: of a site with no known pattern, and of one with a given pattern."""

import math

import numpy as np
from numpy.typing import NDArray

from pyblueprint.proteins.protein import Floats

STRENGTHS = np.array([0.55, 1.0, 2.0, 4.0, 9.0], np.float32)  # an important substitution's effect, in errors
SIGNS = np.array([1, -1], np.float32)
FREEDOM = 8  # of Student's t: one wild substitution proves little
FULL, HALF = 0.45, 0.25  # the shares of a site's bases that matter at its strength, and at the next below
SPREAD = 0.6  # of their effects, relative to the mean
CONTRARY = 1.5  # errors
LONE_GAINS, GAIN_SIZE = 0.01, 5.0  # the share of substitutions that make a site, and their effect in errors
MISFIT_FLOOR, MISFIT_SHARE = 0.25, 0.4  # how far real effects stray from a pattern whose large entries are 1
SITE_STARTS, SITE_ENDS = 0.005, 0.05  # the chances, at each base
RESCALED = 12  # bases, whose ratios multiply to less than the largest float
TAIL = 20
DISTURBED = 0.1  # the share of a pattern's bases where another protein, or a gain, decides the effect


def misfit(pattern: Floats) -> Floats:
    return MISFIT_FLOOR**2 + (MISFIT_SHARE * pattern) ** 2


def contact_ratio(z: Floats, variance: Floats, sharpness: Floats) -> Floats:
    """(..., 4) -> (2 signs, strengths, ...): that any substitution of this base harms a site."""
    expected = STRENGTHS.reshape(-1, *[1] * z.ndim) * sharpness
    # A strong site's effects spread so widely that it would take a large contrary one for its own.
    harm = np.maximum(-SIGNS.reshape(-1, 1, *[1] * z.ndim) * z, -CONTRARY * np.sqrt(variance))
    return _ratio(harm, variance, expected, (SPREAD * expected) ** 2)


def site_ratio(contact: Floats) -> Floats:
    """That the base lies in a site, whether or not it is one of those that matter."""
    ratio = np.exp(contact)
    weaker = np.concatenate([ratio[:, :1], ratio[:, :-1]], axis=1)
    return np.log(1 - FULL - HALF + FULL * ratio + HALF * weaker)


def lone_gain_ratio(z: Floats, variance: Floats, sharpness: Floats) -> Floats:
    """(..., 4) -> (...): that outside any site, a substitution of this base happens to make one."""
    total, squares = variance + (GAIN_SIZE * sharpness) ** 2, z.clip(0) ** 2
    tails = (FREEDOM + squares / variance) / (FREEDOM + squares / total)
    gain = 2 * tails ** ((FREEDOM + 1) / 2) * np.sqrt(variance / total)
    return np.log1p(LONE_GAINS * ((gain - 1) * (sharpness > 0)).sum(axis=-1))


def pattern_ratio(z: Floats, variance: Floats, sharpness: Floats, pattern: Floats, contact: Floats) -> Floats:
    """(..., 4) -> (strengths, ...): that the substitutions of this base do what the pattern says."""
    scale = STRENGTHS.reshape(-1, *[1] * z.ndim) * sharpness
    fitting = _ratio(z, variance, scale * pattern, scale**2 * misfit(pattern))
    disturbed = (1 + np.exp(contact).mean(axis=(0, 1))) / 2
    return np.log((1 - DISTURBED) * np.exp(fitting) + DISTURBED * disturbed)


def unknown_sites_ratio(sites: Floats) -> Floats:
    """(2 signs, strengths, views, length) -> (views, length): each base's share of the evidence for any
    arrangement of sites at all. A hidden Markov model reads the promoter from each end in turn."""
    ratios = np.exp(sites.reshape(-1, *sites.shape[2:]).T.astype(float))
    ratios = np.pad(
        np.concatenate([ratios, ratios[::-1]], axis=1), [(0, 0), (0, 0), (1, 0)], constant_values=1
    )
    ratios, kinds = np.ascontiguousarray(ratios), ratios.shape[2] - 1
    moves = np.diag([1 - SITE_STARTS, *[1 - 2 * SITE_ENDS] * kinds])
    moves[0, 1:], moves[1:, 0] = SITE_STARTS / kinds, SITE_ENDS
    moves[1:, 1:] += SITE_ENDS / kinds
    belief, before, totals = moves[:1], 0.0, []
    for beliefs in np.split(ratios, range(RESCALED, len(ratios), RESCALED)):
        for ratio in beliefs:
            ratio *= belief
            belief = ratio @ moves
        sums = beliefs.sum(axis=2)
        totals.append(np.log(sums) + before)
        belief, before = belief / sums[-1, :, None], totals[-1][-1]
    onwards, backwards = np.split(np.diff(np.concatenate(totals), axis=0, prepend=0).T, 2)
    return (onwards + backwards[:, ::-1]) / 2


def p_value(log_bayes_factor: float, calibration: float) -> float:
    """A Bayes factor averages 1 on noise, so it seldom reaches 1/p. How seldom is measured on shuffles."""
    return min(1.0, calibration * math.exp(-min(max(log_bayes_factor, -50), 600)))


def count_by_chance(scores: Floats, score: float, least_slope: float = 1.0) -> float:
    """How many of these chance scores reach `score`. The best few give the tail its slope beyond them."""
    top = np.sort(scores)[::-1][:TAIL]
    if not len(top) or score <= top[-1]:
        return float(np.count_nonzero(scores >= score))
    return len(top) * math.exp((top[-1] - score) / max(least_slope, float((top - top[-1]).mean())))


def log_mean_exp(values: Floats, axis: int | tuple[int, ...]) -> Floats:
    top = values.max(axis=axis, keepdims=True)
    return np.log(np.exp(values - top).mean(axis=axis)) + top.squeeze(axis)


def pattern_of(weights: Floats, codes: NDArray[np.int64]) -> Floats:
    """(..., 4) each base's weight less that of the wild type's base, whose codes are (...)."""
    own = np.take_along_axis(weights, codes.clip(0)[..., None], axis=-1)
    return (weights - own) * (codes >= 0)[..., None]


def _ratio(z: Floats, variance: Floats, mean: Floats, extra: Floats) -> Floats:
    total = variance + extra
    tails = (FREEDOM + z**2 / variance) / (FREEDOM + (z - mean) ** 2 / total)
    return (((FREEDOM + 1) * np.log(_product(tails)) - np.log(_product(total / variance))) / 2).clip(-40, 40)


def _product(values: Floats) -> Floats:
    # Far quicker than `prod` over so short an axis.
    return values[..., 0] * values[..., 1] * values[..., 2] * values[..., 3]
