"""Calls against promoters whose proteins are known, because the simulator put them there."""

import numpy as np
import pandas as pd
import pytest
from planted_fixtures import CONSENSUS, random_consensus, shares, study, write_motifs

import pyblueprint as bp
from pyblueprint.simulation import Planted, planted

ALPHA, BETA, GAMMA = (shares(CONSENSUS[name]) for name in ("Alpha", "Beta", "Gamma"))
PROMOTERS = {
    "bare": [],
    "dyad": [Planted("Alpha", ALPHA, 45, "activating")],
    "covered": [Planted("Beta", BETA, 100)],
    "neighbours": [Planted("Gamma", GAMMA, 115, strand="-"), Planted("Beta", BETA, 138)],
}
CONDITIONS = {"plain": {}, "also": {}, "induced": {"Beta": 0}}


@pytest.fixture(scope="module")
def inputs():
    return study(PROMOTERS, CONDITIONS)


@pytest.fixture(scope="module")
def result(inputs):
    return bp.fit(*inputs, jobs=1)


@pytest.fixture(scope="module")
def motifs(tmp_path_factory):
    rng = np.random.default_rng(0)
    others = {f"Other{number}": random_consensus(rng) for number in range(40)}
    return write_motifs(tmp_path_factory.mktemp("motifs") / "all.jaspar", CONSENSUS | others)


def clear(result, promoter, kind):
    return result.proteins.query("promoter == @promoter and kind == @kind and confidence == 'clear'")


def shared_share(call, site):
    end = site.start + len(site.shares)
    return (min(call.end, end) - max(call.start, site.start)) / (
        max(call.end, end) - min(call.start, site.start)
    )


@pytest.mark.parametrize("promoter", PROMOTERS)
def test_the_polymerase_is_placed_to_the_base(result, promoter):
    (call,) = clear(result, promoter, "polymerase").itertuples()
    assert (call.minus10, call.minus35, call.spacer, call.strand) == (103, 80, 17, "+")


@pytest.mark.parametrize("promoter", PROMOTERS)
def test_each_factor_is_one_whole_protein_and_there_is_no_other(result, promoter):
    calls = list(clear(result, promoter, "factor").itertuples())
    assert [call.effect for call in calls] == [site.effect for site in PROMOTERS[promoter]]
    assert all(shared_share(call, site) >= 0.6 for call, site in zip(calls, PROMOTERS[promoter], strict=True))


def test_a_repressor_over_the_box_lets_go_where_it_is_absent(result):
    rows = result.activity.merge(clear(result, "covered", "factor")[["promoter", "protein"]])
    assert dict(zip(rows.condition, rows.state, strict=True)) == {
        "plain": "active",
        "also": "active",
        "induced": "inactive",
    }
    compared = result.compare("induced", "plain", level="protein").query(
        "kind == 'factor' and verdict == 'weaker'"
    )
    assert sorted(compared.promoter[compared.start.isin([*range(96, 104), *range(134, 142)])]) == [
        "covered",
        "neighbours",
    ]


def test_a_matrix_has_the_polymerase_taken_out(result):
    own = result.matrices.merge(clear(result, "covered", "factor")[["promoter", "protein"]])
    model = planted(PROMOTERS["covered"], seed=2)
    measured = own[list("ACGT")].to_numpy().ravel()
    true, polymerase = (model.energy_matrix(name)[own.position].ravel() for name in ("Beta", "rnap"))
    assert np.corrcoef(measured, true)[0, 1] > 0.7
    raw = (
        result["covered", "plain"]
        .effects.set_index("position")
        .loc[own.position, list("ACGT")]
        .to_numpy()
        .ravel()
    )
    assert np.corrcoef(measured, true)[0, 1] > np.corrcoef(raw, true)[0, 1] + 0.1
    assert np.count_nonzero(polymerase) > 15


def test_a_promoter_on_the_other_strand_is_found_there(inputs):
    def flipped(bases):
        return bases.translate(str.maketrans("ACGT", "TGCA"))[::-1]

    counts = inputs[0].query("promoter == 'bare' and condition == 'plain'")
    result = bp.fit(
        counts.assign(sequence=counts.sequence.map(flipped)), {"bare": flipped(inputs[1]["bare"])}, jobs=1
    )
    (call,) = clear(result, "bare", "polymerase").itertuples()
    assert (call.strand, call.minus10, call.minus35) == ("-", 160 - 109, 160 - 86)


def test_a_sequence_that_only_looks_right_gets_nothing(inputs, motifs):
    counts = inputs[0].query("promoter == 'dyad' and condition == 'plain'")
    unlinked = counts.assign(sequence=np.random.default_rng(0).permutation(counts.sequence))
    proteins = bp.fit(unlinked, inputs[1], motifs=motifs, jobs=1).proteins
    assert proteins.query("confidence == 'clear' or name != ''").empty


def test_polymerase_can_be_turned_off(inputs):
    counts = inputs[0].query("promoter == 'bare' and condition == 'plain'")
    assert set(bp.fit(counts, inputs[1], polymerase=False, jobs=1).proteins.kind) == {"factor"}


def test_names_come_with_the_motifs_extent_and_strand(result, motifs):
    named = bp.annotate(result, motifs=motifs).proteins.query("name != ''")
    expected = {
        (p, s.name, s.start, s.start + len(s.shares)) for p, sites in PROMOTERS.items() for s in sites
    }
    assert set(zip(named.promoter, named.name, named.start, named.end, strict=True)) == expected
    assert named.strand[named.name == "Gamma"].tolist() == ["-"]


def test_a_factor_that_the_collection_lacks_stays_unnamed(result, tmp_path):
    rng = np.random.default_rng(1)
    wrong = write_motifs(tmp_path / "wrong.jaspar", {f"Other{n}": random_consensus(rng) for n in range(60)})
    pd.testing.assert_frame_equal(bp.annotate(result, motifs=wrong).proteins, result.proteins)


def test_a_near_twin_is_listed_as_a_relative(result, tmp_path):
    twins = write_motifs(tmp_path / "twins.jaspar", CONSENSUS | {"Twin": CONSENSUS["Alpha"] + "G"})
    (call,) = clear(bp.annotate(result, motifs=twins), "dyad", "factor").itertuples()
    assert {call.name, call.relatives} == {"Alpha", "Twin"}


def test_annotating_a_saved_run_equals_fitting_with_the_options(
    inputs, result, motifs, command, tmp_path, assert_same_tables
):
    known = tmp_path / "known.tsv"
    known.write_text("promoter\tstart\tend\tname\ndyad\t45\t63\tAlphaSite\ndyad\t2\t20\tIdle\n")
    result.save(tmp_path / "run")
    flags = ["--motifs", motifs, "--known", known, "--tss", 115]
    assert command("annotate", tmp_path / "run", *flags, "--out", tmp_path / "new").exit_code == 0
    new = bp.load(tmp_path / "new")
    assert_same_tables(new, bp.fit(*inputs, motifs=motifs, known=known, tss=115, jobs=1))
    assert new.tss == dict.fromkeys(PROMOTERS, 115)
    assert dict(zip(new.known.name, new.known.status, strict=True)) == {
        "AlphaSite": "found",
        "Idle": "no_effect_seen",
    }
    assert new.proteins.query("known != ''")[["name", "known"]].values.tolist() == [["Alpha", "AlphaSite"]]
    assert_same_tables(bp.annotate(new, tss=100), new)


@pytest.mark.parametrize("flag", ["--motifs", "--known", "--tss"])
def test_a_bad_side_file_stops_the_fit_before_it_starts(fit_arguments, refusal, tmp_path, flag):
    (tmp_path / "empty.txt").touch()
    assert "empty.txt" in refusal(*fit_arguments, flag, tmp_path / "empty.txt", "--out", tmp_path / "run")
    assert [path.name for path in tmp_path.iterdir()] == ["empty.txt"]
