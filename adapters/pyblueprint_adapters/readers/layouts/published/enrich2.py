"""Enrich2's experiment tables: header lines for `condition`, perhaps `selection`, and `value`."""

from dataclasses import replace

from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.roles import plain
from pyblueprint_adapters.readers.table import SampleColumns, Table


def rewrite(table: Table, options: ReadOptions) -> Table | None:
    levels = {plain(row[0]): row for row in table.above if len(row) >= len(table.header)}
    titles = [plain(title) for title in table.header]
    if "condition" not in levels or "score" not in titles or options.columns.get("expression"):
        return None
    selections = levels.get("selection", [""] * len(titles))
    samples: dict[tuple[str, str], dict[str, list[int]]] = {}
    for role, title in (("expression", "score"), ("sigma", "se")):
        for i in (i for i in range(len(titles)) if titles[i] == title and options.columns.get(role) != ""):
            samples.setdefault((levels["condition"][i], selections[i]), {})[role] = [i]
    described = [
        SampleColumns(columns, condition or None, selection or None)
        for (condition, selection), columns in samples.items()
        if "expression" in columns
    ]
    header = ["mutations", *(f"{titles[i]} of {levels['condition'][i]}" for i in range(1, len(titles)))]
    remarks = [remark for remark in table.remarks if "above the table" not in remark]
    return replace(table, header=header, samples=described, remarks=remarks, title="Enrich2 table")
