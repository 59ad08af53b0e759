"""DNA and RNA counted in separate files, joined into one table."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.layouts.lookups import NO_OLIGO
from pyblueprint_adapters.readers.numbers import read_counts
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.roles import count_column
from pyblueprint_adapters.readers.sequences.letters import LOOKS_LIKE_BASES
from pyblueprint_adapters.readers.table import (
    NUMBER,
    SampleColumns,
    Table,
    Where,
    factorize,
    first,
    matches,
    to_numpy,
)
from pyblueprint_adapters.wording import quoted

_KEYS = ("promoter", "condition", "replicate", "oligo", "sequence", "hgvs", "barcode")


@dataclass
class _Side:
    """One file, with one row per barcode."""

    table: Table
    title: str
    keys: dict[str, pa.ChunkedArray]
    counts: np.ndarray
    where: Where


def join_files(dna: Table, rna: Table, options: ReadOptions) -> Table:
    sides = [_read_side(table, role, options) for table, role in ((dna, "dna"), (rna, "rna"))]
    roles = [role for role in _KEYS if all(role in side.keys for side in sides)]
    if "barcode" in roles and "sequence" in roles and "oligo" in roles:
        roles.remove("oligo")
    if not set(roles) - {"promoter", "condition", "replicate"}:
        raise rna.lacks(f"barcode, name or sequence column that {dna.name} has too", "Name it with --column.")
    for side in sides:
        if lone := [
            role for role in ("promoter", "condition", "replicate") if role in side.keys and role not in roles
        ]:
            raise InputError(
                f"{side.table.name}: only this file of the pair has a {lone[0]} column. Add it to both."
            )
    n_dna = len(sides[0].counts)
    row, keys = np.zeros(n_dna + len(sides[1].counts), np.int64), {}
    for role in roles:
        both = pa.chunked_array(
            [chunk for side in sides for chunk in side.keys[role].cast(pa.large_string()).chunks]
        )
        keys[role] = codes, distinct = factorize(
            pc.ascii_upper(both) if role in ("sequence", "barcode") else both
        )
        _, examples, row = np.unique(row * len(distinct) + codes, return_index=True, return_inverse=True)
    counts = [
        np.bincount(at, side.counts, len(examples))
        for at, side in zip(np.split(row, [n_dna]), sides, strict=True)
    ]
    if not (counts[0] * counts[1]).any() and counts[0].any() and counts[1].any():
        raise InputError(
            f"{sides[1].where(0)}: neither this row nor any other has a {roles[-1]} that {dna.name} has too. "
            "Do the two files belong together?"
        )
    order = np.argsort(examples)
    examples = examples[order]
    columns = [pa.chunked_array([distinct.take(codes[examples])]) for codes, distinct in keys.values()]
    joined_on = " and ".join(roles)
    for side, at in zip(sides, np.split(row, [n_dna]), strict=True):
        if "sequence" in side.keys and "sequence" not in roles:  # only one of the files spells them out
            source = np.full(len(order), len(at))
            source[at] = np.arange(len(at))
            spelled = side.keys["sequence"]
            columns.append(pa.chunked_array([*spelled.chunks, [NO_OLIGO]], spelled.type).take(source[order]))
            roles.append("sequence")
    columns += [pa.chunked_array([each[order]]) for each in counts]
    where_dna, where_rna = sides[0].where, sides[1].where
    return Table(
        f"{dna.name} and {rna.name}",
        [
            *roles,
            *(f"{side.title} in the {which}" for side, which in zip(sides, ("first", "second"), strict=True)),
        ],
        columns,
        lambda i: where_dna(examples[i]) if examples[i] < n_dna else where_rna(examples[i] - n_dna),
        remarks=[*dict.fromkeys(dna.remarks + rna.remarks), f"joined on {joined_on}"],
        samples=[SampleColumns({"dna": [len(roles)], "rna": [len(roles) + 1]})],
        layout="separate DNA and RNA files",
    )


def _read_side(table: Table, molecule: str, options: ReadOptions) -> _Side:
    column = _count_column(table, molecule, options)
    found = {role: table.find(role, options.columns) for role in _KEYS}
    others = [i for i in range(len(table.columns)) if i != column]
    if not table.has_header and len(others) == 1 and not any(i is not None for i in found.values()):
        is_sequence = table.holds(others[0], LOOKS_LIKE_BASES) and not (options.variants or options.design)
        found = {"sequence" if is_sequence else "barcode" if options.variants else "oligo": others[0]}
    keys = {role: table.text(i) for role, i in found.items() if i is not None}
    title, counted = table.header[column], table
    if _holds_lists(table, column, keys.get("barcode")):
        counted, keys = _one_row_per_count(table, column, keys)
        column = 0
        table.remarks.append("comma lists split into barcodes")
    counts = read_counts(counted, column, options.decimal)
    if (blank := np.isnan(counts)).any():
        raise InputError(
            f"{counted.where(first(blank))}: the count in {quoted(title)} is empty. Write 0 for no reads."
        )
    table.remarks += [remark for remark in counted.remarks if remark not in table.remarks]
    return _Side(table, title, keys, counts, counted.where)


def _count_column(table: Table, molecule: str, options: ReadOptions) -> int:
    if chosen := options.columns.get(molecule):
        return table.named(chosen, molecule)
    if (column := table.find("count", options.columns)) is not None:
        return column
    names = {i: name.molecule for i, title in enumerate(table.header) if (name := count_column(title))}
    found = [i for i in names if names[i] == molecule]
    if names and not found:
        raise table.lacks(f"column of {molecule.upper()} counts", "Are --dna and --rna the right way round?")
    found = found or [i for i, title in enumerate(table.header) if title and table.holds(i, NUMBER)]
    if len(found) != 1:
        raise table.lacks("single column of counts", "Name it with --column count=NAME.")
    return found[0]


def _holds_lists(table: Table, column: int, barcodes: pa.ChunkedArray | None) -> bool:
    """Is "12,345" two counts? Its barcodes tell; without them, only a cell that cannot be one number does."""
    if barcodes is not None:
        return bool(pc.any(pc.match_substring(barcodes, ",")).as_py())
    cells = table.text(column)
    return bool((matches(cells, r"\d+(?:, ?\d+){2,}") & ~matches(cells, r"\d{1,3}(?:,\d{3})+")).any())


def _one_row_per_count(
    table: Table, column: int, keys: dict[str, pa.ChunkedArray]
) -> tuple[Table, dict[str, pa.ChunkedArray]]:
    counts = pc.split_pattern(table.text(column), ",")
    sizes = to_numpy(pc.list_value_length(counts))
    rows = np.repeat(np.arange(len(table)), sizes)
    if "barcode" in keys:
        barcodes = pc.split_pattern(keys["barcode"], ",")
        if (unequal := to_numpy(pc.list_value_length(barcodes)) != sizes).any():
            row = first(unequal)
            raise InputError(
                f"{table.where(row)}: the row lists {len(barcodes[row])} barcodes but {sizes[row]} counts. "
                "A spreadsheet may have read the list as one number; use the original file."
            )
        barcodes = pc.utf8_trim_whitespace(pc.list_flatten(barcodes))
    else:  # the place in the list stands for the barcode
        barcodes = pa.chunked_array([np.arange(len(rows)) - (np.cumsum(sizes) - sizes)[rows]]).cast(
            pa.string()
        )
    keys = {role: values.take(rows) for role, values in keys.items() if role != "barcode"} | {
        "barcode": barcodes
    }
    cells, where = pc.utf8_trim_whitespace(pc.list_flatten(counts)), table.where
    return Table(table.name, [table.header[column]], [cells], lambda i: where(rows[i])), keys
