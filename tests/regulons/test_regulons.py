import numpy as np
import pandas as pd
import pytest
from planted_fixtures import CONSENSUS, random_consensus, shares, study, write_motifs

import pyblueprint as bp
from pyblueprint.regulons.sites import find_loci
from pyblueprint.simulation import Planted, planted

GAMMA = shares(CONSENSUS["Gamma"])
SHARING = {
    "a": [Planted("Gamma", GAMMA, 40, "activating")],
    "b": [Planted("Gamma", GAMMA, 120, strand="-")],
    "c": [Planted("Gamma", GAMMA, 131)],
    "d": [Planted("Gamma", GAMMA, 52, "activating", "-")],
}
_rng = np.random.default_rng(0)
PRIVATE = {f"own{n}": [Planted("Own", shares(random_consensus(_rng)), 118 + n)] for n in range(6)}


def flipped(bases):
    return bases.translate(str.maketrans("ACGT", "TGCA"))[::-1]


@pytest.fixture(scope="module")
def inputs():
    return study(SHARING | PRIVATE)


@pytest.fixture(scope="module")
def result(inputs):
    return bp.fit(*inputs, jobs=1)


def test_one_factors_sites_fall_together_whatever_their_strand_and_sign(result):
    (regulon,) = result.regulons.itertuples()
    assert (regulon.promoters, regulon.n_promoters) == ("a, b, c, d", 4)
    assert regulon.p_value < 0.01
    members = result.regulon_members.set_index("promoter").sort_index()
    assert np.sign(members.strength).tolist() == [1, -1, -1, 1]
    assert members.strand.tolist() in (list("+-+-"), list("-+-+"))
    assert set(result.proteins.promoter[result.proteins.regulon == regulon.regulon]) == set(SHARING)


def test_the_joint_filter_is_the_planted_motif_and_lies_on_each_member(result):
    energies = result.regulon_matrices[list("ACGT")].to_numpy()
    for member in result.regulon_members.itertuples():
        (site,) = SHARING[member.promoter]
        laid = np.zeros((160, 4))
        laid[member.start : member.start + len(energies)] = (
            energies if member.strand == "+" else energies[::-1, ::-1]
        )
        best = "".join("ACGT"[row.argmin()] for row in laid[site.start : site.start + len(GAMMA)])
        best = best if site.strand == "+" else flipped(best)
        assert sum(a == b for a, b in zip(best, CONSENSUS["Gamma"], strict=True)) >= 12  # of 13 contacts
        assert member.held_out_r > 0.5


def test_a_regulon_is_named_from_its_joint_filter(result, tmp_path):
    rng = np.random.default_rng(1)
    others = {f"Other{n}": random_consensus(rng) for n in range(40)}
    for known, name in ((CONSENSUS, "Gamma"), ({}, "")):
        motifs = write_motifs(tmp_path / "motifs.jaspar", known | others)
        assert bp.annotate(result, motifs=motifs).regulons.name.tolist() == [name]


def test_the_filter_finds_a_site_too_weak_to_be_found_alone(inputs):
    model = planted([Planted("Gamma", GAMMA, 125)], name="faint", seed=57).with_copies({"Gamma": 3})
    made = bp.simulate(model, variants=600, reads=20, noise=0.8, seed=7)
    counts, wild_types = made.counts, made.wild_types
    alone = bp.fit(counts, wild_types, jobs=1).proteins
    assert alone.query("kind == 'factor' and start < 140 and end > 127").empty
    together = bp.fit(pd.concat([inputs[0], counts]), inputs[1] | wild_types, jobs=1)
    (call,) = together.proteins.query("promoter == 'faint' and found_by == 'regulon'").itertuples()
    assert (call.confidence, call.effect, call.regulon) == ("tentative", "repressing", "R1")
    assert abs(call.start - 125) <= 2 and "faint" in set(together.regulon_members.promoter)


def test_a_promoter_measured_again_is_not_a_regulon(inputs):
    counts = inputs[0].query("promoter == 'a'")
    copies = pd.concat([counts, counts.assign(promoter="twin"), inputs[0].query("promoter == 'own0'")])
    assert bp.fit(copies, inputs[1] | {"twin": inputs[1]["a"]}, jobs=1).regulons.empty


def test_one_promoter_gives_an_empty_table(inputs):
    assert bp.fit(inputs[0].query("promoter == 'a'"), inputs[1], jobs=1).regulons.empty


def test_promoters_that_overlap_on_either_strand_are_one_locus():
    genome = "".join(np.random.default_rng(0).choice(list("ACGT"), 600))
    loci = find_loci(
        {"a": genome[:160], "far": genome[440:], "c": genome[240:400], "b": flipped(genome[120:280])}
    )
    assert loci["a"] == loci["b"] == loci["c"] != loci["far"]


def test_resuming_a_finished_run_gives_the_same_regulons(inputs, result, tmp_path, assert_same_tables):
    result.save(tmp_path / "run")
    assert_same_tables(bp.fit(*inputs, out=tmp_path / "run", resume=True, jobs=1), result)
