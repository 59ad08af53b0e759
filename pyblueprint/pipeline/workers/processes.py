"""Worker processes that start quickly and cannot hang a run.

Importing torch takes as long as fitting tens of libraries. On Linux a fork server imports it once,
while the main process reads the input, and workers are forked from that server. It has never
computed anything, so forking it is safe where forking the user's session (with OpenMP threads or
CUDA) is not. Elsewhere each worker is spawned. Nothing heavy may be imported here.
"""

import multiprocessing
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from types import ModuleType
from typing import Any

_FORK_IS_SAFE = sys.platform == "linux"
_launch_lock = threading.Lock()


class WorkerDied(OSError):
    """The process ended before it answered."""


def may_have_workers() -> bool:
    """False inside another pool's worker, which is not allowed children."""
    return not multiprocessing.current_process().daemon


def warm_up() -> str:
    """Start loading torch in the background, if that helps here. Gives the start method to use."""
    if _FORK_IS_SAFE:
        from multiprocessing import forkserver

        # The server's socket cannot be made under, for instance, a very long TMPDIR.
        with _launching(), suppress(OSError):
            forkserver.set_forkserver_preload(["pyblueprint.pipeline.workers.preload"])
            forkserver.ensure_running()
            return "forkserver"
    return "spawn"


def shut_down() -> None:
    """End the fork server and wait for it, at the end of a command.

    It may still be importing torch for an input that was refused. And only once it has been waited for
    do `time` and batch systems count the workers' time and memory as the command's.
    """
    module = sys.modules.get("multiprocessing.forkserver")
    with suppress(AttributeError, OSError):  # multiprocessing has no public way to do this.
        if module is not None and (server := module._forkserver)._forkserver_pid is not None:
            os.kill(server._forkserver_pid, signal.SIGKILL)
            server._stop()


class Worker:
    """A process that runs one call at a time."""

    def __init__(self) -> None:
        context: Any = multiprocessing.get_context(warm_up())
        self.connection, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs,), daemon=True)
        with _launching(), theirs:
            try:
                self.process.start()
            except (EOFError, ConnectionError) as error:
                raise WorkerDied("a worker process could not start. Try --jobs 1") from error

    def submit(self, function: Callable[..., Any], *arguments: Any) -> None:
        with suppress(ConnectionError):  # `result` reports the death.
            self.connection.send((function, arguments))

    def result(self) -> Any:
        """What the call returned. Raises what it raised, or WorkerDied."""
        try:
            value, error = self.connection.recv()
        except (EOFError, OSError):
            self.process.join(timeout=5)
            code = self.process.exitcode or 0
            how = f"signal {-code}" if code < 0 else f"exit code {code}"
            hint = ", as when memory runs out. Try fewer --jobs" if code == -9 else ""
            raise WorkerDied(f"the worker process died ({how}){hint}") from None
        if error is not None:
            raise error
        return value

    def stop(self) -> None:
        self.process.kill()  # It holds nothing that needs saving.
        self.connection.close()
        self.process.join(timeout=5)


def _serve(connection: Connection) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_parent, daemon=True).start()
    with suppress(EOFError, OSError):
        while True:
            connection.send(_attempt(*connection.recv()))


def _attempt(function: Callable[..., Any], arguments: tuple) -> tuple[Any, Exception | None]:
    try:
        return function(*arguments), None
    except Exception as error:
        return None, error


def _end_with_parent() -> None:
    """A killed run must not leave workers computing."""
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


@contextmanager
def _launching() -> Iterator[None]:
    """What a new process inherits.

    multiprocessing runs the user's script again in every worker, unless it has a `__main__` guard.
    Workers need nothing from the script, so it is hidden. They also get this process's module path
    rather than the working folder, and no BLAS thread pool of their own to compete with torch's.
    """
    settings = {
        "PYTHONPATH": os.pathsep.join(str(entry) for entry in sys.path if entry),
        "PYTHONSAFEPATH": "1",
        "OPENBLAS_NUM_THREADS": "1",
    }
    with _launch_lock:
        script, before = sys.modules["__main__"], {name: os.environ.get(name) for name in settings}
        try:
            sys.modules["__main__"] = ModuleType("__main__")
            os.environ.update(settings)
            yield
        finally:
            sys.modules["__main__"] = script
            for name, value in before.items():
                if value is None:
                    os.environ.pop(name, None)
                else:
                    os.environ[name] = value
