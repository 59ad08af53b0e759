"""The default fit against the simulator's truth, and its designs put back through the simulator."""

import numpy as np
import pandas as pd
import pytest

import pyblueprint as bp
from pyblueprint.outputs.design import DesignWarning, design
from pyblueprint.simulation import ARCHITECTURES, architecture

SEEDS = (0, 1, 2)


def fit(made):
    return bp.fit(made.counts, made.wild_types, jobs=1)


@pytest.fixture(scope="module")
def fits():
    made = {(name, seed): bp.simulate(name, seed=seed) for name in ARCHITECTURES for seed in SEEDS}
    return {key: (simulation, fit(simulation)) for key, simulation in made.items()}


@pytest.fixture(scope="module")
def designs(fits):
    tables = []
    for (_, seed), (made, result) in fits.items():
        table, (wild_type,) = design(result), made.wild_types.values()
        table["true_change"] = np.log2(made.expression(table.sequence) / made.expression([wild_type]))
        table["differences"] = [sum(map(str.__ne__, sequence, wild_type)) for sequence in table.sequence]
        tables.append(table.assign(seed=seed))
    return pd.concat(tables, ignore_index=True)


def assert_exact(sites, truth):
    """The same sites, with the same signs, in the same elements. A pair shares half of the longer."""
    sites, truth = (table.sort_values("start", ignore_index=True) for table in (sites, truth))
    assert sites.effect.tolist() == truth.effect.tolist()
    assert pd.factorize(sites.element)[0].tolist() == pd.factorize(truth.element)[0].tolist()
    shared = np.minimum(sites.end, truth.end) - np.maximum(sites.start, truth.start)
    assert (2 * shared >= np.maximum(sites.end - sites.start, truth.end - truth.start)).all()


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("name", ARCHITECTURES)
def test_each_architecture_is_recovered(fits, name, seed):
    made, result = fits[name, seed]
    assert_exact(result.sites, made.truth)


@pytest.mark.parametrize("seed", range(5))
def test_repression_is_recovered_from_500_variants(seed):
    made = bp.simulate("repression", variants=500, seed=seed)
    assert_exact(fit(made).sites, made.truth)


@pytest.mark.parametrize("seed", [7, 14])
def test_the_evidence_for_a_pair_is_that_of_a_finished_fit(monkeypatch, seed):
    made = bp.simulate("double-repression-and", variants=1500, reads=30, noise=0.7, seed=seed)
    evidence = fit(made).logic.unit_evidence.dropna()
    monkeypatch.setattr("pyblueprint.core.search.grouping.STEPS", 50)
    assert evidence.tolist() == pytest.approx(fit(made).logic.unit_evidence.dropna().tolist(), abs=1)
    assert evidence.max() > 10


@pytest.mark.parametrize(("energy", "elements"), [(0, 3), (-6, 2)])
def test_a_strong_loop_makes_two_operators_one_element(energy, elements):
    made = bp.simulate(architecture("looping", loop_energy=energy))
    assert made.truth.element.max() == elements
    assert_exact(fit(made).sites, made.truth)


def test_every_element_is_disrupted_alone_in_the_predicted_direction(fits, designs):
    disrupt = designs[designs.purpose == "disrupt"]
    assert len(disrupt) == sum(len(result.elements) for _, result in fits.values())
    for row in disrupt.itertuples():
        assert row.design_word.count("1") == 1 and row.design_word[row.element - 1] == "1"
    moved = disrupt.true_change * np.sign(disrupt.predicted_log2_change) > 1
    print(f"{moved.sum()} of {len(moved)} move expression more than twofold, as predicted")
    assert moved.mean() >= 0.95


def test_no_fewer_substitutions_would_disrupt(fits, designs):
    for row in designs.query("purpose == 'disrupt' and promoter != 'overlap'").itertuples():
        result = fits[row.promoter, row.seed][1]
        element = result.elements.set_index("element").loc[row.element]
        weights = result.filters[result.filters.element == row.element][list("ACGT")]
        strongest = (weights if element.effect == "activating" else -weights).max(axis=1)
        assert strongest.nlargest(row.differences - 1).sum() <= element.threshold


def test_controls_are_matched_and_do_not_move_expression(designs):
    disrupt, control = (designs[designs.purpose == purpose] for purpose in ("disrupt", "control"))
    assert control.differences.tolist() == disrupt.differences.tolist() == disrupt.n_substitutions.tolist()
    assert control.true_change.abs().max() < 1e-9
    assert not control.design_word.str.contains("1").any()


def test_tuning_series_are_graded_as_predicted(designs):
    tune = designs[designs.purpose == "tune"]
    series = [rows for _, rows in tune.groupby(["promoter", "seed", "element"])]
    assert len(series) == (designs.purpose == "disrupt").sum()
    assert min(map(len, series)) >= 3
    in_order = np.concatenate([np.diff(rows.true_change) > 0 for rows in series]).mean()
    error = (tune.true_change - tune.predicted_log2_change).abs().median()
    print(f"{len(tune)} designs: {in_order:.1%} of steps in order, median error {error:.2f} log2")
    assert in_order >= 0.95 and error < 0.3


def test_a_weak_promoter_is_tuned_up_as_well_as_down():
    model = architecture("constitutive")
    weak = model.wild_type[:80] + "CC" + model.wild_type[82:]
    made = bp.simulate(type(model)("weak", weak, model.binders))
    tune = design(fit(made)).query("purpose == 'tune'")
    change = np.log2(made.expression(tune.sequence) / made.expression([weak]))
    assert change.max() > 1 and change.min() < -2
    assert (np.sign(change) == np.sign(tune.predicted_log2_change)).all()


def test_a_design_that_cannot_be_made_is_named(fits):
    result = fits["constitutive", 0][1].select()
    result.elements = result.elements.assign(threshold=1e6)
    with pytest.warns(DesignWarning, match="element 1: found no way to disrupt"):
        assert set(design(result).purpose) == {"tune"}
