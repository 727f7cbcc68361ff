"""The study's limits: on sums of targets, and on their changes."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.plan.decision import Decision
from pipeline.plan.grid import Grid
from pipeline.plan.values import Flags, Floats, Plan, adjustments, number, previous_steps

_SUM_TOLERANCE = 1e-7


@dataclass(frozen=True)
class SumLimit:
    label: str
    members: Flags
    """Which wells count in which report steps."""
    low: float
    high: float
    constraint: int = 0
    """Which of the study's it is."""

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


def too_large_change(decisions: Sequence[Decision], plan: Plan, grid: Grid) -> str | None:
    existing = grid.existing(decisions)
    moves = np.abs(plan - np.take_along_axis(plan, previous_steps(existing), axis=1))
    for row, step in np.argwhere(adjustments(plan, existing)):
        one = decisions[row]
        if one.max_change and moves[row, step] > one.max_change + _SUM_TOLERANCE * one.high:
            return (
                f"{one.label} changes by {number(moves[row, step])} on day "
                f"{number(grid.days[step])}, but its max_change is {number(one.max_change)}"
            )
    return None


def describe(low: float, high: float) -> str:
    if low == high:
        return f"equal to {number(low)}"
    limits = {"at least": low, "at most": high}
    return " and ".join(f"{word} {number(v)}" for word, v in limits.items() if np.isfinite(v))
