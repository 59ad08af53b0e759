import numpy as np
import pytest
import torch

from pyblueprint.core.data.families import find_families
from pyblueprint.core.data.library import Library, Measurement
from pyblueprint.core.data.mutations import Mutations


def test_near_copies_join_their_founder_and_nothing_else_does(mutants):
    made = mutants(1500, length=160, siblings=1000)
    family = find_families(made.changes)
    assert np.mean(family[1500:] == made.founder[1500:]) > 0.99
    assert (family[:1500] == np.arange(1500)).all()


@pytest.mark.parametrize(("length", "rate"), [(250, 0.008), (30, 0.1)])
def test_closeness_by_chance_makes_no_families(mutants, length, rate):
    changes = np.unique(mutants(20_000, length, rate).changes, axis=0)
    sizes = np.bincount(find_families(changes))
    assert sizes.max() <= 4
    assert np.count_nonzero(sizes) > 0.97 * len(changes)


def test_sliding_block_swaps_are_not_one_family():
    changes = np.zeros((180, 200), np.uint8)
    for start, row in enumerate(changes):
        row[start : start + 20] = 1
    assert np.bincount(find_families(changes)).max() <= 20


@pytest.fixture(scope="module")
def library(mutants):
    made = mutants(600, length=160, siblings=400)
    return Library.build(made.changes, Measurement.of_counts(np.full(1000, 9.0), np.arange(1000.0)))


def test_folds_hold_out_every_variant_once_and_split_no_family(library):
    assert ((1 - library.training[1:]).sum(dim=0) == 1).all()
    families = [set(library.family[rows]) for rows in library.folds]
    assert sum(map(len, families)) == library.n_families


def test_shuffles_move_whole_families(library):
    for order in library.shuffles(30).numpy():
        assert sorted(order) == list(range(len(library)))
        assert len(set(zip(library.family, library.family[order], strict=True))) == library.n_families
        assert np.mean(order == np.arange(len(library))) < 0.1


@pytest.mark.parametrize("block_cells", [500, 10**6])
def test_products_equal_those_of_the_dense_matrix(mutants, device, block_cells):
    made = mutants(300, length=40)
    mutations = Mutations(made.changes, torch.device(device), block_cells)
    one_hot = (made.changes[..., None] == np.arange(1, 5)).astype(float)
    table, weight = made.rng.normal(size=(2, 40, 4)), made.rng.random(300)
    design = np.c_[made.mutated, np.ones(300)]

    def tensor(array):
        return torch.tensor(array, dtype=torch.float32, device=device)

    for found, expected in (
        (mutations.score(tensor(table)), np.einsum("vlb,klb->kv", one_hot, table)),
        (mutations.total(tensor(weight[None])), np.einsum("vlb,v->lb", one_hot, weight)[None]),
        (mutations.gram(tensor(weight), slice(None)), design.T * weight @ design),
        (mutations.carriers(torch.arange(160, device=device)), one_hot.reshape(300, -1).T),
    ):
        np.testing.assert_allclose(found.cpu(), expected, atol=1e-3)


def test_level_is_the_share_of_rna_at_equal_depth():
    measured = Measurement.of_counts(np.full(200, 10.0), np.tile([100.0, 300.0], 100))
    assert measured.level[:2] == pytest.approx([1 / 3, 3 / 5])
    assert measured.log2[1] - measured.log2[0] == pytest.approx(np.log2(3), abs=0.01)


def test_ratios_are_logged_and_scores_are_not():
    scores = np.random.default_rng(0).normal(size=500)
    assert Measurement.of_expression(2**scores, np.ones(500)).log2 == pytest.approx(scores)
    with_a_zero = Measurement.of_expression(np.append(2**scores, 0), np.ones(501))
    assert with_a_zero.log2 == pytest.approx([*scores, scores.min() - 1])
    bins = np.repeat([1.0, 2, 3, 4], [300, 120, 50, 30])
    assert Measurement.of_expression(bins, np.ones(500)).log2 == pytest.approx(bins)
    assert Measurement.of_expression(scores, np.ones(500)).log2 == pytest.approx(scores)
