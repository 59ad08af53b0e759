"""How well are proteins placed and named in published experiments, and how often are they invented?

python benchmarks/proteins.py accuracy --data FOLDER [--keep FOLDER]
python benchmarks/proteins.py nulls --data FOLDER [--runs 3]

The data folder holds:
  regseq/        Ireland et al. 2020, github.com/RPGroup-PBoC/RegSeq: variants/, wild_types.fasta, and
                 published_sites.tsv, the sites that its authors annotated
  environments/  Röschinger et al., github.com/RPGroup-PBoC/reg-seq_env: shifts/, wild_types.fasta, and
                 visible_sites.tsv, a model-labelled choice of RegulonDB's sites that show there
  both           regulondb_sites.tsv, RegulonDB's sites on those wild types
  motifs/        RegulonDB's matrices, from github.com/rsa-tools/motif_databases

A third of the promoters, chosen by a hash of the name, is set aside: constants are chosen on the rest.
"""

import argparse
import hashlib
import warnings
from collections import defaultdict
from pathlib import Path

import numpy as np
import pandas as pd
from atlas_calibration import unlinked
from effect_tables import marginal_means

import pyblueprint as bp
from pyblueprint.pipeline.annotation import Annotations
from pyblueprint.proteins.collection import Collection
from pyblueprint.run.sequences import substitutions
from pyblueprint_adapters.motif_database import read_collection

PARALOGUES = {"SoxS": "MarA", "Rob": "MarA", "GalS": "GalR", "EnvR": "AcrR"}  # they bind the same sites
INPUTS = {"regseq": "variants", "environments": "shifts"}


def is_set_aside(promoter: str) -> bool:
    return int(hashlib.sha256(promoter.encode()).hexdigest(), 16) % 3 == 0


def fitted(data: Path, name: str, keep: Path | None) -> bp.Result:
    if keep and (keep / name).exists():
        return bp.load(keep / name)
    files = sorted((data / name / INPUTS[name]).iterdir())
    return bp.fit(files, data / name / "wild_types.fasta", out=keep and keep / name)


def pairs(sites: pd.DataFrame, calls: pd.DataFrame) -> pd.DataFrame:
    """Each site with each call at its promoter, and how they overlap."""
    both = sites.reset_index(names="site").merge(
        calls.reset_index(names="call"), on="promoter", suffixes=("", "_")
    )
    shared = np.minimum(both.end, both.end_) - np.maximum(both.start, both.start_)
    return both.assign(
        shared=shared,
        of_shorter=shared / np.minimum(both.end - both.start, both.end_ - both.start_),
        of_both=shared / (np.maximum(both.end, both.end_) - np.minimum(both.start, both.start_)),
    )


def accuracy(data: Path, keep: Path | None) -> None:
    runs = {name: fitted(data, name, keep) for name in INPUTS}
    motifs = next((data / "motifs").iterdir())
    named = {name: bp.annotate(run, motifs=motifs).proteins.query("name != ''") for name, run in runs.items()}
    outcomes: dict[str, list[tuple[str, bool]]] = defaultdict(list)

    def count(figure: str, table: pd.DataFrame, right: pd.Series) -> None:
        outcomes[figure] += zip(table.promoter, table.index.isin(right), strict=True)

    published, calls = pd.read_csv(data / "regseq/published_sites.tsv", sep="\t"), runs["regseq"].proteins
    boxes, sites = published[published.kind == "RNAP"], published[published.kind == "TF"]
    polymerases = calls[
        (calls.kind == "polymerase") & (calls.confidence == "clear") & calls.promoter.isin(published.promoter)
    ]
    near = pairs(boxes, polymerases).query("abs(minus10 - start - 2) <= 2")  # a row starts two bases early
    count("published -10 boxes placed within 2 bases", boxes, near.site)
    count("clear polymerases that are published", polymerases, near.call)
    agree = "effect == effect_ and of_shorter >= 0.5"
    count(
        "published factor sites found", sites, pairs(sites, calls[calls.kind == "factor"]).query(agree).site
    )

    visible = pd.read_csv(data / "environments/visible_sites.tsv", sep="\t")
    on = pairs(visible, runs["environments"].proteins.query("kind == 'factor'")).query(agree)
    count(
        "visible sites that are one whole protein",
        visible,
        on.drop_duplicates("site", keep=False).query("of_both >= 0.5").site,
    )
    on = pairs(visible, named["environments"]).query(agree)
    count("visible sites rightly named", visible, on.site[on.name.replace(PARALOGUES) == on.factor])
    for name, table in named.items():
        known = pd.read_csv(data / name / "regulondb_sites.tsv", sep="\t")
        on = pairs(known, table).query("shared > 5")
        right = on.call[on.name.replace(PARALOGUES) == on.factor.replace(PARALOGUES)]
        count("names that RegulonDB has at that place", table[table.promoter.isin(known.promoter)], right)

    print(f"{'':45}studied   set aside")
    for figure, rows in outcomes.items():
        parts = (
            [right for promoter, right in rows if is_set_aside(promoter) == aside] for aside in (False, True)
        )
        print(f"{figure:45}" + "".join(f"{sum(part)} of {len(part)}".ljust(10) for part in parts))
    for name, run in runs.items():
        motif_list, rng = read_collection(motifs), np.random.default_rng(1)
        scrambled = [each._replace(probabilities=rng.permutation(each.probabilities)) for each in motif_list]
        fooled = (
            Annotations(Collection.of(scrambled)).finish(run).proteins.query("name != ''").promoter.nunique()
        )
        print(f"{name}: scrambled motifs name something at {fooled} of {len(run.wild_types)} promoters")


def as_shifts(counts: pd.DataFrame, wild_type: str) -> pd.DataFrame:
    """Each condition's marginal means, in the layout of the paper's own files."""
    parts = []
    for (promoter, condition), rows in counts.groupby(["promoter", "condition"], observed=True):
        means = marginal_means(rows, wild_type)
        changes = substitutions(means.sequence, wild_type)
        position = changes.argmax(axis=1)
        columns = {"expression_shift": means.expression, "pos": position - 115, "base": changes.max(axis=1)}
        columns |= {
            "wt_base": np.array(list(wild_type))[position],
            "promoter": promoter,
            "condition": condition,
        }
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def nulls(data: Path, runs: int) -> None:
    """Real counts in all their conditions, with sequences swapped between families: nothing is bound."""
    annotations = Annotations.of_motifs(next((data / "motifs").iterdir()))
    tally: dict[str, list[bool]] = defaultdict(list)
    for seed in range(runs):
        for counts, wild_types in unlinked(data, seed):
            counts = counts[counts.groupby("condition", observed=True).dna.transform("size") > 500]
            if counts.empty:
                continue
            (wild_type,) = wild_types.values()
            for kind, table in ("counts", counts), ("marginal means", as_shifts(counts, wild_type)):
                result = bp.fit(table, wild_types, jobs=1)
                tally[f"{kind}, any protein"].append(len(result.proteins) > 0)
                for label, run in ("", result), (" with motifs", annotations.finish(result)):
                    tally[f"{kind}{label}, a clear protein"].append("clear" in set(run.proteins.confidence))
    for label, flags in tally.items():
        print(f"{label}: {sum(flags)} of {len(flags)} promoters ({np.mean(flags):.1%})")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["accuracy", "nulls"])
    parser.add_argument("--data", type=Path, required=True)
    parser.add_argument("--keep", type=Path, help="keep the fits here, and use those that are here already")
    parser.add_argument("--runs", type=int, default=3)
    given = parser.parse_args()
    warnings.simplefilter("ignore", bp.DataWarning)
    if given.what == "accuracy":
        accuracy(given.data, given.keep)
    else:
        nulls(given.data, given.runs)
