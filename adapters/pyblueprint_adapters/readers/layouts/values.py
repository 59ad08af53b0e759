"""The numbers of each sample, checked."""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.layouts.precision import read_weights
from pyblueprint_adapters.readers.left_out import LeftOut
from pyblueprint_adapters.readers.numbers import read_counts, read_numbers
from pyblueprint_adapters.readers.table import SampleColumns, Table, first
from pyblueprint_adapters.wording import quoted


@dataclass
class Sample:
    """The rows that one sample measured: their `dna` and `rna`, or `expression` and perhaps `weight`."""

    condition: str | None
    replicate: str | None
    rows: np.ndarray
    values: dict[str, np.ndarray]
    left_out: np.ndarray


def read_samples(table: Table, described: list[SampleColumns], decimal: str | None) -> list[Sample]:
    table.used.update(
        column for sample in described for columns in sample.columns.values() for column in columns
    )
    sharing = Counter(tuple(sample.columns.get("dna", ())) for sample in described)
    replicates = Counter((sample.condition, tuple(sample.columns.get("dna", ()))) for sample in described)
    samples = []
    for columns, condition, replicate in described:
        if "dna" in columns:
            inputs = tuple(columns["dna"])
            values, left_out = _counts(table, columns, decimal, dna_is_shared=sharing[inputs] > 1)
            values["dna"] = values["dna"] / replicates[condition, inputs]  # so that its reads count once
        else:
            values, left_out = (_mean_bin if "bins" in columns else _scores)(table, columns, decimal)
        # Beside other samples, a blank (or a matrix's zero) only says that this one did not see the variant.
        unseen = (left_out == LeftOut.NO_VALUE) | (bool(table.layout) & (left_out == LeftOut.NO_READS))
        rows = np.flatnonzero(~unseen) if len(described) > 1 else np.arange(len(table))
        if len(rows) < len(table):
            values, left_out = {role: numbers[rows] for role, numbers in values.items()}, left_out[rows]
        samples.append(Sample(condition, replicate, rows, values, left_out))
    if all((sample.left_out == LeftOut.NO_VALUE).all() for sample in samples):
        title = quoted(table.header[next(iter(described[0].columns.values()))[0]])
        raise InputError(f"{table.where(0)}: {title} has no value here or in any other row. Fill it in.")
    return samples


_Read = tuple[dict[str, np.ndarray], np.ndarray]


def _complete(table: Table, columns: list[int], decimal: str | None) -> list[np.ndarray]:
    """Counts of columns that must be filled, or left empty, together."""
    counts = [read_counts(table, column, decimal) for column in columns]
    empty = np.stack([np.isnan(each) for each in counts])
    if (partial := empty.any(axis=0) & ~empty.all(axis=0)).any():
        if table.blank_is_zero:
            return [np.where(partial, np.nan_to_num(each), each) for each in counts]
        row = first(np.asarray(partial))
        blank, filled = (quoted(table.header[columns[first(mask[:, row])]]) for mask in (empty, ~empty))
        raise InputError(
            f"{table.where(row)}: the count in {blank} is empty or missing, but {filled} is filled. "
            "Write 0 for no reads, or empty both if the variant was not measured."
        )
    return counts


def _counts(table: Table, columns: dict[str, list[int]], decimal: str | None, dna_is_shared: bool) -> _Read:
    if dna_is_shared:
        dna, rna = (sum(_complete(table, columns[role], decimal), np.zeros(1)) for role in ("dna", "rna"))
        if (np.isnan(dna) & ~np.isnan(rna)).any():
            _complete(table, columns["dna"] + columns["rna"], decimal)
        if table.blank_is_zero:
            dna, rna = (np.where(np.isnan(dna) & np.isnan(rna), np.nan, np.nan_to_num(n)) for n in (dna, rna))
    else:
        counts, n_dna = _complete(table, columns["dna"] + columns["rna"], decimal), len(columns["dna"])
        dna, rna = sum(counts[1:n_dna], counts[0]), sum(counts[n_dna + 1 :], counts[n_dna])
    left_out = np.select([np.isnan(rna), dna + rna == 0], [LeftOut.NO_VALUE, LeftOut.NO_READS], 0)
    return {"dna": dna, "rna": rna}, left_out.astype(np.int8)


def _mean_bin(table: Table, columns: dict[str, list[int]], decimal: str | None) -> _Read:
    counts = np.stack(_complete(table, columns["bins"], decimal))
    reads = counts.sum(axis=0)
    mean = np.arange(1.0, len(counts) + 1) @ counts / np.where(reads > 0, reads, np.nan)
    left_out = np.select([np.isnan(reads), reads == 0], [LeftOut.NO_VALUE, LeftOut.UNSORTED], 0)
    return {"expression": mean, "weight": reads}, left_out.astype(np.int8)


def _scores(table: Table, columns: dict[str, list[int]], decimal: str | None) -> _Read:
    values = {"expression": read_numbers(table, columns["expression"][0], decimal)}
    usable = np.isfinite(values["expression"])
    if (weights := read_weights(table, columns, values["expression"], decimal)) is not None:
        values["weight"] = weights
        usable &= weights > 0
    return values, np.where(usable, 0, LeftOut.NO_VALUE).astype(np.int8)
