"""How the time and memory of `pyblueprint fit` grow with variants, length and libraries (Linux).

    python benchmarks/growth.py [--data ../shared/data]

The exit status is 1 if a target is missed, or a simulated site is not found.
"""

import argparse
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
from measure import PYBLUEPRINT, Cost, hardware, run

MOST_GROWTH = 12  # for ten times the variants
MOST_TIME, MOST_MEMORY = 11, 1.5  # for ten times the promoters
SITES = [(40, 52, "activating"), (130, 148, "repressing")]


def write_case(folder: Path, promoters: int, variants: int, length: int) -> None:
    """Two conditions for each promoter if there are several, as a real atlas has more than one."""
    rng, letters = np.random.default_rng(0), np.frombuffer(b"ACGT", np.uint8)
    with (folder / "counts.tsv").open("w") as counts, (folder / "wild_types.fasta").open("w") as fasta:
        counts.write("promoter\tcondition\tsequence\tdna\trna\n")
        for promoter in range(promoters):
            wild = rng.integers(0, 4, length, np.uint8)
            fasta.write(f">p{promoter}\n{letters[wild].tobytes().decode()}\n")
            for size in np.diff([*range(0, variants, 10_000), variants]):
                shift = rng.integers(1, 4, (size, length), np.uint8) * (rng.random((size, length)) < 0.1)
                lost = [np.count_nonzero(shift[:, start:end], axis=1) for start, end, _ in SITES]
                mean = np.exp(-lost[0]) / (1 + 30 * np.exp(-1.2 * lost[1]))
                sequences = [row.tobytes().decode() for row in letters[(wild + shift) % 4]]
                for condition in "ab" if promoters > 1 else "a":
                    rna = rng.poisson(300 * mean * rng.lognormal(0, 0.4, size))
                    rows = zip(sequences, rng.poisson(40, size), rna, strict=True)
                    counts.writelines(f"p{promoter}\t{condition}\t{s}\t{d}\t{r}\n" for s, d, r in rows)


def fit_case(promoters: int, variants: int, length: int) -> tuple[Cost, float]:
    """The cost, and the share of the simulated sites that were found to within two bases."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        write_case(folder, promoters, variants, length)
        cost = fit([folder / "counts.tsv"], folder / "wild_types.fasta", folder / "run")
        sites, libraries = (pd.read_table(folder / f"run/{table}.tsv") for table in ("sites", "summary"))
    near = (
        ((sites.start - a).abs() <= 2) & ((sites.end - b).abs() <= 2) & (sites.effect == e)
        for a, b, e in SITES
    )
    return cost, sum(found.sum() for found in near) / (len(SITES) * len(libraries))


def fit(inputs: list[Path], wild_types: Path, out: Path) -> Cost:
    return run(*PYBLUEPRINT, "fit", *inputs, "--wild-type", wild_types, "--out", out, "--quiet")


def main() -> bool:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--data", type=Path, default=Path(__file__).resolve().parents[2] / "shared/data")
    regseq = parser.parse_args().data / "regseq"
    print(hardware(), end="\n\n")
    print("| input | seconds | times the row above | peak GB | sites found |\n|---|---|---|---|---|")
    missed = False
    for series in (
        [(1, variants, 200) for variants in (10_000, 100_000, 1_000_000)],
        [(promoters, 2000, 160) for promoters in (15, 150)],
        [(1, 20_000, 2000)],
    ):
        before = None
        for promoters, variants, length in series:
            cost, found = fit_case(promoters, variants, length)
            growth = cost.seconds / before.seconds if before else None
            missed |= (growth or 0) > MOST_GROWTH or cost.gigabytes > 4 or found < 0.95
            if before and promoters > 1:
                missed |= growth > MOST_TIME or cost.gigabytes > MOST_MEMORY * before.gigabytes
            label = f"{2 * promoters} libraries" if promoters > 1 else "1 library"
            print(
                f"| {label} of {variants:,} × {length:,} bp | {cost.seconds:.1f} | "
                f"{f'{growth:.1f}' if growth else ''} | {cost.gigabytes:.2f} | {found:.0%} |",
                flush=True,
            )
            before = cost
    with tempfile.TemporaryDirectory() as name:
        out = Path(name) / "run"
        cost = fit(sorted((regseq / "variants").iterdir()), regseq / "wild_types.fasta", out)
        summary = pd.read_table(out / "summary.tsv")
    label = f"Reg-Seq: {len(summary)} libraries of {summary.promoter.nunique()} promoters"
    print(f"| {label} | {cost.seconds:.1f} | | {cost.gigabytes:.2f} | |")
    return missed or cost.gigabytes > 2


if __name__ == "__main__":
    sys.exit(main())
