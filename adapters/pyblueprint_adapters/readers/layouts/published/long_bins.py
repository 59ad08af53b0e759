"""Sort-Seq with a row for each sequence and bin: MAVE-NN's `x, y, ct`, or `sequence, bin, count`."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.numbers import read_counts, read_numbers
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.roles import count_column, plain
from pyblueprint_adapters.readers.sequences.letters import LOOKS_LIKE_BASES
from pyblueprint_adapters.readers.table import NUMBER, Table, distinct_rows, first

_BIN_TITLES = ("bin", "binnumber", "binnum", "binid", "sortbin", "gate", "y")
_PREFIX = "(?i:(?:bin|gate)[ _]?)?"
_MOST_BINS = 64


def rewrite(table: Table, options: ReadOptions) -> Table | None:
    titles = [plain(title) for title in table.header]
    at = next((titles.index(title) for title in _BIN_TITLES if title in titles), None)
    is_otherwise = any(options.columns.get(role) for role in ("expression", "dna", "bins"))
    if at is None or is_otherwise or table.samples or any(map(count_column, table.header)):
        return None
    reads = table.find("count", options.columns)
    if reads is None or not table.holds(at, rf"{_PREFIX}(?:{NUMBER})"):
        return None
    cells = pc.replace_substring_regex(table.text(at), f"^{_PREFIX}", "")
    bin_of_row = read_numbers(
        replace(table, header=[titles[at]], columns=[cells], used=set()), 0, options.decimal
    )
    numbers, bins = np.unique(bin_of_row, return_inverse=True)
    if (
        len(numbers) > _MOST_BINS or not np.isin(numbers[~np.isnan(numbers)], range(1000)).all()
    ):  # scores after all
        return None
    if (blank := np.isnan(bin_of_row)).any():
        raise InputError(f"{table.where(first(blank))}: the bin is empty. Fill it in, or remove the row.")
    counts = np.nan_to_num(read_counts(table, reads, options.decimal))
    keys = {i for i in range(len(titles)) if table.holds(i, LOOKS_LIKE_BASES)}
    keys |= {
        i for role in ("sequence", "hgvs", "oligo") if (i := table.find(role, options.columns)) is not None
    }
    kept = sorted((keys | set(table.label_columns(options.columns))) - {at, reads})
    if not keys or len(numbers) < 2:
        return None
    variant, rows = distinct_rows([table.text(i) for i in kept])
    if titles[at] == "y" and len(rows) == len(table):  # one whole-numbered score for each sequence
        return None
    wide = np.zeros((len(numbers), len(rows)))
    np.add.at(wide, (bins, variant), counts)
    header = [*(table.header[i] for i in kept), *(f"bin_{number:g}" for number in numbers)]
    columns = [*(table.columns[i].take(rows) for i in kept), *(pa.chunked_array([each]) for each in wide)]
    title = f"Sort-Seq bins ({table.header[at]}) and their reads ({table.header[reads]})"
    return table.reshaped(header, columns, rows, title)
