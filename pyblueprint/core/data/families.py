"""Families: variants that are near copies of one synthesised oligo, and so are not independent."""

import numpy as np
from numpy.typing import NDArray

SIGNATURE = 12  # min-hashes per variant
SHARED_SHARE = 2 / 3  # of the more mutated variant's substitutions
CHANCE_RELATIVES = 0.05  # per variant, the most that may be joined by accident
PAIRS_AT_ONCE = 50_000


def find_families(changes: NDArray[np.uint8]) -> NDArray[np.int64]:
    """Label each variant with the row of its family's first member.

    changes: (variants, length), 0 for wild type and 1 to 4 for the substituted base.
    """
    counts = np.count_nonzero(changes, axis=1)
    rate = counts.mean() / changes.shape[1]
    pairs = _candidates(changes, counts)
    batches = np.array_split(pairs, len(pairs) // PAIRS_AT_ONCE + 1)
    related = np.concatenate([batch[_related(changes, counts, batch, rate)] for batch in batches])
    family = components(len(changes), related)
    # Sliding block swaps chain into one "family" that is a design, not a copying error.
    chained = np.bincount(family)[family] > max(20, len(changes) // 50)
    return np.where(chained, np.arange(len(changes)), family)


def _candidates(changes: NDArray[np.uint8], counts: NDArray[np.int64]) -> NDArray[np.int64]:
    """Pairs that sort next to each other by min-hash, which spares comparing all pairs."""
    rows = np.flatnonzero(counts > 1)
    if len(rows) < 2:
        return np.empty((0, 2), np.int64)
    batches = np.array_split(rows, len(rows) // PAIRS_AT_ONCE + 1)
    signature = np.concatenate([_signature(changes[batch], counts[batch]) for batch in batches], axis=1)
    digits, found = (signature & 1023).astype(np.int64), []
    row_bits = len(rows).bit_length()
    for first in range(SIGNATURE):
        key = np.zeros(len(rows), np.int64)
        for digit in range(first, first + 6):
            key = key << 10 | digits[digit % SIGNATURE]
        # The row rides in the key's last bits, as sorting values is far quicker than a stable argsort.
        key = np.sort(key >> row_bits << row_bits | np.arange(len(rows)))
        order, close = key & (1 << row_bits) - 1, np.flatnonzero(np.diff(key >> 40) == 0)
        a, b = order[close], order[close + 1]
        alike = (signature[:, a] == signature[:, b]).sum(axis=0) >= SIGNATURE // 2
        found.append((np.minimum(a, b) * len(rows) + np.maximum(a, b))[alike])
    return rows[np.stack(np.divmod(np.unique(np.concatenate(found)), len(rows)), axis=1)]


def _signature(changes: NDArray[np.uint8], counts: NDArray[np.int64]) -> NDArray[np.int32]:
    length = changes.shape[1]
    places = np.flatnonzero(changes != 0)
    substitutions = places % length * 4 + changes.ravel()[places] - 1
    priority = np.random.default_rng(0).random((SIGNATURE, 4 * length)).argsort(axis=1).astype(np.int32)
    return np.minimum.reduceat(priority.take(substitutions, axis=1), np.cumsum(counts) - counts, axis=1)


def _related(
    changes: NDArray[np.uint8], counts: NDArray[np.int64], pairs: NDArray[np.int64], rate: float
) -> NDArray[np.bool_]:
    """Do they share most of their substitutions, and more than this library would by chance?"""
    a, b = changes[pairs[:, 0]], changes[pairs[:, 1]]
    shared = np.count_nonzero((a == b) & (a != 0), axis=1)
    most = counts[pairs].max(axis=1)
    log_factorial = np.concatenate([[0], np.log(np.arange(1, changes.shape[1] + 1)).cumsum()])
    log_ways = log_factorial[most] - log_factorial[shared] - log_factorial[most - shared]
    log_chance = np.log(len(changes)) + log_ways + shared * np.log(max(rate, 1e-9) / 3)
    return (shared >= SHARED_SHARE * most) & (log_chance < np.log(CHANCE_RELATIVES))


def components(size: int, pairs: NDArray[np.int64]) -> NDArray[np.int64]:
    # scipy.sparse.csgraph does this too, but importing it takes longer than several fits.
    label = np.arange(size)
    while (label[pairs[:, 0]] != label[pairs[:, 1]]).any():
        lowest = label[pairs].min(axis=1)
        np.minimum.at(label, pairs[:, 0], lowest)
        np.minimum.at(label, pairs[:, 1], lowest)
        label = label[label]
    return label
