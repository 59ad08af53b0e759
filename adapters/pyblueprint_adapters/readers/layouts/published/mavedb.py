"""MaveDB's bulk download, where each column of the score set is named `scores.<column>`."""

from dataclasses import replace

from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.table import Table


def rewrite(table: Table, options: ReadOptions) -> Table | None:
    if "scores.score" not in (title.casefold() for title in table.header):
        return None
    header = [
        title[len("scores.") :]
        if title.casefold().startswith("scores.") and title not in options.columns.values()
        else title
        for title in table.header
    ]
    return replace(table, header=header, title="MaveDB table")
