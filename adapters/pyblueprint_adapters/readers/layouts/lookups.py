"""Files that say which sequence a barcode or an oligo name stands for: `--variants` and `--design`."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.files.delimited import LineNumbers, empty
from pyblueprint_adapters.readers.files.loader import Loader
from pyblueprint_adapters.readers.files.text import text_blocks
from pyblueprint_adapters.readers.left_out import LeftOut
from pyblueprint_adapters.readers.options import FilePath
from pyblueprint_adapters.readers.roles import SYNONYMS, plain
from pyblueprint_adapters.readers.sequences import letters
from pyblueprint_adapters.readers.sequences.changes import ChangeLists
from pyblueprint_adapters.readers.sequences.checks import UNRELATED_OLIGOS
from pyblueprint_adapters.readers.sequences.consensus import find_families
from pyblueprint_adapters.readers.sequences.placement import RowSequences
from pyblueprint_adapters.readers.sequences.wild_types import load_records
from pyblueprint_adapters.readers.table import Labels, Table, factorize, first, matches, to_numpy
from pyblueprint_adapters.wording import quoted

NO_OLIGO = "no_BC"  # MPRAflow's label for a barcode that was never assigned
_BARCODES = r"(?i:[ACGTN]+(?:,[ACGTN]+)*)"


@dataclass
class Lookup:
    """keys[i] stands for row rows[i] of `sequences`; -1 where a key stands for several different ones."""

    name: str
    keys: pa.Array
    rows: np.ndarray
    sequences: RowSequences
    second: "Lookup | None" = None  # by barcode, for counts that lack the names

    @classmethod
    def build(cls, name: str, keys: pa.ChunkedArray, rows: np.ndarray, sequences: RowSequences) -> "Lookup":
        codes, distinct = factorize(keys)
        chosen = np.zeros(len(distinct), int)
        chosen[codes] = rows
        chosen[codes[sequences.codes[chosen[codes]] != sequences.codes[rows]]] = -1
        return cls(name, distinct, chosen, sequences)

    @property
    def by_barcode(self) -> bool:
        return bool(matches(self.keys[:100], _BARCODES).all())

    def join(self, table: Table, chosen: dict[str, str]) -> tuple[int, RowSequences]:
        """The table's column of keys, and its rows' sequences."""
        column = self._key_column(table, chosen)
        keys = table.text(column)
        at = self.find(keys)
        if self.second and (at < 0).all():
            return self.second.join(table, chosen)
        unassigned = to_numpy(pc.is_in(keys, pa.array([NO_OLIGO, ""], keys.type)))
        unknown = (at < 0) & ~unassigned
        # Most barcodes are sequencing errors that no list holds, but every oligo was designed.
        if (at < 0).all() or (not self.by_barcode and unknown.sum() > len(table) / 2):
            raise self._mismatch(table, keys, unknown)
        rows, source = np.append(self.rows, -1)[at], self.sequences
        left_out = np.select(
            [at < 0, rows < 0], [LeftOut.UNASSIGNED, LeftOut.AMBIGUOUS], source.left_out[rows]
        )
        joined = replace(
            source, codes=np.where(rows < 0, -1, source.codes[rows]), left_out=left_out.astype(np.int8)
        )
        joined.where, joined.pool_where = table.where, source.where_typed
        if source.promoter:
            unsure = -1 if len(source.promoter.names) > 1 else 0
            joined.promoter = Labels(
                np.where(rows < 0, unsure, source.promoter.codes[rows]), source.promoter.names
            )
        return column, joined.without_unused()

    def find(self, keys: pa.ChunkedArray) -> np.ndarray:
        keys = pc.ascii_upper(keys) if self.by_barcode else keys
        return to_numpy(pc.index_in(keys.cast(pa.large_string()), self.keys).fill_null(-1))

    def _key_column(self, table: Table, chosen: dict[str, str]) -> int:
        roles = ("barcode", "oligo") if self.by_barcode else ("oligo", "barcode")
        if role := next((role for role in roles if chosen.get(role)), None):
            return table.named(chosen[role], role)
        names = [name for role in (*roles, "sequence") for name in SYNONYMS[role].split()]
        titles = [plain(title) for title in table.header]
        candidates = [titles.index(name) for name in names if name in titles]
        candidates += [i for i in range(min(len(titles), 3)) if i not in table.used and i not in candidates]
        if len(candidates) < 2:
            return candidates[0] if candidates else 0
        spread = np.arange(0, len(table), max(1, len(table) // 1000))
        return max(candidates, key=lambda i: (self.find(table.text(i).take(spread)) >= 0).sum())

    def _mismatch(self, table: Table, keys: pa.ChunkedArray, unknown: np.ndarray) -> InputError:
        row, way_out = first(unknown), "Do the two files belong together?"
        if not self.sequences.is_exact:
            _, sample = next(letters.batches(self.sequences.pool))
            if len(sample) > 20 and not find_families(
                pa.chunked_array([letters.standardise(sample, str, True)]), {}
            ):
                way_out += f" Nor are its sequences variants of one another. {UNRELATED_OLIGOS}"
        return InputError(
            f"{table.where(row)}: {quoted(keys[row].as_py())} is not in {self.name}, which has names like "
            f"{quoted(self.keys[0].as_py())} ({unknown.sum():,} of {len(table):,} rows are not). {way_out}"
        )


def read_design(given: Any, loader: Loader) -> Lookup:
    records = load_records(given, loader, "the design", ("oligo", "barcode"))
    codes, pool = factorize(pa.array(records.sequences, pa.large_string()))
    sequences = RowSequences(pool, codes, np.zeros(len(codes), np.int8), records.where, records.promoters)
    # Pipelines call an oligo by its whole title, its first word, or the title with "_" for spaces.
    first_row: dict[str, int] = {}
    for row, title in enumerate(records.titles):
        if codes[first_row.setdefault(title, row)] != codes[row] and not _is_barcode(title):
            raise InputError(
                f"{records.where(row)}: the name {quoted(title)} appears twice, with different sequences."
            )
    keys, rows = list(records.titles), list(range(len(codes)))
    for row, (name, title) in enumerate(zip(records.names, records.titles, strict=True)):
        for alias in {name, title.replace(" ", "_")} - {title}:
            if alias not in first_row:
                keys.append(alias)
                rows.append(row)
    lookup = Lookup.build(records.origin, pa.chunked_array([keys]), np.array(rows), sequences)
    if records.barcodes:
        barcodes = pc.ascii_upper(pa.chunked_array([records.barcodes]))
        lookup.second = Lookup.build(records.origin, barcodes, np.arange(len(codes)), sequences)
    return replace(lookup, keys=pc.ascii_upper(lookup.keys)) if lookup.by_barcode else lookup


def read_assignment(given: Any, design: Lookup, loader: Loader) -> Lookup:
    """MPRAsnakeflow's assignment of barcodes to the oligos of a design: a barcode, then its oligo."""
    table = loader.lookup(given)
    tags = table.find("barcode")
    if tags is None:
        tags = next((i for i in range(len(table.columns)) if table.holds(i, _BARCODES)), 0)
    columns = [i for i in range(min(len(table.columns), 6)) if i != tags]
    found = max((design.find(table.text(i)) for i in columns), key=lambda at: (at >= 0).sum(), default=None)
    if found is None or (found < 0).all() or not table.holds(tags, _BARCODES):
        raise InputError(
            f"{table.where(0)}: beside --design, --variants must give each barcode an oligo of "
            f"{design.name}, like {quoted(design.keys[0].as_py())}. A list of changes needs no --design."
        )
    known = np.flatnonzero(found >= 0)  # the rest are marked `ambiguous` or `other`
    known = known[design.rows[found[known]] >= 0]
    barcodes = pc.ascii_upper(table.text(tags).take(known))
    name = f"{table.name} and {design.name}"
    return Lookup.build(name, barcodes, design.rows[found[known]], design.sequences)


def _is_barcode(name: str) -> bool:
    return not name.upper().strip("ACGTN")


@dataclass
class BarcodeChanges:
    """MPRAflow's list: on each line a barcode, or several joined by commas, and then its changes."""

    name: str
    barcodes: pa.ChunkedArray
    changes: ChangeLists

    @classmethod
    def read(cls, path: FilePath, loader: Loader) -> "BarcodeChanges":
        source = loader.source(path)
        where, parts = LineNumbers(source.name), []
        for line, block in text_blocks(source, loader.options.encoding, []):
            lines = pc.split_pattern(pa.array([block.replace(b'"', b"")]).cast(pa.string()), "\n").flatten()
            cells = pc.extract_regex(
                lines, rf"^\s*(?P<barcodes>{_BARCODES})(?:[\s,;]+(?P<changes>.*?))?[\s,;]*$"
            )
            valid, skipped = to_numpy(cells.is_valid()), matches(lines, r"[\s,;]*|\s*#.*")
            if line == 1 and valid.any() and first(valid) <= 5:
                skipped[: first(valid)] = ~matches(
                    lines[: first(valid)], r".*\d:?[ACGT]+>.*"
                )  # a title or header
            if (bad := ~valid & ~skipped).any():
                raise InputError(
                    f"{source.name}, line {line + first(bad)}: {quoted(lines[first(bad)].as_py())} is not a "
                    "barcode followed by changes like TERT:133:C>T. For names of oligos, add their --design."
                )
            parts.append(cells.filter(pa.array(valid)))
            where.extend(line + np.flatnonzero(valid))
        if not sum(map(len, parts)):
            raise empty(source.name)
        barcodes, changes = (
            pa.chunked_array([part.field(key) for part in parts]) for key in ("barcodes", "changes")
        )
        return cls(source.name, pc.ascii_upper(barcodes), ChangeLists(changes, where))

    def lookup(self, sequences: RowSequences) -> Lookup:
        barcodes = pc.split_pattern(self.barcodes, ",")
        rows = np.repeat(np.arange(len(barcodes)), to_numpy(pc.list_value_length(barcodes)))
        return Lookup.build(self.name, pc.list_flatten(barcodes), rows, sequences)
