"""Against a real `dask scheduler` and `dask worker` processes, all on loopback."""

import json
import os
import pickle
import socket
import subprocess
import sys
import time
from contextlib import ExitStack

import numpy as np
import pytest
from distributed import Client, LocalCluster

import pyblueprint as bp
from pyblueprint.pipeline.journal import Journal
from pyblueprint.pipeline.tasks import Task
from pyblueprint.pipeline.workers import cluster
from pyblueprint.run.options import Options
from pyblueprint_adapters.readers.promoter_data import PromoterData, Rows

PATIENCE = 120


@pytest.fixture(scope="module")
def dask(tmp_path_factory):
    """The scheduler's address, a client, and the processes by name. Each has a folder of its own."""
    with ExitStack() as stack:

        def start(*words):
            words = [sys.executable, "-m", "dask", *map(str, words), "--host", "127.0.0.1", "--no-dashboard"]
            words += ["--dashboard-address", "127.0.0.1:0"]
            process = subprocess.Popen(words, cwd=tmp_path_factory.mktemp("dask"), stderr=subprocess.DEVNULL)
            stack.enter_context(process)
            stack.callback(process.kill)
            return process

        file = tmp_path_factory.mktemp("dask") / "scheduler.json"
        processes = {"scheduler": start("scheduler", "--port", 0, "--scheduler-file", file)}
        deadline = time.monotonic() + PATIENCE
        while not (file.exists() and file.read_text().endswith("}")):
            assert time.monotonic() < deadline and processes["scheduler"].poll() is None
            time.sleep(0.1)
        address = json.loads(file.read_text())["address"]
        for name in ("first", "second"):
            processes[name] = start("worker", address, "--name", name, "--nthreads", 1, "--no-nanny")
        client = stack.enter_context(Client(address, set_as_default=False))
        client.wait_for_workers(2, timeout=PATIENCE)
        yield address, client, processes


# These share one cluster and take it apart in turn, so their order matters.


def test_a_client_gives_the_local_tables_and_stays_open(dask, counts, unbroken, assert_same_tables):
    _, client, _ = dask
    assert_same_tables(bp.fit(counts, unbroken.wild_types, client=client), unbroken)
    assert client.submit(abs, -1).result() == 1


def test_a_worker_with_another_version_is_refused(dask, counts, unbroken, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "0.0.1")
    with pytest.raises(bp.InputError, match="Install the same version everywhere"):
        bp.fit(counts, unbroken.wild_types, client=dask[1])


def test_a_worker_killed_mid_run_changes_nothing(
    dask, command, fit_arguments, unbroken, tmp_path, monkeypatch, assert_same_tables
):
    address, client, processes = dask
    # The second worker is held up, so it is sure to die with promoters of the fit in hand.
    hold_up = client.submit(time.sleep, PATIENCE, workers=["second"], pure=False)
    held = []

    def keep_then_kill(journal, outcome, keep=Journal.keep):
        keep(journal, outcome)
        if journal.n_kept == 1:
            held.extend(key for keys in client.processing(["second"]).values() for key in keys)
            processes["second"].kill()

    monkeypatch.setattr(Journal, "keep", keep_then_kill)
    done = command(*fit_arguments, "--out", tmp_path / "run", "--scheduler", address)
    hold_up.cancel()
    assert any(key.startswith("fit_on_worker") for key in held)
    assert done.exit_code == 0 and len(client.nthreads()) == 1
    assert_same_tables(bp.load(tmp_path / "run"), unbroken)


def test_a_lost_scheduler_is_an_error_and_the_run_resumes_locally(
    dask, command, fit_arguments, unbroken, tmp_path, monkeypatch, assert_same_tables
):
    address, client, processes = dask
    client.close()

    def keep_then_kill(journal, outcome, keep=Journal.keep):
        keep(journal, outcome)
        processes["scheduler"].kill()

    monkeypatch.setattr(Journal, "keep", keep_then_kill)
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2)
    done = command(*fit_arguments, "--out", tmp_path / "run", "--scheduler", address)
    last = done.stderr.splitlines()[-1]
    assert done.exit_code == 1 and "cluster stopped" in last and "--resume" in last
    assert command(*fit_arguments, "--out", tmp_path / "run", "--resume", "--jobs", 1).exit_code == 0
    assert_same_tables(bp.load(tmp_path / "run"), unbroken)


@pytest.mark.parametrize("listening", [False, True])
def test_an_unreachable_scheduler_is_one_line(refusal, fit_arguments, tmp_path, monkeypatch, listening):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.5)
    with socket.socket() as ours:
        ours.bind(("127.0.0.1", 0))
        if listening:
            ours.listen()
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        line = refusal(*fit_arguments, "--out", tmp_path / "run", "--scheduler", address)
    assert f"--scheduler {address}: cannot reach" in line and not list(tmp_path.iterdir())


def test_without_dask_the_extra_is_named(refusal, fit_arguments, tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "cluster extra" in refusal(*fit_arguments, "--out", tmp_path / "run", "--scheduler", "unused")


def tiny_tasks(names):
    for name in names:
        library = {"promoter": name, "condition": "c", "n_left_out": 0, "n_replicates": 1}
        rows = {"c": Rows(np.zeros(1, int), {})}
        yield Task([PromoterData(name, "ACGT", np.zeros((1, 4), np.uint8), rows, [library])], Options())


@pytest.fixture
def own_cluster():
    """No worker yet. One death is enough for the scheduler to give a task up."""
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "silence_logs": 100}
    settings = {"threads_per_worker": 1, "scheduler_kwargs": {"allowed_failures": 0, "dashboard": False}}
    with (
        LocalCluster(n_workers=0, **loopback, **settings) as own,
        Client(own, set_as_default=False) as client,
    ):
        yield own, client


def test_a_sound_promoter_beside_one_that_kills_its_worker_is_fitted(own_cluster, monkeypatch):
    def fit_or_die(task, *_):
        if b"lethal" in task:
            time.sleep(0.5)  # until the other has been handed to this worker too
            os._exit(1)
        return ["fitted"]

    own, client = own_cluster
    own.scale(1)
    client.wait_for_workers(1, timeout=PATIENCE)
    monkeypatch.setattr(cluster, "fit_on_worker", fit_or_die)
    said = []
    outcomes = list(cluster.run_on_cluster(client, tiny_tasks(["lethal", "sound"]), "cpu", said.append))
    assert any(line.startswith("sound is being fitted again") for line in said)
    outcomes.remove("fitted")
    assert [(outcome.promoter, outcome.failed) for outcome in outcomes] == [("lethal", True)]


@pytest.mark.parametrize(("room", "queued"), [(1000, 200), (50, 50)])
def test_an_adaptive_cluster_sees_the_work_that_waits(own_cluster, monkeypatch, room, queued):
    own, client = own_cluster
    tasks = list(tiny_tasks(f"p{number:03}" for number in range(200)))
    monkeypatch.setattr(cluster, "QUEUED_BYTES", room * len(pickle.dumps(tasks[0])))

    def look(futures):
        deadline = time.monotonic() + PATIENCE
        while len(own.scheduler.tasks) < len(futures) and time.monotonic() < deadline:
            time.sleep(0.05)
        assert len(own.scheduler.tasks) == queued and own.scheduler.adaptive_target() >= queued // 10
        raise KeyboardInterrupt

    monkeypatch.setattr(cluster, "_finished", look)
    with pytest.raises(KeyboardInterrupt):
        next(cluster.run_on_cluster(client, iter(tasks), "cpu", print))
