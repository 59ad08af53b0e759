"""The shapes that an unknown factor's site may have, and how likely each is before any measurement."""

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
    padded = np.pad(codes.astype(np.int8), (0, SPAN.max()), constant_values=-1)
    stretches, step = sliding_window_view(padded, SPAN.max())[:length].T, np.arange(WIDTH[paired].max())
    compared = step < np.where(paired, WIDTH, WIDTH // 2)[:, None]
    partners = stretches[
        np.where(paired[:, None], step + PERIOD[:, None], WIDTH[:, None] - 1 - step) * compared
    ]
    partners = np.where(paired[:, None, None], partners, 3 - partners)
    matches = ((partners == stretches[step]) & compared[..., None]).sum(axis=1).T
    odds = (MATCHING / 0.25) ** matches * ((1 - MATCHING) / 0.75) ** (compared.sum(axis=1) - matches)
    prior = np.log(by_shape * (1 - REPEATING + REPEATING * odds))
    prior[np.arange(length)[:, None] + SPAN > length] = -np.inf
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
