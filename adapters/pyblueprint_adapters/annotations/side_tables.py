"""Small tables beside the counts, opened as the counts are."""

from typing import Any

import numpy as np

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.files.loader import Loader
from pyblueprint_adapters.readers.numbers import read_numbers
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.roles import plain
from pyblueprint_adapters.readers.table import Table
from pyblueprint_adapters.wording import quoted


def open_table(given: Any) -> Table:
    return Loader(ReadOptions()).table(given, ReadOptions())


def column(table: Table, names: str) -> int | None:
    """The column with the first of these names that the table has."""
    titles = [plain(title) for title in table.header]
    name = next((name for name in names.split() if name in titles), None)
    if titles.count(name or "?") > 1:
        raise InputError(f"{table.name}: two columns are called {name}. Rename or remove one.")
    return None if name is None else titles.index(name)


def texts(table: Table, index: int | None) -> list[str]:
    return [""] * len(table) if index is None else [text.strip() for text in table.text(index).to_pylist()]


def positions(table: Table, index: int) -> list[int | None]:
    """None where a cell is empty."""
    values = read_numbers(table, index, None, whole=True)
    for row, value in enumerate(values.tolist()):
        if not (np.isnan(value) or value.is_integer()):
            raise InputError(
                f"{table.where(row)}: {quoted(texts(table, index)[row])} is not a position. "
                "Give a whole number."
            )
    return [None if np.isnan(value) else int(value) for value in values]
