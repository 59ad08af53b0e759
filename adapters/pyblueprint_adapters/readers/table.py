"""Columns as they were read, and where each row came from."""

import re
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.roles import SYNONYMS, count_column, plain
from pyblueprint_adapters.wording import listed, quoted

Where = Callable[[int], str]  # row -> "counts.tsv, line 12"
NUMBER = r"[-+−]?[\d.,'\p{Zs}]+(?:[eE][-+]?\d+)?"
_MOST_LABELS = 50
# These differ between the barcodes of one variant, and split nothing.
_NO_LABEL = re.compile(r"barcode|count|reads|^set$|^(?:n|ct|bc|tag|umi)s?(?![a-z])", re.IGNORECASE)


class Labels(NamedTuple):
    """A column of names: row i is called names[codes[i]]."""

    codes: np.ndarray
    names: list[str]

    @classmethod
    def constant(cls, name: str, n_rows: int) -> "Labels":
        return cls(np.zeros(n_rows, np.int32), [name])


class SampleColumns(NamedTuple):
    """The columns that hold one sample: `dna` and `rna`, `bins`, or `expression` with its precision."""

    columns: dict[str, list[int]]
    condition: str | None = None
    replicate: str | None = None


@dataclass
class Table:
    name: str
    header: list[str]
    columns: list[pa.ChunkedArray]
    where: Where
    has_header: bool = True
    separator: str | None = None
    remarks: list[str] = field(default_factory=list)
    # Set by containers that know their own samples, with the name of their layout.
    samples: list[SampleColumns] | None = None
    layout: str | None = None
    used: set[int] = field(default_factory=set)
    above: list[list[str]] = field(default_factory=list)  # the rows above the header
    # What a published layout knows beyond its columns.
    title: str | None = None
    measure: str | None = None
    sample: tuple[str, str] | None = None  # the condition and replicate of the whole table
    assembly: str | None = None
    numbering: str | None = None
    target: str | None = None  # what the changes call their one promoter
    blank_is_zero: bool = False

    def __len__(self) -> int:
        return len(self.columns[0]) if self.columns else 0

    def take(self, rows: np.ndarray) -> "Table":
        """These rows, which still know their places in the file."""
        where = self.where
        return replace(self, columns=[c.take(rows) for c in self.columns], where=lambda i: where(rows[i]))

    def reshaped(
        self, header: list[str], columns: list[pa.ChunkedArray], rows: np.ndarray, title: str
    ) -> "Table":
        """Other columns, whose row i comes from rows[i] of this table."""
        where = self.where
        return replace(
            self, header=header, columns=columns, where=lambda i: where(rows[i]), used=set(), title=title
        )

    def label_columns(self, chosen: Mapping[str, str]) -> list[int]:
        """The columns that sort rows into groups: those with such a role, and others that look like it."""
        roles = (self.find(role, chosen) for role in ("promoter", "condition", "replicate"))
        found = {column for column in roles if column is not None}
        return [i for i in range(len(self.header)) if i in found or self._looks_like_labels(i)]

    def _looks_like_labels(self, column: int) -> bool:
        title = self.header[column]
        if column in self.used or not title or _NO_LABEL.search(title) or count_column(title):
            return False
        spread = np.random.default_rng(0).integers(len(self), size=min(len(self), 1000))
        rows = np.unique(spread) if len(self) > len(spread) else np.arange(len(self))
        cells = replace(self, columns=[_gather(self.columns[column], rows)]).text(0)
        sizes = np.bincount(factorize(cells)[0])
        if not 1 < len(sizes) <= min(_MOST_LABELS, len(rows) / 5):
            return False
        # Small numbers are labels, such as hours or doses, only if each has its share of the rows.
        return bool(matches(cells, NUMBER).mean() < 0.5 or sizes.min() > sizes.max() / 3)

    def named(self, name: str, role: str) -> int:
        """The column that the user chose for a role: by name or, failing that, by number from 1."""
        found = [i for i, title in enumerate(self.header) if title == name]
        found = found or [i for i, title in enumerate(self.header) if plain(title) == plain(name)]
        if not found and name.isdecimal() and 1 <= int(name) <= len(self.header):
            found = [int(name) - 1]
        if not found:
            raise self.lacks(f"column {quoted(name)} (from --column {role}=...)", "Check its spelling.")
        return self._only(found, role)

    def find(self, role: str, chosen: Mapping[str, str] | None = None) -> int | None:
        """The column with this role, if any. Choosing "" for a role switches it off."""
        if chosen and role in chosen:
            return self.named(chosen[role], role) if chosen[role] else None
        taken = {plain(name) for name in (chosen or {}).values()}
        titles = ["" if plain(title) in taken else plain(title) for title in self.header]
        present = [name for name in SYNONYMS[role].split() if name in titles]
        # Picking one of two columns that group rows would merge libraries unnoticed.
        if role not in ("promoter", "condition") or role in present:
            present = present[:1]
        found = [i for i, title in enumerate(titles) if title in present]
        return self._only(found, role) if found else None

    def _only(self, found: list[int], role: str) -> int:
        if len(found) > 1:
            raise self.undecided(found, role)
        return found[0]

    def undecided(self, found: list[int], role: str) -> InputError:
        names = " and ".join(f"{i + 1} ({quoted(self.header[i])})" for i in found[:3])
        return InputError(
            f"{self.name}: columns {names} could each be the {role}. "
            f"Rename one, or choose with --column {role}={found[0] + 1}."
        )

    def lacks(self, what: str, way_out: str) -> InputError:
        has = f"Its columns are {listed(self.header, 12)}." if self.has_header else "It has no header line."
        return InputError(f"{self.name}: there is no {what}. {has} {way_out}")

    def text(self, column: int) -> pa.ChunkedArray:
        """A column as strings, with "" for a missing value."""
        values = self.columns[column]
        if not pa.types.is_string(values.type) and not pa.types.is_large_string(values.type):
            try:
                values = values.cast(pa.large_string())
            except pa.ArrowException:
                cells = [None if cell is None else str(cell) for cell in values.to_pylist()]
                values = pa.chunked_array([cells], pa.large_string())
        return values.fill_null("") if values.null_count else values

    def labels(self, column: int) -> Labels:
        """A column of names, exactly as typed. None may be empty."""
        self.used.add(column)
        codes, distinct = factorize(self.text(column))
        names = distinct.to_pylist()
        if "" in names:
            raise InputError(
                f"{self.where(first(codes == names.index('')))}: {quoted(self.header[column])} is empty. "
                "Fill it in on every row."
            )
        return Labels(codes, names)

    def holds(self, column: int, pattern: str) -> bool:
        """Do most of the first filled cells match this pattern?"""
        cells = self.text(column)[:2000]
        cells = cells.filter(pc.invert(pc.is_in(cells, pa.array(["", "NA", "no_BC"], cells.type))))
        return len(cells) > 0 and matches(cells, pattern).mean() > 0.5


def label_groups(
    labels: list[Labels | None], rows: np.ndarray
) -> Iterator[tuple[list[str | None], np.ndarray]]:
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


def _gather(column: pa.ChunkedArray, rows: np.ndarray) -> pa.ChunkedArray:
    """A few sorted rows. Arrow's own `take` would first copy the whole column into one piece."""
    starts = np.cumsum([0, *map(len, column.chunks)])
    own = np.split(rows, np.searchsorted(rows, starts[1:-1]))
    pieces = [chunk.take(at - start) for chunk, at, start in zip(column.chunks, own, starts, strict=False)]
    return pa.chunked_array(pieces, column.type)


def distinct_rows(columns: list[pa.ChunkedArray]) -> tuple[np.ndarray, np.ndarray]:
    """Each row's number among the distinct combinations of these strings, and the first row of each."""
    number = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        codes, distinct = factorize(column)
        _, firsts, number = np.unique(number * len(distinct) + codes, return_index=True, return_inverse=True)
    return np.argsort(np.argsort(firsts))[number], np.sort(firsts)


def factorize(values: pa.ChunkedArray | pa.Array) -> tuple[np.ndarray, pa.Array]:
    """Each string's index among the distinct strings, and those."""
    if len(values) == 0:
        return np.zeros(0, np.int32), pa.array([], pa.large_string())
    # Its tables double as they fill, and Arrow's own allocator would hold on to each outgrown one.
    encoded = pc.dictionary_encode(values.cast(pa.large_string()), memory_pool=pa.system_memory_pool())
    chunks = encoded.chunks if isinstance(encoded, pa.ChunkedArray) else [encoded]
    return np.concatenate([chunk.indices.to_numpy() for chunk in chunks]), chunks[-1].dictionary


def to_numpy(values: pa.ChunkedArray | pa.Array) -> np.ndarray:
    return values.to_numpy(zero_copy_only=False)


def matches(cells: pa.ChunkedArray | pa.Array, pattern: str) -> np.ndarray:
    return to_numpy(pc.match_substring_regex(cells, f"^(?:{pattern})$"))


def first(mask: np.ndarray) -> int:
    return int(np.argmax(mask))
