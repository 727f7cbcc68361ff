"""The coordinator's side of paused simulators, and which of them a batch should leave."""

import re
import socket
from collections import Counter, OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

from pipeline.files import digest
from pipeline.flow.engine import EngineSpec
from pipeline.flow.job import Job

_INSERTABLE = frozenset(
    {"WCONPROD", "WCONINJE", "WELTARG", "WELOPEN", "WECON", "WTEST", "GCONPROD", "GCONINJE"}
    | {"WPIMULT", "WSEGVALV"}
)
"""Known to act in a running simulator as they do in a deck. ACTIONX and COMPDAT do not."""
_KEYWORD = re.compile(r"^[A-Za-z]\w*|^[ \t]+[A-Za-z]\w*(?=[ \t]*(?:--|$))", re.MULTILINE)


def pasts(job: Job) -> list[str]:
    """For each report step, a name for all that has happened when it begins."""
    return list(accumulate(job.controls[:-1], digest, initial=job.case.digest))


def can_share(spec: EngineSpec, job: Job) -> bool:
    case = job.case
    # Python's `Schedule` cannot take its wells from a restart file.
    needs_file = (
        not case.after_history.rereads_schedule if case.after_history else case.is_restart_deck
    )
    whole = job.start_only or case.detailed or needs_file
    if spec.name != "embedded" or not spec.share_past or whole:
        return False
    return _INSERTABLE.issuperset(map(str.strip, _KEYWORD.findall("".join(job.controls))))


def arranged(spec: EngineSpec, jobs: Sequence[Job]) -> list[tuple[int, Job]]:
    """A batch in the order in which to start it: each job's index, and the job with its forks."""
    if not all(can_share(spec, job) for job in jobs):
        return list(enumerate(jobs))
    order, forks = plan_batch(jobs)
    return [(at, replace(jobs[at], forks=frozenset(pasts(jobs[at])) & forks)) for at in order]


def plan_batch(jobs: Sequence[Job]) -> tuple[list[int], set[str]]:
    """The order in which to start jobs, and the pasts at which they part ways."""
    histories = [pasts(job) for job in jobs]
    sharers = Counter(past for history in histories for past in history)
    forks: set[str] = set()
    depths = []
    for history in histories:
        counts = [*(sharers[past] for past in history), 1]
        partings = [step for step in range(len(history)) if counts[step] > counts[step + 1]]
        forks.update(history[step] for step in partings)
        depths.append(max(partings, default=0))
    by_case: dict[str, list[int]] = {}
    for index in sorted(range(len(jobs)), key=depths.__getitem__):
        by_case.setdefault(histories[index][0], []).append(index)
    # The job that shares most goes first and lays the snapshots. The rest go longest first,
    # which leaves short ones to fill the end of the batch.
    return [index for *rest, trunk in by_case.values() for index in (trunk, *rest)], forks


@dataclass
class Snapshot:
    orders: socket.socket
    ready: bool = False

    def poll(self, timeout: float = 0) -> bool | None:
        """True once it takes orders, False until then, None if it never will."""
        if not self.ready:
            try:
                self.orders.settimeout(timeout)
                if not self.orders.recv(1, socket.MSG_PEEK):
                    return None
                self.ready = True
            except (BlockingIOError, TimeoutError):
                return False
            except OSError:
                return None
        return True


def socket_pair() -> tuple[socket.socket, socket.socket]:
    return socket.socketpair(socket.AF_UNIX, socket.SOCK_SEQPACKET)


class Snapshots(OrderedDict[str, Snapshot]):
    """Snapshots by their past, the least recently used first."""

    def discard(self, past: str) -> None:
        if snapshot := self.pop(past, None):
            snapshot.orders.close()

    def trim(self, capacity: int) -> None:
        while len(self) > capacity:
            self.discard(next(iter(self)))
