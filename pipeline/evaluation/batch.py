"""Running simulations in a batch system's jobs, which last as long as the run."""

import logging
import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

from distributed import Scheduler, Security, SpecCluster

from pipeline.errors import InputError, SimulationError
from pipeline.evaluation.batch_jobs import JOB_TYPES, BatchJobs
from pipeline.evaluation.cluster import ClusterExecutor
from pipeline.flow.choose import EngineRequest, choose_engine
from pipeline.flow.job import Job, Outcome
from pipeline.flow.watch import Underway
from pipeline.study.cluster import Cluster

_IDLE_ENDINGS = 3
"""Jobs in a row, for each that is wanted, that may end with no simulation finished."""
_QUOTED_LINES = 8

log = logging.getLogger("wellopt")


class BatchExecutor:
    """Nothing is submitted until a simulation needs it. The jobs must find this machine's Flow."""

    def __init__(
        self, system: str, settings: Cluster, request: EngineRequest, folder: Path
    ) -> None:
        if not shutil.which(program := JOB_TYPES[system].submit_command):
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

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Outcome]]:
        cluster = self._cluster = self._cluster or self._start()
        cluster.on_waiting = self.on_waiting
        for finished in cluster.run(jobs):
            self._idle_endings = 0
            yield finished

    def close(self) -> None:
        self._taken_down.close()

    def _start(self) -> ClusterExecutor:
        shutil.rmtree(self._folder, ignore_errors=True)
        self._folder.mkdir(parents=True)
        # Whoever can reach a plain scheduler can run code as this user.
        security = Security.temporary()
        self._dask = self._taken_down.enter_context(self._scheduler(security))
        address, environment = self._dask.scheduler_address, self._share(security)
        jobs = self._jobs = BatchJobs(
            self._system, self._settings, address, self._folder, environment
        )
        self._taken_down.callback(self._cancel_all)
        cluster = ClusterExecutor(address, self._request, self.spec, security)
        self._taken_down.callback(cluster.close)
        cluster.on_turn = self._keep_jobs_up
        for _ in range(self._settings.jobs):
            jobs.submit()
        numbers = ", ".join(job.job_id for job in jobs.submitted.values())
        log.info(
            "Submitted to %s: job %s. The run waits for the first to start.", self._system, numbers
        )
        return cluster

    def _cancel_all(self) -> None:
        if left := self._jobs.cancel(*self._jobs.submitted):
            log.warning("Could not cancel job %s: see that it has ended.", ", ".join(left))

    def _scheduler(self, security: Security) -> Any:
        options = {
            "protocol": "tls://",
            "security": security,
            "interface": self._settings.interface,
            "port": 0,
            "dashboard": False,
            "dashboard_address": "127.0.0.1:0",
        }
        try:
            return SpecCluster(
                scheduler={"cls": Scheduler, "options": options},
                security=security,
                silence_logs=logging.CRITICAL,
            )
        except RuntimeError as error:
            raise InputError(f"[cluster]: {error.__cause__ or error}") from None

    def _share(self, security: Security) -> dict[str, str]:
        """Write this run's key where only its user can read it; the settings that point there."""
        (keys := self._folder / "keys").mkdir(mode=0o700)
        self._taken_down.callback(shutil.rmtree, keys, ignore_errors=True)
        own, settings = security.get_tls_config_for_role("worker"), {}
        for part, name in (
            ("ca_file", "CA_FILE"),
            ("cert", "WORKER__CERT"),
            ("key", "WORKER__KEY"),
        ):
            (keys / part).write_text(own[part])
            settings[f"DASK_DISTRIBUTED__COMM__TLS__{name}"] = str(keys / part)
        return settings

    def _keep_jobs_up(self) -> None:
        """Replace a job that was cancelled or ran out of time. One that never worked is a fault."""
        jobs, scheduler = self._jobs, self._dask.scheduler
        present = {str(name) for name in list(scheduler.aliases)}
        self._joined |= present
        for name in [name for name in jobs.submitted if name not in present]:
            if name in self._joined or jobs.has_ended(name):
                self._idle_endings += 1
                if self._idle_endings >= _IDLE_ENDINGS * self._settings.jobs:
                    raise SimulationError(self._fault_of(name))
                log.warning(
                    "Job %s has ended; another takes its place.", jobs.submitted[name].job_id
                )
                jobs.cancel(name)
                jobs.submit()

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
