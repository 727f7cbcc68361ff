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


def kind_of(job: Job) -> RunKind:
    return RunKind(job.case.role, job.case.grid.steps)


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
            names = {digest(job.case.digest, *job.controls)}
            if job.case.history:
                names.add(job.case.history.digest)
            self.kinds[kind_of(job)] += len(names - self._seen)
            self._seen |= names

    def grants(self, runs: int) -> bool:
        """Whether so many more fit. A refusal is remembered, for the run to warn of."""
        fits = self[Role.FULL] + runs <= self.ceiling
        self.refused |= not fits
        return fits
