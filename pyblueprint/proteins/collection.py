"""A collection of known motifs and its decoys, and where on a sequence each of them might bind."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pyblueprint.proteins.protein import Floats
from pyblueprint_adapters.motif_database import KnownMotif

DECOYS, FEWEST_DECOY_SETS = 3000, 5
USUAL_SITES = 20  # behind a motif whose file does not say
PSEUDOCOUNT, FLOOR = 1.0, 0.04
VAGUE = 0.15  # nats: a flank's position that prefers less than this is trimmed
RESEMBLES = 2.5  # log odds


@dataclass(frozen=True)
class Matches:
    """Arrays are (matches,)."""

    row: NDArray[np.int64]  # of the collection
    start: NDArray[np.int64]
    log_odds: Floats  # of the wild type's bases

    def __getitem__(self, chosen: NDArray[np.bool_] | NDArray[np.int64]) -> "Matches":
        return Matches(self.row[chosen], self.start[chosen], self.log_odds[chosen])


@dataclass(frozen=True)
class Collection:
    """Each motif has two rows, one for each strand. Set 0 is the user's; the others are its decoys."""

    names: list[str]
    n_sets: int
    widths: NDArray[np.int64]  # (rows,)
    probabilities: Floats  # (rows, widest, 4), and 1/4 past each one's end

    @classmethod
    def of(
        cls, motifs: Sequence[KnownMotif], decoys: int = DECOYS, fewest_sets: int = FEWEST_DECOY_SETS
    ) -> "Collection":
        """A decoy is a motif with its positions in random order: as choosy, as rich in A and T, and wrong."""
        own, rng = [_smoothed(motif) for motif in motifs], np.random.default_rng(0)
        n_sets = 1 + max(fewest_sets, decoys // len(own))
        probabilities = np.full((n_sets, len(own), 2, max(map(len, own)), 4), 0.25, np.float32)
        for number, matrix in enumerate(own):
            orders = rng.random((n_sets, len(matrix))).argsort(axis=1)
            orders[0] = np.arange(len(matrix))
            probabilities[:, number, 0, : len(matrix)] = matrix[orders]
            probabilities[:, number, 1, : len(matrix)] = matrix[orders][:, ::-1, ::-1]
        widths = np.tile(np.repeat([len(matrix) for matrix in own], 2), n_sets)
        return cls(
            [motif.name for motif in motifs], n_sets, widths, probabilities.reshape(len(widths), -1, 4)
        )

    def name(self, row: int) -> str:
        return self.names[row // 2 % len(self.names)]

    def is_decoy(self, rows: NDArray[np.int64]) -> NDArray[np.bool_]:
        return rows >= 2 * len(self.names)

    def matches(self, codes: NDArray[np.int64]) -> Matches:
        """In order of position. The odds are against the promoter's own bases, so A and T earn no name."""
        one_hot = (codes[:, None] == np.arange(4)).astype(np.float32)
        background = (one_hot.sum(axis=0) + one_hot.sum(axis=0)[::-1] + 20) / (2 * one_hot.sum() + 80)
        # The more motifs are tried, the better a match must be to stand any chance.
        least = max(RESEMBLES, math.log(len(self.names)) - RESEMBLES)
        found = [(np.zeros(0, int), np.zeros(0, int), np.zeros(0, np.float32))]
        widest = self.probabilities.shape[1]
        padded = np.concatenate([one_hot, np.zeros((widest - 1, 4), np.float32)])
        windows = np.ascontiguousarray(sliding_window_view(padded.ravel(), 4 * widest)[::4])
        by_chance = np.append(0, (one_hot @ np.log(background)).cumsum(dtype=float))
        for width, (rows, logs) in self._by_width.items():
            if width <= len(codes):
                odds = windows[: len(codes) - width + 1, : 4 * width] @ logs
                odds -= (by_chance[width:] - by_chance[:-width]).astype(np.float32)[:, None]
                start, row = np.divmod(np.flatnonzero(odds > least), len(rows))
                found.append((rows[row], start, odds[start, row]))
        matches = Matches(*map(np.concatenate, zip(*found, strict=True)))
        return matches[np.lexsort((matches.row, matches.start))]

    @cached_property
    def _by_width(self) -> dict[int, tuple[NDArray[np.int64], Floats]]:
        """Each width's rows, and their (4 * width, rows) log probabilities."""
        rows = {width: np.flatnonzero(self.widths == width) for width in np.unique(self.widths).tolist()}
        return {
            width: (own, np.log(self.probabilities[own, :width]).reshape(len(own), -1).T)
            for width, own in rows.items()
        }

    @cached_property
    def _own_weights(self) -> Floats:
        return np.log(4 * self.probabilities[: 2 * len(self.names)])

    def odds_through(self, codes: NDArray[np.int64], position: int, base: int) -> tuple[Floats, Floats]:
        """(rows, offsets) log odds of the real motifs over a position, without and with this base."""
        rows, widest = self._own_weights.shape[:2]
        around = np.pad(codes, widest - 1, constant_values=-1)[position : position + 2 * widest - 1]
        windows = sliding_window_view((around[:, None] == np.arange(4)).astype(np.float32), (widest, 4))
        before = self._own_weights.reshape(rows, -1) @ windows[::-1].reshape(widest, -1).T
        return before, before + self._own_weights[..., base] - self._own_weights[..., codes[position]]


def _smoothed(motif: KnownMotif) -> Floats:
    """A motif from four sites forbids no base."""
    sites = motif.n_sites or USUAL_SITES
    shares = (motif.probabilities * sites + PSEUDOCOUNT / 4) / (sites + PSEUDOCOUNT)
    shares = (1 - FLOOR) * shares + FLOOR / 4
    telling = np.flatnonzero((shares * np.log(4 * shares)).sum(axis=1) >= VAGUE)
    return shares[telling[0] : telling[-1] + 1] if len(telling) else shares
