"""Flow from the `opm-simulators` wheel. Plans that agree up to a report step share that part.

The simulator starts from the deck without our controls and is handed them step by step, so a
result does not depend on which snapshot it was forked from.
"""

import json
import os
import socket
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path

import psutil

from pipeline.errors import SimulationError
from pipeline.flow import embedded_worker
from pipeline.flow.crawling import await_end
from pipeline.flow.engine import KILLED, ONE_THREAD, Engine, EngineSpec, is_readable
from pipeline.flow.job import DECK_NAME, LOG_NAME, Job
from pipeline.flow.snapshots import Snapshot, Snapshots, can_share, pasts, socket_pair

_MAX_SNAPSHOTS = 48
_UNTIL_MEASURED = 8
_MAX_ORDERS = 5
_MEMORY_SHARE = 0.25
_STOP_SECONDS = 2
_WAIT_SECONDS = 0.01


class EmbeddedEngine(Engine):
    def __init__(self, spec: EngineSpec, scratch: Path) -> None:
        super().__init__(spec, scratch)
        self._lock = threading.Lock()
        self._snapshots = Snapshots()
        self._reports: set[socket.socket] = set()
        self._unshared: set[str] = set()
        self._capacity: int | None = None
        self._closed = False
        self._start_origin()

    def run(self, job: Job, folder: Path) -> int:
        if can_share(self.spec, job) and job.case.digest not in self._unshared:
            status, root = self._dispatch(job, folder, pasts(job))
            if status in (0, KILLED) or root is None or root.ready or root.poll():
                return status
            # The deck does not load without our controls, or through Python's stricter parser.
            self._unshared.add(job.case.digest)
        return self._dispatch(job, folder, [])[0]

    def close(self) -> None:
        with self._lock:
            self._closed = True
            for report in self._reports:
                with suppress(OSError):
                    report.shutdown(socket.SHUT_RDWR)
            self._snapshots.trim(0)
            self._origin.orders.close()
        with suppress(subprocess.TimeoutExpired):
            self._process.wait(_STOP_SECONDS)

    def _start_origin(self) -> None:
        ours, theirs = socket_pair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-P", embedded_worker.__file__, str(theirs.fileno())],
                env=os.environ | ONE_THREAD,
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
                start_new_session=True,
            )
        self._origin = Snapshot(ours)
        if not self._origin.poll(timeout=120):
            raise SimulationError("The embedded engine did not start. Try --engine native.")

    def _dispatch(self, job: Job, folder: Path, history: list[str]) -> tuple[int, Snapshot | None]:
        """The exit status, and the snapshot at the start of the horizon if this job laid it."""
        # No answer means that the snapshot died with the order, which says nothing of the plan.
        for _ in range(_MAX_ORDERS):
            answer, laid = self._ask(job, folder, history)
            if answer:
                return int(answer), laid
        return KILLED, None

    def _ask(self, job: Job, folder: Path, history: list[str]) -> tuple[bytes, Snapshot | None]:
        report, their_report = socket_pair()
        try:
            with their_report, self._turn(history):
                self._reports.add(report)
                laid = self._send(job, folder, history, their_report)
            await_end(partial(is_readable, report.fileno()), job, folder, self.spec.timeout)
            answer = report.recv(16)
            with self._lock:
                if laid and laid.poll() is None:
                    self._snapshots.discard(history[0])
                self._snapshots.trim(self._room())
            return answer, laid
        finally:
            with self._lock:
                self._reports.discard(report)
            report.close()

    @contextmanager
    def _turn(self, history: list[str]) -> Iterator[None]:
        """The lock, once no other job is on its way through the same deck's history."""
        while True:
            with self._lock:
                if self._closed:
                    raise SimulationError("The engine has been closed.")
                root = self._snapshots.get(history[0]) if history else None
                if root is None or root.poll() is not False:
                    yield
                    return
            time.sleep(_WAIT_SECONDS)

    def _send(
        self, job: Job, folder: Path, history: list[str], report: socket.socket
    ) -> Snapshot | None:
        depth, source = self._deepest(history)
        steps = [
            step
            for step, past in enumerate(history)
            if step > depth and (step == 0 or past in job.forks) and past not in self._snapshots
        ][: self._capacity or _UNTIL_MEASURED]
        if source is self._origin:
            schedule = job.case.skeleton if history else job.case.schedule(job.plan)
            (folder / DECK_NAME).write_text(
                job.case.short_deck(schedule), "utf-8", "surrogateescape"
            )
        order = {
            "deck": DECK_NAME,
            "log": LOG_NAME,
            "arguments": self.spec.all_arguments(job),
            "units": job.case.units,
            "history_steps": job.case.history_steps,
            "controls": job.controls if history else None,
            "snapshots": steps,
            "start_only": job.start_only,
        }
        (folder / embedded_worker.ORDER_NAME).write_text(json.dumps(order))
        pairs = [socket_pair() for _ in steps]
        try:
            source.orders.settimeout(None)
            descriptors = [report.fileno(), *(theirs.fileno() for _, theirs in pairs)]
            socket.send_fds(source.orders, [os.fsencode(folder)], descriptors)
        except OSError:  # Something killed the snapshot; an earlier one serves as well.
            if source is self._origin:
                self._start_origin()
            else:
                self._snapshots.discard(history[depth])
            return self._send(job, folder, history, report)
        finally:
            for _, theirs in pairs:
                theirs.close()
        for step, (ours, _) in zip(steps, pairs, strict=True):
            self._snapshots[history[step]] = Snapshot(ours)
        return self._snapshots[history[0]] if 0 in steps else None

    def _deepest(self, history: list[str]) -> tuple[int, Snapshot]:
        deepest = -1, self._origin
        # From the last step back, which leaves the root as the most recently used.
        for step, past in reversed(list(enumerate(history))):
            if past not in self._snapshots:
                continue
            if (ready := self._snapshots[past].poll()) is None:
                self._snapshots.discard(past)
            elif ready:
                self._snapshots.move_to_end(past)
                if deepest[0] < 0:
                    deepest = step, self._snapshots[past]
        return deepest

    def _room(self) -> int:
        """How many snapshots fit in a share of the memory, judged by the largest process."""
        if self._capacity is None and self._snapshots:
            with suppress(psutil.Error, ValueError):
                family = psutil.Process(self._process.pid).children(recursive=True)
                size = max(process.memory_info().rss for process in family) or 1
                fitting = int(_MEMORY_SHARE * psutil.virtual_memory().available / size)
                self._capacity = max(1, min(fitting, _MAX_SNAPSHOTS))
        return self._capacity or _UNTIL_MEASURED
