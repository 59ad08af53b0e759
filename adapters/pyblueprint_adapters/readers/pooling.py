"""Pools the barcodes and replicates of one promoter after another, and checks them on the way."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from pyblueprint_adapters.checks import Inspection, Sample
from pyblueprint_adapters.readers.combine import (
    as_reads,
    combine_barcodes,
    combine_replicates,
    concatenate,
    lacking,
    needs_rescaling,
)
from pyblueprint_adapters.readers.parts import Given, GivenLibrary, Part, alphabetical, by_library
from pyblueprint_adapters.readers.promoter_data import PromoterData, Rows
from pyblueprint_adapters.readers.sequences import letters
from pyblueprint_adapters.readers.table import factorize
from pyblueprint_adapters.wording import listed


class Pooling:
    """Iterate once, for each promoter in alphabetical order. Then `inspection` and `notes` are whole."""

    def __init__(self, parts: list[Part], wild_types: dict[str, str]) -> None:
        self.given, self.wild_types, self.roles = by_library(parts), wild_types, parts[0].roles
        samples = {
            (condition, name)
            for libraries in self.given.values()
            for condition, library in libraries.items()
            for name in self.replicates(condition, library)
        }
        self.inspection = Inspection(samples, len(wild_types))
        self._failed: list[str] = []
        self._rescaled: list[str] = []

    def __iter__(self) -> Iterator[PromoterData]:
        return map(self.pool, self.given)

    @property
    def notes(self) -> list[str]:
        notes = []
        if failed := dict.fromkeys(self._failed):
            notes.append(f"A replicate with no RNA or no DNA was left out of {listed(failed)}.")
        if rescaled := dict.fromkeys(self._rescaled):
            notes.append(
                f"The counts of {listed(rescaled)} look normalised, and were scaled back to "
                "reads. Give raw counts if you have them."
            )
        return notes

    def replicates(self, condition: str, library: GivenLibrary) -> dict[str, list[Given]]:
        """By name. Unless they are labelled alike, two files are two sequencing runs."""
        runs: dict[tuple[str, int], list[Given]] = defaultdict(list)
        for piece in library.pieces:
            runs[piece.label, 0 if piece.label else piece.number].append(piece)
        return {
            label or (f"{number} ({own[0].part.name})" if len(runs) > 1 else ""): own
            for (label, number), own in sorted(runs.items())
        }

    def pool(self, promoter: str) -> PromoterData:
        libraries, wild_type = self.given[promoter], self.wild_types[promoter]
        parts = {piece.number: piece.part for library in libraries.values() for piece in library.pieces}
        matrix, ranks = _joined({k: part.letters[promoter]() for k, part in parts.items()}, len(wild_type))
        samples = [
            sample
            for condition, library in libraries.items()
            for sample in self._samples(promoter, condition, library, ranks)
        ]
        left_out = self.inspection.check_promoter(samples, wild_type, matrix)
        kept: dict[str, list[Rows]] = {condition: [] for condition in libraries}
        for i, sample in enumerate(samples):
            if i in left_out:
                libraries[sample.condition].n_left_out += int(sample.values["n_barcodes"].sum())
            else:
                kept[sample.condition].append(Rows(sample.variant, sample.values))
        nothing = {role: np.zeros(0) for role in self.roles} | {"n_barcodes": np.zeros(0, np.int64)}
        rows, summaries = {}, []
        for condition, own in kept.items():
            rows[condition], agreement = (
                combine_replicates(own) if own else (Rows(np.zeros(0, np.int32), nothing), np.nan)
            )
            summaries.append(summary(promoter, condition, libraries[condition], len(own), agreement))
        return PromoterData(promoter, wild_type, *_without_unused(matrix, rows), summaries)

    def _samples(
        self, promoter: str, condition: str, library: GivenLibrary, ranks: dict[int, np.ndarray]
    ) -> Iterator[Sample]:
        """One library's usable replicates, each with one row for each variant."""

        def read(piece: Given) -> Rows:
            rows = piece.rows()
            return Rows(ranks[piece.number][rows.variant], rows.values)

        given = {
            name: concatenate(list(map(read, own)))
            for name, own in self.replicates(condition, library).items()
        }
        any_is_whole = not all(map(lacking, given.values()))
        for name, rows in given.items():
            sample = Sample(promoter, condition, name, rows.variant, rows.values)
            if any_is_whole and (absent := lacking(rows)):
                n_in_others = sum(np.count_nonzero(each.values[absent[0]]) for each in given.values())
                self.inspection.note_failed(sample, absent[0], int(n_in_others))
                library.n_left_out += len(rows.variant)
                self._failed.append(f"{promoter} in {condition}")
                continue
            self.inspection.check_rows(sample)
            if needs_rescaling(rows):
                self._rescaled.append(f"{promoter} in {condition}")
            rows = combine_barcodes(as_reads(rows))
            yield sample._replace(variant=rows.variant, values=rows.values)


def summary(
    promoter: str, condition: str, library: GivenLibrary, n_replicates: int, agreement: float
) -> dict[str, object]:
    names = {"promoter": promoter, "condition": condition}
    return names | {"n_left_out": library.n_left_out, "n_replicates": n_replicates, "replicate_r": agreement}


def _joined(matrices: dict[int, np.ndarray], length: int) -> tuple[np.ndarray, dict[int, np.ndarray]]:
    """The distinct sequences of several parts in alphabetical order, and the rank in it of each one's own."""
    if len(matrices) < 2:
        only = next(iter(matrices.values()), np.zeros((0, length), np.uint8))
        return only, dict.fromkeys(matrices, np.arange(len(only), dtype=np.int32))
    codes, distinct = factorize(pa.chunked_array(list(map(letters.from_matrix, matrices.values()))))
    order, rank = alphabetical(distinct)
    ranks = np.split(rank[codes], np.cumsum(list(map(len, matrices.values())))[:-1])
    return letters.to_matrix(distinct.take(order), length), dict(zip(matrices, ranks, strict=True))


def _without_unused(matrix: np.ndarray, rows: dict[str, Rows]) -> tuple[np.ndarray, dict[str, Rows]]:
    is_used = np.zeros(len(matrix), bool)
    for own in rows.values():
        is_used[own.variant] = True
    if is_used.all():
        return matrix, rows
    rank = np.cumsum(is_used, dtype=np.int32) - 1
    return matrix[is_used], {name: Rows(rank[own.variant], own.values) for name, own in rows.items()}
