"""The study's limits: on sums of targets."""

from dataclasses import dataclass

import numpy as np

from pipeline.plan.grid import Grid
from pipeline.plan.values import Flags, Floats, Plan, number

_SUM_TOLERANCE = 1e-7


@dataclass(frozen=True)
class SumLimit:
    label: str
    members: Flags
    """Which wells count in which report steps."""
    low: float
    high: float

    def totals(self, plan: Plan) -> Floats:
        """The sum in each step; NaN before any of the wells exists."""
        return np.where(self.members.any(axis=0), (plan * self.members).sum(axis=0), np.nan)

    def breach(self, plan: Plan, grid: Grid, tolerance: float = _SUM_TOLERANCE) -> str | None:
        totals = self.totals(plan)
        slack = tolerance * np.maximum(np.abs(totals), 1)
        steps = np.flatnonzero((totals < self.low - slack) | (totals > self.high + slack))
        if not len(steps):
            return None
        return (
            f"the {self.label} is {number(totals[steps[0]])} on day "
            f"{number(grid.days[steps[0]])}, but must be {describe(self.low, self.high)}"
        )


def describe(low: float, high: float) -> str:
    if low == high:
        return f"equal to {number(low)}"
    limits = {"at least": low, "at most": high}
    return " and ".join(f"{word} {number(v)}" for word, v in limits.items() if np.isfinite(v))
