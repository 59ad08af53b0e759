import math

import pytest
import torch

from pyblueprint.core.information.optimise import ascend
from pyblueprint.core.information.shapes import (
    VOTE_WINDOW,
    Enveloped,
    Gaussians,
    cut_sites,
    gaussian,
    random_family,
    rectangle,
    start_family,
)
from pyblueprint.run.options import FILTERS

CPU = torch.device("cpu")


@pytest.mark.parametrize("shape", [gaussian, rectangle])
def test_width_is_measured_at_half_height(shape):
    values = shape(torch.tensor(50.0), torch.tensor(20.0), 100)
    assert values[[0, 40, 50, 60]].tolist() == pytest.approx([0, 0.5, 1, 0.5], abs=1e-3)


def test_a_mixture_finds_two_bumps_of_opposite_sign():
    target = gaussian(torch.tensor(30.0), torch.tensor(12.0), 100) - gaussian(
        torch.tensor(70.0), torch.tensor(24.0), 100
    )
    start = (torch.tensor([[pair]]) for pair in ([1.0, -1.0], [36.0, 62.0], [20.0, 20.0]))
    family = Gaussians(*start, (10, 30), 100)
    ascend(family, lambda weights: -(weights - target).square().sum((1, 2)), [], 250, 0.03)
    assert [float(value) for value in family.geometry()] == pytest.approx([70, 24], abs=0.5)
    torch.testing.assert_close(family.weights()[0, 0], target, atol=0.02, rtol=0)


@pytest.mark.parametrize("name", [name for name in FILTERS if name != "free"])
def test_centres_and_widths_keep_their_bounds(name, generator):
    family = random_family(name, (3, 2, 50), generator, CPU, bounds=(6, 12))
    ascend(family, lambda weights: weights.sum((1, 2)), [], 60, 1.0)
    centres, widths = family.geometry()
    assert centres.min() >= 0 and centres.max() <= 50
    assert widths.min() >= 6 and 11 < widths.max() <= 12


@pytest.mark.parametrize(("sides", "moved"), [([1], 3), ([-1], -3), ([1000, -1], 0)])
def test_a_centre_moves_one_base_per_clear_vote(sides, moved):
    family = Enveloped(
        "envelope", torch.ones(1, 1, 60), torch.tensor([[30.0]]), torch.tensor([[15.0]]), (10, 20)
    )
    pulls = iter(sides * 3 * VOTE_WINDOW)
    ascend(family, lambda weights: next(pulls) * weights[:, 0, 40], [], 3 * VOTE_WINDOW, 1e-6)
    assert family.geometry()[0].item() == 30 + moved


@pytest.mark.parametrize("name", FILTERS)
def test_a_started_family_resembles_its_seed_and_takes_an_empty_one(name):
    start = torch.zeros(1, 2, 100)
    start[0, 0, 40:58] = 1
    weights = start_family(name, start).weights()
    assert torch.cosine_similarity(weights[0, 0], start[0, 0], dim=0) > 0.9
    assert weights[0, 1].abs().max() == 0


def test_sites_are_cut_at_15_percent():
    weights = torch.zeros(60)
    weights[4:14] = torch.tensor([0.28, 0.32, 1, 0, 0, 2, 1, 1, 0.32, 0.28])
    weights[14:19] = -0.5
    weights[40] = 1  # a speck
    assert [site[:3] for site in cut_sites(weights)] == [(5, 13, 1), (14, 19, -1)]
    weights[40] = math.exp(5)
    assert [site[:3] for site in cut_sites(weights)] == [(40, 41, 1)]
