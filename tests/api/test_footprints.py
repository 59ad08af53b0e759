import itertools

import numpy as np
import pandas as pd
import pytest

import pyblueprint as bp
from pyblueprint.api.footprints import footprint, regional_footprint
from pyblueprint_adapters.errors import InputError

WILD_TYPE = {"p": "A" * 12}


def table_of(mutated, expression):
    sequences = ["".join(row) for row in np.where(mutated, "C", "A")]
    return pd.DataFrame({"sequence": sequences, "expression": expression})


@pytest.fixture(scope="module")
def parity():
    """Expression is set by base 0, and by whether bases 4 and 5 agree: a bit each."""
    mutated = np.array(list(itertools.product([0, 1], repeat=12)))
    return table_of(mutated, 2.0 * mutated[:, 0] + (mutated[:, 4] ^ mutated[:, 5]))


def test_a_region_holds_what_no_base_of_it_shows(parity):
    assert footprint(parity, WILD_TYPE).bits.tolist() == pytest.approx([1] + [0] * 11, abs=1e-6)
    windows = regional_footprint(parity, WILD_TYPE, window=2)
    assert windows.start.tolist() == list(range(11))
    assert windows.bits.tolist() == pytest.approx([0.5, 0, 0, 0, 1] + [0] * 6, abs=1e-6)


def test_a_critic_sees_the_whole_pattern_of_a_region(parity):
    regions = regional_footprint(parity, WILD_TYPE, regions=[(0, 2), "0:6", (6, 12)], estimator="infonce")
    assert regions.bits.tolist() == pytest.approx([1, 2, 0], abs=0.05)


def test_the_linear_solution_undoes_linked_mutations():
    mutated = np.random.default_rng(0).random((600, 12)) < 0.3
    mutated[:400, 3] = mutated[:400, 2]
    mutated[:, 11] = False
    table = table_of(mutated, 0.5 * mutated[:, 7] - 2.0 * mutated[:, 2]).drop_duplicates("sequence")
    found = footprint(table, WILD_TYPE)
    assert found.bits[3] > found.null_bits[3]
    expected = [0, 0, -2, 0, 0, 0, 0, 0.5, 0, 0, 0, np.nan]
    assert found.linear.tolist() == pytest.approx(expected, abs=1e-4, nan_ok=True)


def test_bases_above_the_floor_are_sites_and_agree_with_the_fit():
    made = bp.simulate("repression")
    found = footprint(made.counts, made.wild_types)
    true = {at for site in made.truth.itertuples() for at in range(site.start, site.end)}
    above = set(found.position[found.bits > found.null_bits])
    assert above <= true and len(above) > 0.75 * len(true)
    fitted = bp.fit(made.counts, made.wild_types, jobs=1).footprint
    assert found.bits.tolist() == pytest.approx(fitted.bits.tolist(), abs=1e-5)


def test_a_library_too_small_is_named(parity):
    table = parity.assign(condition=["tiny"] * 5 + ["big"] * (len(parity) - 5))
    with pytest.warns(RuntimeWarning, match="p in tiny has no footprint: 5 variants"):
        assert set(footprint(table, WILD_TYPE).condition) == {"big"}
    with pytest.raises(InputError, match="No library has enough data"):
        footprint(table.head(5), WILD_TYPE)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"window": 13}, "only 12 bases"),
        ({"window": 0}, "at least 1"),
        ({"regions": [(4, 13)]}, "only 12 bases"),
        ({"regions": ["6:4"]}, "at least 7"),
        ({"regions": ["4-6"]}, "START:END"),
        ({"regions": [(0, 2)], "window": 2}, "Give one of them"),
        ({"estimator": "knn"}, "histogram, donsker-varadhan, infonce"),
    ],
)
def test_senseless_options_are_refused(parity, options, message):
    with pytest.raises(InputError, match=message):
        regional_footprint(parity, WILD_TYPE, **options)
