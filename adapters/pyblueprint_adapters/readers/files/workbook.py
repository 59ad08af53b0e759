"""Excel workbooks."""

import warnings
from itertools import islice
from typing import Any

import pyarrow as pa

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.opening import limits
from pyblueprint_adapters.opening.source import Source
from pyblueprint_adapters.readers.files.delimited import empty
from pyblueprint_adapters.readers.files.header import LINES_EXAMINED, Header, find_header
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.table import Table
from pyblueprint_adapters.wording import first_line, listed, quoted


def read_workbook(source: Source, options: ReadOptions) -> Table:
    import openpyxl

    with source.seekable() as handle, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles and extensions, which do not matter here
        try:
            book = openpyxl.load_workbook(handle, read_only=True, data_only=True)
            sheet, header = _choose_sheet(book, source.name, options)
            name = f"{source.name}, sheet {quoted(sheet.title)}" if len(book.worksheets) > 1 else source.name
            return _read_sheet(sheet, header, name)
        except InputError:
            raise
        except Exception as error:  # openpyxl passes on whatever its zip and XML readers raise
            raise InputError(
                f"{source.name}: not a readable xlsx workbook ({first_line(error)}). Save it as xlsx or CSV."
            ) from None


def _choose_sheet(book: Any, name: str, options: ReadOptions) -> tuple[Any, Header]:
    headers = {}
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs record them wrongly, which would hide rows
        rows = [[_text(cell) for cell in row] for row in islice(sheet.values, LINES_EXAMINED)]
        width = max(map(len, rows), default=0)
        limits.check_columns(name, width)
        header = find_header([row + [""] * (width - len(row)) for row in rows], options.columns)
        if header.width:
            headers[sheet.title] = header
    if not headers:
        raise empty(name)
    titles = [title for title, header in headers.items() if header.n_known > 1] or list(headers)
    if options.sheet in headers:
        titles = [options.sheet]
    elif len(titles) > 1:
        lacking = f"there is no sheet {quoted(options.sheet)}; " if options.sheet else ""
        raise InputError(
            f"{name}: {lacking}the sheets {listed(titles)} each hold a table. Choose with --sheet."
        )
    return book[titles[0]], headers[titles[0]]


def _read_sheet(sheet: Any, header: Header, name: str) -> Table:
    names = header.names or [f"column {i + 1}" for i in range(header.width)]
    rows, numbers = [], []
    for number, row in enumerate(islice(sheet.values, header.first_row, None), header.first_row + 1):
        limits.check_rows(name, number)
        cells = [*row[: len(names)], *[None] * (len(names) - len(row))]
        texts = [_text(cell) for cell in cells]
        if any(texts) and texts != names:
            rows.append(cells)
            numbers.append(number)
    columns = [_column([row[i] for row in rows]) for i in range(len(names))]
    above = [
        [_text(cell) for cell in row] for row in islice(sheet.values, max(header.first_row - 1, 0)) if row
    ]
    has_header = header.names is not None
    return Table(name, names, columns, lambda row: f"{name}, row {numbers[row]}", has_header, above=above)


def _text(cell: object) -> str:
    return "" if cell is None else str(cell).strip()


def _column(cells: list[Any]) -> pa.ChunkedArray:
    if all(cell is None or type(cell) in (int, float) for cell in cells):
        return pa.chunked_array([[None if cell is None else float(cell) for cell in cells]], pa.float64())
    return pa.chunked_array([[_text(cell) for cell in cells]], pa.string())
