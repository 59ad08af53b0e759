"""Time and memory of a whole command."""

import os
import platform
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

PYBLUEPRINT = [sys.executable, "-m", "pyblueprint"]


class Cost(NamedTuple):
    seconds: float
    gigabytes: float  # the peak of the largest single process
    processor_seconds: float  # of the command and of the workers that it waited for


def run(*command: object) -> Cost:
    started, used = time.perf_counter(), _children_seconds()
    process = subprocess.Popen([str(word) for word in command], stdout=subprocess.DEVNULL)
    peak = 0
    # Workers come from a fork server that nobody waits for, so getrusage would miss them.
    while process.poll() is None:
        peak = max(peak, _peak_kilobytes(process.pid))
        time.sleep(0.05)
    if process.returncode:
        sys.exit(f"{command} exited with status {process.returncode}")
    return Cost(time.perf_counter() - started, peak / 1e6, _children_seconds() - used)


def _children_seconds() -> float:
    return os.times().children_user + os.times().children_system


def _peak_kilobytes(pid: int) -> int:
    try:
        status = Path(f"/proc/{pid}/status").read_text().split("VmHWM:")
        children = " ".join(path.read_text() for path in Path(f"/proc/{pid}/task").glob("*/children"))
    except OSError:  # it has just ended
        return 0
    own = int(status[1].split()[0]) if len(status) > 1 else 0
    return max([own, *(_peak_kilobytes(int(child)) for child in children.split())])


def hardware() -> str:
    lines = Path("/proc/cpuinfo").read_text().splitlines()
    name = next((line.split(": ")[1] for line in lines if line.startswith("model name")), platform.machine())
    return f"{len(os.sched_getaffinity(0))} cores of {name}, Python {platform.python_version()}"
