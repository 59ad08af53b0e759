"""Fitting on a dask.distributed cluster. Rows go out and tables come back through the scheduler."""

import asyncio
import logging
import pickle
import threading
import time
import warnings
from collections.abc import Callable, Generator, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from pyblueprint.pipeline.hardware import find_devices, torch_threads
from pyblueprint.pipeline.outcomes import Outcome
from pyblueprint.pipeline.tasks import Task, failure, run_task
from pyblueprint.run.version import __version__
from pyblueprint_adapters.errors import InputError

CONNECT_SECONDS = 5
QUEUED_BYTES = 512 * 2**20  # so that the scheduler never holds the whole of a large input
_POLL_SECONDS = 0.02
_POLLS_PER_COUNT = 50
_one_fit_per_process = threading.Lock()


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of the scheduler at this address, or an InputError within seconds."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--scheduler needs dask.distributed. Install the cluster extra: pip install 'dask[distributed]'."
        ) from None
    logger = logging.getLogger("distributed")
    level = logger.level
    logger.setLevel(logging.CRITICAL + 1)  # It logs tracebacks for what we report in one line.
    try:
        try:
            with ThreadPoolExecutor(1) as thread:  # A notebook's own thread has an event loop already.
                thread.submit(asyncio.run, asyncio.wait_for(_greet(address), CONNECT_SECONDS)).result()
            client = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except Exception as error:
            cause = f"no answer in {CONNECT_SECONDS} s" if isinstance(error, OSError) else _brief(error)
            raise InputError(
                f"--scheduler {address}: cannot reach a scheduler there ({cause}). "
                "Give the address that `dask scheduler` printed, as tcp://HOST:PORT."
            ) from None
        try:
            yield client
        finally:
            with suppress(Exception):  # The scheduler may be gone.
                client.close(timeout=CONNECT_SECONDS)
    finally:
        logger.setLevel(level)


async def _greet(address: str) -> None:
    """A Client would wait for ever on a port that accepts and stays silent, such as a stale tunnel."""
    from distributed import Security, rpc

    async with rpc(address, connection_args=Security().get_connection_args("client")) as peer:
        kind = (await peer.identity())["type"]
    if kind in ("Worker", "Nanny"):
        raise ValueError("it is a worker's address")


def run_on_cluster(
    client: Any, tasks: Iterator[Task], device: str, say: Callable[[str], None]
) -> Generator[Outcome, None, None]:
    """Each promoter's outcome, as it finishes. The scheduler hands a lost worker's tasks to the others."""
    from distributed import KilledWorker

    running: dict[Any, tuple[Task, int]] = {}  # with its size in bytes
    suspects: list[Task] = []
    alone, n_workers = False, None
    try:
        while True:
            before, n_workers = n_workers, len(client.nthreads())
            if n_workers == 0 and before != 0:
                say("The scheduler has no workers. Waiting for one to join; Ctrl-C stops.")
            # Two tasks a worker keep it busy. An adaptive cluster grows only if it sees many more waiting.
            held = sum(size for _, size in running.values())
            while (held < QUEUED_BYTES or len(running) < 2 * n_workers) and (task := next(tasks, None)):
                held += _submit(client, task, device, running)
            if not running:
                if not suspects:
                    return
                alone = True
                say(
                    f"{suspects[0].promoters[0].name} is being fitted again, alone, because its workers died."
                )
                _submit(client, suspects.pop(0), device, running)
            for future in _finished(list(running)):
                task, _ = running.pop(future)
                try:
                    yield from future.result()
                except KilledWorker:
                    # dask blames every task that a dying worker held, and not only the one that killed it.
                    if alone:
                        yield failure(task.promoters[0], "its workers kept dying, as when memory runs out")
                    else:
                        suspects += task.apart()
                finally:
                    future.release()
    except InputError:
        raise
    except ImportError as error:
        raise InputError(
            f"The cluster cannot load the fit ({_brief(error)}). "
            f"Install pyblueprint {__version__} for the scheduler and every worker."
        ) from error
    except Exception as error:
        raise InputError(
            f"The cluster stopped serving the fit ({_brief(error)}). Check that the scheduler is running, "
            f"and that it and every worker have pyblueprint {__version__}."
        ) from error
    finally:
        for future in running:
            future.release()


def _finished(futures: list[Any]) -> list[Any]:
    """Those that are done, waiting up to a second for one.

    distributed.wait would need this to be the default client, and would not see workers join.
    """
    for _ in range(_POLLS_PER_COUNT):
        if done := [future for future in futures if future.done()]:
            return done
        time.sleep(_POLL_SECONDS)
    return []


def _submit(client: Any, task: Task, device: str, running: dict[Any, tuple[Task, int]]) -> int:
    """Add the task to `running`, and return its size."""
    # As an argument rather than scattered, because scattered data is lost with the worker that holds it.
    # As bytes, so that the scheduler passes the rows on without unpacking them.
    packed = pickle.dumps(task)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        running[client.submit(fit_on_worker, packed, device, __version__, pure=False)] = task, len(packed)
    return len(packed)


def fit_on_worker(task: bytes, device: str, version: str) -> list[Outcome]:
    from distributed import get_worker

    worker = get_worker()
    if version != __version__:
        raise InputError(
            f"The worker {worker.address} has pyblueprint {__version__}, but this is {version}. "
            "Install the same version everywhere."
        )
    try:
        place = find_devices(device)[0]
    except InputError as error:
        raise InputError(f"On the worker {worker.address}, {error}") from None
    # A worker's threads go to torch: fits side by side would share its GPU and its global settings.
    with _one_fit_per_process, torch_threads(worker.state.nthreads):
        return run_task(pickle.loads(task), place)


def _brief(error: Exception) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())[:160]
