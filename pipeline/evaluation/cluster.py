"""Running a batch of simulations on an existing Dask cluster."""

import logging
import queue
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from distributed import Client, KilledWorker, Security

from pipeline.deck.case import Case
from pipeline.deck.inputs import InputFile
from pipeline.errors import InputError, SimulationError
from pipeline.evaluation import cluster_worker
from pipeline.flow.choose import EngineRequest
from pipeline.flow.engine import EngineSpec
from pipeline.flow.job import Job, Outcome
from pipeline.flow.snapshots import arranged
from pipeline.flow.watch import Underway
from pipeline.study.cluster import BATCH_SYSTEMS
from pipeline.version import __version__

_CONNECT_SECONDS = 15
_ASKING_SECONDS = 5
_FIRST_WORKER_SECONDS = 3600
_PLUGIN_PREFIX = "wellopt "
_DELIVERY_ATTEMPTS = 5


class ClusterExecutor:
    def __init__(
        self,
        address: str,
        request: EngineRequest,
        spec: EngineSpec | None = None,
        security: Security | None = None,
    ) -> None:
        """With no `spec`, the workers choose the engine."""
        self._address, self._request = address, request
        self._plugins: list[str] = []
        self._delivered: set[str] = set()
        self.on_waiting: Callable[[list[Underway]], None] = lambda _: None
        self.on_turn: Callable[[], None] = lambda: None
        """Called at least once a second while a batch is under way."""
        logging.getLogger("distributed.client").setLevel(logging.CRITICAL)
        try:
            self._client: Any = Client(
                address, timeout=_CONNECT_SECONDS, set_as_default=False, security=security
            )
        except (OSError, ValueError, TypeError, RuntimeError) as error:
            raise InputError(
                f"--cluster: no Dask scheduler answers at {address}: {error}\n"
                f"For a batch system, give one of {', '.join(BATCH_SYSTEMS)}."
            ) from None
        try:
            with self._connected():
                self.spec = spec or self._common_engine()
                self.slots: int = sum(self._client.nthreads().values())
                self._take_down(self._client.run_on_scheduler(_abandoned_plugins))
        except BaseException:
            self.close()
            raise

    def run(self, jobs: Sequence[Job]) -> Iterator[tuple[int, Outcome]]:
        with self._connected():
            self._deliver([job.case for job in jobs])
            order, jobs = zip(*arranged(self.spec, jobs), strict=True)
            futures = self._client.map(
                cluster_worker.simulate,
                [job.plan for job in jobs],
                [_for_task(job.case) for job in jobs],
                [job.forks for job in jobs],
                [job.title for job in jobs],
                [job.most_cuts for job in jobs],
                owner=self._client.id,
                pure=False,
            )
            indices = {future.key: index for index, future in zip(order, futures, strict=True)}
            finished: queue.SimpleQueue[Any] = queue.SimpleQueue()
            for future in futures:
                future.add_done_callback(finished.put)
            due = time.monotonic() + _ASKING_SECONDS
            while indices:
                self.on_turn()
                if self._client.status != "running":
                    raise ConnectionError("the connection closed")
                try:
                    ready = [finished.get(timeout=1)]
                except queue.Empty:
                    if time.monotonic() >= due:
                        self._ask_how_far()
                        due = time.monotonic() + _ASKING_SECONDS
                    continue
                ready += [finished.get() for _ in range(finished.qsize())]
                for future, outcome in zip(ready, self._client.gather(ready), strict=True):
                    yield indices.pop(future.key), outcome

    def close(self) -> None:
        # Whatever cannot be taken down now is taken down by the next run on this cluster.
        with suppress(Exception):
            self._take_down(self._plugins)
        with suppress(Exception):
            self._client.close(timeout=1)

    def _take_down(self, plugins: Sequence[str]) -> None:
        for name in plugins:
            if self._client.status == "running":
                with suppress(OSError):  # A worker has left. The scheduler has dropped the plugin.
                    self._client.unregister_worker_plugin(name)

    def _ask_how_far(self) -> None:
        """One worker's word will do. It may be leaving, which must not disturb the run."""
        with suppress(Exception):
            busy = [worker for worker, tasks in self._client.processing().items() if tasks][:1]
            answers = self._client.run(
                cluster_worker.underway, self._client.id, workers=busy, callback_timeout=1
            )
            self.on_waiting([one for answer in answers.values() for one in answer])

    def _common_engine(self) -> EngineSpec:
        if not self._client.nthreads():
            logging.getLogger("wellopt").info("Waiting for a worker to join %s", self._address)
            self._client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        ask = cluster_worker.offer, self._request, __version__
        answers = self._client.run(*ask, on_error="return")
        # A worker that leaves while it is asked has no say.
        offers = {at: one for at, one in answers.items() if not isinstance(one, OSError)}
        for error in (one for one in offers.values() if isinstance(one, Exception)):
            raise error
        specs = [offer for _, offer in sorted(offers.items()) if isinstance(offer, EngineSpec)]
        identities = [spec.identity for spec in specs]
        usual = max(specs, key=lambda spec: identities.count(spec.identity), default=None)
        for address, offer in offers.items():
            if reason := cluster_worker.mismatch(offer, usual) if usual else offer:
                raise InputError(f"The worker {address} is refused: {reason}")
        if usual is None:
            raise ConnectionError("its workers left")
        return usual

    def _deliver(self, cases: Sequence[Case]) -> None:
        """The scheduler and every worker keep these to the end of the run."""
        shared = {case.identity: case for case in cases if not case.is_variant}
        new = [_without_content(one) for name, one in shared.items() if name not in self._delivered]
        named = {name: file for case in cases for name, file in case.files.items()}
        files = {name: one.content() for name, one in named.items() if name not in self._delivered}
        if self._plugins and not (new or files):
            return
        owner = self._client.id
        delivery = cluster_worker.Delivery(owner, self._request, self.spec, __version__, new, files)
        self._register(delivery)
        self._delivered.update(shared, files)

    def _register(self, delivery: cluster_worker.Delivery) -> None:
        """The scheduler hangs up on this call if any worker leaves during it, so it is repeated."""
        for attempts_left in reversed(range(_DELIVERY_ATTEMPTS)):
            # Under its old name it would first be taken down, and the run's other cases with it.
            self._plugins.append(f"{_PLUGIN_PREFIX}{delivery.owner} {len(self._plugins)}")
            try:
                self._client.register_plugin(delivery, name=self._plugins[-1])
                return
            except OSError:
                time.sleep(1)  # For the scheduler to miss the worker, or us the scheduler.
                if not attempts_left or self._client.status != "running":
                    raise

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except KilledWorker:
            raise SimulationError("One simulation outlived several workers in a row.") from None
        except (InputError, SimulationError):
            raise
        except Exception as error:
            if self._client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise SimulationError(
                f"Lost the Dask scheduler at {self._address} ({error}). Finished simulations are "
                "stored: start the scheduler and run the same command to resume."
            ) from None


def _for_task(case: Case) -> Case | str:
    """The name of a delivered case. A variant travels with its task."""
    return _without_content(case) if case.is_variant else case.identity


def _without_content(case: Case) -> Case:
    """Its files are delivered once, however many cases name them."""
    files = {name: InputFile(file.path, file.sha256) for name, file in case.files.items()}
    return replace(case, files=files, variants=None)


def _abandoned_plugins(dask_scheduler: Any) -> list[str]:
    """Deliveries of coordinators that were killed before they could take them down."""
    ours = [name for name in dask_scheduler.worker_plugins if name.startswith(_PLUGIN_PREFIX)]
    return [name for name in ours if name.split()[1] not in dask_scheduler.clients]
