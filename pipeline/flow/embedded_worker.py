"""The processes of the embedded engine. The simulator can kill its process, so it runs here.

A *snapshot* is a process that holds a simulator paused at some report step. For each order it
forks a *watcher*, which forks the simulation, reports its exit status, and kills it if the
coordinator hangs up. A simulation forks new snapshots at the steps that its order names. The
first snapshot holds no simulator at all. Each snapshot ends when its socket closes.

Only the standard library and OPM are imported, since a small process forks faster.
"""

import ctypes
import json
import os
import select
import signal
import socket
import sys
import traceback
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, NoReturn

ORDER_NAME = "order.json"
MAX_SOCKETS = 64
_PR_SET_CHILD_SUBREAPER = 36


class Simulation:
    def __init__(self) -> None:
        from opm.io.parser import Parser
        from opm.simulators import BlackOilSimulator

        self.simulator_class = BlackOilSimulator
        self.parser = Parser()
        self.simulator: Any = None
        self.schedule: Any = None
        self.step = 0
        self.outputs: dict[int, tuple[str, bytes]] = {}
        """The name and content, when this snapshot was taken, of each open output file."""

    def serve(self, orders: socket.socket) -> None:
        signal.signal(signal.SIGCHLD, _reap)
        with suppress(OSError):
            orders.send(b"+")
            while (message := socket.recv_fds(orders, 4096, MAX_SOCKETS))[0]:
                try:
                    if os.fork() == 0:
                        with _until_exit():
                            orders.close()
                            self._watch(os.fsdecode(message[0]), *message[1])
                finally:
                    for descriptor in message[1]:
                        os.close(descriptor)

    def _watch(self, folder: str, report: int, *snapshots: int) -> None:
        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        ended, alive = os.pipe()
        if (child := os.fork()) == 0:
            with _until_exit():
                os.close(report)
                os.close(ended)
                self._simulate(folder, list(snapshots), alive)
        for descriptor in (alive, *snapshots):
            os.close(descriptor)
        if ended not in select.select([ended, report], [], [])[0]:
            os.kill(child, signal.SIGKILL)
        status = os.waitstatus_to_exitcode(os.waitpid(child, 0)[1])
        with suppress(OSError):
            os.write(report, str(128 - status if status < 0 else status).encode())

    def _simulate(self, folder: str, snapshots: list[int], alive: int) -> None:
        os.chdir(folder)
        order = json.loads(Path(ORDER_NAME).read_text())
        self._move_outputs(order["log"])
        # The working directory by this name follows each fork to its own folder.
        arguments = [*order["arguments"], "--output-dir=/proc/self/cwd"]
        if order["controls"] is None:
            self._run_whole(order["deck"], arguments, order["start_only"])
            return
        if self.simulator is None:
            self._start(order["deck"], arguments, order["history_steps"])
        pending = dict(zip(order["snapshots"], snapshots, strict=True))
        for text in order["controls"][self.step :]:
            if self.step in pending:
                self._leave_snapshot(pending.pop(self.step), [alive, *pending.values()])
            if text:
                # Text parsed without its unit keyword would be taken as METRIC.
                _, *keywords = self.parser.parse_string(f"{order['units']}\n{text}")
                self.schedule.insert_keywords(keywords, order["history_steps"] + self.step)
            if not self._advanced():
                break
            self.step += 1
        self.simulator.step_cleanup()

    def _run_whole(self, deck: str, arguments: list[str], start_only: bool) -> None:
        self.simulator = self.simulator_class(deck, args=arguments)
        self._set_up()
        if start_only:
            return
        while not self.simulator.check_simulation_finished() and self._advanced():
            pass
        self.simulator.step_cleanup()

    def _set_up(self) -> None:
        """By `step_init`, as `run` ignores the arguments. A step after a failure would crash."""
        if self.simulator.step_init():
            _exit(1)

    def _advanced(self) -> bool:
        """Take a report step. After EXIT in an action, Flow takes none and never finishes."""
        before = self.simulator.current_step()
        self.simulator.step()
        return bool(self.simulator.current_step() > before)

    def _start(self, path: str, arguments: list[str], history_steps: int) -> None:
        from opm.io.ecl_state import EclipseState
        from opm.io.parser import ParseContext, action
        from opm.io.schedule import Schedule
        from opm.io.summary import SummaryConfig

        as_in_flow = ("PARSE_RANDOM_SLASH", "PARSE_MISSING_DIMS_KEYWORD")
        deck = self.parser.parse(path, ParseContext([(name, action.ignore) for name in as_in_flow]))
        state = EclipseState(deck)
        self.schedule = Schedule(deck, state)
        summary = SummaryConfig(deck, state, self.schedule)
        self.simulator = self.simulator_class(deck, state, self.schedule, summary, args=arguments)
        self._set_up()
        for _ in range(self.simulator.current_step(), history_steps):
            self.simulator.step()

    def _leave_snapshot(self, orders: int, others: list[int]) -> None:
        ctypes.CDLL(None).fflush(None)
        outputs = {}
        for link in list(Path("/proc/self/fd").iterdir()):
            with suppress(OSError):
                if (target := link.readlink()).parent == Path.cwd():
                    outputs[int(link.name)] = (target.name, target.read_bytes())
        if os.fork() == 0:
            with _until_exit():
                for descriptor in others:
                    os.close(descriptor)
                self.outputs = outputs
                self.serve(socket.socket(fileno=orders))
        os.close(orders)

    def _move_outputs(self, log: str) -> None:
        """Point the files that Flow has open at copies in this simulation's own folder."""
        opened: dict[str, int] = {}
        for descriptor, (name, content) in ({1: (log, b""), 2: (log, b"")} | self.outputs).items():
            if name not in opened:
                Path(name).write_bytes(content)
                opened[name] = os.open(name, os.O_RDWR)
                os.lseek(opened[name], 0, os.SEEK_END)
            os.dup2(opened[name], descriptor)
        for descriptor in opened.values():
            os.close(descriptor)


@contextmanager
def _until_exit() -> Iterator[None]:
    """A forked process must never return into the code of its parent."""
    try:
        yield
    except BaseException as error:
        print(f"Error: {traceback.format_exception_only(error)[-1]}", file=sys.stderr, flush=True)
        _exit(1)
    _exit(0)


def _reap(*_: object) -> None:
    """Children that were merely ignored would be missing from the run's processor time."""
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _exit(status: int) -> NoReturn:
    ctypes.CDLL(None).fflush(None)
    os._exit(status)


def main() -> None:
    # Snapshots outlive the simulations that fork them. Adopt them, since a container's first
    # process may not reap orphans.
    ctypes.CDLL(None).prctl(_PR_SET_CHILD_SUBREAPER, 1)
    Simulation().serve(socket.socket(fileno=int(sys.argv[1])))
    with suppress(ChildProcessError):
        while True:
            os.wait()


if __name__ == "__main__":
    main()
