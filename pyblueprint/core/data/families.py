"""Families: variants that are near copies of one synthesised oligo, and so are not independent."""

from functools import cached_property, lru_cache

import numpy as np
from numpy.typing import NDArray

SIGNATURE = 12  # min-hashes per variant
SHARED_SHARE = 2 / 3  # of the more mutated variant's substitutions
CHANCE_RELATIVES = 0.05  # per variant, the most that may be joined by accident
ROWS_AT_ONCE = 50_000

Rows = NDArray[np.intp]


class Sequences:
    """A promoter's distinct variants. What is known of each is worked out once, for all its libraries.

    changes: (variants, length), 0 for wild type and 1 to 4 for a substituted A, C, G or T.
    """

    def __init__(self, changes: NDArray[np.uint8]):
        self.changes = np.ascontiguousarray(changes)
        self.length = changes.shape[1]
        self.counts = np.concatenate([(part != 0).sum(axis=1, dtype=np.int32) for part in _parts(changes)])

    def __len__(self) -> int:
        return len(self.changes)

    @cached_property
    def rank(self) -> Rows:
        """Each variant's place in alphabetical order, which no order of the input changes."""
        rank = np.empty(len(self), np.intp)
        rank[np.argsort(self.changes.view(f"S{self.length}").ravel(), kind="stable")] = np.arange(len(self))
        return rank

    @cached_property
    def neighbours(self) -> NDArray[np.int32]:
        """How many of each variant's substitutions follow another."""
        mutated = (part != 0 for part in _parts(self.changes))
        return np.concatenate([(part[:, 1:] & part[:, :-1]).sum(axis=1, dtype=np.int32) for part in mutated])

    def families(self, variants: Rows) -> Rows:
        """Label each of one library's variants with the place, among them, of its family's first member."""
        pairs, rate = self._candidates(variants), self.counts[variants].mean() / self.length
        related = [part[self._related(variants[part], len(variants), rate)] for part in _parts(pairs)]
        family = components(len(variants), np.concatenate(related))
        # Sliding block swaps chain into one "family" that is a design, not a copying error.
        chained = np.bincount(family)[family] > max(20, len(variants) // 50)
        return np.where(chained, np.arange(len(variants)), family)

    @cached_property
    def _signatures(self) -> NDArray[np.uint8]:
        """(variants, 16) min-hashes, padded to a size that is copied as one item."""
        signatures = np.zeros((len(self), 16), np.uint8)
        priority = (
            np.random.default_rng(0).random((SIGNATURE, 4 * self.length)).argsort(axis=1).astype(np.int32)
        )
        for rows in _parts(np.flatnonzero(self.counts > 1)):
            substitutions, counts = substitutions_in(self.changes[rows]), self.counts[rows]
            least = np.minimum.reduceat(
                priority.take(substitutions, axis=1), np.cumsum(counts) - counts, axis=1
            )
            signatures[rows, :SIGNATURE] = least.T & 255
        return signatures

    @cached_property
    def _orders(self) -> NDArray[np.int32]:
        """(SIGNATURE, variants with several substitutions), sorted by each run of five min-hashes."""
        rows = np.flatnonzero(self.counts > 1)
        rows = rows[np.argsort(self.rank[rows])]
        digits, orders = self._signatures[rows].T, np.empty((SIGNATURE, len(rows)), np.int32)
        row_bits = max(23, len(rows).bit_length())
        for first, order in enumerate(orders):
            key = np.zeros(len(rows), np.int64)
            for digit in range(first, first + 5):
                key = key << 8 | digits[digit % SIGNATURE]
            # The row rides in the key's last bits, as sorting values is far quicker than a stable argsort.
            order[:] = rows[
                np.sort(key >> (row_bits - 23) << row_bits | np.arange(len(rows))) & (1 << row_bits) - 1
            ]
        return orders

    def _candidates(self, variants: Rows) -> Rows:
        """Pairs that sort next to each other by min-hash, which spares comparing all pairs."""
        place = np.full(len(self), -1, np.int32)
        place[variants] = np.arange(len(variants))
        signatures, found = self._signatures.view(np.complex128)[variants, 0], []
        for orders in np.array_split(self._orders, SIGNATURE if len(self) > ROWS_AT_ONCE else 1):
            listed = place.take(orders).ravel()
            own = listed[listed >= 0].reshape(len(orders), -1)
            ranked = signatures.take(own).view(np.uint8)
            same = (ranked[:, 16:] == ranked[:, :-16]).view(np.uint64)
            # One multiplication adds up a word's eight bytes.
            matches = (same[:, ::2] + same[:, 1::2]) * np.uint64(0x0101010101010101) >> np.uint64(56)
            alike = matches >= 16 - SIGNATURE // 2
            a, b = own[:, :-1][alike].astype(np.int64), own[:, 1:][alike]
            found.append(np.minimum(a, b) * len(variants) + np.maximum(a, b))
        codes = np.sort(np.concatenate(found))
        return np.stack(np.divmod(codes[np.diff(codes, prepend=-1) > 0], len(variants)), axis=1)

    def _related(self, pairs: Rows, n_variants: int, rate: float) -> NDArray[np.bool_]:
        """Do they share most of their substitutions, and more than this library would by chance?"""
        a, b = self.changes.take(pairs[:, 0], axis=0), self.changes.take(pairs[:, 1], axis=0)
        shared = ((a == b) & (a != 0)).view(np.uint8).sum(axis=1, dtype=np.uint16)
        most = np.maximum(self.counts[pairs[:, 0]], self.counts[pairs[:, 1]])
        log_factorial = _log_factorials(self.length)
        log_ways = log_factorial[most] - log_factorial[shared] - log_factorial[most - shared]
        log_chance = np.log(n_variants) + log_ways + shared * np.log(max(rate, 1e-9) / 3)
        return (shared >= SHARED_SHARE * most) & (log_chance < np.log(CHANCE_RELATIVES))


def substitutions_in(changes: NDArray[np.uint8]) -> Rows:
    """Every variant's substitutions in turn, each numbered 4 * position + base."""
    places = np.flatnonzero(changes != 0)
    return places % changes.shape[1] * 4 + changes.ravel()[places] - 1


def components(size: int, pairs: Rows) -> Rows:
    # scipy.sparse.csgraph does this too, but importing it takes longer than several fits.
    label, (a, b) = np.arange(size), pairs.T
    while (apart := label[a] != label[b]).any():
        lowest = np.minimum(label[a], label[b])[apart]
        np.minimum.at(label, a[apart], lowest)
        np.minimum.at(label, b[apart], lowest)
        label = label[label]
    return label


@lru_cache(maxsize=1)
def _log_factorials(largest: int) -> NDArray[np.float64]:
    return np.concatenate([[0], np.log(np.arange(1, largest + 1)).cumsum()])


def _parts(rows: NDArray) -> list[NDArray]:
    return [rows[first : first + ROWS_AT_ONCE] for first in range(0, max(1, len(rows)), ROWS_AT_ONCE)]
