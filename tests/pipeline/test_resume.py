import contextlib
import errno
import os
import resource
import shutil
import signal
import subprocess
import sys

import pytest

import pyblueprint as bp
from pyblueprint.pipeline import promoter as analysis
from pyblueprint.pipeline.journal import Journal

# The real command, which stops itself once two promoters are kept so that the test need not race it.
PAUSING_COMMAND = """
import signal, time
from pyblueprint.cli import main
from pyblueprint.pipeline.journal import Journal

def keep_then_pause(journal, outcome, keep=Journal.keep):
    keep(journal, outcome)
    if journal.n_kept == 2:
        print("paused", flush=True)
        time.sleep(300)

Journal.keep = keep_then_pause
signal.signal(signal.SIGINT, signal.default_int_handler)
main()
"""


@pytest.fixture
def fitted(monkeypatch):
    """The promoters that this process fits from now on."""
    names, fit_promoters = [], analysis.fit_promoters

    def noting(promoters, *rest):
        names.extend(promoter.name for promoter in promoters)
        return fit_promoters(promoters, *rest)

    monkeypatch.setattr(analysis, "fit_promoters", noting)
    return names


@pytest.fixture(scope="module")
def two_kept(study, tmp_path_factory):
    folder = tmp_path_factory.mktemp("interrupted")

    def keep_two(journal, outcome, keep=Journal.keep):
        keep(journal, outcome)
        if journal.n_kept == 2:
            raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Journal, "keep", keep_two)
        bp.fit(study / "counts.tsv", study / "wt.fasta", jobs=1, out=folder / "run")
    return (folder / "run.partial").read_bytes()


@pytest.fixture
def partial(two_kept, tmp_path):
    (tmp_path / "run.partial").write_bytes(two_kept)
    return tmp_path / "run.partial"


@pytest.fixture
def words(fit_arguments, tmp_path, unbroken):
    return [*fit_arguments, "--out", tmp_path / "run", "--jobs", 1]


def tables(folder):
    return {path.name: path.read_bytes() for path in folder.glob("*.tsv")}


@pytest.mark.parametrize(
    ("stop", "code"), [(signal.SIGINT, 130), (signal.SIGTERM, 143), (signal.SIGKILL, -9)]
)
def test_after_a_signal_resume_gives_the_unbroken_tables(
    command, refusal, words, study, tmp_path, fitted, stop, code
):
    arguments = [sys.executable, "-c", PAUSING_COMMAND, *map(str, words[:-2])]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(arguments, start_new_session=True, **pipes) as process:
        try:
            assert process.stdout.readline() == "paused\n"
            assert "another fit is writing" in refusal(*words, "--resume")
            # A terminal and a batch system signal every process; a kill takes only the one.
            (os.kill if stop == signal.SIGKILL else os.killpg)(process.pid, stop)
            _, stderr = process.communicate(timeout=120)  # The pipes close only when no worker is left.
        finally:
            process.kill()
    assert process.returncode == code and "Traceback" not in stderr
    assert stop == signal.SIGKILL or stderr.endswith("kept (2): add --resume to go on.\n")
    assert [path.name for path in tmp_path.iterdir()] == ["run.partial"]
    with pytest.raises(bp.InputError, match="has not finished"):
        bp.load(tmp_path / "run")

    assert command(*words, "--resume").exit_code == 0
    assert len(fitted) == 2 and tables(tmp_path / "run") == tables(study / "run")
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


@contextlib.contextmanager
def files_limited_to(size):
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


def test_after_a_write_is_cut_short_resume_gives_the_unbroken_tables(
    command, words, two_kept, study, tmp_path, fitted
):
    with files_limited_to(len(two_kept) + 100):
        done = command(*words)
    assert done.exit_code == 1 and "run.partial: File too large" in done.stderr.splitlines()[-1]
    assert (tmp_path / "run.partial").stat().st_size == len(two_kept) + 100
    fitted.clear()
    assert command(*words, "--resume").exit_code == 0
    assert len(fitted) == 2 and tables(tmp_path / "run") == tables(study / "run")


def test_a_full_disk_while_saving_costs_neither_the_old_run_nor_the_fit(
    command, words, unbroken, study, tmp_path, fitted, monkeypatch
):
    unbroken.select("constitutive").save(tmp_path / "run")
    old = tables(tmp_path / "run")

    def full(*_):
        raise OSError(errno.ENOSPC, "")

    with monkeypatch.context() as patch:
        patch.setattr("pyblueprint.run.folder.write_tsv", full)
        done = command(*words, "--force")
    assert done.exit_code == 1 and "run: No space left on device" in done.stderr.splitlines()[-1]
    assert tables(tmp_path / "run") == old
    assert command(*words, "--force", "--resume").exit_code == 0
    assert len(fitted) == 4 and tables(tmp_path / "run") == tables(study / "run")


def test_resume_refuses_changed_options_and_inputs(
    refusal, words, partial, two_kept, counts, study, tmp_path
):
    assert "started with --seed 0" in refusal(*words, "--resume", "--seed", 1)
    assert "started with no --n-sites" in refusal(*words, "--resume", "--force", "--n-sites", 1)
    assert "to discard it, give --force" in refusal(*words, "--site-width", "5:30")

    counts.loc[1000, "rna"] += 1
    counts.to_csv(tmp_path / "counts.tsv", sep="\t", index=False)
    assert "other inputs" in refusal("fit", tmp_path / "counts.tsv", *words[2:], "--resume")
    fasta = (study / "wt.fasta").read_text()
    (tmp_path / "wt.fasta").write_text(fasta[:-2] + ("C" if fasta[-2] == "A" else "A"))
    assert "other inputs" in refusal(*words, "--wild-type", tmp_path / "wt.fasta", "--resume")
    assert partial.read_bytes() == two_kept

    partial.write_bytes(two_kept.replace(bp.__version__.encode() + b'"}', b'0.0.1"}', 1))
    assert "started with pyblueprint 0.0.1" in refusal(*words, "--resume")


def test_moved_inputs_resume_and_a_finished_run_is_not_fitted_again(
    command, refusal, words, partial, study, tmp_path, fitted
):
    moved = shutil.copy(study / "counts.tsv", tmp_path / "moved.tsv")
    assert command("fit", moved, *words[2:], "--resume").exit_code == 0
    assert command(*words, "--resume").exit_code == 0
    assert "nothing to resume" in refusal(*words, "--resume", "--seed", 1)
    assert len(fitted) == 2 and tables(tmp_path / "run") == tables(study / "run")


def test_force_alone_starts_again(command, words, partial, fitted):
    assert command(*words, "--force").exit_code == 0
    assert len(fitted) == 4


def test_a_damaged_record_is_fitted_again(command, words, partial, two_kept, study, tmp_path, fitted):
    partial.write_bytes(two_kept[:-50] + bytes([two_kept[-50] ^ 1]) + two_kept[-49:])
    assert command(*words, "--resume").exit_code == 0
    assert len(fitted) == 3 and tables(tmp_path / "run") == tables(study / "run")


def test_a_task_that_was_partly_kept_gives_the_digits_of_an_unbroken_fit(
    study, tmp_path, monkeypatch, assert_same_tables
):
    monkeypatch.setattr("pyblueprint.pipeline.tasks.FEWEST_TASKS", 1)
    inputs, keep = (study / "counts.tsv", study / "wt.fasta"), Journal.keep

    def keep_one(journal, outcome):
        if journal.n_kept:
            raise KeyboardInterrupt
        keep(journal, outcome)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Journal, "keep", keep_one)
        bp.fit(*inputs, jobs=1, out=tmp_path / "run")
    assert_same_tables(bp.fit(*inputs, jobs=1, out=tmp_path / "run", resume=True), bp.fit(*inputs, jobs=1))
