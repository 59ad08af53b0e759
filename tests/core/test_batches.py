"""A library's result is its own, whatever shares its batch."""

import numpy as np
import pandas as pd
import pytest
from torch.utils._python_dispatch import TorchDispatchMode

import pyblueprint as bp
from pyblueprint.pipeline import batches, tasks

OWN_TABLES = [
    "summary",
    "sites",
    "elements",
    "filters",
    "curve",
    "gains",
    "energies",
    "footprint",
    "effects",
    "logic",
]


@pytest.fixture(scope="module")
def made(mutants):
    return mutants(1200, siblings=300)


@pytest.fixture(scope="module")
def counts(made):
    """Conditions with none to three elements, each of which saw other variants."""
    repressed = np.log1p(30 * np.exp(-1.5 * made.hits(70, 86)))
    rules = [
        0,
        -made.hits(20, 30),
        -made.hits(20, 30) - repressed,
        -made.hits(5, 11) - made.hits(55, 61) - repressed,
    ]
    return pd.concat(
        made.counts(rules[k % 4]).sample(frac=1 - k / 30, random_state=k).assign(condition=f"c{k:02}")
        for k in range(16)
    )


class Calls(TorchDispatchMode):
    count = 0

    def __torch_dispatch__(self, function, types, args=(), kwargs=None):
        self.count += 1
        return function(*args, **(kwargs or {}))


@pytest.fixture(scope="module")
def together(made, counts):
    with Calls() as calls:
        return bp.fit(counts, made.wild_types, jobs=1, device="cpu"), calls.count


def test_sixteen_conditions_take_few_torch_calls(together):
    result, calls = together
    assert result.summary.n_elements.tolist() == [0, 1, 2, 3] * 4
    assert calls / 16 <= 1500


@pytest.mark.parametrize("condition", ["c04", "c09", "c14", "c15"])
def test_a_library_is_the_same_alone(made, counts, together, condition):
    alone = bp.fit(counts[counts.condition == condition], made.wild_types, jobs=1, device="cpu")
    among = together[0].select(None, condition)
    for name in OWN_TABLES:
        pd.testing.assert_frame_equal(alone.tables[name], among.tables[name], rtol=0.01, atol=2e-3, obj=name)


def test_a_library_that_fails_takes_no_other_with_it(made, counts, together, monkeypatch):
    few, fit_batch = counts[counts.condition < "c04"], batches.fit_batch
    size = together[0].summary.n_variants[2]

    def failing(batch, options):
        if size in map(len, batch.libraries):
            raise ValueError("no good")
        return fit_batch(batch, options)

    monkeypatch.setattr(batches, "fit_batch", failing)
    with pytest.warns(RuntimeWarning, match="c02 failed: ValueError: no good"):
        result = bp.fit(few, made.wild_types, jobs=1, device="cpu")
    assert result.summary.status.tolist() == ["no_signal", "ok", "failed", "ok"]
    assert result.summary.n_elements.tolist() == [0, 1, 0, 3]


@pytest.mark.parametrize("family", [None, "gaussian"])
def test_small_promoters_share_a_batch_and_each_is_the_same_alone(mutants, monkeypatch, family):
    made = {f"p{k}": mutants(900 + 150 * k, seed=k) for k in range(4)}
    counts = pd.concat(
        each.counts(-each.hits(10 * k + 10, 10 * k + 20) * (k > 0)).assign(promoter=name)
        for k, (name, each) in enumerate(made.items())
    )
    wild_types = {name: each.wild_types["p"] for name, each in made.items()}
    sizes, fit_batch = [], batches.fit_batch
    monkeypatch.setattr(
        batches, "fit_batch", lambda b, options: sizes.append(len(b)) or fit_batch(b, options)
    )
    alone = bp.fit(counts, wild_types, jobs=1, device="cpu", filter=family)
    monkeypatch.setattr(tasks, "FEWEST_TASKS", 1)
    shared = bp.fit(counts, wild_types, jobs=1, device="cpu", filter=family)
    assert sizes == [1, 1, 1, 1, 4] and shared.summary.n_elements.tolist() == [0, 1, 1, 1]
    for name in [*OWN_TABLES, "atlas", "proteins"]:
        pd.testing.assert_frame_equal(alone.tables[name], shared.tables[name], rtol=0.01, atol=2e-3, obj=name)
