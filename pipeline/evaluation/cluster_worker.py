"""What runs on a Dask worker. It shares no files with the coordinator."""

import asyncio
import threading
from dataclasses import dataclass, field
from typing import cast

from distributed import Reschedule, Worker, WorkerPlugin, get_worker

from pipeline.deck.case import Case
from pipeline.errors import InputError, SimulationError
from pipeline.flow.choose import EngineRequest, choose_engine
from pipeline.flow.engine import EngineSpec
from pipeline.flow.job import Job, Outcome
from pipeline.flow.watch import Underway
from pipeline.flow.workspace import Workspace
from pipeline.plan.values import Plan
from pipeline.version import __version__


@dataclass
class Residence:
    """One coordinator's things on this worker."""

    workspace: Workspace | None = None
    failure: Exception | None = None
    cases: dict[str, Case] = field(default_factory=dict)


@dataclass
class Residences:
    by_owner: dict[str, Residence] = field(default_factory=dict)
    departed: set[str] = field(default_factory=set)
    lock: threading.Lock = field(default_factory=threading.Lock)

    @classmethod
    def on(cls, worker: Worker) -> "Residences":
        return cast(Residences, vars(worker).setdefault("wellopt", cls()))


def offer(request: EngineRequest, version: str) -> EngineSpec | str:
    """The engine that this worker would use, or why it has none."""
    if version != __version__:
        return f"it has wellopt {__version__}, not {version}."
    try:
        return choose_engine(request)
    except InputError as error:
        return str(error)


def mismatch(offered: EngineSpec | str, wanted: EngineSpec) -> str:
    if isinstance(offered, str):
        return offered
    if offered.identity == wanted.identity:
        return ""
    return f"it has {offered.title}, but the run uses {wanted.title}."


@dataclass
class Delivery(WorkerPlugin):
    """Cases and their files. The scheduler hands a plugin to each worker once, late ones too."""

    owner: str
    request: EngineRequest
    spec: EngineSpec
    version: str
    cases: list[Case]
    files: dict[str, bytes]

    async def setup(self, worker: Worker) -> None:
        await asyncio.to_thread(self._move_in, Residences.on(worker), worker.address)

    def teardown(self, worker: Worker) -> None:
        residences = Residences.on(worker)
        residences.departed.add(self.owner)
        residence = residences.by_owner.pop(self.owner, None)
        if residence and residence.workspace:
            residence.workspace.close()

    def _move_in(self, residences: Residences, address: str) -> None:
        """A failure is kept for the first simulation to raise: of a late worker's, nobody hears."""
        with residences.lock:
            residence = residences.by_owner.setdefault(self.owner, Residence())
            try:
                if residence.failure is None:
                    self._unpack(residence, address)
            except Exception as error:
                residence.failure = SimulationError(_not_set_up(address, str(error)))

    def _unpack(self, residence: Residence, address: str) -> None:
        if residence.workspace is None:
            offered = offer(self.request, self.version)
            if (reason := mismatch(offered, self.spec)) or isinstance(offered, str):
                residence.failure = InputError(f"The worker {address} is refused: {reason}")
                return
            residence.workspace = Workspace(offered)
        residence.cases |= {case.identity: case for case in self.cases}
        while self.files:
            name, content = self.files.popitem()
            (residence.workspace.includes / name).write_bytes(content)


def simulate(
    plan: Plan,
    case: Case | str,
    forks: frozenset[str],
    title: str,
    most_cuts: int | None,
    owner: str,
) -> Outcome:
    worker = get_worker()
    residences = Residences.on(worker)
    residence = residences.by_owner.get(owner, Residence())
    try:
        if residence.failure:
            raise residence.failure
        own = residence.cases.get(case) if isinstance(case, str) else case
        if residence.workspace is None or own is None:
            raise SimulationError(_not_set_up(worker.address, "the deck did not reach it"))
        try:
            job = Job(own, plan, forks=forks, title=title, most_cuts=most_cuts)
            outcome = residence.workspace.simulate(job)
        except SimulationError as error:
            raise SimulationError(f"On the worker {worker.address}: {error}") from None
    finally:
        if owner in residences.departed:
            raise Reschedule  # This worker is shutting down, so its outcome means nothing.
    return outcome


def underway(owner: str, dask_worker: Worker) -> list[Underway]:
    residence = Residences.on(dask_worker).by_owner.get(owner, Residence())
    return residence.workspace.watch.underway() if residence.workspace else []


def _not_set_up(address: str, cause: str) -> str:
    return f"The worker {address} could not be set up: {cause}. Mend or stop it, and run again."
