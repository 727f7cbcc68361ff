"""Running a batch of simulations on the cores of this machine."""

import math
import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from typing import Protocol

from pipeline.flow.engine import EngineSpec
from pipeline.flow.job import Job, Outcome
from pipeline.flow.snapshots import arranged
from pipeline.flow.watch import Underway
from pipeline.flow.workspace import Workspace

_WAITING_SECONDS = 1


class Executor(Protocol):
    spec: EngineSpec
    slots: int
    """How many simulations it can run at once, as far as is known at the start."""
    on_waiting: Callable[[list[Underway]], None]
    """Called now and then while simulations take their time."""

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Outcome]]:
        """Each job's index and outcome, as soon as it finishes."""

    def close(self) -> None: ...


class LocalExecutor:
    """Threads that each wait on one Flow process. Nothing starts until a job needs it."""

    def __init__(self, spec: EngineSpec, workers: int | None = None) -> None:
        self.spec = spec
        self.slots = workers or usable_cores()
        self._threads = ThreadPoolExecutor(self.slots)
        self._workspace: Workspace | None = None
        self.on_waiting: Callable[[list[Underway]], None] = lambda _: None

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Outcome]]:
        workspace = self._workspace = self._workspace or Workspace(self.spec)
        batch = arranged(self.spec, jobs)
        indices = {self._threads.submit(workspace.simulate, job): index for index, job in batch}
        finished: SimpleQueue[Future[Outcome]] = SimpleQueue()
        for future in indices:
            future.add_done_callback(finished.put)
        while indices:
            try:
                future = finished.get(timeout=_WAITING_SECONDS)
            except Empty:
                self.on_waiting(workspace.watch.underway())
            else:
                yield indices.pop(future), future.result()

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        if self._workspace:
            self._workspace.engine.close()
            self._threads.shutdown()  # They must have left the folders before those can go.
            self._workspace.close()


def usable_cores() -> int:
    """The cores that this process may run on, within its container's quota."""
    cores = (
        len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    )
    with suppress(OSError, ValueError):
        quota, period = map(int, Path("/sys/fs/cgroup/cpu.max").read_text().split())
        cores = min(cores, math.ceil(quota / period))
    return cores
