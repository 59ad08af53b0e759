import pandas as pd
import pytest
from typer.testing import CliRunner

from pyblueprint.cli import app
from pyblueprint.outputs.export import FORMATS


@pytest.fixture(scope="module")
def run(build, random_dna, tmp_path_factory):
    folder = tmp_path_factory.mktemp("commands") / "run"
    build({f"p{seed}": random_dna(160, seed) for seed in (1, 2, 3)}, ["glucose", "xylose"]).save(folder)
    return folder


def call(*words):
    return CliRunner().invoke(app, list(map(str, words)))


def test_help_names_every_format():
    words = call("export", "--help").output.replace(",", " ").replace(".", " ").split()
    assert set(FORMATS) <= set(words)


def test_flags_select_and_shape_the_output(run, tmp_path):
    chosen = "--promoter", "p1", "--promoter", "p3", "--condition", "xylose"
    done = call("export", run, "--format", "BED", "--out", tmp_path / "a.bed", *chosen, "--no-gains")
    assert done.exit_code == 0, done.output
    names = pd.read_table(tmp_path / "a.bed", header=None)[3].str.removesuffix("|p=3e-12")
    assert names.tolist() == ["p1|xylose|e1", "p1|xylose|e2", "p3|xylose|e1", "p3|xylose|e2"]
    call("export", run, "--format", "counts", "--out", tmp_path / "c", *chosen, "--per-site", "--scale", 1e-9)
    counts = pd.read_table(tmp_path / "c")
    assert counts.motif.nunique() == 6 and set(counts.A) == {2500}


def test_a_runs_own_motifs_are_its_best_matches(run, tmp_path, caplog):
    call("export", run, "--format", "meme", "--out", tmp_path / "own", "--condition", "xylose", "--per-site")
    done = call("match", run, "--database", tmp_path / "own", "--out", tmp_path / "m.tsv", "--top", 1)
    assert done.exit_code == 0, done.output
    table = pd.read_table(tmp_path / "m.tsv")
    assert len(table) == 18
    assert all(m.match == f"{m.promoter}_xylose_e{m.element}_{m.start}-{m.end}" for m in table.itertuples())
    assert "has only 9 motifs" in caplog.text


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--format", "wig"], "no format 'wig'. Choose from bed, gff3"),
        (["--format", "bed", "--condition", "Xylose"], "It has glucose, xylose"),
        (["--format", "bed", "--genome", "missing.fa"], "missing.fa: no such file"),
        (["--format", "meme", "--scale", "-2"], "must be a positive number"),
    ],
)
def test_mistakes_are_one_line_and_leave_nothing(run, tmp_path, flags, message):
    done = call("export", run, "--out", tmp_path / "out", *flags)
    assert done.exit_code == 1
    assert message in done.output and done.output.count("\n") == 1
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize("command", [["export", "--format", "tsv"], ["match", "--database", "jaspar"]])
def test_the_runs_own_tables_are_never_overwritten(run, command):
    before = (run / "sites.tsv").read_bytes()
    assert "would be overwritten" in call(*command, run, "--out", run / "sites.tsv").output
    assert (run / "sites.tsv").read_bytes() == before
