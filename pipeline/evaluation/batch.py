"""Running simulations in a batch system's jobs, which last as long as the run."""

import logging
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import dask.config
from distributed import Scheduler, Security, SpecCluster
from distributed.utils import get_ip

from pipeline.errors import InputError, SimulationError
from pipeline.evaluation.batch_commands import COMMANDS, RefusedError
from pipeline.evaluation.batch_jobs import BatchJobs
from pipeline.evaluation.cluster import ClusterExecutor
from pipeline.flow.choose import EngineRequest, choose_engine
from pipeline.flow.job import Job, Outcome
from pipeline.flow.watch import Underway
from pipeline.study.cluster import Cluster

_IDLE_ENDINGS = 3
"""Jobs in a row, for each that is wanted, that may end with no simulation finished."""
_QUOTED_LINES = 8
_FIRST_PAUSE, _LONGEST_PAUSE = 1, 60
"""Seconds before a refused job is submitted again. The pause doubles with each refusal."""
_JOBLESS_SECONDS = 120
"""How long refusals may leave a run with no job at all."""

log = logging.getLogger("wellopt")


class BatchExecutor:
    """Nothing is submitted until a simulation needs it. The jobs must find this machine's Flow."""

    def __init__(
        self, system: str, settings: Cluster, request: EngineRequest, folder: Path
    ) -> None:
        if not shutil.which(program := COMMANDS[system].submit_program):
            raise InputError(f"--cluster {system}: there is no program {program!r} on PATH.")
        self._system, self._settings, self._folder = system, settings, folder.resolve()
        self.spec = choose_engine(request)
        self._request = replace(request, engine=self.spec.name)
        self.slots = settings.jobs * settings.cores
        self.on_waiting: Callable[[list[Underway]], None] = lambda _: None
        self._cluster: ClusterExecutor | None = None
        self._taken_down = ExitStack()
        self._joined: set[str] = set()
        self._idle_endings = 0
        self._pause, self._next_try, self._last_had_job = 0, 0.0, 0.0

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Outcome]]:
        cluster = self._cluster = self._cluster or self._start()
        cluster.on_waiting = self.on_waiting
        for finished in cluster.run(jobs):
            self._idle_endings = 0
            yield finished

    def close(self) -> None:
        self._taken_down.close()

    def _start(self) -> ClusterExecutor:
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(
                f"{self._folder}: cannot hold the jobs' logs: {error.strerror}."
            ) from None
        # Whoever can reach a plain scheduler can run code as this user.
        security = Security.temporary()
        self._dask = self._taken_down.enter_context(self._scheduler(security))
        address, environment = self._dask.scheduler_address, self._share(security)
        environment["DASK_DISTRIBUTED__WORKER__HTTP__ROUTES"] = "[]"  # As for the scheduler.
        jobs = self._jobs = BatchJobs(
            self._system, self._settings, address, self._folder, environment
        )
        self._taken_down.callback(self._cancel_all)
        cluster = ClusterExecutor(address, self._request, self.spec, security)
        self._taken_down.callback(cluster.close)
        cluster.on_turn = self._keep_jobs_up
        try:
            jobs.submit()
        except RefusedError as refusal:
            raise InputError(str(refusal)) from None
        self._submit_missing()
        numbers = ", ".join(job.number for job in jobs.submitted.values())
        log.info(
            "Submitted to %s: job %s. The run waits for the first to start.", self._system, numbers
        )
        return cluster

    def _cancel_all(self) -> None:
        if left := self._jobs.cancel(*self._jobs.submitted):
            log.warning("Could not cancel job %s: see that it has ended.", ", ".join(left))

    def _scheduler(self, security: Security) -> Any:
        interface = self._settings.interface
        options = {
            "protocol": "tls://",
            "security": security,
            # Given neither, Dask tells workers this same address but listens on all interfaces.
            **({"interface": interface} if interface else {"host": get_ip()}),
            "port": 0,
            "dashboard": False,
            "dashboard_address": "127.0.0.1:0",
        }
        try:
            # Even with no dashboard, Dask would show its logs and tasks to all users of the host.
            with dask.config.set({"distributed.scheduler.http.routes": []}):
                return SpecCluster(
                    scheduler={"cls": Scheduler, "options": options},
                    security=security,
                    silence_logs=logging.CRITICAL,
                )
        except RuntimeError as error:
            raise InputError(f"[cluster] interface: {error.__cause__ or error}") from None

    def _share(self, security: Security) -> dict[str, str]:
        """Write this run's key where only its user can read it; the settings that point there."""
        try:
            (keys := self._folder / "keys").mkdir(mode=0o700)
        except FileExistsError:
            keys = Path(tempfile.mkdtemp(prefix="keys-", dir=self._folder))
        self._taken_down.callback(_remove_if_empty, keys)
        own, settings = security.get_tls_config_for_role("worker"), {}
        for part, name in (
            ("ca_file", "CA_FILE"),
            ("cert", "WORKER__CERT"),
            ("key", "WORKER__KEY"),
        ):
            self._taken_down.callback((keys / part).unlink, missing_ok=True)
            (keys / part).write_text(own[part])
            settings[f"DASK_DISTRIBUTED__COMM__TLS__{name}"] = str(keys / part)
        return settings

    def _keep_jobs_up(self) -> None:
        """Replace a job that was cancelled or ran out of time. One that never worked is a fault."""
        jobs, scheduler = self._jobs, self._dask.scheduler
        present = {str(name) for name in list(scheduler.aliases)}
        self._joined |= present
        if jobs.submitted:
            self._last_had_job = time.monotonic()
        for name in [name for name in jobs.submitted if name not in present]:
            if name in self._joined or jobs.has_ended(name):
                self._idle_endings += 1
                if self._idle_endings >= _IDLE_ENDINGS * self._settings.jobs:
                    raise SimulationError(self._fault_of(name))
                log.warning(
                    "Job %s has ended; another takes its place.", jobs.submitted[name].number
                )
                jobs.cancel(name)
        self._submit_missing()

    def _submit_missing(self) -> None:
        """The system has taken this job before, so a refusal may pass: a full queue, a restart."""
        jobs = self._jobs
        while len(jobs.submitted) < self._settings.jobs and time.monotonic() >= self._next_try:
            try:
                jobs.submit()
                self._pause = 0
            except RefusedError as refusal:
                if not jobs.submitted and time.monotonic() > self._last_had_job + _JOBLESS_SECONDS:
                    raise SimulationError(
                        f"{refusal}\nThe run has no job left. Finished simulations are stored, "
                        "and the same command resumes."
                    ) from None
                if not self._pause:
                    log.warning("%s\nThe run goes on, and will submit the job again.", refusal)
                self._pause = min(2 * self._pause or _FIRST_PAUSE, _LONGEST_PAUSE)
                self._next_try = time.monotonic() + self._pause

    def _fault_of(self, name: str) -> str:
        path = self._jobs.log(name)
        lines = path.read_text(errors="replace").splitlines() if path.exists() else []
        return "\n".join(
            [
                f"The jobs of {self._system} keep ending before they finish a simulation. Check "
                f"walltime, memory, interface and prologue under [cluster]. {path} ends:",
                *lines[-_QUOTED_LINES:],
            ]
        )


def _remove_if_empty(folder: Path) -> None:
    with suppress(OSError):
        folder.rmdir()
