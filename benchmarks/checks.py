"""How often the data checks fire on real libraries: as they are, and with a mistake made in each.

    python benchmarks/checks.py FOLDER RUN

FOLDER has the Reg-Seq counts of Ireland et al. 2020: `variants/` and `wild_types.fasta`. RUN is a fit of
them, which says in which libraries there are sites to get wrong.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from pyblueprint_adapters.readers import read_experiment

LIBRARY = ["promoter", "condition"]
RNG = np.random.default_rng(0)


def replicates(first: pd.DataFrame, second: pd.DataFrame) -> pd.DataFrame:
    return pd.concat([first.assign(replicate=1), second.assign(replicate=2)])


def halved(table: pd.DataFrame) -> pd.DataFrame:
    half = table.assign(**{role: RNG.binomial(table[role].astype(int), 0.5) for role in ("dna", "rna")})
    return replicates(half, table.assign(dna=table.dna - half.dna, rna=table.rna - half.rna))


def with_dead_replicate(table: pd.DataFrame) -> pd.DataFrame:
    shuffled = table.groupby(LIBRARY, observed=True).sample(frac=1, random_state=0)
    return replicates(table, table.assign(dna=shuffled.dna.to_numpy(), rna=shuffled.rna.to_numpy()))


def cut_short(table: pd.DataFrame) -> pd.DataFrame:
    rows = table.groupby(LIBRARY, observed=True).rna
    return table.assign(rna=table.rna * (rows.cumcount() < 0.8 * rows.transform("size")))


def logged(table: pd.DataFrame) -> pd.DataFrame:
    totals = table.groupby(LIBRARY, observed=True)[["dna", "rna"]].transform("sum") + 1
    return table.assign(**{role: np.log2(1 + 1e6 * table[role] / totals[role]) for role in totals})


CHANGES = {
    "as they are": lambda table: table,
    "reads halved into two replicates": halved,
    "DNA and RNA swapped": lambda table: table.rename(columns={"dna": "rna", "rna": "dna"}),
    "a shuffled second replicate": with_dead_replicate,
    "the last fifth of the RNA missing": cut_short,
    "log2 counts per million": logged,
}


def main(folder: Path, run: Path) -> None:
    experiment = read_experiment(sorted(folder.glob("variants/*")), folder / "wild_types.fasta")
    table = experiment.table.drop(columns="n_barcodes")
    with_sites = pd.read_table(run / "sites.tsv", dtype=str)[LIBRARY].drop_duplicates()
    print(
        f"{len(experiment.libraries)} libraries, {len(with_sites)} with sites. Warned of (all, with sites):"
    )
    for name, change in CHANGES.items():
        found = read_experiment(change(table), experiment.wild_types).findings["checks"]
        kinds = found.drop_duplicates(["check", *LIBRARY]).groupby("check")
        counts = [f"{check} {len(rows)}, {len(rows.merge(with_sites))}" for check, rows in kinds]
        print(f"  {name}: {'; '.join(counts) or 'none'}")


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
