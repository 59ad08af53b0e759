"""Gathers the rows of all inputs by library and replicate, and builds the tidy table from them."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pyblueprint_adapters.checks import Inspection, Sample
from pyblueprint_adapters.readers.combine import (
    Rows,
    as_reads,
    combine_barcodes,
    combine_replicates,
    concatenate,
    lacking,
    needs_rescaling,
)
from pyblueprint_adapters.readers.layouts.measurements import Measurements
from pyblueprint_adapters.readers.left_out import REASONS, LeftOut
from pyblueprint_adapters.readers.sequences.placement import Variants
from pyblueprint_adapters.readers.table import Labels, factorize, first, label_groups
from pyblueprint_adapters.wording import listed

DEFAULT_CONDITION = "default"


class Piece(NamedTuple):
    promoter: str
    condition: str | None
    replicate: str | None
    rows: Rows
    n_left_out: int


@dataclass
class Part:
    """What is kept of one input."""

    name: str
    roles: tuple[str, ...]
    sequences: pa.Array
    remarks: list[str]
    pieces: list[Piece] = field(default_factory=list)
    wild_types: dict[str, str] = field(default_factory=dict)
    # For the pieces that name none of their own.
    condition: str = DEFAULT_CONDITION
    replicate: str | None = None


def split_by_library(measured: Measurements, variants: Variants) -> Part:
    part = Part(
        measured.name,
        tuple(measured.samples[0].values),
        variants.sequences,
        measured.remarks + variants.remarks,
    )
    names = list(variants.wild_types)
    labels = [Labels(variants.promoter, names), measured.condition, measured.replicate]
    # A row counts as left out when no sample could use it.
    is_used, reasons = np.zeros(measured.n_rows, bool), np.full(measured.n_rows, LeftOut.NO_VALUE, np.int8)
    present = np.unique(
        variants.promoter[variants.variant >= 0] if not variants.are_named else variants.promoter
    )
    for sample in measured.samples:
        left_out = np.where(
            variants.left_out[sample.rows] > 0, variants.left_out[sample.rows], sample.left_out
        )
        reasons[sample.rows] = left_out
        is_used[sample.rows[left_out == 0]] = True
        for (promoter, condition, replicate), members in label_groups(labels, sample.rows):
            if promoter is None or (not variants.are_named and names.index(promoter) not in present):
                continue
            kept = members[left_out[members] == 0]
            rows = Rows(
                variants.variant[sample.rows[kept]], {role: v[kept] for role, v in sample.values.items()}
            )
            replicate = "/".join(filter(None, (replicate, sample.replicate))) or None
            part.pieces.append(
                Piece(promoter, condition or sample.condition, replicate, rows, len(members) - len(kept))
            )
        if not len(sample.rows) and len(present) == 1 and present[0] >= 0:  # a column that nobody filled
            nothing = Rows(sample.rows, sample.values)
            part.pieces.append(Piece(names[present[0]], sample.condition, sample.replicate, nothing, 0))
    part.wild_types = {piece.promoter: variants.wild_types[piece.promoter] for piece in part.pieces}
    part.remarks.append(_left_out_remark(np.where(is_used, 0, reasons), measured))
    return part


def _left_out_remark(reasons: np.ndarray, measured: Measurements) -> str:
    counts = {reason: n for reason in LeftOut if (n := np.count_nonzero(reasons == reason))}
    causes = [
        f"{n:,} {REASONS[reason]} (first at {measured.where(first(reasons == reason)).rpartition(', ')[2]})"
        for reason, n in counts.items()
    ]
    return f"rows left out: {', '.join(causes) or 'none'}"


def pool(
    parts: list[Part], notes: list[str], findings: dict[str, pd.DataFrame] | None = None
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tidy table, sorted so that the order of rows and files leaves no trace, and its libraries.

    `findings` is filled with the tables of the checks that need the replicates apart.
    """
    sequences, ranks = _sorted_sequences(parts)
    grouped, n_left_out = _by_library(parts, ranks)
    wild_types = {name: sequence for part in parts for name, sequence in part.wild_types.items()}
    names = {(condition, name) for (_, condition), replicates in grouped.items() for name in replicates}
    inspection = Inspection(names, len(wild_types))
    nothing = {role: np.zeros(0) for role in parts[0].roles} | {"n_barcodes": np.zeros(0, np.int64)}
    combined, summary, failed, rescaled = [], [], [], []
    for promoter, own in groupby(sorted(n_left_out), key=lambda library: library[0]):
        samples: list[Sample] = []
        kept: dict[str, list[Rows]] = {condition: [] for _, condition in own}
        for condition in kept:
            given = {name: concatenate(rows) for name, rows in grouped.pop((promoter, condition), {}).items()}
            any_is_whole = not all(map(lacking, given.values()))
            for name, rows in given.items():
                sample = Sample(promoter, condition, name, rows.variant, rows.values)
                if any_is_whole and (absent := lacking(rows)):
                    n_in_others = sum(np.count_nonzero(each.values[absent[0]]) for each in given.values())
                    inspection.note_failed(sample, absent[0], int(n_in_others))
                    n_left_out[promoter, condition] += len(rows.variant)
                    failed.append(f"{promoter} in {condition}")
                    continue
                inspection.check_rows(sample)
                if needs_rescaling(rows):
                    rescaled.append(f"{promoter} in {condition}")
                rows = combine_barcodes(as_reads(rows))
                samples.append(sample._replace(variant=rows.variant, values=rows.values))
        left_out = inspection.check_promoter(samples, wild_types[promoter], _speller(*sequences))
        for i, sample in enumerate(samples):
            if i in left_out:
                n_left_out[promoter, sample.condition] += int(sample.values["n_barcodes"].sum())
            else:
                kept[sample.condition].append(Rows(sample.variant, sample.values))
        for condition, replicates in kept.items():
            rows, agreement = (
                combine_replicates(replicates) if replicates else (Rows(np.zeros(0, int), nothing), np.nan)
            )
            combined.append(rows)
            summary.append((promoter, condition, n_left_out[promoter, condition], len(replicates), agreement))
    if findings is not None:
        findings |= inspection.tables()
    libraries = pd.DataFrame(
        summary, columns=["promoter", "condition", "n_left_out", "n_replicates", "replicate_r"]
    )
    if failed:
        notes.append(f"A replicate with no RNA or no DNA was left out of {listed(dict.fromkeys(failed))}.")
    if rescaled:
        notes.append(
            f"The counts of {listed(dict.fromkeys(rescaled))} look normalised, and were scaled back to "
            "reads. Give raw counts if you have them."
        )
    library_of_row = np.repeat(np.arange(len(combined)), [len(rows.variant) for rows in combined])
    rows = concatenate(combined)
    columns = {key: pd.Categorical(libraries[key])[library_of_row] for key in ("promoter", "condition")}
    columns["sequence"] = pd.arrays.ArrowStringArray(sequences[0].take(sequences[1][rows.variant]))
    return pd.DataFrame(columns | rows.values, copy=False), libraries


def _by_library(
    parts: list[Part], ranks: list[np.ndarray]
) -> tuple[dict[tuple[str, str], dict[str, list[Rows]]], Counter[tuple[str, str]]]:
    """Takes the pieces out of the parts: each library's replicates by name, and its rows left out."""
    grouped: dict[tuple[str, str], dict[tuple[str, int], list[Rows]]] = defaultdict(lambda: defaultdict(list))
    n_left_out: Counter[tuple[str, str]] = Counter()
    for i, (part, rank) in enumerate(zip(parts, ranks, strict=True)):
        for promoter, condition, replicate, rows, n_dropped in part.pieces:
            library = promoter, condition or part.condition
            n_left_out[library] += n_dropped
            if len(rows.variant):
                # Unless they are labelled alike, two files are two sequencing runs.
                label = "/".join(filter(None, (part.replicate, replicate)))
                grouped[library][label, 0 if label else i + 1].append(Rows(rank[rows.variant], rows.values))
        part.pieces.clear()
    return {
        library: {
            label or (f"{number} ({parts[number - 1].name})" if len(replicates) > 1 else ""): rows
            for (label, number), rows in sorted(replicates.items())
        }
        for library, replicates in grouped.items()
    }, n_left_out


def _speller(distinct: pa.Array, order: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
    def letters(ranks: np.ndarray) -> np.ndarray:
        """[variants, positions], for variants of one length."""
        chosen = distinct.take(order[ranks]).cast(pa.large_string())
        size = len(ranks) * len(chosen[0].as_py())
        return np.frombuffer(chosen.buffers()[2], np.uint8, size).reshape(len(ranks), -1)

    return letters


def _sorted_sequences(parts: list[Part]) -> tuple[tuple[pa.Array, np.ndarray], list[np.ndarray]]:
    """All distinct sequences with their alphabetical order, and the rank in it of each part's own."""
    sizes = [len(part.sequences) for part in parts]
    codes, distinct = np.arange(sizes[0]), parts[0].sequences
    if len(parts) > 1:
        codes, distinct = factorize(pa.chunked_array([part.sequences for part in parts]))
    order = pc.sort_indices(distinct).to_numpy().astype(np.int64)
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order))
    return (distinct, order), np.split(rank[codes], np.cumsum(sizes)[:-1])
