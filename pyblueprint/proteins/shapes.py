"""The shapes that an unknown factor's site may have, and how likely each is before any measurement."""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pyblueprint.proteins.protein import Floats

TYPICAL_WIDTH, WIDTH_SPREAD = 16, 0.3  # log-normal: most factors bind as dimers, over one and a half turns
TANDEM = 0.15  # the share of sites that come as a pair, two turns of the helix apart
REPEATING = 0.5  # the share of sites that are inverted repeats, and of pairs that are direct ones
MATCHING = 0.6  # the share of a repeat's bases that match

# A shape is one stretch, whose period is 0, or a pair of them.
WIDTH, PERIOD = np.array(
    [(w, 0) for w in range(6, 29)] + [(w, p) for w in (14, 16, 18) for p in (20, 21, 22)]
).T
SPAN = WIDTH + PERIOD


def shape_prior(codes: NDArray[np.int64]) -> Floats:
    """(starts, shapes) log probabilities. A stretch that repeats itself is a likelier site."""
    length, paired = len(codes), PERIOD > 0
    by_width = np.exp(-0.5 * (np.log(WIDTH / TYPICAL_WIDTH) / WIDTH_SPREAD) ** 2) / WIDTH
    by_shape = np.where(paired, TANDEM / paired.sum(), (1 - TANDEM) * by_width / by_width[~paired].sum())
    prior = np.full((length, len(WIDTH)), -np.inf)
    for shape in np.flatnonzero(length >= SPAN):
        width, period, stretches = WIDTH[shape], PERIOD[shape], sliding_window_view(codes, SPAN[shape])
        if period:
            matches = stretches[:, :width] == stretches[:, period:]
        else:
            matches = (stretches + stretches[:, ::-1] == 3)[:, : width // 2]
        odds = np.where(matches, math.log(MATCHING / 0.25), math.log((1 - MATCHING) / 0.75)).sum(axis=1)
        prior[: len(odds), shape] = np.log(by_shape[shape] * (1 - REPEATING + REPEATING * np.exp(odds)))
    return prior - np.log(np.exp(prior).sum() + 1e-300)


def shape_sums(values: Floats) -> Floats:
    """(..., length) -> (..., starts, shapes): the sum over the bases of each."""
    length = values.shape[-1]
    running = np.concatenate([np.zeros_like(values[..., :1]), values.cumsum(axis=-1)], axis=-1)
    starts = np.arange(length)[:, None]

    def at(offsets: NDArray[np.int64]) -> Floats:
        return running.take(np.minimum(starts + offsets, length), axis=-1)

    sums = at(WIDTH) - running[..., :-1, None]
    paired = PERIOD > 0
    sums[..., paired] += at(SPAN[paired]) - at(PERIOD[paired])
    return sums
