import shutil

import numpy as np
import pandas as pd
import pytest
import torch

import pyblueprint as bp
from pyblueprint.cli.closing import MOST_SITES, closing_lines
from pyblueprint.pipeline import promoter as analysis
from pyblueprint.run.schema import PROMOTER_TABLES


def snapshot(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def test_fit_prints_its_findings_and_keeps_progress_off_stdout(command, fit_arguments, unbroken, tmp_path):
    done = command(*fit_arguments, "--out", tmp_path / "run", "--jobs", 1)
    assert done.exit_code == 0
    assert all(promoter in done.stdout for promoter in unbroken.wild_types)
    assert done.stdout.count("RNA polymerase") >= 4 and "Fitting" not in done.stdout
    assert "Fitting 5 libraries of 4 promoters on 1 core" in done.stderr
    assert "\x1b" not in done.stderr and "\r" not in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


def test_the_closing_table_is_short_and_shows_names_as_text(by_hand, tmp_path):
    names = ["[/bold]:smile:", "two\nlines", *(f"p{number}" for number in range(MOST_SITES))]
    lines = list(closing_lines(by_hand([(name, "c") for name in names]), tmp_path))
    assert lines[1].startswith("[/bold]:smile: ") and lines[3].startswith(r"two\nlines ")
    assert lines[MOST_SITES + 1].startswith(f"... and {2 * len(names) - MOST_SITES} more")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--method best", "--method best: not known. Choose one of default, paper."),
        ("--filter box", "free, gaussian, mixture, envelope, rectangle"),
        ("--device tpu", "auto, cpu, cuda, mps"),
        ("--site-width 12", "give MIN:MAX"),
        ("--site-width 4.5:9", "give MIN:MAX"),
        ("--site-width 20:5", "no more than MAX"),
        ("--site-width 0:5", "at least 1"),
        ("--site-width 5:900", "Give widths of at most"),
        ("--n-sites 9 --site-width 30:40", "have room for at most"),
        ("--n-sites 900 --method paper", "have room for at most"),
        ("--n-sites 50", "--method paper"),
        ("--n-sites 0", "--n-sites 0: give a whole number of at least 1"),
        ("--steps 0", "--steps 0"),
        ("--restarts -2", "--restarts -2"),
        ("--restarts 5", "add --method paper"),
        ("--seed -1", "--seed -1"),
        ("--jobs 0", "--jobs 0"),
        ("--jobs 2 --scheduler tcp://127.0.0.1:0", "Drop one"),
        ("--column dna", "ROLE=NAME"),
        ("--column dna=a --column dna=b", "already given"),
    ],
)
def test_senseless_options_are_refused_before_any_work(refusal, fit_arguments, tmp_path, flags, message):
    assert message in refusal(*fit_arguments, "--out", tmp_path / "run", *flags.split())
    assert not snapshot(tmp_path)


def test_python_callers_get_the_same_checks():
    assert bp.Options(np.int64(2), [5, 9]) == bp.Options(2, (5, 9))
    for wrong in ({"n_sites": 1.5}, {"seed": None}, {"steps": True}, {"site_width": 5}, {"resume": True}):
        with pytest.raises(bp.InputError):
            bp.fit("never-read.tsv", **wrong)
    with pytest.raises(TypeError, match="n_site"):
        bp.fit("never-read.tsv", n_site=2)


def test_the_default_width_serves_a_promoter_shorter_than_it():
    bp.Options().check_against({"short": "ACGT" * 5})
    with pytest.raises(bp.InputError, match="short has only 20 bases"):
        bp.Options(site_width=(4, 21)).check_against({"short": "ACGT" * 5})


@pytest.mark.parametrize("device", ["cuda", "mps"])
def test_a_missing_device_is_one_line(refusal, fit_arguments, tmp_path, monkeypatch, device):
    monkeypatch.setattr(torch.cuda, "is_available", lambda: False)
    monkeypatch.setattr(torch.backends.mps, "is_available", lambda: False)
    line = refusal(*fit_arguments, "--out", tmp_path / "run", "--device", device, "--jobs", 1)
    assert f"--device {device}: not available" in line and not snapshot(tmp_path)


def with_cell(table, column, value):
    table = table.astype({column: object})
    table.loc[6, column] = value
    return table


@pytest.mark.parametrize(
    ("spoil", "mentions"),
    [
        (lambda table: table.drop(columns="rna"), ["rna"]),
        (lambda table: table.drop(columns="sequence"), ["sequence"]),
        (lambda table: with_cell(table, "dna", -4), ["line 8", "-4"]),
        (lambda table: with_cell(table, "rna", "many"), ["line 8", "many"]),
        (lambda table: with_cell(table, "promoter", "unheard"), ["unheard"]),
        (lambda table: table.assign(sequence=table.sequence.str[::-1]), ["wild"]),
        (lambda table: table.assign(sequence=table.sequence.str[:50]), ["50"]),
        (lambda table: table.head(0), []),
        (lambda table: pd.DataFrame(), ["empty"]),
    ],
)
def test_bad_input_is_one_line_with_file_place_and_cause(refusal, study, counts, tmp_path, spoil, mentions):
    spoil(counts).to_csv(tmp_path / "bad.tsv", sep="\t", index=False)
    line = refusal("fit", tmp_path / "bad.tsv", "--wild-type", study / "wt.fasta", "--out", tmp_path / "run")
    assert all(part.lower() in line.lower() for part in ["bad.tsv", *mentions]), line
    assert [path.name for path in tmp_path.iterdir()] == ["bad.tsv"]


def test_missing_files_are_named(refusal, study, tmp_path):
    out = ("--out", tmp_path / "run")
    assert "gone.tsv" in refusal("fit", tmp_path / "gone.tsv", "--wild-type", study / "wt.fasta", *out)
    assert "gone.fa" in refusal("fit", study / "counts.tsv", "--wild-type", tmp_path / "gone.fa", *out)


def test_nothing_that_exists_is_overwritten(refusal, fit_arguments, study, unbroken, tmp_path):
    run = shutil.copytree(study / "run", tmp_path / "run")
    shutil.copy(study / "counts.tsv", run / "words.tsv")
    (tmp_path / "thesis.partial").write_text("chapter one")
    before = snapshot(tmp_path)
    assert "add --force" in refusal(*fit_arguments, "--out", run)
    assert "not a pyblueprint run" in refusal(*fit_arguments, "--out", tmp_path, "--force")
    assert "is a file" in refusal(*fit_arguments, "--out", run / "sites.tsv", "--force")
    assert "cannot write here" in refusal(*fit_arguments, "--out", run / "sites.tsv" / "run")
    assert "needs this name" in refusal(*fit_arguments, "--out", tmp_path / "thesis", "--force")
    assert "is an input" in refusal("fit", run / "words.tsv", *fit_arguments[2:], "--out", run, "--force")
    assert "gone.tsv" in refusal("fit", tmp_path / "gone.tsv", *fit_arguments[2:], "--out", run, "--force")
    assert snapshot(tmp_path) == before


def test_a_failure_is_a_status_and_an_exit_code_and_resume_retries_it(
    command, fit_arguments, unbroken, tmp_path, monkeypatch, assert_same_tables
):
    fit_promoters, fitted = analysis.fit_promoters, []

    def fails_once(promoters, *rest):
        fitted.extend(promoter.name for promoter in promoters)
        if fitted == ["repression"]:
            raise RuntimeError("bad\nluck")
        return fit_promoters(promoters, *rest)

    monkeypatch.setattr(analysis, "fit_promoters", fails_once)
    words = [*fit_arguments, "--out", tmp_path / "run", "--jobs", 1]
    done = command(*words, "--quiet")
    assert (done.exit_code, done.stdout) == (3, "")
    assert "repression in induced failed: RuntimeError: bad luck" in done.stderr
    assert fitted == ["repression", "activation", "constitutive", "double-repression-or"]  # Biggest first.
    broken = bp.load(tmp_path / "run")
    assert broken.select("repression").summary.status.tolist() == ["failed", "failed"]
    assert_same_tables(broken.select(fitted[1:]), unbroken.select(fitted[1:]))

    assert command(*words, "--resume").exit_code == 0
    assert fitted[4:] == ["repression"]
    assert_same_tables(bp.load(tmp_path / "run"), unbroken)


def test_thin_libraries_get_a_status_while_the_others_are_fitted(counts, unbroken):
    good = counts[counts.promoter == "constitutive"]
    table = pd.concat([good, good.head(8).assign(condition="few"), good.assign(condition="dead", rna=0)])
    result = bp.fit(table, unbroken.wild_types, jobs=1)
    statuses = dict(zip(result.summary.condition, result.summary.status, strict=True))
    assert statuses == {"plain": "ok", "few": "too_few_variants", "dead": "no_rna"}
    pd.testing.assert_frame_equal(result.sites, unbroken["constitutive"].sites)


def test_row_order_changes_nothing(counts, unbroken, assert_same_tables):
    assert_same_tables(bp.fit(counts.sample(frac=1, random_state=0), unbroken.wild_types, jobs=1), unbroken)


@pytest.mark.parametrize("jobs", [1, 2])
def test_other_libraries_and_threads_change_only_the_rounding(counts, unbroken, jobs):
    threads = torch.get_num_threads()
    library = counts.query("promoter == 'repression' and condition == 'plain'")
    alone, together = bp.fit(library, unbroken.wild_types, jobs=jobs), unbroken.select("repression", "plain")
    # The atlas and the proteins draw on all conditions.
    for name in set(PROMOTER_TABLES) - {"atlas", "proteins", "activity", "matrices"}:
        pd.testing.assert_frame_equal(
            alone.tables[name], together.tables[name], rtol=1e-3, atol=1e-3, obj=name
        )
    assert torch.get_num_threads() == threads


def test_a_promoter_that_loses_its_atlas_keeps_its_sites_and_warns(counts, unbroken, monkeypatch):
    monkeypatch.setattr("pyblueprint.pipeline.promoter.measure_variants", lambda *_: 1 / 0)
    with pytest.warns(RuntimeWarning, match="repression: no atlas.*ZeroDivisionError") as caught:
        result = bp.fit(counts.query("promoter == 'repression'"), unbroken.wild_types, jobs=1)
    assert len(caught) == 1 and result.sites.equals(unbroken.select("repression").sites)
