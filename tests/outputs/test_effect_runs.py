"""Outputs of a run that was fitted from a table of effects."""

import pytest

import pyblueprint as bp


@pytest.fixture(scope="module")
def tert(shared_data):
    return bp.fit(shared_data / "kircher/elements.tsv.gz", promoter="TERT-GBM", jobs=1)


@pytest.mark.parametrize("level", ["library", "protein"])
def test_terts_cancer_mutations_fall_on_the_tables_own_positions(tert, tmp_path, level):
    """C228T and C250T are G>A at chr5:1295113 and 1295135 of GRCh38."""
    (bed,) = tert.export("bed", tmp_path / "a.bed", level=level)
    lines = [line.split("\t") for line in bed.read_text().splitlines()]
    found = {tuple(line[:3]) for line in lines if "gain_GtoA" in line[3] and line[5] == "+"}
    assert found >= {("5", "1295112", "1295113"), ("5", "1295134", "1295135")}


@pytest.mark.filterwarnings("ignore::pyblueprint.outputs.design.DesignWarning")
def test_an_effect_table_gives_predictions_designs_and_motifs(tert):
    (library,), start = tert, tert.regions["TERT-GBM"]["start"]
    at, wild_type = 1295112 - start, library.wild_type
    same, cancer = library.predict([wild_type, wild_type[:at] + "A" + wild_type[at + 1 :]])
    assert same == pytest.approx(0, abs=1e-9) and cancer == pytest.approx(2.86, abs=0.5)
    effects = library.elements.set_index("element").effect
    disrupt = tert.design().query("purpose == 'disrupt'")
    assert (
        len(disrupt)
        and ((disrupt.predicted_log2_change < 0) == (disrupt.element.map(effects) == "activating")).all()
    )
    assert len(tert.motifs(level="protein")) == len(tert.proteins) > 0
