"""What the report needs for its banner of warnings and its pictures of the data. quality.js draws them."""

from typing import Any

import numpy as np
import pandas as pd

from pyblueprint.run.data import Run

_SAMPLE = ["condition", "replicate"]
_MOST_FINDINGS_OF_A_KIND = 50
_LEAST_LEVEL = 0.1


def quality_data(run: Run) -> dict[str, Any]:
    """Each part is empty where the input has nothing to show, as in a run of an earlier release."""
    return {
        "checks": [
            {
                "check": check,
                "count": len(rows),
                "rows": rows.head(_MOST_FINDINGS_OF_A_KIND).drop(columns="check").to_dict("records"),
            }
            for check, rows in run.checks.groupby("check", sort=False)
        ],
        "samples": _samples(run.tables["check_points"], run.tables["check_reads"]),
        "mutations": [
            [promoter, _numbers(rows["rate"], 4)]
            for promoter, rows in run.tables["check_mutations"].groupby("promoter", sort=False)
        ],
        "likeness": _likeness(run.tables["check_likeness"]),
    }


def _samples(points: pd.DataFrame, reads: pd.DataFrame) -> list[dict[str, Any]]:
    """`point` is the same for one variant in all samples."""
    points = points.assign(point=points.groupby(["promoter", "point"]).ngroup())
    histograms = dict(iter(reads.groupby(_SAMPLE)))
    samples = []
    for sample, rows in points.groupby(_SAMPLE):
        own = dict(zip(_SAMPLE, sample, strict=True)) | {"point": rows["point"].tolist()}
        own |= {key: _numbers(rows[key], 2) for key in ("value", "dna", "rna") if rows[key].notna().any()}
        if sample in histograms:
            own["reads"] = histograms[sample][["reads", "n_dna", "n_rna"]].to_numpy().tolist()
        samples.append(own)
    return samples


def _likeness(pairs: pd.DataFrame) -> dict[str, Any] | None:
    """The samples, those with like effects side by side, and their correlations row by row."""
    sides = [
        list(zip(pairs[f"{side}condition"], pairs[f"{side}replicate"], strict=True))
        for side in ("", "other_")
    ]
    samples = sorted({*sides[0], *sides[1]})
    if len(samples) < 2 or pairs["r"].isna().all():
        return None
    place = {sample: i for i, sample in enumerate(samples)}
    first, second = ([place[sample] for sample in side] for side in sides)
    r = np.full((len(samples), len(samples)), np.nan)
    r[first, second] = r[second, first] = pairs["r"].to_numpy()
    order = _clustered(r) if len(samples) > 2 else np.arange(2)
    return {"samples": [samples[i] for i in order], "r": [_numbers(r[i, order], 2) for i in order]}


def _clustered(r: np.ndarray) -> np.ndarray:
    """The order of the leaves by average linkage. scipy has it, but takes longer to load than the report."""
    # Noise lowers all of a sample's correlations. Without allowing for it, samples would sort by depth.
    known = np.nan_to_num(r)
    level = np.maximum(np.abs(known).sum(axis=1) / np.maximum(np.isfinite(r).sum(axis=1), 1), _LEAST_LEVEL)
    likeness = known / np.outer(level, level)
    np.fill_diagonal(likeness, -np.inf)
    leaves = {sample: [sample] for sample in range(len(r))}
    while len(leaves) > 1:
        a, b = divmod(int(likeness.argmax()), len(r))
        likeness[a] = likeness[:, a] = np.average(likeness[[a, b]], 0, [len(leaves[a]), len(leaves[b])])
        likeness[b] = likeness[:, b] = -np.inf
        leaves[a] += leaves.pop(b)
    return np.array(*leaves.values())


def _numbers(values: Any, decimals: int) -> list[float | None]:
    """JSON has no NaN."""
    rounded = np.round(np.asarray(values, float), decimals)
    return np.where(np.isfinite(rounded), rounded, None).tolist()  # type: ignore[call-overload]
