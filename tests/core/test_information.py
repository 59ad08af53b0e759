import numpy as np
import pytest
import torch

from pyblueprint.core.data.library import Library, Measurement
from pyblueprint.core.information.words import word_curves, word_information, word_probabilities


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
    return Library.build(made.changes, Measurement.of_expression(made.rng.normal(size=4000), np.ones(4000)))


def test_letters_that_spell_the_quartile_hold_one_bit_each(library):
    letters = torch.stack([library.bin // 2 == 1, library.bin % 2 == 1]).expand(5, -1, -1)
    held_out, null, _ = word_curves(library, letters)
    assert held_out.tolist() == pytest.approx([1, 2], abs=0.02)
    assert null.max() < 0.005


def test_random_letters_gain_training_bits_but_no_held_out_bits(library):
    letters = torch.rand(9, len(library), generator=torch.Generator().manual_seed(0)) < 0.5
    held_out, _, training = word_curves(library, letters.expand(5, -1, -1))
    assert training[-1] > 0.15
    assert held_out.max() < 0.002
