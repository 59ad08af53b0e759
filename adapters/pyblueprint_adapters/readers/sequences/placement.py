"""From the sequences of a table's rows to distinct variants of known wild types."""

from dataclasses import dataclass, field, replace
from itertools import accumulate, pairwise

import numpy as np
import pyarrow as pa

from pyblueprint_adapters.readers.left_out import LeftOut
from pyblueprint_adapters.readers.sequences import letters
from pyblueprint_adapters.readers.sequences.resemblance import Matcher, Placement
from pyblueprint_adapters.readers.sequences.wild_types import WildTypes
from pyblueprint_adapters.readers.table import Labels, Where, factorize, first
from pyblueprint_adapters.wording import counted, listed

# Flanks are part of the design, so many rows share them. A rare extra length is an insertion.
_USUAL_FLANK_SHARE = 0.2
_SHORTEST_RARE_FLANK = 4
_WAITING_BYTES = 2**26
_ROWS_AT_ONCE = 50_000


@dataclass
class RowSequences:
    """Row i has the sequence pool[codes[i]]; or the code is -1, and left_out[i] says why it has none."""

    pool: pa.Array | pa.ChunkedArray
    codes: np.ndarray
    left_out: np.ndarray
    where: Where
    promoter: Labels | None = None
    # Where a sequence of the pool was typed, if not in its row.
    pool_where: Where | None = None
    # Built from a wild type and a list of changes, so there is nothing to trim or to recognise.
    is_exact: bool = False

    @classmethod
    def from_column(
        cls, column: pa.ChunkedArray, absent: np.ndarray, where: Where, promoter: Labels | None = None
    ) -> "RowSequences":
        sample = column[:50_000]
        # With barcodes attached no row repeats, and looking for repeats would only double the memory.
        if len(factorize(sample)[1]) < 0.97 * len(sample):
            codes, pool = _factorize_by_promoter(column, promoter)
        else:
            codes, pool = np.arange(len(column), dtype=np.int32), column
        rows = cls(
            pool, np.where(absent, -1, codes), (absent * LeftOut.UNASSIGNED).astype(np.int8), where, promoter
        )
        return rows.without_unused() if absent.any() else rows

    def without_unused(self) -> "RowSequences":
        """The same rows, with only their own sequences in the pool."""
        wanted = np.bincount(self.codes[self.codes >= 0], minlength=len(self.pool)) > 0
        codes = np.append(np.cumsum(wanted) - 1, -1)[self.codes]
        kept, where = np.flatnonzero(wanted), self.pool_where
        pool_where = (lambda code: where(int(kept[code]))) if where else None
        return replace(self, pool=self.pool.filter(pa.array(wanted)), codes=codes, pool_where=pool_where)

    def where_typed(self, code: int) -> str:
        return self.pool_where(code) if self.pool_where else self.where(first(self.codes == code))


def _factorize_by_promoter(
    column: pa.ChunkedArray, promoter: Labels | None
) -> tuple[np.ndarray, pa.ChunkedArray]:
    """Finding repeats takes three times their memory, so a table in order of promoters is taken in parts."""
    starts = np.flatnonzero(np.diff(promoter.codes, prepend=-1)) if promoter else np.zeros(1, int)
    if promoter and len(starts) > len(promoter.names):
        starts = starts[:1]
    starts = starts[np.diff(starts // _ROWS_AT_ONCE, prepend=-1) > 0]
    codes, pools = zip(*(factorize(column[a:b]) for a, b in pairwise([*starts, len(column)])), strict=True)
    offsets = accumulate(map(len, pools), initial=0)
    return np.concatenate(
        [own + offset for own, offset in zip(codes, offsets, strict=False)]
    ), pa.chunked_array(pools)


@dataclass
class Variants:
    """Per row: its promoter (-1 if unknown), its index in `sequences` (or -1), and why it is left out."""

    wild_types: dict[str, str]
    sequences: pa.Array
    promoter: np.ndarray
    variant: np.ndarray
    left_out: np.ndarray
    are_named: bool
    remarks: list[str] = field(default_factory=list)


class _Distinct:
    """Collects sequences, dropping repeats as it goes so that millions of barcodes need little memory."""

    def __init__(self, n_entries: int) -> None:
        self.sequences = pa.array([], pa.large_string())
        self.index = np.full(n_entries, -1, np.int32)  # entry -> place in `sequences`
        self._waiting: list[tuple[np.ndarray, pa.Array]] = []
        self._waiting_bytes = 0

    def add(self, entries: np.ndarray, matrix: np.ndarray) -> None:
        self._waiting.append((entries, letters.from_matrix(matrix)))
        self._waiting_bytes += matrix.size
        if self._waiting_bytes > max(_WAITING_BYTES, 2 * self.sequences.nbytes):
            self.settle()

    def settle(self) -> None:
        if self._waiting:
            entries, strings = zip(*self._waiting, strict=True)
            n_known = len(self.sequences)  # these come first, so they keep their places
            codes, self.sequences = factorize(pa.chunked_array([self.sequences, *strings]))
            self.index[np.concatenate(entries)] = codes[n_known:]
            self._waiting, self._waiting_bytes = [], 0


def place_rows(rows: RowSequences, wild_types: WildTypes, lenient: bool = False) -> Variants:
    """If lenient, text that is no sequence is left out instead of refused."""
    pool, codes, named = rows.pool, rows.codes, None
    where: Where = rows.where_typed
    known = dict(sorted(wild_types.sequences.items()))
    if labels := rows.promoter:
        known = {name: _wild_type(rows, labels, i, wild_types) for i, name in enumerate(labels.names)}
        if rows.is_exact:
            index, sequences = factorize(pool)
            return Variants(known, sequences, labels.codes, _per_row(index, codes), rows.left_out, True)
        pool, codes, named, where = _pair_with_promoters(rows, labels)
    matcher = Matcher(list(known.values()))
    placed, sizes, trimmed = _place_pool(pool, named, matcher, where, lenient)
    n_rows = np.bincount(codes[codes >= 0], minlength=len(pool))
    after = sizes - placed.offset - matcher.lengths[placed.promoter]
    remarks = _judge_flanks(placed.promoter, placed.offset, after, n_rows, placed.left_out)
    variant = _per_row(np.where(placed.left_out == 0, trimmed.index, -1), codes)
    left_out = np.where(codes >= 0, _per_row(placed.left_out, codes), rows.left_out)
    if labels:
        return Variants(known, trimmed.sequences, labels.codes, variant, left_out, True, remarks)
    found = [list(known)[i] for i in np.unique(placed.promoter[(placed.left_out == 0) & (n_rows > 0)])]
    remarks.insert(0, f"{'variants of' if len(known) == 1 else 'sequences resemble'} {listed(found)}")
    promoter = _per_row(placed.promoter, codes) if len(known) > 1 else np.zeros(len(codes), np.int32)
    return Variants(known, trimmed.sequences, promoter, variant, left_out, False, remarks)


def _per_row(values: np.ndarray, codes: np.ndarray) -> np.ndarray:
    """values[codes], and -1 for the code -1."""
    return np.append(values, values.dtype.type(-1))[codes]


def _place_pool(
    pool: pa.Array | pa.ChunkedArray, named: np.ndarray | None, matcher: Matcher, where: Where, lenient: bool
) -> tuple[Placement, np.ndarray, _Distinct]:
    """Each sequence's placement and length, and the sequences without their flanks."""
    placed, sizes, trimmed = Placement.unknown(len(pool)), np.zeros(len(pool), np.int32), _Distinct(len(pool))
    for start, batch in letters.batches(pool):
        batch = letters.standardise(batch, where, lenient, start)
        own_sizes = sizes[start : start + len(batch)] = letters.lengths(batch)
        for length in np.unique(own_sizes):
            at = np.flatnonzero(own_sizes == length)
            matrix = letters.to_matrix(batch if len(at) == len(batch) else batch.take(at), length)
            at += start
            found = matcher.place(matrix, None if named is None else named[at])
            for whole, part in zip(placed, found, strict=True):
                whole[at] = part
            window = np.where(found.left_out == 0, matcher.lengths[found.promoter] << 16 | found.offset, -1)
            for key in np.unique(window[window >= 0]):
                inside, (width, begin) = window == key, divmod(key, 2**16)
                trimmed.add(
                    at[inside], (matrix if inside.all() else matrix[inside])[:, begin : begin + width]
                )
    trimmed.settle()
    return placed, sizes, trimmed


def _wild_type(rows: RowSequences, promoter: Labels, code: int, wild_types: WildTypes) -> str:
    name = promoter.names[code]
    return wild_types.sequences.get(name) or wild_types.sequence(
        name, rows.where(first(promoter.codes == code))
    )


def _pair_with_promoters(
    rows: RowSequences, promoter: Labels
) -> tuple[pa.Array | pa.ChunkedArray, np.ndarray, np.ndarray, Where]:
    """A pool with one promoter per entry, the rows' codes, and each entry's promoter and place."""
    present = rows.codes >= 0
    codes, promoters = rows.codes[present], promoter.codes[present]
    named = np.zeros(len(rows.pool), np.int32)
    named[codes] = promoters
    if (named[codes] == promoters).all():
        return rows.pool, rows.codes, named, rows.where_typed
    pairs, inverse = np.unique(promoters.astype(np.int64) * len(named) + codes, return_inverse=True)
    paired = np.full(len(present), -1)
    paired[present] = inverse
    named, typed_at = np.divmod(pairs, len(named))
    pool = rows.pool.cast(pa.large_string()).take(typed_at)
    return pool, paired, named, lambda entry: rows.where_typed(typed_at[entry])


def _judge_flanks(
    promoter: np.ndarray, before: np.ndarray, after: np.ndarray, weights: np.ndarray, left_out: np.ndarray
) -> list[str]:
    """Leaves out sequences whose extra bases are not their promoter's usual flanks, and describes those."""
    fitted = np.isin(left_out, (0, LeftOut.REARRANGED)) & (before + after >= 0) & (weights > 0)
    if not (before + after)[fitted].any():
        return []
    at = np.flatnonzero(fitted)
    keys, kind = np.unique(
        promoter[at].astype(np.int64) << 32 | before[at] << 16 | after[at], return_inverse=True
    )
    rows = np.bincount(kind, weights[at] * (left_out[at] == 0))
    owner, ahead, behind = keys >> 32, keys >> 16 & 0xFFFF, keys & 0xFFFF
    most = np.zeros(owner.max() + 1)
    np.maximum.at(most, owner, rows)
    common = (rows >= _USUAL_FLANK_SHARE * most[owner]) & (ahead + behind >= _SHORTEST_RARE_FLANK)
    bare = ahead + behind == 0
    usual = bare | (rows > 0) & (common | (rows == most[owner]))
    left_out[at[~usual[kind]]] = LeftOut.INDEL
    flanks = sorted(set(zip(ahead[usual & ~bare].tolist(), behind[usual & ~bare].tolist(), strict=True)))
    words = [
        " and ".join(f"{counted(n, 'base')} {side}" for n, side in ((a, "before"), (b, "after")) if n)
        for a, b in flanks
    ]
    return [f"trimmed {listed(words, 3)} the wild type"] if words else []
