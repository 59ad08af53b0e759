"""MPRAsnakeflow's variant table: each row names a `REF` and an `ALT` oligo, and gives the counts of both."""

import numpy as np
import pyarrow as pa

from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.roles import plain
from pyblueprint_adapters.readers.table import Table, distinct_rows

_SIDES = ("alt", "ref")
_COLUMNS = {"oligo_name": "", "dna": "dnacounts", "rna": "rnacounts"}


def rewrite(table: Table, options: ReadOptions) -> Table | None:
    titles = [plain(title) for title in table.header]
    if not all(f"{role}counts{side}" in titles for role in ("dna", "rna") for side in _SIDES):
        return None
    if not all(side in titles for side in _SIDES):
        raise table.lacks("pair of `REF` and `ALT` columns", "They name each row's two oligos in --design.")
    labels = [i for i in table.label_columns(options.columns) if not titles[i].endswith(_SIDES)]
    sources = {name: [titles.index(start + side) for side in _SIDES] for name, start in _COLUMNS.items()}
    sources |= {table.header[i]: [i, i] for i in labels}
    stacked = [
        pa.chunked_array([chunk for i in pair for chunk in table.text(i).cast(pa.large_string()).chunks])
        for pair in sources.values()
    ]
    # A reference oligo is repeated beside each of its variants, and must count once.
    _, once = distinct_rows([stacked[0], *stacked[len(_COLUMNS) :]])
    columns = [column.take(once) for column in stacked]
    rows = np.asarray(once) % len(table)
    return table.reshaped(list(sources), columns, rows, "MPRAsnakeflow variant table, one row for each oligo")
