"""What can be shown about other devices on any machine; with a GPU, the `device` tests run there too."""

import pytest
import torch

import pyblueprint as bp
from pyblueprint.core.filters.letters import AnchoredFilters, information_objective
from pyblueprint.core.information.optimise import ascend
from pyblueprint.core.search.graded import Problem, solve
from pyblueprint.pipeline import promoter as analysis


@pytest.fixture(scope="module")
def made():
    return bp.simulate("looping", variants=2000)


@pytest.fixture(scope="module")
def expected(made):
    return bp.fit(made.counts, made.wild_types, jobs=1, device="cpu")


def assert_same(result, expected):
    assert result.summary.status.tolist() == ["ok"], result.summary.detail[0]
    columns = ["element", "start", "end", "effect"]
    assert result.sites[columns].equals(expected.sites[columns])
    assert result.summary.bits[0] == pytest.approx(expected.summary.bits[0], abs=0.01)


def test_no_tensor_is_made_off_the_chosen_device(made, expected, device):
    # A tensor made without naming its device lands on "meta" here, and fails on meeting the library's.
    with torch.device("meta"):
        assert_same(bp.fit(made.counts, made.wild_types, jobs=1, device=device), expected)


def test_the_loops_never_read_a_value_on_the_host():
    # Meta tensors have no values, so any transfer in a step would raise.
    def meta(*shape):
        return torch.empty(*shape, device="meta")

    family, cuts = AnchoredFilters(meta(5, 6, 30), meta(5, 6, 30)), meta(5, 6, 1)
    ascend(family, information_objective(meta(30, 200), meta(5, 200, 4), cuts), [cuts], steps=2, rate=0.1)
    assert family.weights().is_meta

    vectors = [meta(200), meta(200), meta(200), meta(7), meta(7)]
    parameters, loss = solve(
        Problem(meta(7, 200), meta(3, 2, 7), meta(3, 2), meta(2, 200), *vectors), meta(3, 12), 2
    )
    assert parameters.is_meta and loss.shape == (3,)


def test_blocks_are_halved_until_they_fit_in_memory(made, expected, monkeypatch):
    tried, fit_library = [], analysis.fit_library

    def on_a_small_device(library, options):
        tried.append(library.mutations.block_cells)
        if tried[-1] > 150_000:
            raise torch.OutOfMemoryError("out of memory")
        return fit_library(library, options)

    monkeypatch.setattr(analysis, "fit_library", on_a_small_device)
    assert_same(bp.fit(made.counts, made.wild_types, jobs=1, device="cpu"), expected)
    assert tried == [8_000_000 // 2**halvings for halvings in range(7)]
