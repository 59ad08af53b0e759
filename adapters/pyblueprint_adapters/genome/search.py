"""Find wild types in a genome, in one pass, on both strands and with a few mismatches.

A match with m mismatches holds one of any m + 1 disjoint seeds exactly. So every seed is looked up at
once and only those places are compared: none is missed, and more wild types cost little more time.
"""

import logging
import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.genome.fasta import read_chunks, records, reverse_complement
from pyblueprint_adapters.genome.layout import Layout, Placement

logger = logging.getLogger(__name__)

_LONGEST_SEED = 16  # two bits a base fill a uint32
_SHORTEST_SEED = 6
_SIEVE_MASK = (1 << 22) - 1
_PLACES_KEPT = 4
_COMPARED_AT_ONCE = 4096
_CODES = bytes(max(b"ACGT".find(byte), 0) for byte in range(256))


class _Seed(NamedTuple):
    promoter: str
    strand: str
    bases: np.ndarray  # the whole wild type, as it reads on the genome's plus strand
    offset: int


def allowed_mismatches(wild_type: str, max_mismatches: int | None) -> int:
    """By default one in twenty known bases, and ten at most."""
    if max_mismatches is None:
        return min((len(wild_type) - wild_type.count("N")) // 20, 10)
    if max_mismatches < 0:
        raise InputError(f"--max-mismatches is {max_mismatches}, but must be 0 or more.")
    return max_mismatches


def mismatches(wild_type: str, found: str) -> list[str]:
    """Each difference from the genome's bases, which are given on the wild type's strand."""
    return [
        f"position {position} is {own}, genome {other}"
        for position, (own, other) in enumerate(zip(wild_type, found, strict=True))
        if own not in (other, "N")
    ]


def report_placement(promoter: str, at: Placement, size: int, differences: list[str]) -> None:
    if differences:
        count = "1 mismatch" if len(differences) == 1 else f"{len(differences)} mismatches"
        logger.warning("%s is at %s with %s: %s.", promoter, at, count, "; ".join(differences))
    if at.end > size:
        logger.warning("%s crosses the origin of %s, which is taken to be circular.", promoter, at.chrom)


def find_wild_types(wild_types: Mapping[str, str], fasta: Path, max_mismatches: int | None = None) -> Layout:
    """Place each wild type at its one best match. Raises InputError if there is none, or a tie."""
    search = _Search(wild_types, max_mismatches)
    sizes = {chrom: search.scan_record(chrom, pieces) for chrom, pieces in records(read_chunks(fasta))}
    _require_one_place(search, fasta)
    placements = {}
    for promoter, wild_type in wild_types.items():
        (at, (_, found)), *others = search.places[promoter].items()
        placements[promoter] = at
        report_placement(promoter, at, sizes[at.chrom], mismatches(wild_type, found))
        if others:
            logger.warning("%s is placed at %s; it also fits %s, less well.", promoter, at, others[0][0])
    return Layout(placements, sizes, fasta=fasta)


def best_places(
    wild_types: Mapping[str, str], chunks: Iterable[tuple[str, bytes]]
) -> tuple[dict[str, list[Placement]], dict[str, int]]:
    """Each wild type's best matches, which may be none or a tie, and each record's length."""
    search = _Search(wild_types, None)
    sizes = {chrom: search.scan_record(chrom, pieces) for chrom, pieces in records(chunks)}
    return {promoter: search.best(promoter) for promoter in wild_types}, sizes


class _Search:
    def __init__(self, wild_types: Mapping[str, str], max_mismatches: int | None) -> None:
        self.allowed = {name: allowed_mismatches(bases, max_mismatches) for name, bases in wild_types.items()}
        self.overlap = max(map(len, wild_types.values()))
        # The best few places of each wild type, best first, with (mismatches, the genome's bases).
        self.places: dict[str, dict[Placement, tuple[int, str]]] = {name: {} for name in wild_types}
        self.seeds: dict[int, dict[int, list[_Seed]]] = defaultdict(lambda: defaultdict(list))
        for name, wild_type in wild_types.items():
            for strand, bases in ("+", wild_type), ("-", reverse_complement(wild_type)):
                length, offsets = _choose_seeds(name, bases, self.allowed[name])
                codes = _codes(bases.encode()) >> 2 * (_LONGEST_SEED - length)
                array = np.frombuffer(bases.encode(), np.uint8)
                for offset in offsets:
                    self.seeds[length][int(codes[offset])].append(_Seed(name, strand, array, offset))
        self.sieves = {length: np.zeros(_SIEVE_MASK + 1, bool) for length in self.seeds}
        for length, sieve in self.sieves.items():
            sieve[[code & _SIEVE_MASK for code in self.seeds[length]]] = True

    def best(self, promoter: str) -> list[Placement]:
        fewest = min((wrong for wrong, _ in self.places[promoter].values()), default=None)
        return [at for at, (wrong, _) in self.places[promoter].items() if wrong == fewest]

    def scan_record(self, chrom: str, pieces: Iterable[bytes]) -> int:
        """Search one record, and return its length."""
        head, tail, size = b"", b"", 0
        for piece in pieces:
            self._scan(chrom, tail + piece, size - len(tail))
            head += piece[: self.overlap - len(head)]
            tail = (tail + piece)[-self.overlap :]
            size += len(piece)
        # FASTA does not say which records are circular. A match across the ends is its own proof.
        self._scan(chrom, tail + head, size - len(tail), circle=size)
        return size

    def _scan(self, chrom: str, text: bytes, text_start: int, circle: int | None = None) -> None:
        genome = np.frombuffer(text, np.uint8)
        for seed, positions in self._seed_hits(text):
            width = len(seed.bases)
            starts = positions - seed.offset
            starts = starts[(starts >= 0) & (starts + width <= len(text))]
            if circle is not None:
                starts = starts[(text_start + starts < circle) & (width <= circle)]
            known = seed.bases != ord("N")
            for first in range(0, len(starts), _COMPARED_AT_ONCE):
                batch = starts[first : first + _COMPARED_AT_ONCE]
                wrong = ((sliding_window_view(genome, width)[batch] != seed.bases) & known).sum(axis=1)
                best = np.argsort(wrong, kind="stable")[:_PLACES_KEPT]
                for index in best[wrong[best] <= self.allowed[seed.promoter]]:
                    start = int(batch[index])
                    at = Placement(chrom, text_start + start, text_start + start + width, seed.strand)
                    self._keep(seed.promoter, at, int(wrong[index]), text[start : start + width])

    def _seed_hits(self, text: bytes) -> Iterator[tuple[_Seed, np.ndarray]]:
        longest = _codes(text)
        known = np.frombuffer(text, np.uint8) != ord("N")  # an assembly gap would read as poly-A
        for length, seeds in self.seeds.items():
            codes = longest >> 2 * (_LONGEST_SEED - length)
            positions = np.flatnonzero(self.sieves[length][codes & _SIEVE_MASK] & known)
            positions = positions[np.argsort(codes[positions], kind="stable")]
            found, firsts, counts = np.unique(codes[positions], return_index=True, return_counts=True)
            for code, first, count in zip(found.tolist(), firsts.tolist(), counts.tolist(), strict=True):
                for seed in seeds.get(code, ()):
                    yield seed, positions[first : first + count]

    def _keep(self, promoter: str, at: Placement, wrong: int, found: bytes) -> None:
        bases = found.decode("latin-1")
        bases = bases if at.strand == "+" else reverse_complement(bases)
        places = self.places[promoter] | {at: (wrong, bases)}
        self.places[promoter] = dict(sorted(places.items(), key=lambda item: item[1][0])[:_PLACES_KEPT])


def _codes(text: bytes) -> np.ndarray:
    """The 16 bases from each position as one number, first base highest."""
    codes: np.ndarray = np.frombuffer(text.translate(_CODES) + bytes(_LONGEST_SEED - 1), np.uint8)
    for span, wide_enough in (1, np.uint8), (2, np.uint8), (4, np.uint16), (8, np.uint32):
        codes = np.left_shift(codes[:-span], 2 * span, dtype=wide_enough) | codes[span:]
    return codes


def _choose_seeds(promoter: str, bases: str, allowed: int) -> tuple[int, list[int]]:
    for length in range(_LONGEST_SEED, _SHORTEST_SEED - 1, -1):
        offsets = [seed.start() for seed in re.finditer(f"[ACGT]{{{length}}}", bases)]
        if len(offsets) > allowed:
            return length, offsets[: allowed + 1]
    raise InputError(
        f"{promoter} has too few known bases to be searched for with {allowed} mismatches. "
        "Lower --max-mismatches, or give its position with --regions."
    )


def _require_one_place(search: _Search, fasta: Path) -> None:
    problems = []
    for promoter in search.places:
        best = list(map(str, search.best(promoter)))
        if not best:
            problems.append(f"{promoter} was not found (up to {search.allowed[promoter]} mismatches)")
        elif len(best) > 1:
            problems.append(f"{promoter} was found more than once, at {' and '.join(best)}")
    if problems:
        more = f"; and {len(problems) - 10} more" if len(problems) > 10 else ""
        raise InputError(
            f"{fasta}: {'; '.join(problems[:10])}{more}. Is this the right genome? "
            "Give positions with --regions, or choose the other promoters with --promoter."
        )
