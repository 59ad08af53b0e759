"""A matrix of effects: a row for each position and a column for each of A, C, G and T, or the transpose."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa

from pyblueprint_adapters.readers.numbers import read_numbers
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.roles import count_column
from pyblueprint_adapters.readers.table import Table, matches

_BASE_TITLE = re.compile(r"(?:(?P<prefix>.+)[_. >-])?(?P<base>[ACGTU])", re.IGNORECASE)
_WHOLE = r"[-+−]?\d+(?:\.0+)?"
# A position may carry its wild-type base, as in G12, or R's X before a number.
_POSITION_TITLE = re.compile(r"(?:(?P<ref>[ACGT])|X|pos(?:ition)?[_ .]?)?(?P<at>[-+]?\d+)(?:\.0+)?", re.I)


def rewrite(table: Table, options: ReadOptions) -> Table | None:
    if len(table) <= 6 and (turned := _transposed(table)) is not None:
        table = turned
    named = {i: match for i, title in enumerate(table.header) if (match := _BASE_TITLE.fullmatch(title))}
    bases = {match["base"].upper().replace("U", "T"): i for i, match in named.items()}
    if len(named) != 4 or len(bases) != 4 or len({match["prefix"] for match in named.values()}) != 1:
        return None
    # Beside variants and their measurements, such columns only give the base composition.
    is_other = any(table.find(role, options.columns) is not None for role in ("sequence", "hgvs", "alt"))
    if (
        is_other
        or table.samples
        or options.design
        or options.variants
        or any(map(count_column, table.header))
    ):
        return None
    table.used.update(bases.values())
    effects = np.column_stack([read_numbers(table, bases[base], options.decimal) for base in "ACGT"])
    kept = [i for i in range(len(table.header)) if i not in bases.values()]
    header, columns = [table.header[i] for i in kept], [table.columns[i] for i in kept]
    if table.find("position", options.columns) is None:
        if kept[:1] == [0] and matches(table.text(0), _WHOLE).all():
            header[0] = "position"
        else:
            header.append("position")
            columns.append(pa.chunked_array([np.arange(1, len(table) + 1)]))
    if table.find("ref", options.columns) is None and (marked := _marked_bases(effects)) is not None:
        table.remarks.append("the wild type's base is the one without an effect")
        header.append("ref")
        columns.append(pa.chunked_array([marked]))
    rows = np.repeat(np.arange(len(table)), 4)
    added = [pa.array(list("ACGT")).take(np.tile(np.arange(4), len(table))), effects.ravel()]
    columns = [*(column.take(rows) for column in columns), *(pa.chunked_array([each]) for each in added)]
    return table.reshaped([*header, "alt", "effect"], columns, rows, "matrix of positions and bases")


def _marked_bases(effects: np.ndarray) -> list[str] | None:
    """The wild type, if nearly every position has one cell that is 0, or blank, or 1 among ratios."""
    for marks in (effects == 0, np.isnan(effects), effects == 1):
        if (is_clear := marks.sum(axis=1) == 1).mean() > 0.7:
            return [
                "ACGT"[i] if clear else "N" for i, clear in zip(marks.argmax(axis=1), is_clear, strict=True)
            ]
    return None


def _transposed(table: Table) -> Table | None:
    rows = [
        [cell or "" for cell in row]
        for row in zip(*(table.text(i).to_pylist() for i in range(len(table.header))), strict=True)
    ]
    titles = table.header
    if not table.has_header and rows and rows[0][0].upper() not in tuple("ACGTU"):
        titles, rows = rows[0], rows[1:]
    elif not table.has_header:
        titles = ["", *map(str, range(1, len(titles)))]
    while len(titles) > 1 and not titles[-1]:  # a separator at the end of each line
        titles, rows = titles[:-1], [row[:-1] for row in rows]
    positions = [_POSITION_TITLE.fullmatch(re.sub(r"[,\s](?=\d{3})", "", title)) for title in titles[1:]]
    if not {"A", "C", "G"} <= {row[0].upper() for row in rows} or not positions or not all(positions):
        return None
    rows.append(["position", *(match["at"] for match in positions if match)])
    if all(match and match["ref"] for match in positions):
        rows.append(["ref", *(match["ref"] for match in positions if match)])
    name = table.name
    return replace(
        table,
        header=[row[0] for row in rows],
        columns=[pa.chunked_array([row[1:]], pa.string()) for row in rows],
        where=lambda i: f"{name}, column {i + 2}",
        has_header=True,
    )
