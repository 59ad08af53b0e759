"""How often do marginal means show sites, atlas entries or gains that are not there?

    python benchmarks/effect_tables.py [--runs 2] [--data ../shared/data]

Each Reg-Seq promoter has its sequences swapped between families, in the same way in every condition, so
that its noise repeats as it does in the paper's expression shifts.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd
from atlas_calibration import unlinked

from pyblueprint.pipeline.promoter import fit_promoters
from pyblueprint.run.options import Options
from pyblueprint.run.sequences import BASES, substitutions
from pyblueprint_adapters.readers.stored import open_experiment


def marginal_means(counts: pd.DataFrame, wild_type: str) -> pd.DataFrame:
    """The mean expression of each substitution's carriers, less the library's, in robust SDs."""
    carries = (substitutions(counts["sequence"], wild_type)[..., None] == np.arange(1, 5)).reshape(
        len(counts), -1
    )
    ratio = ((counts["rna"] + 1) / (counts["dna"] + 1)).to_numpy()
    slots = np.flatnonzero(carries.any(axis=0))
    shift = (ratio - ratio.mean()) @ carries[:, slots] / carries[:, slots].sum(axis=0)
    sequences = [wild_type[: slot // 4] + BASES[slot % 4] + wild_type[slot // 4 + 1 :] for slot in slots]
    spread = 1.4826 * np.median(np.abs(shift - np.median(shift)))
    return pd.DataFrame({"sequence": sequences, "expression": shift / spread})


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--runs", type=int, default=2)
    parser.add_argument("--data", type=Path, default=Path(__file__).resolve().parents[2] / "shared" / "data")
    arguments = parser.parse_args()
    counted = []
    for seed in range(arguments.runs):
        for counts, wild_types in unlinked(arguments.data, seed):
            (wild_type,) = wild_types.values()
            parts = {
                name: part for name, part in counts.groupby("condition", observed=True) if len(part) > 500
            }
            if not parts:
                continue
            rows = pd.concat(marginal_means(part, wild_type).assign(condition=c) for c, part in parts.items())
            with open_experiment(rows, wild_types) as experiment:
                data = experiment.promoters[0].load()
            for library in data.libraries:
                library["measure"] = "marginal"
            tables = fit_promoters([data], Options(), "cpu")[0].tables
            with_site, with_gain = (len(set(tables[name]["condition"])) for name in ("sites", "gains"))
            counted.append((len(parts), with_site, with_gain, len(tables["atlas"]["site"]) > 0))
    n_libraries, with_site, with_gain, with_atlas = np.sum(counted, axis=0)
    print(f"{n_libraries} libraries: {with_site / n_libraries:.1%} with a site", end=", ")
    print(f"{with_gain / n_libraries:.1%} with a gain")
    print(f"{len(counted)} promoters: {with_atlas / len(counted):.1%} with a site in the atlas")
