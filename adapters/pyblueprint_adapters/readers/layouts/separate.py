"""DNA and RNA counted in separate files, joined into one table."""

import re
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.layouts.lookups import NO_OLIGO
from pyblueprint_adapters.readers.numbers import read_counts
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.roles import SYNONYMS, count_column, plain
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

_LABELS = ("promoter", "condition", "replicate")
_KEYS = (*_LABELS, "oligo", "sequence", "hgvs", "barcode", "chrom", "position", "ref", "alt")
_TAKEN = {"sample", *(name for role in _KEYS for name in SYNONYMS[role].split())}
_ANNOTATIONS = ("", "start", "end", "length", "width", "gc", "index", "total", "sum")


@dataclass
class _Side:
    """One file, with one row per barcode."""

    table: Table
    keys: dict[str, pa.ChunkedArray]
    counts: dict[str, np.ndarray]  # by title: one column, or one for each sample
    where: Where


def join_files(dna: Table, rna: Table, options: ReadOptions) -> Table:
    sides = [_read_side(table, role, options) for table, role in ((dna, "dna"), (rna, "rna"))]
    roles = [role for role in _KEYS if all(role in side.keys for side in sides)]
    if "barcode" in roles and "sequence" in roles and "oligo" in roles:
        roles.remove("oligo")
    if not set(roles) - set(_LABELS):
        raise rna.lacks(f"barcode, name or sequence column that {dna.name} has too", "Name it with --column.")
    for side in sides:
        if lone := [
            role for role in ("promoter", "condition", "replicate") if role in side.keys and role not in roles
        ]:
            raise InputError(
                f"{side.table.name}: only this file of the pair has a {lone[0]} column. Add it to both."
            )
    roles[:0] = _shared_labels(sides)
    n_dna, n_rna = (len(side.keys[roles[0]]) for side in sides)
    row, keys = np.zeros(n_dna + n_rna, np.int64), {}
    for role in roles:
        both = pa.chunked_array(
            [chunk for side in sides for chunk in side.keys[role].cast(pa.large_string()).chunks]
        )
        keys[role] = codes, distinct = factorize(
            pc.ascii_upper(both) if role in ("sequence", "barcode") else both
        )
        _, examples, row = np.unique(row * len(distinct) + codes, return_index=True, return_inverse=True)
    counts = [
        [np.bincount(at, each, len(examples)) for each in side.counts.values()]
        for at, side in zip(np.split(row, [n_dna]), sides, strict=True)
    ]
    in_dna, in_rna = (np.any(each, axis=0) for each in counts)
    if not (in_dna & in_rna).any() and in_dna.any() and in_rna.any():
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
    columns += [pa.chunked_array([each[order]]) for side in counts for each in side]
    titles = [
        f"{next(iter(side.counts))} in the {which}"
        for side, which in zip(sides, ("first", "second"), strict=True)
    ]
    samples: list[SampleColumns] | None = [SampleColumns({"dna": [len(roles)], "rna": [len(roles) + 1]})]
    if len(columns) > len(roles) + 2:  # matrices, whose columns pair up as those of a wide table do
        titles, samples = [*_sample_titles(sides[0], "dna"), *_sample_titles(sides[1], "rna")], None
    where_dna, where_rna = sides[0].where, sides[1].where
    return Table(
        f"{dna.name} and {rna.name}",
        [*roles, *titles],
        columns,
        lambda i: where_dna(examples[i]) if examples[i] < n_dna else where_rna(examples[i] - n_dna),
        remarks=[*dict.fromkeys(dna.remarks + rna.remarks), f"joined on {joined_on}"],
        samples=samples,
        layout="separate DNA and RNA files",
        title=rna.title or "separate DNA and RNA files",
        assembly=rna.assembly,
        numbering=rna.numbering,
        target=rna.target,
    )


def _shared_labels(sides: list[_Side]) -> list[str]:
    """Other columns that sort the rows of both files alike. They are kept, so that none is lost unnoticed."""
    return [
        title
        for title, cells in sides[0].keys.items()
        if title not in _KEYS
        and title in sides[1].keys
        and set(pc.unique(cells).to_pylist()) == set(pc.unique(sides[1].keys[title]).to_pylist())
    ]


def _sample_titles(side: _Side, molecule: str) -> list[str]:
    if len(side.counts) == 1:
        return [molecule]
    titles = []
    for title in side.counts:
        name = count_column(title)
        sample = (
            "_".join(filter(None, (name.condition, name.replicate and f"rep{name.replicate}")))
            if name
            else title
        )
        sample = re.sub(r"(?i)^(?:counts?|reads|sample|column)[_. ]?", "", sample)
        titles.append(f"{molecule}_rep{sample}" if sample.isdigit() else f"{molecule}_{sample}".rstrip("_"))
    return titles


def _read_side(table: Table, molecule: str, options: ReadOptions) -> _Side:
    found = {role: table.find(role, options.columns) for role in _KEYS}
    if found["sequence"] is not None or found["position"] is None or found["alt"] is None:
        found = {role: found[role] for role in _KEYS[: _KEYS.index("chrom")]}
    columns = _count_columns(table, molecule, options, set(found.values()))
    others = [i for i in range(len(table.columns)) if i not in columns and i not in found.values()]
    if len(others) == 1 and all(found[role] is None for role in found if role not in _LABELS):
        is_sequence = table.holds(others[0], LOOKS_LIKE_BASES) and not (options.variants or options.design)
        found["sequence" if is_sequence else "barcode" if options.variants else "oligo"] = others.pop()
    elif len(others) == 1 and found["oligo"] is None and not table.header[others[0]] and options.design:
        found["oligo"] = others.pop()  # R's row names
    keys = {role: table.text(i) for role, i in found.items() if i is not None}
    labels = (i for i in table.label_columns(options.columns) if i in others and not table.holds(i, NUMBER))
    keys |= {table.header[i]: table.text(i) for i in labels if plain(table.header[i]) not in _TAKEN}
    titles, counted = [table.header[i] for i in columns], table
    if len(set(titles)) < len(titles):
        raise table.undecided([i for i in columns if titles.count(table.header[i]) > 1], "count")
    if len(columns) == 1 and _holds_lists(table, columns[0], keys.get("barcode")):
        counted, keys = _one_row_per_count(table, columns[0], keys)
        columns = [0]
        table.remarks.append("comma lists split into barcodes")
    counted.used.update(columns)
    counts = {
        title: read_counts(counted, i, options.decimal) for title, i in zip(titles, columns, strict=True)
    }
    for title, numbers in counts.items():
        if (blank := np.isnan(numbers)).any() and len(counts) == 1:
            raise InputError(
                f"{counted.where(first(blank))}: the count in {quoted(title)} is empty. Write 0 for no reads."
            )
        if blank.any():
            counts[title] = np.nan_to_num(numbers)
            counted.remarks.append("a blank count is no reads")
    table.remarks += [remark for remark in counted.remarks if remark not in table.remarks]
    return _Side(table, keys, counts, counted.where)


def _count_columns(table: Table, molecule: str, options: ReadOptions, keys: set[int | None]) -> list[int]:
    if chosen := options.columns.get(molecule):
        return [table.named(chosen, molecule)]
    if (column := table.find("count", options.columns)) is not None:
        return [column]
    names = {i: name.molecule for i, title in enumerate(table.header) if (name := count_column(title))}
    found = [i for i in names if names[i] == molecule]
    if names and not found:
        raise table.lacks(f"column of {molecule.upper()} counts", "Are --dna and --rna the right way round?")
    found = found or [
        i
        for i, title in enumerate(table.header)
        if i not in keys and plain(title) not in _ANNOTATIONS and table.holds(i, NUMBER)
    ]
    if not found or (len(found) > 1 and not table.has_header):
        raise table.lacks("single column of counts", "Name it with --column count=NAME.")
    return found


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
