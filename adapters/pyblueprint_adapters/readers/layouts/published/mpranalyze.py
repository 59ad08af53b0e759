"""MPRAnalyze's DNA and RNA matrices: a row for each oligo, and columns like `DNA_HEK_2_17`.

The parts are the condition, the replicate and the barcode. Oligos with fewer barcodes are padded with zeros.
"""

import re

import numpy as np
import pyarrow as pa

from pyblueprint_adapters.readers.numbers import read_counts
from pyblueprint_adapters.readers.options import ReadOptions
from pyblueprint_adapters.readers.table import NUMBER, Table

_TITLE = re.compile(r"(?P<sample>.+?)[_.: ](?:rep|r)?(?P<replicate>\d+)[_.: ](?:bc)?(?P<barcode>\d+)", re.I)


def rewrite(table: Table, options: ReadOptions) -> Table | None:
    parts = {i: match for i, title in enumerate(table.header) if (match := _TITLE.fullmatch(title))}
    kept = [i for i in range(len(table.header)) if i not in parts and (table.header[i] or i == 0)]
    barcodes = sorted({int(match["barcode"]) for match in parts.values()})
    are_counted = len(barcodes) > 1 and barcodes[0] <= 1 and barcodes[-1] - barcodes[0] == len(barcodes) - 1
    if not are_counted or not options.dna or any(table.header[i] and table.holds(i, NUMBER) for i in kept):
        return None
    samples: dict[str, np.ndarray] = {}
    for i, match in parts.items():
        name = f"{match['sample']}_rep{match['replicate']}"
        counts = samples.setdefault(name, np.zeros((len(table), len(barcodes))))
        counts[:, int(match["barcode"]) - barcodes[0]] += np.nan_to_num(
            read_counts(table, i, options.decimal)
        )
    rows, barcode = np.nonzero(np.sum(list(samples.values()), axis=0))
    if not len(rows):
        return None
    header = [*(table.header[i] or "name" for i in kept), "barcode", *samples]
    numbers = [barcode + barcodes[0], *(counts[rows, barcode] for counts in samples.values())]
    columns = [*(table.columns[i].take(rows) for i in kept), *(pa.chunked_array([n]) for n in numbers)]
    return table.reshaped(header, columns, rows, "MPRAnalyze matrices, one row for each barcode")
