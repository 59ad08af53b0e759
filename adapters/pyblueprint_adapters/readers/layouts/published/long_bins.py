"""Sort-Seq with a row for each sequence and bin: MAVE-NN's `x, y, ct`, or `sequence, bin, count`."""

import numpy as np
import pyarrow as pa

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.numbers import read_counts
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.roles import count_column, plain
from pyblueprint_adapters.readers.sequences.letters import LOOKS_LIKE_BASES
from pyblueprint_adapters.readers.table import Table, distinct_rows, factorize, first, matches
from pyblueprint_adapters.wording import quoted

_BIN_TITLES = ("bin", "binnumber", "binnum", "binid", "sortbin", "gate", "y")
_BIN = r"(?i:(?:bin|gate)?[ _]?\d{1,2}(?:\.0+)?)"
_MOST_BINS = 64


def rewrite(table: Table, options: ReadOptions) -> Table | None:
    titles = [plain(title) for title in table.header]
    at = next((titles.index(title) for title in _BIN_TITLES if title in titles), None)
    is_otherwise = any(options.columns.get(role) for role in ("expression", "dna", "bins"))
    if at is None or is_otherwise or any(map(count_column, table.header)):
        return None
    codes, names = factorize(table.text(at))
    reads = table.find("count", options.columns)
    if reads is None or len(names) > _MOST_BINS or not table.holds(at, _BIN):
        return None
    if not (numbered := matches(names, _BIN)).all():
        if titles[at] == "y":  # a score after all
            return None
        row = first(~numbered[codes])
        raise InputError(
            f"{table.where(row)}: {quoted(names[codes[row]].as_py())} is not a bin. Number the bins from the "
            "lowest expression up, and remove the unsorted library."
        )
    numbers, bins = np.unique([float(n.lower().lstrip("bingate _")) for n in names.to_pylist()], False, True)
    counts = np.nan_to_num(read_counts(table, reads, options.decimal))
    keys = {i for i in range(len(titles)) if table.holds(i, LOOKS_LIKE_BASES)}
    keys |= {
        i for role in ("sequence", "hgvs", "oligo") if (i := table.find(role, options.columns)) is not None
    }
    kept = sorted((keys | set(table.label_columns(options.columns))) - {at, reads})
    if not keys or len(numbers) < 2:
        return None
    variant, rows = distinct_rows([table.text(i) for i in kept])
    wide = np.zeros((len(numbers), len(rows)))
    np.add.at(wide, (bins[codes], variant), counts)
    header = [*(table.header[i] for i in kept), *(f"bin_{number:g}" for number in numbers)]
    columns = [*(table.columns[i].take(rows) for i in kept), *(pa.chunked_array([each]) for each in wide)]
    title = f"Sort-Seq bins ({table.header[at]}) and their reads ({table.header[reads]})"
    return table.reshaped(header, columns, rows, title)
