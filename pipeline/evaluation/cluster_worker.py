"""What runs on a Dask worker. It shares no files with the coordinator."""

import asyncio
import threading
from dataclasses import dataclass, field

from distributed import Reschedule, Worker, WorkerPlugin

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


_residences: dict[str, Residence] = {}
_lock = threading.Lock()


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
        await asyncio.to_thread(self._unpack, worker.address)

    def teardown(self, worker: Worker) -> None:
        residence = _residences.pop(self.owner, None)
        if residence and residence.workspace:
            residence.workspace.close()

    def _unpack(self, address: str) -> None:
        with _lock:
            if self.owner not in _residences:
                offered = offer(self.request, self.version)
                if (reason := mismatch(offered, self.spec)) or isinstance(offered, str):
                    residence = Residence(None, f"The worker {address} is refused: {reason}")
                else:
                    residence = Residence(Workspace(offered), "")
                _residences[self.owner] = residence
            residence = _residences[self.owner]
            residence.cases |= {case.digest: case for case in self.cases}
            while residence.workspace and self.files:
                name, content = self.files.popitem()
                (residence.workspace.includes / name).write_bytes(content)


def simulate(plan: Plan, case: str, owner: str) -> Outcome:
    residence = _residences.get(owner)
    if residence is None:
        raise Reschedule  # This worker is shutting down.
    if residence.workspace is None:
        raise InputError(residence.refusal)
    try:
        outcome = residence.workspace.simulate(Job(residence.cases[case], plan))
    except SimulationError:
        if owner in _residences:
            raise
    if owner not in _residences:
        raise Reschedule
    return outcome
