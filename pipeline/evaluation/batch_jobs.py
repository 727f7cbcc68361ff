"""Dask workers as jobs of Slurm, LSF or PBS."""

import os
import re
import shlex
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any
from unittest import mock

import dask.config

from pipeline.evaluation.batch_commands import COMMANDS, JobId, RefusedError
from pipeline.study.cluster import Cluster

# Importing dask-jobqueue would make Ctrl-C end the program with code 0, and fail in a thread.
with mock.patch("signal.signal"):
    from dask_jobqueue.lsf import LSFJob
    from dask_jobqueue.pbs import PBSJob
    from dask_jobqueue.slurm import SLURMJob

_JOB_TYPES: dict[str, Any] = {"slurm": SLURMJob, "lsf": LSFJob, "pbs": PBSJob}
_MEMORY_LINES = {
    "slurm": (r"(^|\s)--mem(-per-[cg]pu)?[=\s]", "--mem="),
    "lsf": (r"(^|\s)-M", "#BSUB -M "),
    "pbs": (r"(^|\s)-l\s*(\S+,)?(select|nodes|mem)=", "-l select="),
}
"""A directive that asks for memory, and the line of dask-jobqueue's that would clash with it."""
_ASKING_SECONDS = 20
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
        self._commands = COMMANDS[system]
        self._numbers, self._asked = count(1), dict[str, float]()
        self.submitted: dict[str, JobId] = {}
        """By the name of the job's worker."""

    def submit(self) -> None:
        """Raises RefusedError."""
        job = self.job(name := self._new_name())
        # dask-jobqueue would take the first digits of the answer, and drop LSF's errors.
        try:
            with job.job_file() as script, _uninterrupted():
                on_stdin = getattr(job, "use_stdin", False)
                self.submitted[name] = self._commands.submit(Path(script), on_stdin)
        except RefusedError:
            self.log(name).unlink()
            raise

    def cancel(self, *names: str) -> list[str]:
        """Returns the numbers of any jobs for which that failed."""
        with _uninterrupted():
            jobs = [self.submitted.pop(name) for name in names]
            return [job.number for job in jobs if not self._commands.cancel(job)]

    def has_ended(self, name: str) -> bool:
        """The system is asked now and then, for a job that ended before its script could say so."""
        if self.log(name).with_suffix(".ended").exists():
            return True
        if time.monotonic() < self._asked.setdefault(name, time.monotonic()) + _ASKING_SECONDS:
            return False
        self._asked[name] = time.monotonic()
        return self._commands.has_ended(self.submitted[name])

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
        return _JOB_TYPES[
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
            job_extra_directives=self._directives(),
            job_directives_skip=self._skipped_lines(),
            job_script_prologue=[*opening, *settings.prologue],
            **account,
        )

    def _directives(self) -> list[str]:
        own, given = ["-o /dev/null", "-e /dev/null"], self._settings.directives
        if self._system == "slurm":
            own.append("--parsable")
        # The line that dask-jobqueue writes for PBS has the cores as well as the memory.
        lost_cores = self._system == "pbs" and self._directive_sets_memory()
        if lost_cores and not re.search("(select|nodes|ncpus)=", " ".join(given)):
            own.append(f"-l ncpus={self._settings.cores}")
        return [*own, *given]

    def _skipped_lines(self) -> list[str]:
        skipped = list(dask.config.get(f"jobqueue.{self._system}.job-directives-skip", None) or ())
        if self._directive_sets_memory():
            skipped.append(_MEMORY_LINES[self._system][1])
        return skipped

    def _directive_sets_memory(self) -> bool:
        return bool(re.search(_MEMORY_LINES[self._system][0], " ".join(self._settings.directives)))

    def _new_name(self) -> str:
        """One that no file in the folder has. Its empty log reserves it."""
        while True:
            name = f"job-{next(self._numbers)}"
            if not os.path.lexists(self.log(name).with_suffix(".ended")):
                with suppress(FileExistsError):
                    self.log(name).touch(exist_ok=False)
                    return name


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
