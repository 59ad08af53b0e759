"""Whatever the effects look like, the calls are well formed."""

import numpy as np
import pytest
from planted_fixtures import CONSENSUS, shares

from pyblueprint.proteins.activity import measure
from pyblueprint.proteins.call import call_proteins
from pyblueprint.proteins.collection import Collection
from pyblueprint.proteins.effects import Effects
from pyblueprint.proteins.protein import Stretch
from pyblueprint_adapters.motif_database import KnownMotif

COLLECTION = Collection.of(
    [
        KnownMotif(name, name, shares(x) / shares(x).sum(axis=1, keepdims=True))
        for name, x in CONSENSUS.items()
    ],
    30,
)


def random_effects(seed):
    rng = np.random.default_rng(seed)
    length, n = rng.choice([3, 8, 20, 70, 400]), rng.choice([1, 2, 3, 9])
    codes = rng.choice(5, length, p=[0.24] * 4 + [0.04]) if seed % 7 else np.zeros(length, int)
    effect = rng.normal(size=(n, length, 4)) * rng.choice([0, 1e-6, 1, 1e4])
    start = int(rng.integers(length))
    site = Stretch(start, min(length, start + 12), int(rng.choice([1, -1])))
    effect[:, site.start : site.end] -= site.sign * rng.choice([0, 3, 1000]) * max(effect.std(), 1e-3)
    if seed % 3 == 0:
        effect[1:] = effect[0]
    error = np.where(rng.random(effect.shape) < rng.choice([0, 0.6]), np.nan, 1.0)
    error[:, (codes[:, None] == np.arange(4)) | (codes[:, None] == 4)] = np.nan
    wild_type = "".join("ACGTN"[code] for code in codes)
    return Effects.of(wild_type, list(map(str, range(n))), effect, error, seed % 2 == 0, [site]), site


@pytest.mark.filterwarnings("error::RuntimeWarning")
@pytest.mark.parametrize("seed", range(60))
def test_calls_lie_on_the_sequence_and_have_finite_figures(seed):
    effects, site = random_effects(seed)
    proteins = call_proteins(effects, [site], collection=COLLECTION)
    assert [each.start for each in proteins] == sorted(each.start for each in proteins)
    for protein, activity in zip(proteins, measure(effects, proteins) if proteins else [], strict=True):
        assert 0 <= protein.start < protein.end <= len(effects.wild_type) and 0 <= protein.p_value <= 1
        assert activity.energies.shape == (protein.end - protein.start, 4)
        assert np.isfinite(activity.energies).all() and np.isfinite(activity.typical_size)
