"""Promoters simulated from base preferences, for the tests of proteins and regulons."""

import numpy as np
import pandas as pd

import pyblueprint as bp
from pyblueprint.simulation import planted

# Made-up factors. Capitals are contacts.
CONSENSUS = {"Alpha": "TGTGACnnnnnnGTCACA", "Beta": "CCTGTAnnnnnTACAGG", "Gamma": "GGCTTAnnCCATGnnAC"}


def shares(consensus):
    return np.array([[1, 1, 1, 1] if x == "n" else [30 if b == x else 1 for b in "ACGT"] for x in consensus])


def random_consensus(rng):
    return "".join(rng.choice(list("ACGTn"), 17))


def write_motifs(path, consensus):
    records = (
        f">{name} {name}\n"
        + "".join(
            f"{b} [ {' '.join(map(str, row))} ]\n" for b, row in zip("ACGT", shares(letters).T, strict=True)
        )
        for name, letters in consensus.items()
    )
    path.write_text("".join(records))
    return path


def study(promoters, conditions=None, variants=1200):
    """promoters: each name's planted factors. conditions: the copies of factors that differ in each."""
    made = []
    for seed, (name, factors) in enumerate(promoters.items()):
        own = {
            condition: {key: n for key, n in copies.items() if key in [factor.name for factor in factors]}
            for condition, copies in (conditions or {"plain": {}}).items()
        }
        model = planted(factors, name=name, seed=seed)
        made.append(bp.simulate(model, variants=variants, reads=50, conditions=own, seed=seed))
    return pd.concat(each.counts for each in made), {
        k: v for each in made for k, v in each.wild_types.items()
    }
