"""A kill at each step of saving. The disk is copied before every step, which is what a kill would leave."""

import json
import os
import re
import shutil

import pytest

import pyblueprint as bp
from pyblueprint.pipeline import experiment
from pyblueprint.pipeline import promoter as analysis

STEPS = ("mkdir", "rename", "replace", "unlink", "rmdir")
# The other tables take the same steps as these.
OTHER_TABLES = re.compile(r"(?<!/atlas)(?<!/sites)\.tsv")
# A draft is swept away whole, so a kill with few files in it is like a kill with many.
UNFINISHED_DRAFT = re.compile(r"\.tmp/(?!new/run\.json)")
MINE = {"notes.txt": "mine", "figures/one.svg": "also mine"}


@pytest.fixture(scope="module")
def fits(tmp_path_factory):
    """The command, less --out; its run; and a run with another seed. So small a library fits at once."""
    folder = tmp_path_factory.mktemp("small")
    made = bp.simulate("repression", variants=40)
    made.counts.to_csv(folder / "counts.tsv", sep="\t", index=False)
    (folder / "wt.fasta").write_text(">repression\n" + made.wild_types["repression"])
    with pytest.warns(UserWarning, match="not fitted"):
        for name, seed in (("new", 0), ("old", 1)):
            bp.fit(folder / "counts.tsv", folder / "wt.fasta", jobs=1, seed=seed, out=folder / name)
    (folder / "old/report.html").write_text("old")
    words = ["fit", folder / "counts.tsv", "--wild-type", folder / "wt.fasta", "--jobs", 1]
    return words, folder / "new", folder / "old"


def files(folder):
    return {str(path.relative_to(folder)): path.read_text() for path in folder.rglob("*") if path.is_file()}


def add_my_files(folder):
    (folder / "figures").mkdir(exist_ok=True)
    for name, text in MINE.items():
        (folder / name).write_text(text)


def copy_before_each_step(patch, home, copies):
    is_copying = False

    def watched(step):
        def take(path, *more, **options):
            nonlocal is_copying
            is_inner = str(path).count(".pyblueprint-") > 1 or OTHER_TABLES.search(str(path))
            if not (is_copying or is_inner) and (home / "run.partial").exists():
                is_copying = True
                listing = sorted(each for each in home.rglob("*") if not UNFINISHED_DRAFT.search(str(each)))
                if not copies or listing != copies[-1][1]:
                    copies.append((shutil.copytree(home, home.with_name(f"kill{len(copies)}")), listing))
                is_copying = False
            return step(path, *more, **options)

        return take

    for name in STEPS:
        patch.setattr(os, name, watched(getattr(os, name)))


@pytest.mark.parametrize(
    ("before", "out"), [("nothing", "run"), ("an empty folder", "."), ("a run", "run"), ("a run", ".")]
)
def test_whatever_step_is_the_last_the_advice_finishes_the_run(
    fits, command, tmp_path, monkeypatch, before, out
):
    words, new, old = fits
    home, copies = tmp_path / "home", []
    home.mkdir()
    if before == "a run":
        add_my_files(shutil.copytree(old, home / "run"))
    elif before == "an empty folder":
        (home / "run").mkdir()
    monkeypatch.chdir(home / "run" if out == "." else home)
    with monkeypatch.context() as patch:
        copy_before_each_step(patch, home, copies)
        assert command(*words, "--out", out, *["--force"] * (before == "a run")).exit_code == 0
    assert len(copies) >= (4 if before == "nothing" else 8)

    monkeypatch.setattr(experiment, "write_report", lambda _, path: shutil.copy(new / path.name, path))
    monkeypatch.setattr(analysis, "fit_promoters", None)  # Finished work is not done again.
    for killed, _ in copies:
        run = killed / "run"
        if (run / "run.json").exists():  # then it is one whole run, and not a mixture
            seed = json.loads((run / "run.json").read_text())["options"]["seed"]
            assert files(run).items() >= files(old if seed else new).items()
        else:
            with pytest.raises(bp.InputError, match="--resume"):
                bp.load(run)
        if before == "a run":
            assert files(run).items() >= MINE.items()
        elif run.exists():
            add_my_files(run)
        mine = MINE if run.exists() else {}

        monkeypatch.chdir(run if out == "." else killed)
        done = command(*words, "--out", out)
        if done.exit_code:
            done = command(*words, "--out", out, re.search(r"--\w+", done.stderr)[0])
        assert done.exit_code == 0, done.stderr
        assert files(run) == files(new) | mine
        assert not list(killed.rglob(".*")) and list(killed.iterdir()) == [run]


@pytest.mark.parametrize("name", [".DS_Store", "Thumbs.db", "fit.log", "slurm-12.out"])
def test_hidden_files_and_logs_do_not_make_a_folder_unusable(fits, command, tmp_path, name):
    (tmp_path / "run").mkdir()
    (tmp_path / "run" / name).write_text("mine")
    assert command(*fits[0], "--out", tmp_path / "run").exit_code == 0
    assert files(tmp_path / "run") == files(fits[1]) | {name: "mine"}


def test_a_table_of_the_users_is_never_replaced(fits, refusal, tmp_path):
    (tmp_path / "run").mkdir()
    (tmp_path / "run.partial").touch()
    (tmp_path / "run/sites.tsv").write_text("mine")
    assert "it holds sites.tsv" in refusal(*fits[0], "--out", tmp_path / "run", "--force", "--resume")
    assert files(tmp_path / "run") == {"sites.tsv": "mine"}


def test_an_unfinished_fit_of_the_first_release_is_named_and_kept(fits, command, refusal, tmp_path):
    opening = {"format": "pyblueprint-partial", "data": "0", "options": {}, "version": "0.1.0"}
    text = json.dumps(opening) + '\n{"promoter": "repression", "tables": {"summary": {}}}\n'
    (partial := tmp_path / "run.partial").write_text(text)
    for flags in ([], ["--resume"]):
        line = refusal(*fits[0], "--out", tmp_path / "run", *flags)
        assert "started with pyblueprint 0.1.0" in line and "with that version" in line
    assert partial.read_text() == text
    assert command(*fits[0], "--out", tmp_path / "run", "--force").exit_code == 0
