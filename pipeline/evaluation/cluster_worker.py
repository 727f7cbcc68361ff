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
from pipeline.flow.workspace import Workspace
from pipeline.plan.values import Plan
from pipeline.version import __version__


@dataclass
class Residence:
    """One coordinator's things on this worker."""

    workspace: Workspace | None
    refusal: str
    cases: dict[str, Case] = field(default_factory=dict)


@dataclass
class Residences:
    by_owner: dict[str, Residence] = field(default_factory=dict)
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
        await asyncio.to_thread(self._unpack, Residences.on(worker), worker.address)

    def teardown(self, worker: Worker) -> None:
        residence = Residences.on(worker).by_owner.pop(self.owner, None)
        if residence and residence.workspace:
            residence.workspace.close()

    def _unpack(self, residences: Residences, address: str) -> None:
        with residences.lock:
            if self.owner not in residences.by_owner:
                offered = offer(self.request, self.version)
                if (reason := mismatch(offered, self.spec)) or isinstance(offered, str):
                    residence = Residence(None, f"The worker {address} is refused: {reason}")
                else:
                    residence = Residence(Workspace(offered), "")
                residences.by_owner[self.owner] = residence
            residence = residences.by_owner[self.owner]
            residence.cases |= {case.identity: case for case in self.cases}
            while residence.workspace and self.files:
                name, content = self.files.popitem()
                (residence.workspace.includes / name).write_bytes(content)


def simulate(plan: Plan, case: str, owner: str) -> Outcome:
    residences = Residences.on(get_worker())
    residence = residences.by_owner.get(owner)
    if residence is None:
        raise Reschedule  # This worker is shutting down.
    if residence.workspace is None:
        raise InputError(residence.refusal)
    try:
        outcome = residence.workspace.simulate(Job(residence.cases[case], plan))
    except SimulationError:
        if owner in residences.by_owner:
            raise
    if owner not in residences.by_owner:
        raise Reschedule
    return outcome
