"""One row of a plan: a well's target, or anything else that the study leaves to be decided."""

import sys
from dataclasses import dataclass

RATE_MODES = ("LRAT", "ORAT", "WRAT", "GRAT", "RESV", "RATE")
WATER_CUT, DRILLING = "WCUT", "DRILL"
UNITLESS_MODES = ("VREP", "REIN", WATER_CUT, DRILLING)


@dataclass(frozen=True)
class Decision:
    name: str
    """Of its well or group."""
    mode: str
    injects: str | None
    low: float
    high: float
    periods: tuple[tuple[int, int], ...] = ((0, sys.maxsize),)
    """When the plan sets it, in seconds from the start of the horizon."""
    steady: bool = False
    """Whether it has one value throughout, which the ladder does not split."""
    max_change: float | None = None
    of_group: bool = False

    @property
    def is_rate(self) -> bool:
        return self.mode in RATE_MODES

    @property
    def label(self) -> str:
        return f"{self.name} {self.mode}" if self.steady or self.of_group else self.name
