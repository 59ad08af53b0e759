"""Unnamed factors, in effects that are written down directly: noise of 1, and known sites on top."""

import numpy as np
import pytest

from pyblueprint.proteins.call import call_proteins
from pyblueprint.proteins.effects import Effects
from pyblueprint.proteins.protein import Stretch

SEEDS = range(5)


def called(seed, sites=(), gains=()):
    """sites: start, end, and each condition's effect. gains: where one substitution raises expression."""
    rng = np.random.default_rng(seed)
    codes = rng.integers(4, size=160)
    effect = rng.normal(size=(len(sites[0][2]) if sites else 1, 160, 4))
    for start, end, sizes in sites:
        effect[:, start:end] += np.array(sizes)[:, None, None]
    for position in gains:
        effect[:, position, (codes[position] + 1) % 4] += 12
    effect[:, np.arange(160), codes] = np.nan
    known = [Stretch(start, end, -int(np.sign(sum(sizes)))) for start, end, sizes in sites]
    wild_type, names = "".join("ACGT"[code] for code in codes), list("abcd"[: len(effect)])
    effects = Effects.of(wild_type, names, effect, np.ones_like(effect), False, known)
    return [protein for protein in call_proteins(effects, known, polymerase=False) if protein.is_clear]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_strong_site_does_not_swallow_a_neighbour_of_the_other_sign(seed):
    first, second = called(seed, [(60, 72, [-12]), (72, 79, [12])])
    assert (first.sign, second.sign) == (1, -1)
    assert np.abs(np.array([first.start, first.end, second.start, second.end]) - [60, 72, 72, 79]).max() <= 2


@pytest.mark.parametrize("seed", SEEDS)
def test_a_factor_of_some_conditions_is_not_also_its_opposite_in_the_others(seed):
    assert [protein.sign for protein in called(seed, [(60, 78, [-5, -5, 0, 0])])] == [1]


@pytest.mark.parametrize("seed", SEEDS)
def test_a_few_lone_gains_side_by_side_are_no_clear_repressor(seed):
    assert called(seed, gains=[60, 62, 65, 67]) == []
