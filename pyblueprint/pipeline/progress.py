"""What a fit says on stderr: a bar on a terminal, and an occasional plain line in a log."""

import sys
import threading
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from datetime import timedelta

from pyblueprint.run.wording import counted, printable

LOG_SECONDS = 10.0


def say(text: str) -> None:
    print(printable(text), file=sys.stderr, flush=True)


@contextmanager
def plain_warnings() -> Iterator[None]:
    """Show a warning as its message alone, without a line of our source."""
    with warnings.catch_warnings():
        warnings.showwarning = lambda message, *_, **__: say(f"Warning: {message}")
        yield


@contextmanager
def show_progress(done: int, total: int, verbose: bool) -> Iterator[Callable[[int], None]]:
    """Yield a function to call with each number of newly finished libraries."""
    if not verbose:
        yield lambda count: None
        return
    with (_bar if sys.stderr.isatty() else _log)(done, total) as advance:
        yield advance


@contextmanager
def _bar(done: int, total: int) -> Iterator[Callable[[int], None]]:
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeElapsedColumn

    columns = (BarColumn(), MofNCompleteColumn(), "libraries", TimeElapsedColumn())
    console = Console(stderr=True, markup=False, emoji=False, highlight=False)
    with Progress(*columns, console=console, transient=True, refresh_per_second=2) as bar:
        task = bar.add_task("", total=total, completed=done)
        yield lambda count: bar.advance(task, count)


@contextmanager
def _log(done: int, total: int) -> Iterator[Callable[[int], None]]:
    started, over = time.monotonic(), threading.Event()

    def advance(count: int) -> None:
        nonlocal done
        done += count

    def report() -> None:
        # The longer the run, the rarer the lines: a day's log stays short.
        while not over.wait(max(LOG_SECONDS, (time.monotonic() - started) / 10)):
            elapsed = timedelta(seconds=round(time.monotonic() - started))
            say(f"{done:,} of {counted(total, 'library', 'libraries')} fitted after {elapsed}")

    reporter = threading.Thread(target=report, daemon=True)
    reporter.start()
    try:
        yield advance
    finally:
        over.set()
        reporter.join()
