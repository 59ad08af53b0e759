"""Fitting on this machine."""

import sys
from collections import deque
from collections.abc import Callable, Generator, Iterator
from dataclasses import dataclass
from multiprocessing.connection import wait

from pyblueprint.pipeline.hardware import find_devices, share_out, torch_threads
from pyblueprint.pipeline.outcomes import Outcome
from pyblueprint.pipeline.tasks import Task, failure, run_task
from pyblueprint.pipeline.workers.processes import Worker, WorkerDied, may_have_workers
from pyblueprint.run.wording import counted


@dataclass
class _Job:
    task: Task
    # A promoter whose worker dies gets a second chance, alone: the cause may have been another.
    is_second_try: bool = False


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
        """Each promoter's outcome, as it finishes."""
        if not self._workers:
            for task in tasks:
                yield from _run_with_threads(task, self._places[0], self._threads)
            return
        busy: dict[int, _Job] = {}
        waiting: deque[_Job] = deque()
        outcomes: list[Outcome] = []

        def line_up() -> None:
            if not waiting and (task := next(tasks, None)):
                waiting.append(_Job(task))

        while True:
            for seat in (seat for seat in range(len(self._workers)) if seat not in busy):
                line_up()
                if waiting:
                    busy[seat] = waiting.popleft()
                    self._workers[seat].submit(
                        _run_with_threads, busy[seat].task, self._places[seat], self._threads
                    )
            yield from outcomes
            if not busy:
                return
            line_up()  # Made ready while the workers are busy.
            seats = {self._workers[seat].connection: seat for seat in busy}
            seat = seats[wait(list(seats))[0]]
            outcomes = self._collect(seat, busy.pop(seat), waiting, say)

    def _collect(
        self, seat: int, job: _Job, waiting: deque[_Job], say: Callable[[str], None]
    ) -> list[Outcome]:
        try:
            return self._workers[seat].result()
        except WorkerDied as death:
            self._workers[seat].stop()
            self._workers[seat] = Worker()
            if job.is_second_try:
                return [failure(promoter, str(death)) for promoter in job.task.promoters]
            for alone in job.task.apart():
                say(f"{alone.promoters[0].name} is being fitted again, because {death}")
                waiting.appendleft(_Job(alone, is_second_try=True))
            return []


def _run_with_threads(task: Task, device: str, threads: int) -> list[Outcome]:
    with torch_threads(threads):
        return run_task(task, device)
