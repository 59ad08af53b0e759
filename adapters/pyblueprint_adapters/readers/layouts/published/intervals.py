"""Substitutions with a `start` and an `end` in place of a position, as in BED and GRanges."""

from dataclasses import replace

from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.roles import plain
from pyblueprint_adapters.readers.table import Table


def rewrite(table: Table, options: ReadOptions) -> Table | None:
    titles = [plain(title).removeprefix("chrom") for title in table.header]
    end = next((titles.index(title) for title in ("end", "stop") if title in titles), None)
    if end is None or "start" not in titles or table.find("position", options.columns) is not None:
        return None
    if table.find("alt", options.columns) is None or table.find("sequence", options.columns) is not None:
        return None
    # The end of one base is its position, whether the start counts from 0 or from 1.
    header = [("position" if i == end else title) for i, title in enumerate(table.header)]
    return replace(table, header=header, used=table.used | {titles.index("start")})
