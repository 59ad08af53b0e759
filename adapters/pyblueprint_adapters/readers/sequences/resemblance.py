"""Which wild type a sequence resembles, where in it that wild type lies, and whether it was rearranged."""

from collections import Counter
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pyblueprint_adapters.readers.left_out import LeftOut
from pyblueprint_adapters.readers.sequences.letters import (
    GAP,
    N,
    as_codes,
    differences,
    reverse_complement,
    row_sums,
)

# Unrelated DNA differs at three bases in four. A row that names its promoter gets the benefit of the doubt.
MOST_MUTATED_IF_NAMED, MOST_MUTATED = 0.6, 0.5
TOO_SHORT_TO_JUDGE = 16
# A stretch this long matches by chance once in 4**14: if it is elsewhere in the wild type, it has moved.
WORD = 14
_PROBES = 32


class Placement(NamedTuple):
    """Per sequence: its wild type (-1 if unknown), where that starts in it, and why it is left out (or 0)."""

    promoter: np.ndarray
    offset: np.ndarray
    left_out: np.ndarray

    @classmethod
    def unknown(cls, n: int) -> "Placement":
        return cls(np.full(n, -1, np.int32), np.zeros(n, np.int32), np.zeros(n, np.int8))


class WordIndex:
    """Every stretch of WORD bases in some sequences, with its sequence and position."""

    def __init__(self, sequences: list[bytes]) -> None:
        joined = np.frombuffer(b"N".join(sequences) + b"N" * WORD, np.uint8)
        self._starts = np.cumsum([0, *(len(sequence) + 1 for sequence in sequences)])
        windows = sliding_window_view(joined, WORD)
        places = np.flatnonzero((windows != N).all(axis=1))
        words = _as_words(windows[places])
        order = np.argsort(words, kind="stable")
        self._words, self._places = np.append(words[order], b"~"), np.append(places[order], 0)

    def find(self, windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For windows (..., WORD): the sequence that holds each (-1 if none), and where."""
        words = _as_words(windows)
        at = np.searchsorted(self._words, words)
        places = self._places[at]
        sequence = np.searchsorted(self._starts, places, side="right") - 1
        return np.where(self._words[at] == words, sequence, -1), places - self._starts[sequence]


def _as_words(windows: np.ndarray) -> np.ndarray:
    return np.ascontiguousarray(windows).view(f"S{WORD}")[..., 0]


class Matcher:
    """Places sequences on wild types. It learns where flanks end as it goes, so use one per input."""

    def __init__(self, wild_types: list[str]) -> None:
        self.wild_types = [as_codes(sequence) for sequence in wild_types]
        self.lengths = np.array([len(sequence) for sequence in wild_types])
        self._n_known = np.array([len(sequence) - sequence.count("N") for sequence in wild_types])
        self._padded = np.full((len(wild_types), self.lengths.max()), N, np.uint8)
        for row, codes in zip(self._padded, self.wild_types, strict=True):
            row[: len(codes)] = codes
        self._windows: dict[int, set[tuple[int, int]]] = {}  # sequence length -> (wild type length, offset)
        self._radii: dict[int, float] = {}
        self._both_strands: dict[int, WordIndex] = {}

    @cached_property
    def _index(self) -> WordIndex:
        return WordIndex([codes.tobytes() for codes in self.wild_types])

    def place(self, matrix: np.ndarray, named: np.ndarray | None) -> Placement:
        """`matrix` holds sequences of one length; `named` the wild type that each is said to come from."""
        n, length = matrix.shape
        placed = Placement.unknown(n)
        if named is not None:
            placed.promoter[:] = named
        pending = self._try(matrix, np.arange(n), {(length, 0)}, named is not None, placed)
        windows = self._windows.setdefault(length, set())
        untried = set(windows)
        while len(pending) and (untried := untried or self._discover(matrix[pending]) - windows):
            windows |= untried
            pending, untried = self._try(matrix, pending, untried, named is not None, placed), set()
        if len(pending):
            self._explain(matrix[pending], pending, named is not None, placed)
        if (gaps := matrix == GAP).any():
            placed.left_out[gaps.any(axis=1) & (placed.left_out != LeftOut.UNRELATED)] = LeftOut.INDEL
        return placed

    def is_reversed(self, sequence: str) -> bool:
        """Does the other strand match a wild type?"""
        matrix = np.frombuffer(reverse_complement(sequence.encode()), np.uint8)[None]
        return bool(self.place(matrix, None).left_out[0] == 0)

    def _try(
        self,
        matrix: np.ndarray,
        rows: np.ndarray,
        windows: set[tuple[int, int]],
        named: bool,
        placed: Placement,
    ) -> np.ndarray:
        """Puts each row in the window that suits it best, and returns the rows that none suits."""
        best = np.full(len(matrix), -np.inf)
        for length, offset in sorted(windows):
            at = rows[self.lengths[placed.promoter[rows]] == length] if named else rows
            if not len(at) or length not in self.lengths:
                continue
            part = (matrix if len(at) == len(matrix) else matrix[at])[:, offset : offset + length]
            promoter, tied = (placed.promoter[at], False) if named else self._nearest(part)
            alike = promoter.min() == promoter.max()
            differs = differences(part, self._padded[promoter[0] if alike else promoter, :length])
            distance, known = row_sums(differs), self._n_known[promoter]
            reason = np.where(tied, LeftOut.AMBIGUOUS, 0) * np.ones(len(at), np.int8)
            if (unknown := part == N).any():
                unread = row_sums(unknown & (self._padded[promoter, :length] != N))
                reason[2 * unread > known] = LeftOut.UNREAD
                known = known - unread
            related = distance <= self._most_mutated(known, named)
            reason[self._rearranged(part, differs, related & (distance >= WORD // 2), promoter)] = (
                LeftOut.REARRANGED
            )
            evidence = 0.75 * known - distance
            better = related & (evidence > best[at])
            at = at[better]
            best[at], placed.promoter[at], placed.offset[at] = evidence[better], promoter[better], offset
            placed.left_out[at] = reason[better]
        return rows[np.isinf(best[rows])]

    def _most_mutated(self, known: np.ndarray, named: bool) -> np.ndarray:
        if named or len(self.lengths) == 1:
            share = MOST_MUTATED_IF_NAMED if named else MOST_MUTATED
            return np.where(known < TOO_SHORT_TO_JUDGE, known, share * known)
        # The best of many wild types is closer by chance: ask for four standard deviations.
        return np.clip(0.75 * known - 4 * np.sqrt(known * 3 / 16), 0, MOST_MUTATED * known)

    def _nearest(self, part: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The closest wild type of this length, and whether another is as close."""
        n, length = part.shape
        candidates = np.flatnonzero(self.lengths == length)
        nearest, tied = np.full(n, candidates[0], np.int32), np.zeros(n, bool)
        if len(candidates) == 1:
            return nearest, tied
        references = self._padded[candidates, :length]
        probes = part[:: max(1, n // _PROBES), None]
        votes = np.bincount(
            row_sums(differences(probes, references)).argmin(axis=1), minlength=len(candidates)
        )
        least, pending = np.full(n, length + 1), np.arange(n)
        for i in np.argsort(-votes, kind="stable"):
            distance = row_sums(differences(part, references[i]))
            closer = distance < least[pending]
            tied[pending] = (tied[pending] & ~closer) | (distance == least[pending])
            nearest[pending[closer]], least[pending[closer]] = candidates[i], distance[closer]
            # Nearer than half-way to the next wild type, no other can be closer.
            if candidates[i] not in self._radii:
                self._radii[candidates[i]] = (
                    np.partition(row_sums(differences(references, references[i])), 1)[1] / 2
                )
            if (settled := distance < self._radii[candidates[i]]).any():
                part, pending = part[~settled], pending[~settled]
            if not len(pending):
                break
        return nearest, tied

    def _rearranged(
        self, part: np.ndarray, differs: np.ndarray, suspect: np.ndarray, promoter: np.ndarray
    ) -> np.ndarray:
        """The rows in which a stretch that looks heavily mutated is really another part of the wild type."""
        if part.shape[1] < 2 * WORD or not suspect.any():
            return np.zeros(0, int)
        rows = np.flatnonzero(suspect)
        density = _window_sums(differs[rows].view(np.uint8).ravel())
        at, start = np.divmod(np.flatnonzero(density >= WORD // 2), part.shape[1])
        within_row = start <= part.shape[1] - WORD
        rows, start = rows[at[within_row]], start[within_row]
        windows, moved = sliding_window_view(part, WORD, axis=1)[rows, start], np.zeros(len(rows), bool)
        for own in np.unique(promoter[rows]):
            theirs = promoter[rows] == own
            moved[theirs] = self._own_words(own).find(windows[theirs])[0] >= 0
        return rows[moved]

    def _own_words(self, promoter: int) -> WordIndex:
        if promoter not in self._both_strands:
            sequence = self.wild_types[promoter].tobytes()
            self._both_strands[promoter] = WordIndex([sequence, reverse_complement(sequence)])
        return self._both_strands[promoter]

    def _discover(self, matrix: np.ndarray) -> set[tuple[int, int]]:
        """Windows where some of these sequences hold a whole wild type between flanks."""
        length = matrix.shape[1]
        if length <= max(self.lengths.min(), WORD):
            return set()
        probes = matrix[:: max(1, len(matrix) // _PROBES)]
        promoter, position = self._index.find(sliding_window_view(probes, WORD, axis=1))
        offset, size = np.arange(promoter.shape[1]) - position, self.lengths[promoter]
        inside = (promoter >= 0) & (offset >= 0) & (offset + size <= length) & (size < length)
        votes = [
            Counter(zip(s[i].tolist(), o[i].tolist(), strict=True))
            for s, o, i in zip(size, offset, inside, strict=True)
        ]
        return {each.most_common(1)[0][0] for each in votes if each}

    def _explain(self, matrix: np.ndarray, rows: np.ndarray, named: bool, placed: Placement) -> None:
        """Tells damaged copies of a wild type from unrelated sequences."""
        placed.left_out[rows] = LeftOut.UNRELATED
        if matrix.shape[1] < WORD:
            return
        windows = sliding_window_view(matrix, WORD, axis=1)[:, :: 1 if len(rows) < 2000 else 3]
        promoter = placed.promoter[rows] if named else self._index.find(windows)[0].max(axis=1)
        if len(self.lengths) == 1:
            promoter = np.zeros_like(promoter)
        for own in np.unique(promoter[promoter >= 0]):
            theirs = np.flatnonzero(promoter == own)
            related = rows[theirs[(self._own_words(own).find(windows[theirs])[0] >= 0).any(axis=1)]]
            placed.promoter[related] = own
            placed.left_out[related] = (
                LeftOut.REARRANGED if self.lengths[own] == matrix.shape[1] else LeftOut.INDEL
            )


def _window_sums(marks: np.ndarray) -> np.ndarray:
    """Sums over every WORD = 8 + 4 + 2 adjacent values."""
    two = marks[:-1] + marks[1:]
    four = two[:-2] + two[2:]
    eight = four[:-4] + four[4:]
    return eight[:-6] + four[8:-2] + two[12:]
