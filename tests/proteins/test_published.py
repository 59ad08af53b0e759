"""Textbook promoters, in their authors' data."""

import pytest

import pyblueprint as bp

pytestmark = pytest.mark.filterwarnings("ignore::pyblueprint.DataWarning")


@pytest.fixture(scope="module")
def motifs(shared_data):
    return shared_data / "motifs/regulonDB_2025-05.tf"


@pytest.fixture(scope="module")
def environments(shared_data):
    folder, promoters = (
        shared_data / "environments",
        ["tisBp", "sulAp", "dinQp", "xylAp", "mglBp", "araBp", "znuCp"],
    )
    return bp.fit(sorted(folder.glob("shifts/*")), folder / "wild_types.fasta", promoter=promoters, jobs=1)


@pytest.fixture(scope="module")
def named(environments, motifs):
    return bp.annotate(environments, motifs=motifs)


def conditions(result, calls, state):
    return set(result.activity.merge(calls[["promoter", "protein"]]).query("state == @state").condition)


def test_lexa_covers_the_minus_35_box_of_tisb_until_dna_is_damaged(named):
    own = named.proteins.query("promoter == 'tisBp' and confidence == 'clear'")
    lexa, (polymerase,) = own.query("name == 'LexA'"), own.query("kind == 'polymerase'").itertuples()
    assert polymerase.minus10 == 102 and lexa.start.item() <= polymerase.minus35 < lexa.end.item()
    active = conditions(named, lexa, "active")
    assert len(active) >= 35 and not active & {"25", "28"}


def test_a_repressor_that_lets_go_keeps_its_sign_and_its_name(named):
    lexa = named.proteins.query("name == 'LexA' and name_from == 'motif'")
    assert sorted(zip(lexa.promoter, lexa.effect, strict=True)) == [
        (p, "repressing") for p in ("dinQp", "sulAp", "tisBp")
    ]


def test_zur_covers_the_minus_10_box_of_znuc(named):
    own = named.proteins.query("promoter == 'znuCp'")
    zur = own.query("name == 'Zur' and effect == 'repressing'")
    assert own.minus10.between(zur.start.item(), zur.end.item() - 6).any()


def test_xylr_is_found_without_motifs_in_one_condition_of_39(environments):
    calls = environments.proteins.query("promoter == 'xylAp' and confidence == 'clear' and 40 <= start < 70")
    assert len(calls) == 2 and conditions(environments, calls, "active") == {"2"}


def test_the_new_start_sites_are_explained(environments):
    for promoter, positions in (("mglBp", [145]), ("araBp", [37, 38])):
        gains = environments.select(promoter).gains
        assert gains.explanation[gains.position.isin(positions)].str.contains("-10 box").any()


def test_the_sos_sites_fall_together_without_motifs(environments):
    (regulon,) = environments.regulons.query("promoters == 'dinQp, sulAp, tisBp'").itertuples()
    assert set(regulon.weaker_in.split(", ")) == {"25", "28"}


def test_arabad_has_polymerase_and_two_arac_sites_with_arabinose(shared_data, motifs):
    folder = shared_data / "regseq"
    result = bp.fit(folder / "variants/araAB.tsv.gz", folder / "wild_types.fasta", motifs=motifs, jobs=1)
    clear = result.proteins.query("confidence == 'clear'")
    assert clear.minus10.dropna().tolist() == [101]
    for start, end in (43, 60), (64, 81):
        site = clear[
            (clear.kind == "factor") & ((clear.start - start).abs() <= 4) & ((clear.end - end).abs() <= 4)
        ]
        assert len(site) == 1 and conditions(result, site, "active") == {"xylara"}


def test_lac_has_crp_and_polymerase_and_no_clear_third(shared_data, motifs):
    folder = shared_data / "sortseq_lac"
    result = bp.fit(folder / "full-500.txt.gz", folder / "wild_type.fasta", motifs=motifs, jobs=1)
    crp, polymerase = result.proteins.query("confidence == 'clear'").itertuples()
    assert (crp.name, crp.effect, polymerase.minus35, polymerase.minus10) == ("CRP", "activating", 39, 63)


def test_a_human_promoter_has_no_sigma_factor(shared_data):
    result = bp.fit(shared_data / "kircher/elements.tsv.gz", promoter=["HBB", "LDLR", "IRF4"], jobs=1)
    assert set(result.proteins.query("confidence == 'clear'").kind) == {"factor"}
