"""Reg-Seq's expression shifts: `promoter, expression_shift, pos, base, wt_base`, with bases 1 to 4."""

import re
from dataclasses import replace

import pyarrow as pa

from pyblueprint_adapters.readers.file_names import stem
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.roles import plain
from pyblueprint_adapters.readers.table import Table, factorize

_SHIFTS = ("expressionshift", "expressionshifts", "exshift", "exshifts", "expshift")
_FILE_NAME = re.compile(r"(.+?)(?:-|[_. -](?:r|rep|replicate)[_-]?)(\d\d?)(?:[_. -]\w*shifts?)?", re.I)


def rewrite(table: Table, options: ReadOptions) -> Table | None:
    column = table.find("alt", options.columns)
    if column is None or not any(plain(title) in _SHIFTS for title in table.header):
        return None
    columns = list(table.columns)
    codes, distinct = factorize(table.text(column))
    cells = [cell.removesuffix(".0") for cell in distinct.to_pylist()]
    letters = dict(zip("0123" if "0" in cells and "4" not in cells else "1234", "ACGT", strict=True))
    columns[column] = pa.chunked_array([pa.array([letters.get(cell, cell) for cell in cells]).take(codes)])
    named = _FILE_NAME.fullmatch(stem(table.name))
    sample = (named[1], named[2]) if named else None
    return replace(table, columns=columns, title="expression shifts", measure="marginal", sample=sample)
