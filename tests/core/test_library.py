import numpy as np
import pytest
import torch

from pyblueprint.core.algebra import invert_positive, solve_near
from pyblueprint.core.data.designs import Designs
from pyblueprint.core.data.families import Sequences
from pyblueprint.core.data.library import Measurement
from pyblueprint.core.data.mutations import Mutations


def find_families(changes):
    return Sequences(changes).families(np.arange(len(changes)))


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


def test_a_librarys_families_do_not_depend_on_the_promoters_other_variants(mutants):
    changes, own = mutants(1500, length=160, siblings=1000).changes, np.arange(0, 2500, 2)
    assert (Sequences(changes).families(own) == find_families(changes[own])).all()


@pytest.fixture(scope="module")
def batch(mutants):
    made = mutants(600, length=160, siblings=400)
    return made.batch(Measurement.of_counts(np.full(1000, 9.0), np.arange(1000.0)))


def test_folds_hold_out_every_variant_once_and_split_no_family(batch):
    (library,), held_out = batch.libraries, batch.training[0, 1:].numpy() == 0
    assert (held_out.sum(axis=0) == 1).all()
    families = [set(library.family[rows]) for rows in held_out]
    assert sum(map(len, families)) == library.n_families


def test_shuffles_move_whole_families(batch):
    (library,) = batch.libraries
    for order in library.shuffles(30):
        assert sorted(order) == list(range(len(library)))
        assert len(set(zip(library.family, library.family[order], strict=True))) == library.n_families
        assert np.mean(order == np.arange(len(library))) < 0.1


@pytest.mark.parametrize("block_cells", [500, 10**6])
def test_products_equal_those_of_the_dense_matrix(mutants, device, block_cells):
    made = mutants(300, length=40)
    mutations = Mutations(Sequences(made.changes), np.arange(300), torch.device(device), block_cells)
    one_hot = (made.changes[..., None] == np.arange(1, 5)).astype(float)
    table, weight = made.rng.normal(size=(2, 40, 4)), made.rng.random(300)
    row_of = made.rng.integers(-1, 40, 300)
    design = np.c_[made.mutated, np.ones(300)]

    def tensor(array):
        return torch.tensor(array, dtype=torch.float32, device=device)

    for found, expected in (
        (mutations.score(tensor(table)), np.einsum("vlb,klb->kv", one_hot, table)),
        (mutations.total(tensor(weight[None])), np.einsum("vlb,v->lb", one_hot, weight)[None]),
        (mutations.gram(tensor(weight[None]))[0], design.T * weight @ design),
        (Designs([mutations]).gather(tensor(weight[None]))[0], weight @ design),
        (mutations.columns(torch.arange(40, device=device)), made.mutated.T),
        (
            mutations.gather_rows(tensor(table[0]), tensor(row_of).int(), tensor(weight)),
            made.mutated.T * weight * (row_of >= 0) @ table[0, row_of],
        ),
    ):
        np.testing.assert_allclose(found.cpu(), expected, atol=1e-3)


def test_libraries_on_other_designs_get_their_own_products(mutants, device):
    made = [mutants(size, length=40, seed=size) for size in (300, 170)]
    wide, narrow = (
        Mutations(Sequences(each.changes), np.arange(len(each.changes)), torch.device(device), n_variants=300)
        for each in made
    )
    one_hot = np.zeros((3, 300, 40, 4))
    for own, each in zip(one_hot, [made[0], made[1], made[1]], strict=True):
        own[: len(each.changes)] = each.changes[..., None] == np.arange(1, 5)
    designs, dense = Designs([wide, narrow, narrow]), np.c_[one_hot.sum(axis=3), np.ones((3, 300, 1))]
    table, weight = made[0].rng.normal(size=(3, 2, 40, 4)), made[0].rng.random((3, 300))
    tables, weights = (torch.tensor(each, dtype=torch.float32, device=device) for each in (table, weight))
    for found, expected in (
        (designs.score(tables), np.einsum("kvlb,kelb->kev", one_hot, table)),
        (designs.total(weights), np.einsum("kvlb,kv->klb", one_hot, weight)),
        (designs.gather(weights), np.einsum("kvl,kv->kl", dense, weight)),
        (designs.gram(weights), np.einsum("kvl,kv,kvm->klm", dense, weight, dense)),
        (designs.columns(torch.arange(40, device=device).expand(3, -1)), dense[..., :40].transpose(0, 2, 1)),
    ):
        np.testing.assert_allclose(found.cpu(), expected, atol=1e-3)


def test_large_systems_are_inverted_and_near_ones_solved(generator):
    design = torch.randn(2, 1000, 131, generator=generator)
    whole, part = design.mT @ design, design[:, :750].mT @ design[:, :750]
    inverse, right = invert_positive(whole), torch.randn(2, 1, 131, generator=generator)
    torch.testing.assert_close(inverse @ whole, torch.eye(131).expand(2, -1, -1), atol=1e-4, rtol=0)
    assert (solve_near(lambda x: x @ part, inverse, right, 3) @ part - right).norm() < 0.02 * right.norm()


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
