"""What can be shown about other devices on any machine; with a GPU, the `device` tests run there too."""

import numpy as np
import pytest
import torch

import pyblueprint as bp
from pyblueprint.core.data.library import Measurement
from pyblueprint.core.filters.letters import AnchoredFilters, learn
from pyblueprint.core.search.graded import Problem, solve
from pyblueprint.pipeline import batches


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


def test_the_loops_never_read_a_value_on_the_host(mutants):
    # Meta tensors have no values, so any transfer in a step would raise.
    def meta(*shape):
        return torch.empty(*shape, device="meta")

    batch = mutants(200, length=30).batch(
        Measurement.of_counts(np.ones(200), np.arange(200.0)), device="meta"
    )
    family = AnchoredFilters(meta(1, 5, 6, 30, 4), meta(1, 5, 6, 30, 4))
    assert learn(batch, family, steps=2, rate=0.1).is_meta
    assert family.weights().is_meta

    rows = [meta(3, 200), meta(3, 200), meta(3, 200), meta(3, 7), meta(3, 7)]
    problem = Problem(meta(3, 7, 200), meta(3, 2, 7), meta(3, 2), meta(3, 2, 200), *rows, lacking=[0, 2, 2])
    parameters, loss = solve(problem, meta(3, 12), 2)
    assert parameters.is_meta and loss.shape == (3,)


@pytest.mark.parametrize(
    "error",
    [
        torch.OutOfMemoryError("CUDA out of memory"),
        RuntimeError("MPS backend out of memory (MPS allocated: 9 GB)"),
        RuntimeError("DefaultCPUAllocator: can't allocate memory: you tried to allocate 8 bytes"),
    ],
)
def test_blocks_are_halved_until_they_fit_in_memory(made, expected, monkeypatch, error):
    tried, fit_batch = [], batches.fit_batch

    def on_a_small_device(batch, options):
        tried.append(batch.block_cells)
        if tried[-1] > 150_000:
            raise error
        return fit_batch(batch, options)

    monkeypatch.setattr(batches, "fit_batch", on_a_small_device)
    assert_same(bp.fit(made.counts, made.wild_types, jobs=1, device="cpu"), expected)
    assert tried == [8_000_000 // 2**halvings for halvings in range(7)]


def test_a_library_that_no_block_makes_fit_goes_to_the_cpu_and_says_so(made, expected, monkeypatch):
    fit_on = batches._fit_on

    def with_a_full_device(device, *rest):
        if device != "cpu":
            raise torch.OutOfMemoryError("out of memory")
        return fit_on(device, *rest)

    monkeypatch.setattr(batches, "_fit_on", with_a_full_device)
    monkeypatch.setattr("pyblueprint.pipeline.workers.local.find_devices", lambda _: ["mps"])
    result = bp.fit(made.counts, made.wild_types, jobs=1)
    assert_same(result, expected)
    assert "on the CPU" in result.summary.detail[0]
