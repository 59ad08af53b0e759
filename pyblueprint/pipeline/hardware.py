"""The cores and devices that a fit may use."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from pyblueprint_adapters.errors import InputError

_CPU_QUOTA = Path("/sys/fs/cgroup/cpu.max")


def available_cores() -> int:
    """This process's share: in a SLURM job or a container, fewer than the machine has."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    with suppress(OSError, ValueError):  # No such file, or "max" for no quota.
        quota, period = map(int, _CPU_QUOTA.read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores


def find_devices(device: str) -> list[str]:
    """The torch devices that --device stands for: every visible GPU for cuda, otherwise one."""
    import torch

    if device in ("auto", "cuda") and torch.cuda.is_available():
        return [f"cuda:{index}" for index in range(torch.cuda.device_count())]
    if device == "cuda":
        cause = (
            "no CUDA GPU is visible" if torch.backends.cuda.is_built() else "this torch has no CUDA support"
        )
        raise InputError(f"--device cuda: not available, because {cause}. Use --device cpu.")
    if device == "mps" and not torch.backends.mps.is_available():
        raise InputError("--device mps: not available, because torch finds no Apple GPU. Use --device cpu.")
    return ["mps" if device == "mps" else "cpu"]


def share_out(devices: list[str], jobs: int, n_promoters: int) -> tuple[list[str], int]:
    """Each worker's device, and the threads for each: one worker per GPU, or else per core."""
    places = (devices * jobs if devices == ["cpu"] else devices)[: min(jobs, n_promoters)]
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
