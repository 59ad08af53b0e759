import math

import numpy as np
import pandas as pd
import pytest

import pyblueprint as bp
from pyblueprint.core.filters import paper as recipe
from pyblueprint.run.options import FILTERS
from pyblueprint.simulation import Architecture, Binder

WILD_TYPE = "ACGTTGCAGCTAGGATCCTATAATCGATGCATTGACGTCA"


@pytest.fixture(scope="module")
def switches():
    """Two sites that any one substitution abolishes, so that two letters hold all there is to know."""

    def binder(name, start, energy, copies):
        matrix = [[12.0 * (base != own) for base in "ACGT"] for own in WILD_TYPE[start : start + 5]]
        return Binder(name, start, matrix, energy, copies)

    binders = (binder("rnap", 8, -5.3, 4600), binder("repressor", 26, -15.3, 20))
    return bp.simulate(
        Architecture("p", WILD_TYPE, binders, {("rnap", "repressor"): math.inf}), variants=1500
    )


@pytest.fixture
def fit(switches, monkeypatch):
    monkeypatch.setattr(recipe, "RATE", 0.02)  # so that a hundred steps do

    def run(counts=switches.counts, **options):
        options = {"method": "paper", "steps": 100, "restarts": 4} | options
        (blueprint,) = bp.fit(counts, switches.wild_types, jobs=1, **options)
        assert blueprint.summary.status != "failed", blueprint.summary.detail
        return blueprint

    return run


def calls(sites):
    return sorted(zip(sites.start, sites.end, sites.effect, strict=True))


def test_the_scan_stops_at_the_plateau_with_calibrated_signs(fit, switches):
    found = fit(filter="free")
    assert found.curve.n.tolist() == [1, 2, 3]
    assert found.summary.n_elements == 2
    assert set(calls(found.sites)) == set(calls(switches.truth))
    intact = 0.9**5
    entropy = -intact * math.log2(intact) - (1 - intact) * math.log2(1 - intact)
    # The repressor shows only where polymerase's site is intact.
    assert found.summary.train_bits == pytest.approx(entropy * (1 + intact), abs=0.1)
    # Held-out bits are a lower bound, here from one start per fold, yet more than one letter can hold.
    assert 1 < found.summary.bits < entropy * (1 + intact) + 0.05
    assert found.summary.null_bits < 0.2
    assert found.encode([WILD_TYPE]) == ["00"]
    assert (found.elements.effect_size > 0).all()


def test_expression_unlinked_from_sequence_stays_under_the_floor(fit, switches):
    found = fit(switches.counts.assign(sequence=np.roll(switches.counts.sequence, 1)))
    assert (found.summary.status, len(found.sites), len(found.curve)) == ("no_signal", 0, 1)
    assert found.curve.bits[0] < 0.005


@pytest.mark.parametrize("method", ["paper", "default"])
@pytest.mark.parametrize("family", FILTERS[1:])
def test_each_family_centres_on_the_site_with_either_method(fit, switches, method, family):
    counts = bp.simulate(switches.models["default"].with_copies({"repressor": 0}), variants=800).counts
    options = (
        {"n_sites": 1, "site_width": (4, 16), "restarts": 8} if method == "paper" else {"restarts": None}
    )
    found = fit(counts, method=method, filter=family, steps=60, **options)
    (element,), (site,) = found.elements.itertuples(), found.sites.itertuples()
    assert element.effect == site.effect == "activating"
    assert abs(element.centre - 10) <= element.width / 2
    assert 3 <= site.start <= 8 and 13 <= site.end <= 18


def test_a_word_as_long_as_the_promoter():
    made = bp.simulate("repression", variants=300)
    (found,) = bp.fit(made.counts, made.wild_types, method="paper", n_sites=160, steps=2, restarts=1, jobs=1)
    assert found.summary.n_elements == 160, found.summary.detail
    assert found.encode(made.wild_types.values()) == ["0" * 160]
    assert np.isfinite([found.summary.bits, found.summary.train_bits]).all()


def test_the_seed_decides_the_result(fit):
    first, again, other = (fit(n_sites=1, steps=3, seed=seed).filters for seed in (1, 1, 2))
    pd.testing.assert_frame_equal(first, again)
    assert not first.equals(other)


@pytest.mark.parametrize(
    ("bits", "floor", "length"),
    [
        ([0.5, 1.0, 1.09], [0, 0, 0], 2),
        ([0.5, 1.0, 1.11], [0, 0, 0], 3),
        ([0.5, 0.52, 1.0], [0, 0, 0], 1),
        ([0.02], [0.03], 0),
        ([0.1, 0.15], [0.03, 0.09], 1),
    ],
)
def test_the_ten_percent_rule_and_the_floor(bits, floor, length):
    assert recipe.word_length(bits, floor) == length
