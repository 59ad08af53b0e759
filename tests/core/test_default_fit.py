"""The default fit on libraries whose rule is written out in the test."""

import numpy as np
import pandas as pd
import pytest

import pyblueprint as bp


def fit(made, log_expression, noise=0.3, **options):
    return bp.fit(made.counts(log_expression, noise), made.wild_types, jobs=1, **options)


def stretches(result):
    return sorted(result.sites[["start", "end", "effect"]].itertuples(index=False, name=None))


def repressed(made, start, end):
    return 30 * np.exp(-1.5 * made.hits(start, end))


@pytest.fixture(scope="module")
def two_sites(mutants):
    made = mutants()
    counts = made.counts(-made.hits(20, 30) - np.log1p(repressed(made, 70, 86)))
    return made, counts, bp.fit(counts, made.wild_types, jobs=1)


def test_sites_have_their_place_sign_and_sequence(two_sites):
    made, _, result = two_sites
    assert stretches(result) == [(20, 30, "activating"), (70, 86, "repressing")]
    assert set(result.sites.sequence) == {made.wild_types["p"][20:30], made.wild_types["p"][70:86]}
    assert (result.sites.effect_size > 1).all()
    assert (result.sites.p_value < 1e-6).all() and set(result.sites.confidence) == {"clear"}


def test_filters_are_signed_and_localised(two_sites):
    *_, result = two_sites
    for site in result.sites.itertuples():
        weights = result.filters.query("element == @site.element").weight.to_numpy()
        inside = weights[site.start : site.end] * (1 if site.effect == "activating" else -1)
        assert len(weights) == 100 and (inside > 0).all()
        assert inside.sum() > 0.95 * np.abs(weights).sum()


def test_the_curve_rises_for_each_element_and_then_levels_off(two_sites):
    *_, result = two_sites
    first, second, third = result.curve.bits
    assert second - first > 0.15 and third - second < 0.005
    assert result.summary.bits[0] == second
    assert (result.curve.null_bits < 0.01).all()


def test_held_out_bits_foretell_the_information_in_new_variants(mutants, two_sites):
    made, _, result = two_sites
    new = mutants(20_000, seed=1)
    new.bases = (made.wild + new.bases - new.wild) % 4
    counts = new.counts(-new.hits(20, 30) - np.log1p(repressed(new, 70, 86)))
    quartile = pd.qcut(((counts.rna + 0.5) / (counts.dna + 0.5)).rank(method="first"), 4)
    joint = pd.crosstab(np.array(result["p", "default"].encode(counts.sequence)), quartile, normalize=True)
    ratio = joint / np.outer(joint.sum(axis=1), joint.sum(axis=0))
    assert result.summary.bits[0] == pytest.approx((joint * np.log2(ratio[joint > 0])).sum().sum(), abs=0.06)


def test_the_word_table_counts_the_words_that_encode_gives(two_sites):
    _, counts, result = two_sites
    words = pd.Series(result["p", "default"].encode(counts.sequence.unique())).value_counts()
    assert dict(zip(result.words.word, result.words.n_variants, strict=True)) == words.to_dict()


@pytest.mark.parametrize("count", [1, 3])
def test_n_sites_sets_the_word_length(two_sites, count):
    made, counts, _ = two_sites
    result = bp.fit(counts, made.wild_types, jobs=1, n_sites=count)
    assert result.summary.n_elements[0] == count
    assert (result.sites.confidence == "clear").sum() == min(count, 2)


@pytest.mark.parametrize(("left", "right", "start"), [(1.0, 0.6, 20), (0.6, 1.0, 70)])
def test_n_sites_keeps_the_stronger_of_two_certain_sites(mutants, left, right, start):
    made = mutants(4000)
    result = fit(made, -left * made.hits(20, 30) - right * made.hits(70, 80), n_sites=1)
    assert stretches(result) == [(start, start + 10, "activating")]


def test_n_sites_is_met_even_without_signal(mutants):
    result = fit(mutants(), 0, n_sites=6)
    assert (result.summary.n_elements[0], result.summary.status[0]) == (6, "no_signal")
    assert set(result.sites.confidence) == {"tentative"}


def test_site_width_bounds_every_site(two_sites):
    made, counts, _ = two_sites
    sites = bp.fit(counts, made.wild_types, jobs=1, site_width=(5, 8)).sites
    assert len(sites) >= 3 and (sites.end - sites.start).between(5, 8).all()


def test_siblings_that_share_a_quirk_make_no_sites_and_no_bits(mutants):
    statuses, bits = [], []
    for seed in range(20):
        made = mutants(400, length=160, siblings=1200, seed=seed)
        result = fit(made, made.rng.normal(0, 1, 400)[made.founder], noise=0.1)
        statuses.append(result.summary.status[0])
        bits.append(result.curve.bits[0])
    assert statuses.count("no_signal") >= 18
    assert np.mean(bits) < 0


def test_the_rare_site_in_pure_noise_is_not_made_surer_by_its_own_model(mutants):
    """These are among the 2.5% of noise that passes. Seen through their own models they had p near 0.003."""
    for seed in (48, 292, 486):
        made = mutants(600, seed=seed)
        sites = bp.fit(made.counts(0, 1.5, reads=5), made.wild_types, jobs=1).sites
        assert len(sites) and (sites.site_p_value > 0.01).all()


def test_a_site_under_a_repressor_is_found_though_their_effects_cancel(mutants):
    made = mutants(6000)
    result = fit(made, -0.9 * made.hits(50, 56) - np.log1p(repressed(made, 44, 66)), noise=0.1)
    ((start, end, _),) = (site for site in stretches(result) if site[2] == "activating")
    assert abs(start - 50) <= 1 and abs(end - 56) <= 1


def test_a_site_that_any_one_substitution_abolishes_keeps_its_evidence_and_its_bits(mutants):
    made = mutants(4000)
    result = fit(made, -6 * (made.hits(20, 26) > 0) + 3 * (made.hits(60, 66) > 0))
    assert stretches(result) == [(20, 26, "activating"), (60, 66, "repressing")]
    assert (result.sites.p_value < 1e-6).all()
    assert result.summary.bits[0] == pytest.approx(result.summary.train_bits[0], abs=0.05)


def test_a_new_start_site_is_a_gain_and_not_a_site(mutants):
    made = mutants(3000)
    base = (made.wild[60] + 1) % 4
    result = fit(made, -made.hits(20, 30) + np.log(4) * (made.bases[:, 60] == base))
    assert stretches(result) == [(20, 30, "activating")]
    gain = result.gains.iloc[0]
    assert (gain.position, gain.ref, gain.alt) == (60, "ACGT"[made.wild[60]], "ACGT"[base])
    assert gain.effect_size == pytest.approx(2, abs=0.25)


@pytest.mark.parametrize("gain", [1, 4])
def test_the_wild_type_is_predicted_as_0_when_most_variants_share_its_drive(mutants, gain):
    made = mutants(3000)
    base = (made.wild[60] + 1) % 4
    blueprint = fit(made, np.log(gain) * (made.bases[:, 60] == base), noise=1)["p", "default"]
    assert blueprint.summary.status == "no_signal" and (np.diff(blueprint.response.drive) > 0).all()
    assert list(blueprint.predict([made.wild_types["p"]])) == [0]


def test_libraries_without_gains_seldom_report_one(mutants):
    found = 0
    for seed in range(30):
        made = mutants(1000, siblings=500, seed=seed)
        found += len(fit(made, -made.hits(20, 30) - np.log1p(repressed(made, 70, 86)), noise=1).gains) > 0
    assert found <= 4  # five or more of 30 has a chance under 2% at a false-discovery rate of 5%


@pytest.mark.parametrize(
    ("rule", "verdict", "n_elements"),
    [
        (lambda a, b: -np.log1p(a * b / 6), "one_unit", 1),
        (lambda a, b: -np.log1p(a) - np.log1p(b), "either_suffices", 2),
        (lambda a, b: -np.log1p(a + b), "either_suffices", 2),
        (lambda a, b: np.log1p(a) - np.log1p(b), "independent", 2),
    ],
)
def test_the_logic_of_two_sites(mutants, rule, verdict, n_elements):
    made = mutants(5000)
    result = fit(made, rule(repressed(made, 5, 21), repressed(made, 78, 94)) - made.hits(45, 55))
    assert result.logic.query("start_a < 21 and end_b > 78").verdict.tolist() == [verdict]
    assert result.summary.n_elements[0] == 1 + n_elements


def test_a_library_with_no_more_variants_than_bases_shows_a_strong_site_and_no_false_one(mutants):
    found = false = 0
    for seed in range(10):
        made = mutants(100, seed=seed)
        found += any(start < 25 < end for start, end, _ in stretches(fit(made, -made.hits(20, 30))))
        false += len(fit(made, 0).sites) > 0
    assert found >= 9 and false <= 1


def test_a_block_scan_finds_its_site(mutants):
    made = mutants(400)
    for row, shift in enumerate(made.rng.integers(1, 4, (400, 8))):
        start = row % 93
        made.bases[row] = made.wild
        made.bases[row, start : start + 8] = (made.wild[start : start + 8] + shift) % 4
    made.mutated = made.bases != made.wild
    ((start, end, effect),) = stretches(fit(made, -np.minimum(made.hits(40, 50), 3)))
    assert effect == "activating" and abs(start - 40) <= 4 and abs(end - 50) <= 4


def test_libraries_that_cannot_be_fitted_are_named_and_the_rest_are_fitted(two_sites):
    made, counts, alone = two_sites
    cases = {
        "ok": counts,
        "too_few_variants": counts.head(20),
        "no_rna": counts.assign(rna=0),
        "no_dna": counts.assign(dna=0),
        "no_variation": counts.assign(dna=5, rna=7),
    }
    table = pd.concat(rows.assign(condition=name) for name, rows in cases.items())
    result = bp.fit(table, made.wild_types, jobs=1)
    assert dict(zip(result.summary.condition, result.summary.status, strict=True)) == {c: c for c in cases}
    pd.testing.assert_frame_equal(
        result.sites.drop(columns="condition"), alone.sites.drop(columns="condition")
    )
