"""Do p-values mean what they say? Real counts with sequences swapped, as they are and with a site put in.

python benchmarks/p_values.py [--seeds FIRST LAST] [--data ../shared/data]
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from atlas_calibration import unlinked

import pyblueprint as bp
from pyblueprint.run.sequences import substitutions

LEVELS = (0.2, 0.1, 0.025, 0.01, 0.001)


def false_p_values(
    table: pd.DataFrame, wild_types: dict[str, str], rng: np.random.Generator | None
) -> pd.Series:
    """For each library, the p-value of its best false site, or 1. With `rng`, beside one true site."""
    start = end = 0
    if rng is not None:
        (wild_type,) = wild_types.values()
        start = int(rng.integers(5, len(wild_type) - 25))
        end = start + int(rng.integers(6, 21))
        hits = np.count_nonzero(substitutions(table["sequence"], wild_type)[:, start:end], axis=1)
        column = rng.choice(["rna", "dna"])  # losing RNA makes an activating site, and DNA a repressing one
        table = table.assign(**{column: rng.binomial(table[column].astype(int), np.exp(-hits / 2).clip(0.1))})
    result = bp.fit(table, wild_types, jobs=1)
    sites, summary = result.sites, result.summary
    true = (sites["start"] < end) & (sites["end"] > start)
    counted = summary[summary["status"].isin(["ok", "no_signal"])] if rng is None else sites[true]
    best = sites[~true].groupby("condition")["site_p_value"].min()
    return best.reindex(counted["condition"].unique(), fill_value=1.0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, nargs=2, default=(20, 24))
    parser.add_argument("--data", type=Path, default=Path(__file__).resolve().parents[2] / "shared" / "data")
    arguments = parser.parse_args()
    alone, beside = [], []
    for seed in range(arguments.seeds[0], arguments.seeds[1] + 1):
        rng = np.random.default_rng(seed)
        for table, wild_types in unlinked(arguments.data, seed):
            alone += false_p_values(table, wild_types, None).tolist()
            beside += false_p_values(table, wild_types, rng).tolist()
    for name, values in (("with no site", np.array(alone)), ("with one true site", np.array(beside))):
        shares = ", ".join(f"{np.mean(values <= level):.2%} at p <= {level}" for level in LEVELS)
        print(f"{len(values)} libraries {name} have a false one: {shares}")
