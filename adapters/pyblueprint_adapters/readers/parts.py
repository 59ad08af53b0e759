"""What is kept of each input until all have been read: its rows, library by library, on a shelf."""

from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pyblueprint_adapters.readers.layouts.measurements import Measurements
from pyblueprint_adapters.readers.left_out import REASONS, LeftOut
from pyblueprint_adapters.readers.promoter_data import Rows
from pyblueprint_adapters.readers.sequences import letters
from pyblueprint_adapters.readers.sequences.placement import Variants
from pyblueprint_adapters.readers.table import Labels, first, label_groups
from pyblueprint_adapters.shelf import Shelf, Shelved

DEFAULT_CONDITION = "default"


class Piece(NamedTuple):
    promoter: str
    condition: str | None
    replicate: str | None
    rows: Shelved[Rows] | None  # if it has any
    n_left_out: int


@dataclass
class Part:
    """letters: each promoter's sequences, as in PromoterData. The variants of an effect table are slots."""

    name: str
    roles: tuple[str, ...]
    remarks: list[str]
    pieces: list[Piece] = field(default_factory=list)
    wild_types: dict[str, str] = field(default_factory=dict)
    letters: dict[str, Shelved[np.ndarray]] = field(default_factory=dict)
    # For the pieces that name none of their own.
    condition: str = DEFAULT_CONDITION
    replicate: str | None = None


class Given(NamedTuple):
    """A piece that has rows, with its part and that part's number from 1."""

    label: str  # of its replicate, or ""
    number: int
    part: Part
    rows: Shelved[Rows]


@dataclass
class GivenLibrary:
    pieces: list[Given] = field(default_factory=list)
    n_left_out: int = 0


def by_library(parts: list[Part]) -> dict[str, dict[str, GivenLibrary]]:
    """By promoter and condition, sorted so that the order of rows and files leaves no trace."""
    grouped: dict[str, dict[str, GivenLibrary]] = defaultdict(lambda: defaultdict(GivenLibrary))
    for number, part in enumerate(parts, 1):
        for promoter, condition, replicate, rows, n_left_out in part.pieces:
            library = grouped[promoter][condition or part.condition]
            library.n_left_out += n_left_out
            if rows:
                label = "/".join(filter(None, (part.replicate, replicate)))
                library.pieces.append(Given(label, number, part, rows))
    return {promoter: dict(sorted(grouped[promoter].items())) for promoter in sorted(grouped)}


def shelved(rows: Rows, shelf: Shelf) -> Shelved[Rows] | None:
    return shelf.put(rows, rows.nbytes) if len(rows.variant) else None


def split_by_library(measured: Measurements, variants: Variants, shelf: Shelf) -> Part:
    part = Part(measured.name, tuple(measured.samples[0].values), measured.remarks + variants.remarks)
    names = list(variants.wild_types)
    labels = [Labels(variants.promoter, names), measured.condition, measured.replicate]
    # A row counts as left out when no sample could use it.
    is_used, reasons = np.zeros(measured.n_rows, bool), np.full(measured.n_rows, LeftOut.NO_VALUE, np.int8)
    present = np.unique(
        variants.promoter[variants.variant >= 0] if not variants.are_named else variants.promoter
    )
    ranks = _shelve_letters(part, variants, shelf)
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
            rows = Rows(ranks[sample.rows[kept]], {role: v[kept] for role, v in sample.values.items()})
            replicate = "/".join(filter(None, (replicate, sample.replicate))) or None
            where = promoter, condition or sample.condition, replicate
            part.pieces.append(Piece(*where, shelved(rows, shelf), len(members) - len(kept)))
        if not len(sample.rows) and len(present) == 1 and present[0] >= 0:  # a column that nobody filled
            part.pieces.append(Piece(names[present[0]], sample.condition, sample.replicate, None, 0))
    part.wild_types = {piece.promoter: variants.wild_types[piece.promoter] for piece in part.pieces}
    part.remarks.append(_left_out_remark(np.where(is_used, 0, reasons), measured))
    return part


def _shelve_letters(part: Part, variants: Variants, shelf: Shelf) -> np.ndarray:
    """Gives each row's place among its promoter's sequences."""
    ranks = np.full(len(variants.variant), -1, np.int32)
    placed = np.flatnonzero((variants.variant >= 0) & (variants.left_out == 0))
    order, rank = alphabetical(variants.sequences)
    for (promoter,), members in label_groups([Labels(variants.promoter, list(variants.wild_types))], placed):
        rows = placed[members]
        own, ranks[rows] = np.unique(rank[variants.variant[rows]], return_inverse=True)
        length = len(variants.wild_types[str(promoter)])
        matrix = letters.to_matrix(variants.sequences.take(order[own]), length)
        part.letters[str(promoter)] = shelf.put(matrix, matrix.nbytes)
    return ranks


def alphabetical(sequences: pa.Array) -> tuple[np.ndarray, np.ndarray]:
    """The order that sorts them, and each one's place in it."""
    order = pc.sort_indices(sequences).to_numpy().astype(np.int32)
    rank = np.empty(len(order), np.int32)
    rank[order] = np.arange(len(order))
    return order, rank


def _left_out_remark(reasons: np.ndarray, measured: Measurements) -> str:
    counts = {reason: n for reason in LeftOut if (n := np.count_nonzero(reasons == reason))}
    causes = [
        f"{n:,} {REASONS[reason]} (first at {measured.where(first(reasons == reason)).rpartition(', ')[2]})"
        for reason, n in counts.items()
    ]
    return f"rows left out: {', '.join(causes) or 'none'}"
