"""Fitting on this machine."""

import sys
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from multiprocessing.connection import wait

from pyblueprint.pipeline.hardware import find_devices, share_out, torch_threads
from pyblueprint.pipeline.outcomes import Outcome
from pyblueprint.pipeline.tasks import Task, failure, run_task
from pyblueprint.pipeline.workers.processes import Worker, WorkerDied, may_have_workers
from pyblueprint.run.wording import counted

# A promoter whose worker dies gets a second chance: the cause may have been another process.
ATTEMPTS = 2


@dataclass
class _Job:
    task: Task
    attempts: int = 1


class LocalPool:
    """One worker for each core or GPU, or this process alone. Entering it checks the device."""

    def __init__(self, device: str, jobs: int, n_tasks: int) -> None:
        self._device, self._jobs, self._n_tasks = device, jobs, n_tasks
        self._workers: list[Worker] = []

    def __enter__(self) -> "LocalPool":
        # A lone promoter gains nothing from a worker if this process has paid for torch already.
        if self._jobs == 1 or not may_have_workers() or (self._n_tasks == 1 and "torch" in sys.modules):
            self._places, self._threads = find_devices(self._device)[:1], self._jobs
            return self
        try:
            self._workers.append(first := Worker())
            first.submit(find_devices, self._device)  # Asked there: this process never imports torch.
            self._places, self._threads = share_out(first.result(), self._jobs, self._n_tasks)
            self._workers.extend(Worker() for _ in self._places[1:])
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        for worker in self._workers:
            worker.stop()

    @property
    def description(self) -> str:
        cores = len(self._places) * self._threads
        return counted(cores, "core") if self._places[0] == "cpu" else ", ".join(self._places)

    def run(self, tasks: Iterator[Task], say: Callable[[str], None]) -> Generator[Outcome, None, None]:
        """Each task's outcome, as it finishes."""
        if not self._workers:
            yield from (_run_with_threads(task, self._places[0], self._threads) for task in tasks)
            return
        busy: dict[int, _Job] = {}
        for seat, task in zip(range(len(self._workers)), tasks, strict=False):
            busy[seat] = self._start(seat, _Job(task))
        while busy:
            upcoming = next(tasks, None)  # Made ready while the workers are busy.
            seat, outcome = self._next_outcome(busy, say)
            del busy[seat]
            if upcoming is not None:
                busy[seat] = self._start(seat, _Job(upcoming))
            yield outcome

    def _start(self, seat: int, job: _Job) -> _Job:
        self._workers[seat].submit(_run_with_threads, job.task, self._places[seat], self._threads)
        return job

    def _next_outcome(self, busy: dict[int, _Job], say: Callable[[str], None]) -> tuple[int, Outcome]:
        while True:
            seats = {self._workers[seat].connection: seat for seat in busy}
            seat = seats[wait(list(seats))[0]]
            try:
                return seat, self._workers[seat].result()
            except WorkerDied as death:
                self._workers[seat].stop()
                self._workers[seat] = Worker()
                job = busy[seat]
                if job.attempts == ATTEMPTS:
                    return seat, failure(job.task, str(death))
                say(f"{job.task.promoter} is being fitted again, because {death}")
                job.attempts += 1
                self._start(seat, job)


def _run_with_threads(task: Task, device: str, threads: int) -> Outcome:
    with torch_threads(threads):
        return run_task(task, device)
