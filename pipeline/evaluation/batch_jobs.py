"""Dask workers as jobs of Slurm, LSF or PBS."""

import asyncio
import re
import shlex
import signal
import subprocess
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path
from typing import Any
from unittest import mock

from pipeline.errors import InputError
from pipeline.study.cluster import Cluster

# Importing dask-jobqueue would make Ctrl-C end the program with code 0, and fail in a thread.
with mock.patch("signal.signal"):
    from dask_jobqueue.lsf import LSFJob
    from dask_jobqueue.pbs import PBSJob
    from dask_jobqueue.slurm import SLURMJob

JOB_TYPES: dict[str, Any] = {"slurm": SLURMJob, "lsf": LSFJob, "pbs": PBSJob}
_ENQUIRIES = {
    "slurm": ("squeue -h -t all -o %T -j", "CANCELLED|COMPLETED|FAILED|TIMEOUT|Invalid job id"),
    "lsf": ("bjobs -noheader -o stat", "DONE|EXIT|is not found"),
    "pbs": ("qstat", "Job has finished|Unknown Job Id"),
}
"""The command that tells how a job stands, and what it says of one that has ended."""
_ASKING_SECONDS, _ANSWER_SECONDS = 20, 60
_GIGABYTES_PER_CORE = 2
_ORPHAN_SECONDS = 60
"""How long a worker looks for its scheduler, so that jobs end even if the run is killed."""


class BatchJobs:
    def __init__(
        self,
        system: str,
        settings: Cluster,
        scheduler: str,
        folder: Path,
        environment: dict[str, str],
    ) -> None:
        """`folder` gets their logs."""
        self._system, self._settings, self._scheduler = system, settings, scheduler
        self._folder, self._environment = folder, environment
        self._numbers, self._asked = count(1), dict[str, float]()
        self.submitted: dict[str, Any] = {}
        """By the name of the job's worker."""

    def submit(self) -> None:
        name = f"job-{next(self._numbers)}"
        self.submitted[name] = job = self.job(name)
        try:
            with _uninterrupted():
                asyncio.run(job.start())
        except (RuntimeError, ValueError) as error:
            said = str(error).rpartition("stderr:")[2].strip()
            raise InputError(f"{job.submit_command} refused the job of [cluster]: {said}") from None

    def cancel(self, *names: str) -> list[str]:
        """Returns the numbers of any jobs for which that failed."""
        with _uninterrupted():
            numbers = list(filter(None, (self.submitted.pop(name).job_id for name in names)))
            program = JOB_TYPES[self._system].cancel_command
            return [number for number in numbers if _call(f"{program} {number}")[0]]

    def has_ended(self, name: str) -> bool:
        """The system is asked now and then, for a job that ended before its script could say so."""
        if self.log(name).with_suffix(".ended").exists():
            return True
        if time.monotonic() < self._asked.setdefault(name, time.monotonic()) + _ASKING_SECONDS:
            return False
        self._asked[name], (command, ended) = time.monotonic(), _ENQUIRIES[self._system]
        return bool(re.search(ended, _call(f"{command} {self.submitted[name].job_id}")[1]))

    def log(self, name: str) -> Path:
        return self._folder / f"{name}.log"

    def job(self, name: str) -> Any:
        settings, log = self._settings, self.log(name)
        ended = shlex.join(["touch", str(log.with_suffix(".ended"))])
        # dask-jobqueue quotes nothing, so no path goes through its arguments.
        opening = [
            f"exec >{shlex.quote(str(log))} 2>&1",
            f"trap {shlex.quote(ended)} EXIT",
            # A worker can hang as it closes. The shell stays, so that the system can still kill it.
            "trap exit TERM",
            *(f"export {key}={shlex.quote(value)}" for key, value in self._environment.items()),
        ]
        account = {"project" if self._system == "lsf" else "account": settings.account}
        return JOB_TYPES[
            self._system
        ](
            self._scheduler,
            name=name,
            job_name="wellopt",
            cores=settings.cores,
            processes=1,  # Plans share their pasts within a process.
            nanny=False,
            memory=settings.memory or f"{_GIGABYTES_PER_CORE * settings.cores}GB",
            walltime=settings.walltime[:-3] if self._system == "lsf" else settings.walltime,
            queue=settings.queue,
            interface=settings.interface,
            protocol="tls",
            python=f"{shlex.quote(sys.executable)} -P",
            death_timeout=_ORPHAN_SECONDS,
            worker_extra_args=["--no-dashboard", "--dashboard-address", "127.0.0.1:0"],
            job_extra_directives=["-o /dev/null", "-e /dev/null", *settings.directives],
            job_script_prologue=[*opening, *settings.prologue],
            **account,
        )


def _call(command: str) -> tuple[int, str]:
    """In a session of its own, which Ctrl-C does not reach."""
    try:
        done = subprocess.run(
            command.split(),
            capture_output=True,
            text=True,
            timeout=_ANSWER_SECONDS,
            start_new_session=True,
        )
    except (OSError, subprocess.TimeoutExpired):
        return 1, ""
    return done.returncode, done.stdout + done.stderr


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Ctrl-C waits, or a job could be left whose number nobody knows."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    usual = {
        number: signal.signal(number, lambda number, _: caught.append(number))
        for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    }
    try:
        yield
    finally:
        for number, handler in usual.items():
            signal.signal(number, handler)
        if caught:
            signal.raise_signal(caught[0])
