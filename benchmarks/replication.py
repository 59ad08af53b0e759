"""How often clear and tentative sites hold in independent variants.

    python benchmarks/replication.py [--data ../shared/data]

Each large Reg-Seq library is fitted on half of its families. In the other half, variants are then compared by
their number of mutations in each site. A false site points the right way half of the time.
"""

import argparse
from pathlib import Path

import numpy as np
import pandas as pd

import pyblueprint as bp
from pyblueprint.core.data.families import Sequences
from pyblueprint.run.sequences import substitutions
from pyblueprint_adapters.readers import read_experiment

CONDITIONS = ["LB", "xylara", "heat", "metal"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--data", type=Path, default=Path(__file__).resolve().parents[2] / "shared/data")
    regseq = parser.parse_args().data / "regseq"
    experiment = read_experiment(sorted((regseq / "variants").iterdir()), regseq / "wild_types.fasta")
    table = experiment.table[experiment.table.condition.isin(CONDITIONS)].astype({"sequence": str})
    rng, fitted, spared = np.random.default_rng(0), [], {}
    for promoter, rows in table.groupby("promoter", observed=True):
        # One split for all of a promoter's conditions, as they share their variants.
        variant, sequences = pd.factorize(rows.sequence)
        changes = substitutions(sequences, experiment.wild_types[promoter])
        is_spared = (rng.random(len(changes)) < 0.5)[Sequences(changes).families(np.arange(len(changes)))][
            variant
        ]
        fitted.append(rows[~is_spared])
        for condition in rows.condition.unique():
            chosen = is_spared & (rows.condition == condition).to_numpy()
            expression = (rows.rna / (rows.rna + rows.dna))[chosen].rank()
            spared[promoter, condition] = changes[variant[chosen]] > 0, expression
    sites = bp.fit(pd.concat(fitted), experiment.wild_types).sites
    holds = []
    for site in sites.itertuples():
        mutated, expression = spared[site.promoter, site.condition]
        correlation = np.corrcoef(mutated[:, site.start : site.end].sum(axis=1), expression)[0, 1]
        holds.append((correlation < 0) == (site.effect == "activating"))
    print(sites.assign(holds=holds).groupby("confidence").holds.agg(["size", "mean"]).round(3))


if __name__ == "__main__":
    main()
