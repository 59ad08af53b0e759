"""The catalogue, the states and the groups, on small cases worked by hand."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import false_discovery_control

from pyblueprint.atlas.catalogue import catalogue
from pyblueprint.atlas.states import NAMES, group_conditions, judge, q_values
from pyblueprint.core.sites import Site


def places(sites):
    return [site[:3] for site in sites]


def test_a_call_counts_for_less_among_many_conditions():
    call = Site(10, 20, 1, 0.005)
    assert places(catalogue([], [[call], []], 4)) == [(10, 20, 1)]
    assert catalogue([], [[call]] + [[]] * 38, 4) == []


def test_silent_conditions_do_not_hide_a_lesser_site():
    induced = [Site(10, 30, 1, 1e-12), Site(50, 56, 1, 0.01)]
    assert places(catalogue([], [induced] + [[]] * 38, 4)) == [(10, 30, 1), (50, 56, 1)]


def test_a_site_of_one_condition_pays_for_all_that_were_searched():
    induced = [Site(10, 30, 1, 1e-4), Site(50, 56, 1, 2e-4), Site(70, 76, 1, 0.01)]
    sites = catalogue([], [induced] + [[]] * 19, 4)
    assert [site.p_value for site in sites] == pytest.approx([0.002, 0.002, 0.01])


def test_the_clearest_call_sets_the_ends():
    pooled = [Site(10, 22, 1, 1e-9)]
    own = [[Site(8, 24, 1, 1e-4), Site(15, 30, -1, 1e-4)], [Site(18, 50, 1, 1e-5)]]
    assert places(catalogue(pooled, own, 4)) == [(10, 22, 1), (15, 30, -1), (22, 50, 1)]


SITES = st.builds(
    lambda start, width, sign, power: Site(start, start + width, sign, 10.0**-power),
    *(st.integers(0, 60), st.integers(4, 30), st.sampled_from([1, -1]), st.integers(1, 9)),
)


@settings(derandomize=True, deadline=None)
@given(st.lists(st.lists(SITES, max_size=4), min_size=1, max_size=4))
def test_sites_of_one_sign_never_overlap_whatever_the_order(by_condition):
    sites = catalogue([], by_condition, 4)
    assert not any(a.overlap(b) for k, a in enumerate(sites) for b in sites[:k] if a.sign == b.sign)
    assert places(sites) == places(catalogue([], by_condition[::-1], 4))


@pytest.mark.parametrize(
    ("effect", "error", "called", "state"),
    [
        (1.4, 0.3, False, "active"),
        (0.1, 0.1, False, "inactive"),
        (-1.0, 0.2, False, "inactive"),  # the opposite of its sign
        (0.1, 0.6, False, "undetermined"),
        (0.1, 0.01, False, "inactive"),  # a trace that only depth makes significant
        (0.1, 0.01, True, "active"),
        (0.1, 0.1, True, "undetermined"),
        (np.nan, np.nan, False, "undetermined"),
    ],
)
def test_states(effect, error, called, state):
    codes, material = judge(np.array([1.6, effect]), np.array([0.05, error]), np.array([True, called]))
    assert [NAMES[code] for code in codes] == ["active", state]
    assert material == pytest.approx(0.8, abs=0.08)


def test_one_fluke_among_many_conditions_is_not_active():
    effect = np.array([0.8, 0.42] + [0.0] * 30)
    codes, _ = judge(effect, np.full(32, 0.2), np.zeros(32, bool))
    assert [NAMES[code] for code in codes[:2]] == ["active", "undetermined"]


def test_groups():
    effect = np.array([[2, 2, 2, 2, 2, np.nan], [0, 2, 2, 2, 1, np.nan]])
    error = np.array([[0.1] * 5 + [np.nan], [0.1, 0.1, 0.1, 0.1, 1, np.nan]])
    state = np.array([[1, 1, 1, 1, 1, 0], [-1, 1, 1, 1, 0, 0]])
    assert group_conditions(state, effect, error).tolist() == [2, 1, 1, 1, 0, 0]


def test_states_on_either_side_of_a_threshold_do_not_split_a_group():
    groups = group_conditions(np.array([[1, -1]]), np.array([[0.25, 0.15]]), np.array([[0.1, 0.1]]))
    assert groups.tolist() == [1, 1]


def test_q_values_are_benjamini_and_hochberg():
    p_values = np.random.default_rng(0).random(50) ** 3
    adjusted = q_values(np.insert(p_values, 7, np.nan))
    assert np.isnan(adjusted[7])
    assert np.delete(adjusted, 7) == pytest.approx(false_discovery_control(p_values))
