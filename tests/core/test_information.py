import numpy as np
import pytest
import torch

from pyblueprint.core.data.library import Measurement
from pyblueprint.core.filters.letters import SOFTNESS, slopes_of_bits
from pyblueprint.core.information.curves import word_curves
from pyblueprint.core.information.words import word_information, word_probabilities


def box_bits(positions, device):
    """The paper's Box: five single mutants, and expression is low only when position 4 is mutated."""
    mutations = torch.eye(5, device=device)
    bins = torch.tensor([[1.0, 0], [1, 0], [1, 0], [0, 1], [1, 0]], device=device)
    letters = mutations[[position - 1 for position in positions]]
    return float(word_information(word_probabilities(letters[None]), bins))


def test_the_box_filter_on_the_site_holds_all_the_information(device):
    assert box_bits([4], device) == pytest.approx(0.722, abs=5e-4)


@pytest.mark.parametrize("position", [1, 2, 3, 5])
def test_the_other_box_filters_hold_little_and_add_nothing(position, device):
    assert box_bits([position], device) == pytest.approx(0.073, abs=5e-4)
    assert box_bits([4, position], device) == pytest.approx(box_bits([4], device), abs=1e-6)


def test_word_probabilities_are_products_of_letters():
    words = word_probabilities(torch.tensor([[0.2], [0.7]]))
    assert words[:, 0].tolist() == pytest.approx([0.8 * 0.3, 0.2 * 0.3, 0.8 * 0.7, 0.2 * 0.7])


@pytest.fixture(scope="module")
def library(mutants):
    made = mutants(4000)
    return made.batch(Measurement.of_expression(made.rng.normal(size=4000), np.ones(4000))).libraries[0]


def test_letters_that_spell_the_quartile_hold_one_bit_each(library):
    held_out, null, _ = word_curves(library, np.array([[library.bin // 2 == 1, library.bin % 2 == 1]] * 5))
    assert held_out == pytest.approx([1, 2], abs=0.02)
    assert max(null) < 0.005


def test_random_letters_gain_training_bits_but_no_held_out_bits(library):
    letters = np.random.default_rng(0).random((9, len(library))) < 0.5
    held_out, _, training = word_curves(library, np.array([letters] * 5))
    assert training[-1] > 0.15
    assert max(held_out) < 0.002


@pytest.mark.parametrize("n", [1, 3])
def test_the_written_out_slopes_are_those_of_the_information(mutants, generator, n):
    made = mutants(500, length=20)
    batch = made.batch(Measurement.of_expression(made.rng.normal(-made.hits(5, 12)), np.ones(500)))
    weights = torch.rand(1, 5, n, 20, 4, generator=generator).requires_grad_()
    cuts = torch.rand(1, 5, n, 1, generator=generator).requires_grad_()
    carries = torch.from_numpy(made.changes[batch.designs[0].rows, :, None] == np.arange(1, 5)).float()
    scores = torch.einsum("fnlb,vlb->fnv", weights[0], carries)
    scores = (scores - scores.mean(2, keepdim=True)) / scores.std(2, keepdim=True, correction=0)
    bins = batch.bins[0].T * batch.training[0, :, :, None]
    bits = word_information(word_probabilities(((scores - cuts[0]) / SOFTNESS).sigmoid()), bins) @ bins.sum(
        (1, 2)
    )
    written = slopes_of_bits(batch)(weights.detach(), cuts.detach())
    for found, expected in zip(written, torch.autograd.grad(bits, [weights, cuts]), strict=True):
        torch.testing.assert_close(found, expected, atol=0.01, rtol=0.01)
