"""The columns that say how precise a score is. They are never a measurement or a condition."""

import re
from collections.abc import Mapping

import numpy as np

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.readers.numbers import read_counts, read_numbers
from pyblueprint_adapters.readers.roles import SYNONYMS, plain
from pyblueprint_adapters.readers.table import NUMBER, Table, first
from pyblueprint_adapters.wording import quoted

# The best evidence first. A standard deviation is not among them: it leaves out the number of barcodes.
PRECISIONS = ("weight", "sigma", "n_barcodes", "p_value")
_SMALLEST_ERROR = 1e-3
# An error from two or three replicates is now and then tiny by chance.
_MOST_ERROR_RATIO = 10
_SMALLEST_Z = 0.25
_FEWEST_P_VALUES = 10


def find_precision(
    table: Table, chosen: Mapping[str, str], score: int, is_effect: bool
) -> dict[str, list[int]]:
    """The best column for this score's precision, by role: its own (`activity_se`), or the table's."""
    titles, own = [plain(title) for title in table.header], plain(table.header[score])
    for role in sorted(PRECISIONS, key=lambda role: not chosen.get(role)):
        if role in chosen:
            found = [table.find(role, chosen)]
        elif role in ("n_barcodes", "p_value") and not is_effect:
            continue  # a variant's weight is in reads
        else:
            names = SYNONYMS[role].split()
            # `score_LB` goes with `score_LB_se`, `se_score_LB` and `se_LB`.
            tail = plain(re.sub(r"^[^\W_]+", "", table.header[score]))
            stems = dict.fromkeys((own, re.sub("mean|avg|average|median", "", own), tail, ""))
            wanted = [title for stem in stems for n in names for title in (stem + n, n + stem)]
            head = own.removesuffix(tail)
            wanted += [head + n + tail for n in names]
            found = [titles.index(name) for name in wanted if name in titles]
        for column in found:
            if column is not None and column != score and (role in chosen or table.holds(column, NUMBER)):
                return {role: [column]}
    return {}


def read_weights(
    table: Table, columns: Mapping[str, list[int]], scores: np.ndarray, decimal: str | None
) -> np.ndarray | None:
    """In proportion to one over each score's variance, if a column tells."""
    if "weight" in columns:
        return read_counts(table, columns["weight"][0], decimal)
    if "n_barcodes" in columns:
        return _filled(read_counts(table, columns["n_barcodes"][0], decimal))
    if "sigma" in columns:  # the variance of a log ratio is about one over its reads
        sigma = np.abs(read_numbers(table, columns["sigma"][0], decimal))
        if plain(table.header[columns["sigma"][0]]) == "sigma":  # DiMSum leaves none out by accident
            return 1 / np.maximum(sigma, _SMALLEST_ERROR) ** 2
        # An error of 0 comes from a single barcode or replicate, and is no precision at all.
        known = sigma[sigma > 0]
        least = np.median(known) / _MOST_ERROR_RATIO if len(known) else 0
        return _filled(1 / np.where(sigma > 0, np.maximum(sigma, least), np.nan) ** 2)
    if "p_value" in columns:
        return _from_p_values(table, columns["p_value"][0], scores, decimal)
    return None


def _filled(weights: np.ndarray) -> np.ndarray:
    """A score whose precision is not given counts as one of the less precise."""
    known = np.isfinite(weights)
    return np.where(known, weights, np.quantile(weights[known], 0.1) if known.any() else 1)


def _from_p_values(table: Table, column: int, scores: np.ndarray, decimal: str | None) -> np.ndarray:
    from scipy.special import ndtri

    p = read_numbers(table, column, decimal)
    if (bad := (p < 0) | (p > 1)).any():
        raise InputError(
            f"{table.where(first(bad))}: {p[first(bad)]:g} in column {quoted(table.header[column])} is not a "
            "p-value. Correct it, or ignore the column with --column p_value=."
        )
    z = -ndtri(p / 2)
    # Near 0 both the effect and z are mostly rounding, and a p-value at its floor says only "at most".
    floor = np.nanmin(p, initial=1)
    telling = np.isfinite(z * scores) & (z > _SMALLEST_Z) & (scores != 0) & (p > floor)
    if len(np.unique(p[telling])) < _FEWEST_P_VALUES:
        return np.ones(len(p))
    weights = (z / np.where(telling, scores, np.nan)) ** 2
    return np.where(telling, np.minimum(weights, np.nanquantile(weights, 0.99)), np.nanmedian(weights))
