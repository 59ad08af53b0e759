"""VCF, with the effect in INFO. Each key there becomes a column, and each alternative allele a row."""

import re
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.opening import limits
from pyblueprint_adapters.readers.effects.releases import ASSEMBLY
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.roles import plain
from pyblueprint_adapters.readers.table import Table, first, matches, to_numpy
from pyblueprint_adapters.wording import counted

_FIXED = ("chrom", "pos", "ref", "alt")
_MOST_KEYS = 200


def rewrite(table: Table, options: ReadOptions) -> Table | None:
    titles = [plain(title) for title in table.header]
    if not {*_FIXED, "info"} <= set(titles) or not table.holds(titles.index("info"), ".*=.*"):
        return None
    if "filter" in titles:
        passed = matches(table.text(titles.index("filter")), r"(?i:PASS|\.|)")
        if not passed.any():
            raise InputError(f"{table.where(0)}: no record has passed FILTER. Set it to PASS or `.`.")
        if not passed.all():
            table.remarks.append(f"{counted(int((~passed).sum()), 'record')} that failed FILTER left out")
            table = table.take(np.flatnonzero(passed))
    alleles = pc.split_pattern(table.text(titles.index("alt")), ",")
    sizes = to_numpy(pc.list_value_length(alleles))
    rows = np.repeat(np.arange(len(table)), sizes)
    limits.check_rows(table.name, len(rows))
    header = ["CHROM", "POS", "REF", "ALT"]
    columns = [table.columns[titles.index(title)].take(rows) for title in _FIXED[:3]]
    columns.append(pc.list_flatten(alleles))
    info = table.text(titles.index("info"))
    keys = pc.extract_regex(pc.list_flatten(pc.split_pattern(info, ";")), r"^\s*(?P<key>[\w.]+)=").drop_null()
    for key in pc.unique(pc.struct_field(keys, "key")).to_pylist()[:_MOST_KEYS]:
        found = pc.extract_regex(info, rf"(?:^|;)\s*{re.escape(key)}=(?P<value>[^;]*)")
        header.append(key)
        columns.append(_by_allele(table, key, pc.struct_field(found, "value").fill_null(""), sizes, rows))
    stated = (line for row in table.above if re.match("#*(reference|assembly|contig)", line := " ".join(row)))
    assembly = next((match[0] for line in stated if (match := ASSEMBLY.search(line))), None)
    return replace(table.reshaped(header, columns, rows, "VCF"), assembly=assembly)


def _by_allele(
    table: Table, key: str, cells: pa.ChunkedArray, sizes: np.ndarray, rows: np.ndarray
) -> pa.ChunkedArray:
    """A list has a value for each alternative allele, perhaps after the reference's. One value serves all."""
    values = pc.split_pattern(cells, ",")
    n_values = to_numpy(pc.list_value_length(values))
    is_list = np.isin(n_values - sizes, (0, 1))
    odd = ~is_list & (n_values > 1)
    if (
        odd.mean() > 0.5 or matches(cells, r"[-+\d.,eE]*").mean() < 0.5
    ):  # a list of something else, such as DP4
        return cells.take(rows)
    if odd.any():
        row = first(odd)
        raise InputError(
            f"{table.where(row)}: {key} has {n_values[row]} values for {counted(sizes[row], 'allele')}. "
            "Give one for each."
        )
    from_end = np.cumsum(sizes)[rows] - np.arange(len(rows))
    return pc.list_flatten(values).take(np.cumsum(n_values)[rows] - np.where(is_list[rows], from_end, 1))
