"""Counting the runs that a result rests on, whether Flow made them or the store had them."""

import math
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from pipeline.deck.case import Role
from pipeline.files import digest
from pipeline.flow.job import Job


class RunKind(NamedTuple):
    """Runs of one kind cost much the same."""

    role: Role
    steps: int
    with_history: bool


def kind_of(job: Job) -> RunKind:
    case = job.case
    return RunKind(
        case.role, case.grid.steps, case.first_day < case.start_day and not case.after_history
    )


class Tally:
    def __init__(self) -> None:
        self.ceiling: float = math.inf
        """On runs of the full deck. Those who ask for optional ones must heed it."""
        self.refused = False
        self._seen: set[str] = set()
        self.kinds: Counter[RunKind] = Counter()

    def __getitem__(self, role: Role) -> int:
        return sum(runs for kind, runs in self.kinds.items() if kind.role is role)

    def note(self, jobs: Iterable[Job]) -> None:
        for job in jobs:
            if (name := _name(job)) not in self._seen:
                self._seen.add(name)
                self.kinds[kind_of(job)] += 1

    def has_room_for(self, job: Job) -> bool:
        return _name(job) in self._seen or self[Role.FULL] < self.ceiling

    def grants(self, runs: int) -> bool:
        """Whether so many more fit. A refusal is remembered, for the run to warn of."""
        fits = self[Role.FULL] + runs <= self.ceiling
        self.refused |= not fits
        return fits


def _name(job: Job) -> str:
    return digest(job.case.digest, *job.controls)
