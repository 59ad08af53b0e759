"""The cores and devices that a fit may use."""

import logging
import math
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pyblueprint_adapters.errors import InputError
from pyblueprint_adapters.wording import first_line

logger = logging.getLogger(__name__)

_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")
_MOST_WORKERS_ON_WINDOWS = 61  # it cannot wait on more at once


def available_cores() -> int:
    """This process's share: in a SLURM job or a container, fewer than the machine has."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # No such file, or "max" for no quota.
        quota, period = map(int, _CPU_QUOTA.read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def find_devices(device: str) -> list[str]:
    """The torch devices that --device stands for: every GPU that works for cuda, otherwise one."""
    import torch

    if device == "mps":
        if not torch.backends.mps.is_available():
            raise InputError(
                "--device mps: not available, because torch finds no Apple GPU. Use --device cpu."
            )
        return _working(device, ["mps"])
    if device in ("auto", "cuda") and torch.cuda.is_available():
        return _working(device, [f"cuda:{index}" for index in range(torch.cuda.device_count())])
    if device == "cuda":
        cause = (
            "no CUDA GPU is visible" if torch.backends.cuda.is_built() else "this torch has no CUDA support"
        )
        raise InputError(f"--device cuda: not available, because {cause}. Use --device cpu.")
    return ["cpu"]


def _working(device: str, visible: list[str]) -> list[str]:
    """A GPU can be visible, and yet too old or too new for this torch, or full."""
    faults = {}
    for place in visible:
        try:
            try_operations(place)
        except Exception as error:  # torch has several kinds for this
            faults[place] = f"torch cannot compute on {place} ({first_line(error)})"
    working = [place for place in visible if place not in faults]
    if not working and device != "auto":
        raise InputError(f"--device {device}: {faults[visible[0]]}. Upgrade torch, or use --device cpu.")
    for fault in faults.values():
        logger.warning("%s, so the fit uses %s.", fault, ", ".join(working) or "the CPU")
    return working or ["cpu"]


def try_operations(device: str) -> None:
    """The fit's dense product, and its sparse one, which older versions of torch lack on Apple's GPUs."""
    import torch

    table, members = torch.ones(2, 2, device=device), torch.zeros(1, dtype=torch.int32, device=device)
    torch.nn.functional.embedding_bag(members, table @ table, members, mode="sum").sum().item()


def share_out(devices: list[str], jobs: int, n_promoters: int) -> tuple[list[str], int]:
    """Each worker's device, and the threads for each: one worker per GPU, or else per core."""
    most = min(jobs, n_promoters, _MOST_WORKERS_ON_WINDOWS if sys.platform == "win32" else jobs)
    places = (devices * jobs if devices == ["cpu"] else devices)[:most]
    return places, jobs // len(places)


@contextmanager
def torch_threads(count: int) -> Iterator[None]:
    """The process may be the user's own session, so its setting is put back."""
    import torch

    before = torch.get_num_threads()
    torch.set_num_threads(count)
    try:
        yield
    finally:
        torch.set_num_threads(before)
