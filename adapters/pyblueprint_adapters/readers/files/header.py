"""Finds the separator and the header among a file's first lines, below any title or comment."""

import csv
import re
from collections import Counter
from collections.abc import Mapping
from itertools import islice
from typing import NamedTuple

from pyblueprint_adapters.readers.roles import SYNONYMS, is_known, plain

LINES_EXAMINED = 300
_SEPARATORS = "\t;,| "
_BASES = re.compile(r"[ACGTUN]{6,}(,[ACGTUN]{6,})*", re.IGNORECASE)
_NUMBER = re.compile(r"[-+]?[\d.,]+(e[-+]?\d+)?", re.IGNORECASE)


class Header(NamedTuple):
    names: list[str] | None  # None: the file has no header
    width: int
    first_row: int  # index of the first line of data
    n_known: int
    regularity: float  # share of the lines below that have `width` cells


def split_line(line: str, separator: str) -> list[str]:
    if separator == " ":
        line = line.replace("\t", " ").strip()
    try:
        return list(map(str.strip, next(csv.reader([line], delimiter=separator, skipinitialspace=True))))
    except csv.Error:  # a cell too long for the csv module
        return line.split(separator)


def find_separator(lines: list[str], chosen: Mapping[str, str]) -> tuple[str, Header]:
    """The separator that gives a regular table, and among those the one that shows most known names."""
    present = [s for s in _SEPARATORS if any(s in line.strip(" ") for line in lines)] or ["\t"]
    found = {}
    for separator in present:
        found[separator] = header = find_header([split_line(line, separator) for line in lines], chosen)
        if header.n_known > 2 and header.regularity == 1:
            return separator, header

    def merit(separator: str) -> tuple[bool, bool, int]:
        header = found[separator]
        is_table = header.width > 1 and header.regularity >= 0.5
        # Names and titles hold spaces too, so a space separates only if nothing else does.
        explicit = is_table and separator != " " and (header.n_known > 0 or separator == "\t")
        return explicit, is_table, header.n_known

    best = max(found, key=merit)
    if not merit(best)[1]:  # one column, or ragged throughout
        found["\t"] = found.get("\t") or find_header([[line.strip()] for line in lines], chosen)
        best = max(found, key=lambda s: (found[s].n_known * (s != " "), s == "\t"))
    return best, found[best]


def find_header(rows: list[list[str]], chosen: Mapping[str, str]) -> Header:
    filled = [i for i, row in enumerate(rows) if any(row)]
    body = [i for i in filled if not rows[i][0].startswith("#")] or filled
    if not body:
        return Header(None, 0, len(rows), 0, 0.0)
    widths = Counter(len(rows[i]) for i in reversed(body))
    width = widths.most_common(1)[0][0]
    # The header is no further down than the first run of data.
    data = list(islice((i for i in body if len(rows[i]) == width and any(map(_BASES.fullmatch, rows[i]))), 3))
    above = [i for i in filled if len(data) < 3 or i < data[2]]
    known = {i: sum(is_known(cell.lstrip("# "), chosen) for cell in rows[i]) for i in above if i not in data}
    fitting = {i: width - 1 <= len(rows[i]) and _extent(rows[i]) <= width for i in known}

    def merit(i: int) -> tuple[bool, int, bool]:
        return fitting[i] and known[i] > 1, known[i], i in body

    line = max(known, key=merit, default=None)
    if line is None or not known[line] or (known[line] == 1 and not fitting[line]):
        start = next((i for i in body if _is_data(rows[i])), None)
        candidates = [
            i for i in body if (start is None or i < start) and _extent(rows[i]) >= max(width - 1, 1)
        ]
        candidates = [i for i in candidates if len(rows[i]) <= width and (width < 3 or _extent(rows[i]) > 1)]
        if not candidates:
            return Header(None, width, body[0] if start is None else start, 0, widths[width] / len(body))
        line = candidates[0 if start is None else -1]
    names = [rows[line][0].lstrip("# "), *rows[line][1:]]
    below = [rows[i] for i in body if i > line]
    if below and sum(len(row) == len(names) + 1 for row in below) > len(below) / 2 and len(names) > 1:
        # Either R's row names, which have no title, or a separator that ends every row.
        if not any(row[-1] for row in below):
            names = [*names, ""]
        elif not _is_in_place(names, below[0]):
            names = ["", *names]
    needed = _extent(names)
    regular = sum(len(row) >= needed and _extent(row) <= len(names) for row in below)
    return Header(names, len(names), line + 1, known.get(line, 0), regular / len(below) if below else 1.0)


def _is_in_place(names: list[str], row: list[str]) -> bool:
    """Are the bases already under the sequence's title? Then an extra cell is a fault, not a row name."""
    titled = [
        i for i, name in enumerate(names[: len(row) - 1]) if plain(name) in SYNONYMS["sequence"].split()
    ]
    return any(_BASES.fullmatch(row[i]) and not _BASES.fullmatch(row[i + 1]) for i in titled)


def _extent(row: list[str]) -> int:
    """The number of cells up to the last filled one."""
    return next((n for n in range(len(row), 0, -1) if row[n - 1]), 0)


def _is_data(row: list[str]) -> bool:
    if len(row) > 2 and row == ["", *map(str, range(1, len(row)))]:  # a matrix's numbered columns
        return False
    numbers = sum(bool(_NUMBER.fullmatch(cell)) for cell in row)
    return any(map(_BASES.fullmatch, row)) or numbers > len(row) / 2
