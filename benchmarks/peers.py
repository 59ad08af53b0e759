"""The default fit beside the paper's recipe, the footprint and MAVE-NN, on lac Sort-Seq (Linux).

    python -m venv ENV && ENV/bin/pip install mavenn
    python benchmarks/peers.py --mavenn-python ENV/bin/python

Each method is a whole process that sees the data set's own training and validation rows, and is scored on its
test rows against the mean sorted bin.
"""

import argparse
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import PYBLUEPRINT, Cost, hardware, run

import pyblueprint as bp
from pyblueprint.run.sequences import substitutions

PREDICTION_BINS = 16


def report(name: str, cost: Cost | None, predicted: np.ndarray, measured: pd.Series) -> None:
    """Information is counted between the prediction, in at most 16 bins, and the bin, less its bias."""
    values = pd.Series(predicted, index=measured.index)
    labels = (
        values if values.nunique() <= PREDICTION_BINS else pd.qcut(values, PREDICTION_BINS, duplicates="drop")
    )
    joint = pd.crosstab(labels, measured.round(), normalize=True).to_numpy()
    independent = np.outer(joint.sum(axis=1), joint.sum(axis=0))
    nats = joint[joint > 0] @ np.log(joint[joint > 0] / independent[joint > 0])
    bits = (nats - np.prod(np.array(joint.shape) - 1) / (2 * len(values))) / np.log(2)
    spent = f"{cost.seconds:.1f} | {cost.gigabytes:.2f}" if cost else " | "
    print(f"| {name} | {spent} | {values.corr(measured, method='spearman'):.3f} | {bits:.3f} |", flush=True)


def by_word(blueprint: bp.Blueprint, sequences: pd.Series) -> np.ndarray:
    means = blueprint.words.set_index("word").mean_expression
    return means.reindex(blueprint.encode(sequences)).fillna(means.mean()).to_numpy()


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--data", type=Path, default=Path(__file__).resolve().parents[2] / "shared/data")
    parser.add_argument("--mavenn-python", type=Path, help="without it, MAVE-NN is left out")
    parser.add_argument(
        "--mavenn-models", nargs="+", default=["additive", "shipped", "pairwise"], help="also neighbor"
    )
    parser.add_argument("--paper-steps", type=int, default=10_000)
    arguments = parser.parse_args()
    wild_type = arguments.data / "sortseq_lac/wild_type.fasta"
    table = pd.read_csv(arguments.data / "sortseq_lac/sortseq_data.csv.gz")
    bins = table.filter(regex="ct_[1-9]")
    mean_bin = bins @ np.arange(bins.shape[1]) / bins.sum(axis=1)
    is_test = table["set"] == "test"
    sequences, measured = table.x[is_test & mean_bin.notna()], mean_bin[is_test].dropna()
    print(f"{hardware()}; {len(measured):,} test variants\n")
    print("| method | seconds | peak GB | rank correlation | bits |\n|---|---|---|---|---|")

    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        table[~is_test].to_csv(folder / "training.csv", index=False)
        sequences.to_csv(folder / "test.csv", index=False)
        given = folder / "training.csv", "--wild-type", wild_type

        cost = run(*PYBLUEPRINT, "fit", *given, "--out", folder / "default", "--quiet")
        (default,) = bp.load(folder / "default")
        report("default fit: `predict`", cost, default.predict(sequences), measured)
        report(f"its word of {len(default.elements)} letters", None, by_word(default, sequences), measured)

        recipe = "--method", "paper", "--steps", arguments.paper_steps
        cost = run(*PYBLUEPRINT, "fit", *given, "--out", folder / "paper", "--quiet", *recipe)
        (paper,) = bp.load(folder / "paper")
        report(f"`--method paper`: {len(paper.elements)} letters", cost, by_word(paper, sequences), measured)

        cost = run(*PYBLUEPRINT, "footprint", *given, "--out", folder / "footprint.tsv")
        footprint = pd.read_table(folder / "footprint.tsv")
        mutated = substitutions(sequences, default.wild_type) > 0
        linear = mutated @ footprint.linear.to_numpy()
        report("footprint: its linear solution", cost, linear, measured)

        for model in arguments.mavenn_models if arguments.mavenn_python else ():
            cost = run(arguments.mavenn_python, Path(__file__).with_name("peer_mavenn.py"), folder, model)
            predicted = np.loadtxt(folder / "mavenn.txt")
            report(f"MAVE-NN, {model}", None if model == "shipped" else cost, predicted, measured)


if __name__ == "__main__":
    main()
