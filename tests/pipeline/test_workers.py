import io
import os
import queue
import subprocess
import sys
from dataclasses import replace

import pytest

import pyblueprint as bp
from pyblueprint.api import fit as fitting
from pyblueprint.pipeline import hardware, progress
from pyblueprint.pipeline.tasks import Task
from pyblueprint.pipeline.workers import processes
from pyblueprint.pipeline.workers.local import LocalPool
from pyblueprint_adapters.readers.stored import open_experiment


class Fatal:
    """Ends the process that receives it."""

    def __reduce__(self):
        return os._exit, (7,)


@pytest.fixture
def tasks(study):
    with open_experiment(study / "counts.tsv", study / "wt.fasta") as experiment:
        return [Task([promoter.load()], bp.Options()) for promoter in experiment.promoters]


def test_jobs_change_nothing(study, unbroken, monkeypatch, assert_same_tables):
    monkeypatch.setattr(fitting, "available_cores", lambda: 2)
    environment = dict(os.environ)
    assert_same_tables(bp.fit(study / "counts.tsv", study / "wt.fasta", jobs=2), unbroken)
    assert dict(os.environ) == environment


def test_a_script_needs_no_main_guard_and_never_loads_torch_itself(study, tmp_path):
    (tmp_path / "script.py").write_text(
        "import sys, pyblueprint as bp, pyblueprint.api.fit\n"
        "pyblueprint.api.fit.available_cores = lambda: 2\n"
        "print('started')\n"
        "print(sorted(set(bp.fit(*sys.argv[1:]).summary.status)), 'torch' in sys.modules)\n"
    )
    (tmp_path / "work").mkdir()
    (tmp_path / "work/random.py").write_text("raise SystemExit('the working folder was on the path')")
    words = [sys.executable, tmp_path / "script.py", study / "counts.tsv", study / "wt.fasta"]
    done = subprocess.run(words, cwd=tmp_path / "work", capture_output=True, text=True, timeout=300)
    assert (done.stdout, done.stderr) == ("started\n['ok'] False\n", "")


def test_a_promoter_that_kills_its_workers_fails_alone(tasks):
    (fatal,) = tasks.pop().promoters
    tasks[0].promoters.append(replace(fatal, wild_type=Fatal()))
    said = []
    with LocalPool("cpu", 2, len(tasks)) as pool:
        outcomes = {each.promoter: each.tables["summary"] for each in pool.run(iter(tasks), said.append)}
    lost = outcomes.pop("repression")
    assert lost["status"].tolist() == ["failed", "failed"] and lost["n_variants"].tolist() == [900, 900]
    assert "died (exit code 7)" in lost["detail"][0] and len(said) == 2
    assert [summary["status"].tolist() for summary in outcomes.values()] == [["ok"]] * 3


def test_the_task_of_a_killed_worker_is_fitted_again(tasks):
    said = []
    with LocalPool("cpu", 2, len(tasks)) as pool:
        pool._workers[0].process.kill()
        outcomes = list(pool.run(iter(tasks), said.append))
    assert sorted(each.promoter for each in outcomes if not each.failed) == sorted(
        t.promoters[0].name for t in tasks
    )
    assert len(said) == 1 and "signal 9" in said[0]
    assert not any(worker.process.is_alive() for worker in pool._workers)


def test_workers_are_spawned_where_forking_is_unsafe(monkeypatch):
    monkeypatch.setattr(processes, "_FORK_IS_SAFE", False)
    worker = processes.Worker()
    try:
        worker.submit(os.getppid)
        assert worker.result() == os.getpid()
        worker.submit(int, "many")
        with pytest.raises(ValueError, match="many"):
            worker.result()
    finally:
        worker.stop()


@pytest.mark.parametrize(
    ("devices", "jobs", "promoters", "expected"),
    [
        (["cpu"], 4, 50, (["cpu"] * 4, 1)),
        (["cpu"], 8, 2, (["cpu"] * 2, 4)),
        (["cpu"], 8, 1, (["cpu"], 8)),
        (["cuda:0", "cuda:1"], 8, 50, (["cuda:0", "cuda:1"], 4)),
        (["mps"], 8, 50, (["mps"], 8)),
    ],
)
def test_there_is_a_worker_per_core_or_gpu_and_spare_cores_become_threads(devices, jobs, promoters, expected):
    assert hardware.share_out(devices, jobs, promoters) == expected


@pytest.mark.parametrize(("quota", "cores"), [("250000 100000", 3), ("max 100000", 64)])
def test_a_containers_quota_limits_the_cores(tmp_path, monkeypatch, quota, cores):
    (tmp_path / "cpu.max").write_text(quota)
    monkeypatch.setattr(hardware, "_CPU_QUOTA", tmp_path / "cpu.max")
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert hardware.available_cores() == cores


def test_a_log_gets_plain_lines_even_while_nothing_finishes(monkeypatch):
    lines = queue.Queue()
    monkeypatch.setattr(progress, "LOG_SECONDS", 0.01)
    monkeypatch.setattr(progress, "say", lines.put)
    monkeypatch.setattr(sys, "stderr", io.StringIO())
    with progress.show_progress(2, 9, verbose=True) as advance:
        assert lines.get(timeout=60).startswith("2 of 9 libraries fitted after 0:00:")
        advance(3)
        assert any(lines.get(timeout=60).startswith("5 of 9") for _ in range(100))
