"""Barcodes and replicates of one library become one value per variant. docs/inputs.md gives the reasons."""

import numpy as np
import pandas as pd

from pyblueprint_adapters.readers.promoter_data import Rows

# How far one barcode may exceed what the other barcodes of its variant predict.
JACKPOT = 3.0
_JACKPOT_ROUNDS = 8
_FEWEST_TO_CORRELATE = 10
_MOST_READS_IN_SMALLEST = 20


def lacking(rows: Rows) -> list[str]:
    """The molecules of which there is no read at all."""
    return [role for role in ("dna", "rna") if role in rows.values and not rows.values[role].any()]


def needs_rescaling(rows: Rows) -> bool:
    """Normalised counts, where the size of one read matters: in frequencies, and beside a zero."""
    if "rna" not in rows.values or not _has_fractions(rna := rows.values["rna"]):
        return False
    return not rna.all() or bool(np.median(rna) < 1)


def as_reads(rows: Rows) -> Rows:
    """Such counts on the scale of reads, which pseudocounts and caps assume."""
    if not needs_rescaling(rows):
        return rows
    values = {role: v / _one_read(v) if _has_fractions(v) else v for role, v in rows.values.items()}
    return Rows(rows.variant, values)


def _has_fractions(values: np.ndarray) -> bool:
    return bool((values != np.rint(values)).any())


def _one_read(values: np.ndarray) -> float:
    """The smallest value if some variants got none, and otherwise the finest step between values."""
    steps = np.diff(np.unique(np.append(values, 0)))
    return float(max(steps.min(), steps[0] / _MOST_READS_IN_SMALLEST) if values.all() else steps[0])


def combine_replicates(replicates: list[Rows]) -> tuple[Rows, float]:
    """One row per variant, from what `combine_barcodes` gives; and the replicates' mean correlation."""
    if len(replicates) == 1:
        return replicates[0], np.nan
    has_counts = "dna" in replicates[0].values
    agreement = _agreement(replicates)
    replicates = _equalise_depth(replicates) if has_counts else _equalise_level(replicates)
    joined = concatenate(replicates)
    group, variants = pd.factorize(joined.variant, sort=True)
    if has_counts:  # a variant's only barcode may be a jackpot in one replicate
        joined.values["rna"] = _limit_rna(group, joined.values["dna"], joined.values["rna"])
    values = _sums(group, joined.values) if has_counts else _means(group, joined.values)
    values["n_barcodes"] = np.zeros(len(variants), np.int64)
    np.maximum.at(values["n_barcodes"], group, joined.values["n_barcodes"])
    return Rows(variants, values), agreement


def concatenate(parts: list[Rows]) -> Rows:
    if len(parts) == 1:
        return parts[0]
    values = {role: np.concatenate([part.values[role] for part in parts]) for role in parts[0].values}
    return Rows(np.concatenate([part.variant for part in parts]), values)


def combine_barcodes(rows: Rows) -> Rows:
    """One row per variant, in order, with `n_barcodes`."""
    counts = np.bincount(rows.variant)
    variants = np.flatnonzero(counts)
    group, sizes = (np.cumsum(counts > 0) - 1)[rows.variant], counts[variants]
    if len(variants) == len(group):
        order = np.empty_like(group)
        order[group] = np.arange(len(group))
        values = {role: numbers[order] for role, numbers in rows.values.items()}
    elif "dna" in rows.values:
        values = _sums(group, limit_jackpots(group, rows.values["dna"], rows.values["rna"]))
    elif "weight" in rows.values:
        values = _means(group, rows.values)
    else:
        values = _means(group, {"expression": _winsorised(group, rows.values["expression"])})
    return Rows(variants.astype(np.int32), values | {"n_barcodes": sizes})


def limit_jackpots(group: np.ndarray, dna: np.ndarray, rna: np.ndarray) -> dict[str, np.ndarray]:
    """Counts in which no barcode's abundance or RNA is far beyond the others of its variant.

    Sums suit shallow data, where most barcodes have no RNA and a median would be 0. So the counts are
    still summed, and only the excess is removed.
    """
    if dna.any():
        n_others = np.bincount(group)[group] - 1
        most_dna = JACKPOT * (_others(group, dna) / np.maximum(n_others, 1) + np.median(dna[dna > 0]))
        share = np.where(n_others == 0, 1, most_dna / np.maximum(dna, most_dna))
        dna, rna = dna * share, rna * share
    return {"dna": dna, "rna": _limit_rna(group, dna, rna)}


def _limit_rna(group: np.ndarray, dna: np.ndarray, rna: np.ndarray) -> np.ndarray:
    if not dna.any():
        return rna
    n_others = np.bincount(group)[group] - 1
    usual_ratio = _usual_ratio(np.bincount(group, dna), np.bincount(group, rna))
    other_dna = _others(group, dna) + 1
    # Of two barcodes that disagree, either may be wrong, so there the library has a say too.
    floor = np.where(n_others == 1, usual_ratio, 0)
    for _ in range(_JACKPOT_ROUNDS):  # two jackpots in one variant hide each other at first
        ratio = np.maximum((_others(group, rna) + usual_ratio) / other_dna, floor)
        most_rna = np.where(n_others == 0, np.inf, JACKPOT * (ratio * (dna + 1) + 1))
        settled = (rna <= 1.1 * most_rna).all()
        rna = np.minimum(rna, most_rna)
        if settled:
            break
    return rna


def _others(group: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return np.maximum(np.bincount(group, counts)[group] - counts, 0)


def _usual_ratio(dna: np.ndarray, rna: np.ndarray) -> float:
    """The library's RNA : DNA, with the top variants held back so that a jackpot cannot set it."""
    ceiling = np.quantile(rna[dna > 0] / dna[dna > 0], 0.95, method="lower")
    return float((np.minimum(rna, ceiling * dna) if ceiling else rna).sum() / dna.sum())


def _winsorised(group: np.ndarray, scores: np.ndarray) -> np.ndarray:
    """Among three or more scores of a variant, the highest and the lowest count as their neighbours."""
    order, sizes = np.lexsort((scores, group)), np.bincount(group)
    ends = np.cumsum(sizes)[sizes >= 3]
    starts = ends - sizes[sizes >= 3]
    scores = scores.copy()
    scores[order[starts]], scores[order[ends - 1]] = scores[order[starts + 1]], scores[order[ends - 2]]
    return scores


def _sums(group: np.ndarray, values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    return {role: _rounded(np.bincount(group, values[role])) for role in ("dna", "rna")}


def _means(group: np.ndarray, values: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    weight = values.get("weight", np.ones(len(group)))
    total = np.bincount(group, weight)
    means = {"expression": _rounded(np.bincount(group, weight * values["expression"]) / total)}
    return means | ({"weight": _rounded(total)} if "weight" in values else {})


def _rounded(values: np.ndarray) -> np.ndarray:
    """The last bits of a sum depend on the order of its terms, and would break ties between variants."""
    mantissa, exponent = np.frexp(values)
    return np.ldexp(np.round(mantissa * 2.0**36), exponent - 36)


def _equalise_depth(replicates: list[Rows]) -> list[Rows]:
    """Scales each replicate to the pooled RNA : DNA ratio, keeping its precision, 1 / (1/DNA + 1/RNA)."""
    dna, rna = (np.array([rows.values[role].sum() for rows in replicates]) for role in ("dna", "rna"))
    if not (dna * rna).all():  # nothing to scale by; the fit will name what is missing
        return replicates
    ratio, scaled = rna.sum() / dna.sum(), []
    for i in range(len(replicates)):
        values, total = replicates[i].values, dna[i] + rna[i]
        factors = {"dna": rna[i] / total * (1 + 1 / ratio), "rna": dna[i] / total * (1 + ratio)}
        scaled.append(
            Rows(replicates[i].variant, values | {role: values[role] * factors[role] for role in factors})
        )
    return scaled


def _equalise_level(replicates: list[Rows]) -> list[Rows]:
    """Brings replicates to one mean: by a factor if no score is negative, as with ratios, else by a shift."""
    scores = [rows.values["expression"] for rows in replicates]
    level = np.mean([each.mean() for each in scores])
    are_ratios = all(each.min() >= 0 and each.mean() > 0 for each in scores)
    moved = [each * (level / each.mean()) if are_ratios else each + (level - each.mean()) for each in scores]
    return [
        Rows(rows.variant, rows.values | {"expression": each})
        for rows, each in zip(replicates, moved, strict=True)
    ]


def _agreement(replicates: list[Rows]) -> float:
    """The mean Pearson correlation of log expression (or of the scores) over all pairs of replicates."""
    series = []
    for rows in replicates:
        if "expression" in rows.values:
            series.append(pd.Series(rows.values["expression"], rows.variant))
        elif (dna := rows.values["dna"]).any() and (rna := rows.values["rna"]).any():
            series.append(
                pd.Series(np.log((rna * dna.sum() / rna.sum() + 1) / (dna + 1)), rows.variant)[dna > 0]
            )
    if len(series) < 2:
        return np.nan
    matrix = pd.concat(series, axis=1, sort=True).corr(min_periods=_FEWEST_TO_CORRELATE).to_numpy()
    pairs = matrix[np.triu_indices(len(series), 1)]
    return round(float(np.nanmean(pairs)), 9) if np.isfinite(pairs).any() else np.nan
