"""The study's time grid."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise
from typing import TypeVar

import numpy as np

from pipeline.plan.decision import Decision
from pipeline.plan.values import Flags, Floats, Plan

DAY = 86400
DAYS_PER_YEAR = 365

_Table = TypeVar("_Table", Plan, Flags)


@dataclass(frozen=True)
class Grid:
    """Report times, in whole seconds so that a deck's DATES state them exactly."""

    start: datetime
    seconds: tuple[int, ...]

    @property
    def steps(self) -> int:
        return len(self.seconds) - 1

    @property
    def days(self) -> Floats:
        return np.asarray(np.array(self.seconds) / DAY)

    def date(self, index: int) -> datetime:
        return self.start + timedelta(seconds=self.seconds[index])

    @property
    def dates(self) -> list[datetime]:
        return [self.date(index) for index in range(self.steps + 1)]

    def second_of(self, time: datetime) -> int:
        return round((time - self.start).total_seconds())

    def including(self, seconds: Iterable[int]) -> "Grid":
        inside = (second for second in seconds if 0 < second < self.seconds[-1])
        return Grid(self.start, tuple(sorted({*self.seconds, *inside})))

    def equal_parts(self, count: int) -> list[int]:
        return _equal_parts(0, self.seconds[-1], count)

    def refined(self, factor: int) -> "Grid":
        spans = pairwise(self.seconds)
        return self.including(time for span in spans for time in _equal_parts(*span, factor))

    def resample(self, plan: _Table, source: "Grid") -> _Table:
        """A plan on the coarser grid `source`, restated on this one."""
        return plan[:, np.searchsorted(source.seconds, self.seconds[:-1], side="right") - 1]

    def between(self, start: datetime | None, end: datetime | None) -> Flags:
        """The report steps that begin from `start` and before `end`."""
        dates = self.dates[:-1]
        return np.array([(start or date) <= date < (end or datetime.max) for date in dates])

    def existing(self, wells: Sequence[Decision]) -> Flags:
        """The report steps in which the plan sets each well's target."""
        starts = np.array(self.seconds[:-1])
        flags = np.zeros((len(wells), self.steps), dtype=bool)
        for row, well in enumerate(wells):
            for first, after in well.periods:
                flags[row] |= (starts >= first) & (starts < after)
        return flags


def discount(rate: float, days: Floats | float) -> Floats:
    return np.asarray((1 + rate) ** (-days / DAYS_PER_YEAR))


def _equal_parts(first: int, last: int, count: int) -> list[int]:
    # Integer arithmetic gives a boundary the same second at every scale that has it.
    return [first + (last - first) * part // count for part in range(count)]
