"""Controlled wells, the study's time grid, and plans on that grid."""

from collections.abc import Iterable
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

DAY = 86400
SIGNIFICANT_DIGITS = 10

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]
Plan = Floats
"""A target for each controlled well (rows) in each report step (columns)."""


@dataclass(frozen=True)
class Well:
    name: str
    mode: str
    injects: str | None
    low: float
    high: float
    initial: float
    bhp_limit: float | None = None
    lift: tuple[str, ...] = ()
    """The deck's tubing-head limit, VFP table and lift quantity, which stay in force."""
    exists_from: int = 0
    """Seconds from the start of the horizon."""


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

    def including(self, seconds: Iterable[int]) -> "Grid":
        inside = (second for second in seconds if 0 < second < self.seconds[-1])
        return Grid(self.start, tuple(sorted({*self.seconds, *inside})))

    def equal_parts(self, count: int) -> list[int]:
        return _equal_parts(0, self.seconds[-1], count)

    def refined(self, factor: int) -> "Grid":
        spans = pairwise(self.seconds)
        return self.including(time for span in spans for time in _equal_parts(*span, factor))

    def resample(self, plan: Plan, source: "Grid") -> Plan:
        """A plan on the coarser grid `source`, restated on this one."""
        return plan[:, np.searchsorted(source.seconds, self.seconds[:-1], side="right") - 1]

    def existing(self, wells: Iterable[Well]) -> Flags:
        starts = np.array(self.seconds[:-1])
        return np.array([starts >= well.exists_from for well in wells])


def _equal_parts(first: int, last: int, count: int) -> list[int]:
    # Integer arithmetic gives a boundary the same second at every scale that has it.
    return [first + (last - first) * part // count for part in range(count)]


def number(value: float) -> str:
    return f"{value:.{SIGNIFICANT_DIGITS}g}"


def as_written(values: Floats) -> Floats:
    """Values as a deck states them, so that equal decks mean equal plans."""
    return np.array([float(number(value)) + 0.0 for value in values.tolist()])


def adjustments(plan: Plan, existing: Flags) -> Flags:
    """Where a well's target differs from its target in the step before."""
    changed = np.zeros(plan.shape, dtype=bool)
    changed[:, 1:] = (plan[:, 1:] != plan[:, :-1]) & existing[:, :-1]
    return changed


def runs_of(flags: Flags) -> list[tuple[int, int]]:
    """The first index and the index after the last of each unbroken run of true flags."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], flags, [0]]))).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
