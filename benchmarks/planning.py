"""How many variants and reads, and what mutation rate, find a site? The figures of docs/planning.md.

python benchmarks/planning.py simulated [--runs 20]
python benchmarks/planning.py thinned --data FOLDER

The data folder holds regseq/variants/ and regseq/wild_types.fasta: the counts of Ireland et al. 2020
(github.com/RPGroup-PBoC/RegSeq), with each variant's barcodes summed.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import pyblueprint as bp
from pyblueprint.simulation import Planted, Simulation, planted
from pyblueprint_adapters.readers import read_experiment

USUAL = {"variants": 1500, "reads": 10, "mutation_rate": 0.1}
CHANGES = {"variants": [500, 5000], "reads": [2, 100], "mutation_rate": [0.02, 0.05, 0.2]}
FOLDS = [1.5, 2, 5]
NOISE = 0.5
START, WIDTH, CONTACTS = 120, 18, 12

CONDITION, LEAST_VARIANTS = "LB", 1200
SHARES = [(1 / 2, 1), (1 / 4, 1), (1, 1 / 2), (1, 1 / 4), (1, 1 / 16)]  # of the variants, and of the reads


def clear_proteins(counts: pd.DataFrame, wild_types: dict[str, str]) -> pd.DataFrame:
    return bp.fit(counts, wild_types, jobs=1).proteins.query("confidence == 'clear'")


def is_among(site: pd.Series, calls: pd.DataFrame) -> bool:
    """Whether a call of the site's kind and effect shares half of the shorter of the two."""
    alike = calls[
        (calls.promoter == site.promoter) & (calls.kind == site.kind) & (calls.effect == site.effect)
    ]
    shared = np.minimum(alike.end, site.end) - np.maximum(alike.start, site.start)
    return bool((2 * shared >= np.minimum(alike.end - alike.start, site.end - site.start)).any())


def repressed_library(fold: float, design: dict, seed: int) -> Simulation:
    """A promoter of its own, with a made-up repressor that lowers the wild type's expression this much."""
    rng = np.random.default_rng(seed)
    shares = np.ones((WIDTH, 4))
    shares[rng.choice(WIDTH, CONTACTS, replace=False), rng.integers(0, 4, CONTACTS)] = 30
    model = planted([Planted("repressor", shares, START)], name=f"p{seed}", seed=seed)

    def expression(copies: float) -> float:
        return model.with_copies({"repressor": copies}).expression([model.wild_type])[0]

    # Repression less one is proportional to the number of copies.
    copies = (fold - 1) / (expression(0) / expression(1) - 1)
    return bp.simulate(model, noise=NOISE, conditions={"only": {"repressor": copies}}, seed=seed, **design)


def simulated(runs: int) -> None:
    print(f"Repressors found and clear, of {runs}, by fold repression")
    designs = [USUAL] + [USUAL | {key: value} for key, values in CHANGES.items() for value in values]
    site = {"kind": "factor", "effect": "repressing", "start": START, "end": START + WIDTH}
    for design in designs:
        found = {}
        for fold in FOLDS:
            made = [repressed_library(fold, design, seed) for seed in range(runs)]
            wild_types = {name: bases for each in made for name, bases in each.wild_types.items()}
            calls = clear_proteins(pd.concat(each.counts for each in made), wild_types)
            found[fold] = sum(is_among(pd.Series(site | {"promoter": name}), calls) for name in wild_types)
        print(design, found, flush=True)


def thinned(data: Path) -> None:
    regseq = data / "regseq"
    experiment = read_experiment(sorted((regseq / "variants").iterdir()), regseq / "wild_types.fasta")
    table = experiment.table.query("condition == @CONDITION")
    table = table[["promoter", "sequence", "dna", "rna"]].astype({"promoter": str, "sequence": str})
    table = table[table.groupby("promoter").dna.transform("size") >= LEAST_VARIANTS]
    whole = clear_proteins(table, experiment.wild_types)
    print(f"{table.promoter.nunique()} libraries; those with a clear protein are thinned")
    table = table[table.promoter.isin(whole.promoter)]
    rng = np.random.default_rng(0)
    for variants, reads in [(1, 1), *SHARES]:
        part = table[rng.random(len(table)) < variants].copy()
        for column in ("dna", "rna"):
            part[column] = rng.binomial(part[column].round().astype(int), reads)
        calls = whole if variants == reads == 1 else clear_proteins(part, experiment.wild_types)
        kept = (
            whole.apply(is_among, axis=1, calls=calls).groupby(whole.kind, observed=True).agg(["sum", "size"])
        )
        sizes = part.groupby("promoter").agg(
            variants=("dna", "size"), dna=("dna", "mean"), rna=("rna", "mean")
        )
        print(variants, reads, sizes.median().round(1).to_dict(), kept.to_dict("index"), flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parts = parser.add_subparsers(dest="part", required=True)
    parts.add_parser("simulated").add_argument("--runs", type=int, default=20)
    parts.add_parser("thinned").add_argument("--data", type=Path, required=True)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", bp.DataWarning)  # thin libraries are the point
    if arguments.part == "simulated":
        simulated(arguments.runs)
    else:
        thinned(arguments.data)


if __name__ == "__main__":
    main()
