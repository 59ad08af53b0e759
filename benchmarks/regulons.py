"""Regulons: are true ones joined and false ones not, what do they cost, and do their filters predict?

python benchmarks/regulons.py simulated [--runs 5]
python benchmarks/regulons.py private [--runs 20]
python benchmarks/regulons.py cost [--promoters 1000]
python benchmarks/regulons.py held-out RUN
"""

import argparse
import time
import tracemalloc
from itertools import combinations

import numpy as np
import pandas as pd

import pyblueprint as bp
from pyblueprint.pipeline.annotation import Annotations
from pyblueprint.regulons.filters import Members
from pyblueprint.regulons.groups import find_groups
from pyblueprint.regulons.likeness import ALIGNMENTS
from pyblueprint.regulons.sites import Sites
from pyblueprint.simulation import Planted, planted

SITES_EACH = 6


def random_motif(rng: np.random.Generator) -> np.ndarray:
    """14 to 20 positions with about one bit each; half are inverted repeats."""
    shares = rng.dirichlet([0.3] * 4, 2 * rng.integers(7, 11))
    if rng.random() < 0.5:
        shares[len(shares) // 2 :] = shares[: len(shares) // 2][::-1, ::-1]
    return shares


def fit_study(n_promoters: int, n_shared: int, seed: int, jobs: int) -> tuple[bp.Result, dict[str, Planted]]:
    rng = np.random.default_rng(seed)
    shared = [random_motif(rng) for _ in range(n_shared)]
    truth, counts, wild_types = {}, [], {}
    for number in range(n_promoters):
        name, factor = f"p{number}", number // SITES_EACH
        effect, start = (
            ("activating", rng.integers(20, 55))
            if rng.random() < 0.5
            else ("repressing", rng.integers(112, 135))
        )
        label, motif = (f"f{factor}", shared[factor]) if factor < n_shared else (name, random_motif(rng))
        truth[name] = Planted(label, motif, int(start), effect, "+-"[rng.integers(2)])
        model = planted([truth[name]], name=name, seed=int(rng.integers(2**31)))
        made = bp.simulate(model, variants=1500, reads=30, noise=0.5, seed=int(rng.integers(2**31)))
        counts.append(made.counts)
        wild_types |= made.wild_types
    counts, started = pd.concat(counts), time.process_time()
    result = bp.fit(counts, wild_types, jobs=jobs)
    result.seconds = time.process_time() - started
    return result, truth


def pairs_joined(result: bp.Result, truth: dict[str, Planted]) -> tuple[float, float]:
    """The shares of true and of false pairs of promoters that have a regulon in common."""
    own = result.regulon_members.groupby("promoter").regulon.agg(set)
    joined: dict[bool, list[bool]] = {True: [], False: []}
    for a, b in combinations(truth, 2):
        joined[truth[a].name == truth[b].name].append(bool(own.get(a, set()) & own.get(b, set())))
    return float(np.mean(joined[True])), float(np.mean(joined[False]))


def held_out(run: str) -> None:
    """Each member against the filter of its regulon's other loci, and against each other regulon's.

    Both filters are given the alignment that suits the member best.
    """
    sites = Sites.of(bp.load(run))
    groups, rows = find_groups(sites), []
    whole = [Members.of(sites, group.members).fit() for group in groups]
    for number, group in enumerate(groups):
        members = Members.of(sites, group.members)
        for site in group.members:
            laid = [Members.of(sites, {site: how}) for how in range(len(ALIGNMENTS))]
            filters = [
                members[members.locus != sites.locus[site]].fit(),
                *whole[:number],
                *whole[number + 1 :],
            ]
            best = [max(laid, key=lambda each, f=f: _overlap(each, f)).correlations(f)[0] for f in filters]
            rows.append((number + 1, sites.table.promoter[site], best[0], np.mean(best[1:] or np.nan)))
    table = pd.DataFrame(rows, columns=["regulon", "promoter", "own", "other"])
    print(table.round(2).to_string(index=False))
    print(f"mean r: own {table.own.mean():.2f}, other {table.other.mean():.2f};", end=" ")
    print(f"own is better for {(table.own > table.other).sum()} of {len(table)}")


def _overlap(member: Members, energies: np.ndarray) -> float:
    """How well the member's sequence alone suits the filter, so that its effects stay unseen."""
    return -float((member.wild[0] * (energies - energies.mean(axis=1, keepdims=True))).sum())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("what", choices=["simulated", "private", "cost", "held-out"])
    parser.add_argument("run", nargs="?")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--promoters", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=1)
    given = parser.parse_args()
    seeds = range(given.seed, given.seed + given.runs)
    if given.what == "simulated":
        for seed in seeds:
            true, false = pairs_joined(*fit_study(60, 5, seed, given.jobs))
            print(f"seed {seed}: {true:.1%} of true pairs joined, and {false:.2%} of false ones", flush=True)
    elif given.what == "private":
        quiet = sum(fit_study(60, 0, seed, given.jobs)[0].regulons.empty for seed in seeds)
        print(f"{quiet} of {given.runs} runs have no regulon")
    elif given.what == "cost":
        result, truth = fit_study(given.promoters, 20, given.seed, jobs=1)
        # Those that a filter found are forgotten, so that the stage starts as it does in a fit.
        fresh = result.changed({"proteins": result.proteins.query("found_by != 'regulon'")})
        started = time.process_time()
        Annotations().finish(fresh)
        seconds = time.process_time() - started
        tracemalloc.start()
        Annotations().finish(fresh)
        print(f"{seconds / result.seconds:.1%} of the fit's {result.seconds:.0f} s, and", end=" ")
        print(
            f"{tracemalloc.get_traced_memory()[1] / 1e6:.0f} MB; pairs joined: {pairs_joined(result, truth)}"
        )
    else:
        held_out(given.run)


if __name__ == "__main__":
    main()
