"""How often the atlas is right: the figures of docs/atlas.md. Nothing here is a timing.

python benchmarks/atlas_calibration.py [states] [weak] [null] [--runs N] [--data ../shared/data]
"""

import argparse
import sys
from collections.abc import Iterator
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import pyblueprint as bp
from pyblueprint.atlas import FAILURE, compare
from pyblueprint.pipeline.libraries import build_batch
from pyblueprint.simulation import Simulation, simulate

CONDITIONS = [f"c{number:02}" for number in range(39)]
OFF = CONDITIONS[4::8]
DEPTHS = (3, 10, 30, 200)  # mean reads per variant, dealt to the conditions in turn
MODELS = {name: {"repressor": 0} if name in OFF else {} for name in CONDITIONS}


def at_depths(simulation: Simulation, seed: int) -> pd.DataFrame:
    """Thin the deepest counts, and give each variant a quirk that it has in every condition."""
    random = np.random.default_rng([seed, 1])
    counts = simulation.counts
    share = counts["condition"].map({c: DEPTHS[k % 5 % 4] / DEPTHS[-1] for k, c in enumerate(CONDITIONS)})
    variant, sequences = pd.factorize(counts["sequence"])
    quirk = random.lognormal(0, 0.25, len(sequences))[variant]
    rna = random.binomial(counts["rna"], share * np.minimum(1, quirk / 3))
    return counts.assign(dna=random.binomial(counts["dna"], share / 3), rna=rna, depth=share * DEPTHS[-1])


@cache
def reference() -> Simulation:
    """So many other variants, so deeply and cleanly read, that their effect sizes stand for the truth."""
    conditions = {"on": {}, "off": {"repressor": 0}}
    return simulate("repression", variants=100_000, reads=1e6, noise=0, conditions=conditions, seed=10**6)


@cache
def true_effects(sites: tuple[tuple[int, int, str], ...]) -> dict[str, np.ndarray]:
    """The quantity that docs/atlas.md defines, computed with none of the atlas's code."""
    from scipy.optimize import minimize

    ((_, wild_type),) = reference().wild_types.items()
    truth = {}
    for name, rows in reference().counts.groupby("condition"):
        letters = np.frombuffer("".join(rows["sequence"]).encode(), np.uint8).reshape(len(rows), -1)
        mutated = letters != np.frombuffer(wild_type.encode(), np.uint8)
        design = [np.ones(len(rows))]
        for start, end, effect in sites:
            count = mutated[:, start:end].sum(axis=1)
            count = np.minimum(count, np.quantile(count, 0.95, method="inverted_cdf"))
            design.append(count / count[count > 0].mean() * (-1 if effect == "activating" else 1))
        x, (dna, rna) = np.array(design), (rows[c].to_numpy() / rows[c].sum() for c in ("dna", "rna"))

        def loss(b, x=x, dna=dna, rna=rna):
            return (dna + rna) @ np.logaddexp(0, b @ x) - rna @ (b @ x)

        truth[name] = minimize(loss, np.zeros(len(x))).x[1:] / np.log(2)
    return truth


def states(runs: int) -> None:
    """A repressor that is absent in 5 of 39 conditions."""
    cells, tests, missed = [], [], 0
    for seed in range(runs):
        simulation = simulate("repression", variants=1500, reads=3 * DEPTHS[-1], conditions=MODELS, seed=seed)
        counts = at_depths(simulation, seed)
        result = bp.fit(counts.drop(columns="depth"), simulation.wild_types, jobs=1)
        atlas = result.atlas.merge(counts[["condition", "depth"]].drop_duplicates())
        sites = atlas.drop_duplicates("site")
        truth = true_effects(tuple(zip(sites["start"], sites["end"], sites["effect"], strict=True)))
        atlas["truth"] = [
            truth["off" if r.condition in OFF else "on"][r.site - 1] for r in atlas.itertuples()
        ]
        pairs = atlas.reset_index().merge(
            simulation.truth, on=["condition", "effect"], suffixes=("", "_true")
        )
        pairs = pairs[(pairs["start"] < pairs["end_true"]) & (pairs["start_true"] < pairs["end"])]
        missed += len(simulation.truth) - len(pairs.drop_duplicates(["condition", "start_true"]))
        atlas["right"] = atlas["state"] == np.where(atlas.index.isin(pairs["index"]), "active", "inactive")
        atlas["grouped"] = atlas["group"] == np.where(atlas["condition"].isin(OFF), 2, 1)
        cells.append(atlas)
        on = [name for name in CONDITIONS if name not in OFF]
        for a, b in [*zip(on[::2], on[1::2], strict=True), *zip(on[::7], OFF, strict=True)]:
            table = compare(result, a, b)
            found = table["verdict"].isin(["stronger", "weaker"])
            if b in OFF:
                tests.append(("repressor found to differ", found[table["effect"] == "repressing"].any()))
            else:
                tests.append(("like conditions with any false difference", found.any()))
    atlas = pd.concat(cells)
    atlas["covered"] = atlas["truth"].between(atlas["low"], atlas["high"])
    atlas["ratio"] = (atlas["effect_size"] / atlas["truth"]).where(atlas["truth"] > 0.5)
    atlas["half_width"] = (atlas["high"] - atlas["low"]) / 2
    figures = ["right", "covered", "grouped", "ratio", "half_width"]
    print(f"{len(atlas)} states in {runs} promoters; {missed} true ones are missing")
    print(atlas.groupby("depth")[figures].mean().round(3), atlas[figures].mean().round(3), sep="\n")
    idle = atlas[atlas["condition"].isin(OFF) & (atlas["effect"] == "repressing")]
    print(f"intervals of the absent repressor that hold 0: {(idle['low'] * idle['high'] < 0).mean():.3f}")
    print(pd.DataFrame(tests, columns=["compare", "share"]).groupby("compare")["share"].agg(["mean", "size"]))


def weak(runs: int) -> None:
    """A repressor so scarce that one shallow library seldom shows it, in 12 conditions."""
    alone, pooled = [], []
    for seed in range(runs):
        conditions = {name: {"repressor": 2} for name in CONDITIONS[:12]}
        simulation = simulate(
            "repression", variants=1500, reads=2, noise=1.0, conditions=conditions, seed=seed
        )
        result = bp.fit(simulation.counts, simulation.wild_types, jobs=1)
        operator = "effect == 'repressing' and start < 142 and end > 124"
        alone.append(result.sites.query(operator)["condition"].nunique() / len(conditions))
        pooled.append(len(result.atlas.query(operator)) > 0)
    print(f"weak repressor: found in {np.mean(alone):.3f} of libraries and {np.mean(pooled):.3f} of atlases")


def unlinked(data: Path, seed: int) -> Iterator[tuple[pd.DataFrame, dict[str, str]]]:
    """Each Reg-Seq promoter and its wild type, with families' sequences swapped alike in every condition."""
    from pyblueprint_adapters.readers import read_experiment

    fasta = data / "regseq" / "wild_types.fasta"
    for path in sorted((data / "regseq" / "variants").iterdir()):
        experiment = read_experiment(path, fasta)
        table = experiment.table.astype({"sequence": object})
        variants = table.drop_duplicates("sequence")
        promoter = table["promoter"].iloc[0]
        wild_type = experiment.wild_types[promoter]
        library = build_batch(wild_type, variants, seed=seed + 1).libraries[0]
        sequences = variants["sequence"].to_numpy()[library.source_rows]
        swapped = dict(zip(sequences, sequences[library.shuffles(1)[0]], strict=True))
        columns = table[["promoter", "condition", "dna", "rna"]]
        yield columns.assign(sequence=table["sequence"].map(swapped)), {promoter: wild_type}


def null(runs: int, data: Path) -> None:
    empty = []
    for seed in range(runs):
        for table, wild_types in unlinked(data, seed):
            result = bp.fit(table, wild_types, jobs=1)
            assert not result.summary["detail"].str.contains(FAILURE).any()
            empty.append(result.atlas.empty)
            print(f"{sum(empty)} of {len(empty)} so far", end="\r", file=sys.stderr)
    print(f"unlinked promoters with an empty atlas: {sum(empty)} of {len(empty)}")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checks", nargs="*", default=["states", "weak", "null"])
    parser.add_argument("--runs", type=int, help="seeds: by default 3, 15 and 1")
    parser.add_argument("--data", type=Path, default=Path(__file__).resolve().parents[2] / "shared" / "data")
    arguments = parser.parse_args()
    if "states" in arguments.checks:
        states(arguments.runs or 3)
    if "weak" in arguments.checks:
        weak(arguments.runs or 15)
    if "null" in arguments.checks:
        null(arguments.runs or 1, arguments.data)
