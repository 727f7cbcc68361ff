"""The `flow` program, run by long-lived shells that end with us, however we end."""

import os
import shlex
import subprocess
import threading
from contextlib import suppress
from pathlib import Path

from pipeline.errors import SimulationError
from pipeline.flow.crawling import await_end
from pipeline.flow.engine import KILLED, ONE_THREAD, Engine, EngineSpec, is_readable, with_overrides
from pipeline.flow.job import DECK_NAME, LOG_NAME, Job

FLOW_ENVIRONMENT = ONE_THREAD | {
    # A lone MPI process needs no daemon and no network; skipping them saves 0.3 s a start.
    "OMPI_MCA_ess_singleton_isolated": "1",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self",
    # Nor need it map the machine, or give back memory that the next iteration asks for again.
    # Together they are a tenth of a coarse model's run.
    "HWLOC_COMPONENTS": "no_os,stop",
    "MALLOC_TRIM_THRESHOLD_": str(2**28),
    "MALLOC_MMAP_THRESHOLD_": str(2**25),
}

# Runs one folder for each line of input. Its input closes when we do, even on SIGKILL, and it
# then takes its whole process group with it.
RUNNER_SCRIPT = """
echo ready
while read -r folder; do
    (cd "$folder" && sh run.sh; echo $?) </dev/null 2>/dev/null &
done
kill -s KILL 0
"""
_START_SECONDS = 120
_STOP_SECONDS = 2


class Runner:
    def __init__(self, command: list[str], folder: Path) -> None:
        self._process = subprocess.Popen(
            command,
            cwd=folder,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            bufsize=0,
            start_new_session=True,
        )

    def await_start(self) -> None:
        with suppress(TimeoutError):
            if self._answer(_START_SECONDS) == b"ready":
                return
        self.hang_up()
        self.wait()
        assert self._process.stderr
        reason = self._process.stderr.read().decode(errors="replace").strip()
        raise SimulationError(f"A worker for Flow did not start: {reason}")

    def run(self, job: Job, folder: Path, timeout: float) -> int | None:
        """Flow's exit status, or None if the runner itself is gone."""
        assert self._process.stdin
        try:
            self._process.stdin.write(f"{folder.name}\n".encode())
        except (OSError, ValueError):
            return None
        await_end(self._has_answered, job, folder, timeout)
        answer = self._answer(0)
        return int(answer) if answer else None

    def is_alive(self) -> bool:
        return self._process.poll() is None

    def hang_up(self) -> None:
        assert self._process.stdin
        self._process.stdin.close()

    def wait(self) -> None:
        try:
            self._process.wait(_STOP_SECONDS)
        except subprocess.TimeoutExpired:
            self._process.kill()

    def _answer(self, timeout: float) -> bytes:
        assert self._process.stdout
        if not self._has_answered(timeout):
            raise TimeoutError
        return os.read(self._process.stdout.fileno(), 64).strip()

    def _has_answered(self, timeout: float) -> bool:
        assert self._process.stdout
        return is_readable(self._process.stdout.fileno(), timeout)


class NativeEngine(Engine):
    def __init__(self, spec: EngineSpec, scratch: Path) -> None:
        super().__init__(spec, scratch)
        self._lock = threading.Lock()
        self._runners: list[Runner] = []
        self._idle: list[Runner] = []
        self._closed = False

    def runner_command(self) -> list[str]:
        return ["/bin/sh", "-c", RUNNER_SCRIPT]

    def flow_program(self) -> str:
        return self.spec.program

    def run(self, job: Job, folder: Path) -> int:
        deck = job.case.short_deck(job.case.schedule(job.plan))
        (folder / DECK_NAME).write_text(deck, "utf-8", "surrogateescape")
        settings = [f"{name}={value}" for name, value in FLOW_ENVIRONMENT.items()]
        arguments = with_overrides(
            self.spec.all_arguments(job), ["--enable-dry-run=true"] * job.start_only
        )
        command = shlex.join([self.flow_program(), DECK_NAME, *arguments])
        # MPI starts that share a temporary folder race on it.
        script = f'export TMPDIR="$PWD" {" ".join(settings)}\nexec {command} >{LOG_NAME} 2>&1\n'
        (folder / "run.sh").write_text(script)
        runner, status = self._take_runner(), None
        try:
            status = runner.run(job, folder, self.spec.timeout)
        finally:
            if status is None:
                self._retire(runner)
            else:
                self._idle.append(runner)
        return KILLED if status is None else status

    def close(self) -> None:
        with self._lock:
            self._closed = True
            runners = list(self._runners)
        for runner in runners:
            runner.hang_up()
        for runner in runners:
            runner.wait()

    def _retire(self, runner: Runner) -> None:
        runner.hang_up()
        runner.wait()
        with self._lock:
            self._runners.remove(runner)

    def _take_runner(self) -> Runner:
        with self._lock:
            if self._closed:
                raise SimulationError("The engine has been closed.")
            while self._idle:
                if (runner := self._idle.pop()).is_alive():
                    return runner
            runner = Runner(self.runner_command(), self.scratch)
            self._runners.append(runner)
        runner.await_start()
        return runner
