from pathlib import Path

import pandas as pd
import pytest
from Bio import SeqIO
from typer.testing import CliRunner

import pyblueprint as bp
from pyblueprint.cli import app

DATA = Path(__file__).resolve().parents[2] / "data"
EXAMPLE = (DATA / "counts.tsv", "--wild-type", DATA / "wild_type.fasta")


def run(*arguments):
    return CliRunner().invoke(app, list(map(str, arguments)))


def read(path):
    return pd.read_csv(path, sep="\t", dtype={"word": str, "design_word": str})


@pytest.fixture(scope="module")
def fitted(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper") / "run"
    counts = read(DATA / "counts.tsv").replace({"condition": {"induced": "1 mM IPTG"}})
    bp.fit(counts, DATA / "wild_type.fasta", jobs=1).save(folder)
    return folder


def test_simulate_writes_the_truth_of_the_example(tmp_path, fitted):
    conditions = ("--condition", "uninduced", "--condition", "induced:repressor=0")
    assert run("simulate", "repression", "--variants", 30, *conditions, "--out", tmp_path).exit_code == 0
    assert read(tmp_path / "counts.tsv").condition.value_counts().to_dict() == {
        "uninduced": 30,
        "induced": 30,
    }
    assert (tmp_path / "wild_type.fasta").read_text() == (DATA / "wild_type.fasta").read_text()
    truth, example = read(tmp_path / "truth.tsv"), read(DATA / "truth.tsv")
    assert list(truth) == list(read(fitted / "sites.tsv"))
    pd.testing.assert_frame_equal(truth.dropna(axis=1), example.dropna(axis=1))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--mutation-rate", "10"], "at most 1"),
        (["--condition", "repressor=0"], "NAME:BINDER=COPIES"),
        (["--condition", "a:repressor=none"], "NAME:BINDER=COPIES"),
        (["--condition", "a", "--condition", "a:repressor=0"], "given twice"),
        (["--overlap", "4"], "belongs to the architecture 'overlap'"),
    ],
)
def test_simulate_refuses_in_one_line_and_writes_nothing(tmp_path, options, message):
    outcome = run("simulate", "repression", "--out", tmp_path / "new", *options)
    assert outcome.exit_code == 1
    assert message in outcome.output and outcome.output.count("\n") == 1
    assert not list(tmp_path.iterdir())


def test_design_writes_the_same_variants_as_a_table_and_as_fasta(tmp_path, fitted):
    for name in ("designs.tsv", "designs.fasta"):
        assert run("design", fitted, "--out", tmp_path / name).exit_code == 0
    table = read(tmp_path / "designs.tsv")
    assert list(table)[:6] == [
        "promoter",
        "condition",
        "element",
        "purpose",
        "sequence",
        "predicted_log2_change",
    ]
    assert table.query("purpose == 'disrupt'").condition.value_counts().to_dict() == {
        "uninduced": 2,
        "1 mM IPTG": 1,
    }
    with (tmp_path / "designs.fasta").open() as handle:
        records = SeqIO.to_dict(SeqIO.parse(handle, "fasta"))
    assert {name: str(record.seq) for name, record in records.items()} == dict(
        zip(table.name, table.sequence, strict=True)
    )


def test_designs_can_be_encoded_and_get_the_words_they_were_made_for(tmp_path, fitted):
    assert run("design", fitted, "--out", tmp_path / "designs.tsv").exit_code == 0
    assert run("encode", fitted, tmp_path / "designs.tsv", "--out", tmp_path / "words.tsv").exit_code == 0
    table = read(tmp_path / "words.tsv")
    assert table.word.tolist() == table.design_word.tolist()
    assert table.query("purpose == 'disrupt' and condition == 'uninduced'").word.tolist() == ["10", "01"]


def test_design_takes_a_condition_and_spares_the_run(tmp_path, fitted):
    assert (
        run(
            "design", fitted, "--condition", "uninduced", "--levels", 0, "--out", tmp_path / "d.tsv"
        ).exit_code
        == 0
    )
    assert read(tmp_path / "d.tsv").purpose.tolist() == ["disrupt", "control"] * 2
    assert "would be overwritten" in run("design", fitted, "--out", fitted / "sites.tsv").output


def test_footprint_shows_the_repressor_only_where_it_is_present(tmp_path):
    assert run("footprint", *EXAMPLE, "--region", "124:142", "--out", tmp_path / "regions.tsv").exit_code == 0
    regions = read(tmp_path / "regions.tsv").set_index("condition")
    assert regions.bits["uninduced"] > 0.1 > 0.02 > regions.bits["induced"]
    assert run("footprint", *EXAMPLE, "--out", tmp_path / "bases.tsv").exit_code == 0
    bases = read(tmp_path / "bases.tsv").query("condition == 'uninduced'").set_index("position")
    assert bases.linear[104] < -2 and bases.linear[127] > 0.7
