"""Tables of one effect for each substitution, whose truth is written out here."""

import numpy as np
import pandas as pd
import pytest

import pyblueprint as bp

LENGTH = 120
RNG = np.random.default_rng(0)
WILD = RNG.integers(0, 4, LENGTH)
WILD_TYPES = {"p": "".join("ACGT"[base] for base in WILD)}
POSITION, BASE = np.nonzero(WILD[:, None] != np.arange(4))


def within(start, end):
    return (start <= POSITION) & (end > POSITION)


def single(effect, **columns):
    letters = np.array(list("ACGT"))
    return pd.DataFrame(
        {
            "position": POSITION + 1,
            "ref": letters[WILD[POSITION]],
            "alt": letters[BASE],
            "effect": effect,
            **columns,
        }
    )


def fit(table, **options):
    return bp.fit(table, WILD_TYPES, jobs=1, **options)


def near(sites, start, end, effect):
    return sites[
        ((sites.start - start).abs() <= 2) & ((sites.end - end).abs() <= 2) & (sites.effect == effect)
    ]


@pytest.fixture(scope="module")
def three_sites():
    error = np.random.default_rng(1).choice([0.1, 0.6], len(BASE))
    effect = (
        -1.5 * within(10, 20) - within(60, 68) + 0.8 * within(90, 104) + 2 * (np.arange(len(BASE)) == 120)
    )
    error[120] = 0.1
    table = single(effect + error * np.random.default_rng(2).normal(size=len(BASE)), se=error)
    return table, fit(table)


def test_each_site_is_an_element_of_its_true_size_and_no_logic_is_claimed(three_sites):
    _, result = three_sites
    assert result.summary.measure[0] == "single" and result.summary.n_elements[0] == 3
    for *site, size in (10, 20, "activating", 1.5), (60, 68, "activating", 1), (90, 104, "repressing", 0.8):
        assert near(result.sites, *site).effect_size.tolist() == [pytest.approx(size, rel=0.2)]
    assert result.logic.verdict.tolist() == ["undetermined"] * 3 and result.logic.interaction.isna().all()
    assert result.gains.position.tolist() == [POSITION[120]]


def test_the_effects_are_the_measurements_and_the_imprecise_ones_have_larger_errors(three_sites):
    table, result = three_sites
    effects = result.tables["effects"]
    changes, errors = effects[list("ACGT")].to_numpy(), effects.filter(like="error_").to_numpy()
    assert changes[POSITION, BASE] == pytest.approx(table.effect, rel=1e-3)
    assert (changes[np.arange(LENGTH), WILD] == 0).all() and np.isnan(errors[np.arange(LENGTH), WILD]).all()
    assert errors[POSITION, BASE][table.se > 0.5].min() > 2 * errors[POSITION, BASE][table.se < 0.5].max()


def test_predictions_add_up(three_sites):
    def mutant(*positions):
        return "".join("ACGT"[(base + (at in positions)) % 4] for at, base in enumerate(WILD))

    wild, a, b, both = three_sites[1]["p", "default"].predict(
        [mutant(), mutant(15), mutant(95), mutant(15, 95)]
    )
    assert wild == 0 and a == pytest.approx(-1.5, abs=0.5) and b == pytest.approx(0.8, abs=0.5)
    assert both == pytest.approx(a + b, abs=1e-3)


def test_n_sites_is_met_and_a_filter_is_said_to_be_unused(three_sites):
    assert [len(fit(three_sites[0], n_sites=n).sites) for n in (1, 5)] == [1, 5]
    assert "--filter" in fit(three_sites[0], filter="gaussian").summary.detail[0]


def test_a_lone_effect_among_zeros_is_a_gain_and_no_site():
    result = fit(single(1.0 * (np.arange(len(BASE)) == 30)))
    assert result.summary.status[0] == "no_signal" and result.gains.position.tolist() == [POSITION[30]]


def test_a_kind_of_substitution_that_is_noisier_and_lower_makes_no_sites():
    rng, odd = np.random.default_rng(3), WILD[POSITION] == 0
    tables = [single(rng.normal(-1.0 * odd, 0.3 + odd), condition=f"c{k}") for k in range(60)]
    assert (fit(pd.concat(tables)).summary.status == "ok").sum() <= 4


def shifts(folder, samples):
    """Each sample as a file of the paper's expression shifts, on a scale of its own."""
    rng = np.random.default_rng(4)
    for name, shift in samples.items():
        columns = {
            "promoter": "p",
            "expression_shift": shift * 10 ** rng.uniform(0, 2),
            "pos": POSITION - 100,
        }
        columns |= {"base": BASE + 1, "wt_base": np.array(list("ACGT"))[WILD[POSITION]]}
        pd.DataFrame(columns).to_csv(folder / f"{name}-1_exshifts.csv", index=False)
    return bp.fit(sorted(folder.iterdir()), jobs=1)


def test_marginal_means_keep_a_site_of_one_condition_and_do_not_take_a_poor_sample_for_absence(tmp_path):
    rng = np.random.default_rng(5)
    repeating = rng.normal(size=len(BASE)) - 3 * within(100, 108)
    samples = {k: repeating + 0.5 * rng.normal(size=len(BASE)) + 2.5 * within(60, 76) for k in range(1, 13)}
    samples[1] -= 2.5 * within(60, 76)  # the repressor has let go
    samples[2] = rng.normal(size=len(BASE))  # nothing but noise
    samples[3] -= 0.9 * within(15, 45)
    result = shifts(tmp_path, samples)
    assert set(result.summary.unit) == {"robust SDs of the sample"} and result.atlas.site.nunique() == 3
    repressor = near(result.atlas, 60, 76, "repressing").set_index("condition").state
    assert repressor.pop("1") == "inactive" and repressor.pop("2") == "undetermined"
    assert set(repressor) == {"active"}
    assert result.atlas.query("end < 55 and state == 'active'").condition.tolist() == ["3"]
    assert result.compare("2", "4").query("effect == 'repressing'").verdict.tolist() == ["not_shown"]


def test_noise_that_repeats_is_no_site_and_a_huge_gains_companions_are_no_gains(tmp_path):
    rng = np.random.default_rng(7)
    repeating = rng.normal(size=len(BASE))
    repeating[rng.choice(len(BASE), 8)] += 4
    repeating[200] = 18
    result = shifts(tmp_path, {k: repeating + 0.3 * rng.normal(size=len(BASE)) for k in range(1, 21)})
    assert result.atlas.empty and set(result.gains.position) == {POSITION[200]}
