"""The checks of an experiment that has an effect for each substitution.

Such a table does not say how noisy it is, so a sample is judged by its agreement with the others, over
all promoters together.
"""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pyblueprint_adapters.checks.inspection import Inspection
from pyblueprint_adapters.checks.likeness import Likeness
from pyblueprint_adapters.checks.profiles import standardised
from pyblueprint_adapters.checks.replicates import copy_detail
from pyblueprint_adapters.checks.sample import Finding, sample_name

_COPY = 0.9999
_UNRELATED = 0.15
_DEAD = 0.25


def inspect_effects(effects: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """The tables of the checks, from rows of promoter, condition, replicate, position, base and effect."""
    (promoter, promoters), (condition, conditions), (replicate, replicates), (base, bases) = (
        _coded(effects[name]) for name in ("promoter", "condition", "replicate", "base")
    )
    sample = condition.astype(np.int32) * len(replicates) + replicate
    names = {
        code: (conditions[code // len(replicates)], replicates[code % len(replicates)])
        for code in pd.unique(sample).tolist()
    }
    inspection = Inspection(set(names.values()), len(promoters))
    position, values = effects["position"].to_numpy(), effects["effect"].to_numpy()
    order = np.argsort(promoter, kind="stable")
    for rows in np.split(order, np.flatnonzero(np.diff(promoter[order])) + 1) if len(order) else ():
        row, codes = _compact(sample[rows])
        column, substitutions = _compact(position[rows].astype(np.int64) * len(bases) + base[rows])
        matrix = np.full((len(codes), len(substitutions)), np.nan, np.float32)
        matrix[row, column] = values[rows]
        is_seen, own = np.isfinite(matrix), [names[code] for code in codes.tolist()]
        matrix = standardised(np.nan_to_num(matrix), is_seen.astype(np.float32))
        inspection.likeness.add(own, matrix)
        inspection.pictures.add_points(promoters[promoter[rows[0]]], own, {"value": matrix}, is_seen)
    inspection.findings += _judge_samples(inspection.likeness)
    return inspection.tables()


def _coded(column: pd.Series) -> tuple[np.ndarray, list[str]]:
    coded = column.astype("category").cat
    return coded.codes.to_numpy(), list(map(str, coded.categories))


def _compact(codes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """As `np.unique` gives inverse and values, without its sorting."""
    is_present = np.bincount(codes) > 0
    return (np.cumsum(is_present, dtype=np.int32) - 1)[codes], np.flatnonzero(is_present)


def _judge_samples(likeness: Likeness) -> Iterator[Finding]:
    r, samples = likeness.correlations(), likeness.samples
    np.fill_diagonal(r, np.nan)
    best = np.nan_to_num(r).max(axis=1, initial=0)
    for i, sample in enumerate(samples):
        siblings = [j for j in likeness.siblings(i) if np.isfinite(r[i, j])]
        if len(originals := np.flatnonzero(r[i, :i] > _COPY)):
            yield Finding("copy", "", *sample, copy_detail("effects", sample_name(*samples[originals[0]])))
        if not siblings:
            continue
        nearest, strongest = max(siblings, key=lambda j: r[i, j]), max(siblings, key=lambda j: best[j])
        # Of two that only have each other, it is enough to name one.
        is_second = len(siblings) > 1 or (best[i], -i) < (best[nearest], -nearest)
        agreement = f"replicate {samples[nearest][1]} (r = {r[i, nearest]:.2f})"
        if r[i, nearest] < -_UNRELATED:
            check, evidence = (
                "replicate_inverted",
                f"this replicate's effects are the opposite of {agreement}",
            )
        elif best[i] < _DEAD * best[strongest] and best[strongest] > 2 * _UNRELATED:
            check = "replicate_dead"
            evidence = (
                f"this replicate is nearly all noise: it agrees with no sample above r = {best[i]:.2f}, "
                f"while replicate {samples[strongest][1]} reaches {best[strongest]:.2f}"
            )
        elif max(best[i], best[nearest]) < _UNRELATED:
            check = "replicates_disagree"
            evidence = f"this replicate hardly agrees with {agreement}, so one failed or there is no signal"
        else:
            continue
        if is_second:
            yield Finding(check, "", *sample, f"{evidence}. Check it, and fit again without it.")
