"""Gathers the rows of all inputs by library and replicate, and builds the tidy table from them."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from pyblueprint_adapters.readers.combine import (
    Rows,
    as_reads,
    combine_library,
    concatenate,
    needs_rescaling,
    without_failed,
)
from pyblueprint_adapters.readers.layouts.measurements import Measurements
from pyblueprint_adapters.readers.left_out import REASONS, LeftOut
from pyblueprint_adapters.readers.sequences.placement import Variants
from pyblueprint_adapters.readers.table import Labels, factorize, first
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
        for (promoter, condition, replicate), members in _groups(labels, sample.rows):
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


def _groups(labels: list[Labels | None], rows: np.ndarray) -> Iterator[tuple[list[str | None], np.ndarray]]:
    """Each combination of labels among these rows, with the places in `rows` that have it."""
    key = np.zeros(len(rows), np.int64)
    for each in filter(None, labels):
        key = key * (len(each.names) + 1) + each.codes[rows] + 1
    order = np.argsort(key.astype(np.min_scalar_type(key.max(initial=0))), kind="stable")
    for members in np.split(order, np.flatnonzero(np.diff(key[order])) + 1) if len(rows) else ():
        row = rows[members[0]]
        yield (
            [each.names[each.codes[row]] if each and each.codes[row] >= 0 else None for each in labels],
            members,
        )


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
    grouped: dict[tuple[str, str], dict[str, list[Rows]]] = defaultdict(lambda: defaultdict(list))
    n_left_out: Counter[tuple[str, str]] = Counter()
    for i, (part, rank) in enumerate(zip(parts, ranks, strict=True)):
        while part.pieces:
            promoter, condition, replicate, rows, n_dropped = part.pieces.pop()
            library = promoter, condition or part.condition
            n_left_out[library] += n_dropped
            if len(rows.variant):
                # Unless they are labelled alike, two files are two sequencing runs.
                label = "/".join(filter(None, (part.replicate, replicate))) or f"\0{i}"
                grouped[library][label].append(Rows(rank[rows.variant], rows.values))
    nothing = {role: np.zeros(0) for role in parts[0].roles} | {"n_barcodes": np.zeros(0, np.int64)}
    combined, summary, failed, rescaled = [], [], [], []
    for library in sorted(n_left_out):
        given = [concatenate(pieces) for _, pieces in sorted(grouped.pop(library, {}).items())]
        if any(map(needs_rescaling, given)):
            rescaled.append(" in ".join(library))
        replicates = [as_reads(rows) for rows in without_failed(given)]
        if len(replicates) < len(given):
            n_left_out[library] += sum(len(r.variant) for r in given) - sum(
                len(r.variant) for r in replicates
            )
            failed.append(" in ".join(library))
        rows, agreement = (
            combine_library(replicates) if replicates else (Rows(np.zeros(0, int), nothing), np.nan)
        )
        combined.append(rows)
        summary.append((*library, n_left_out[library], len(replicates), agreement))
    libraries = pd.DataFrame(
        summary, columns=["promoter", "condition", "n_left_out", "n_replicates", "replicate_r"]
    )
    if failed:
        notes.append(f"A replicate with no RNA or no DNA was left out of {listed(failed)}.")
    if rescaled:
        notes.append(
            f"The counts of {listed(rescaled)} look normalised, and were scaled back to reads. "
            "Give raw counts if you have them."
        )
    library_of_row = np.repeat(np.arange(len(combined)), [len(rows.variant) for rows in combined])
    rows = concatenate(combined)
    columns = {key: pd.Categorical(libraries[key])[library_of_row] for key in ("promoter", "condition")}
    columns["sequence"] = pd.arrays.ArrowStringArray(sequences[0].take(sequences[1][rows.variant]))
    return pd.DataFrame(columns | rows.values, copy=False), libraries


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
