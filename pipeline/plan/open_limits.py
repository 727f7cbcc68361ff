"""A limit on how many of some wells flow at once, and the nearest point that meets such limits."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from pipeline.errors import counted
from pipeline.plan.grid import Grid
from pipeline.plan.projection import InfeasibleError, LinearLimits
from pipeline.plan.values import Flags, Floats, Integers, Plan, number


@dataclass(frozen=True)
class OpenLimit:
    """Under one schedule. Arrays have a row for each of `names`, and a column for each step."""

    label: str
    names: tuple[str, ...]
    rows: tuple[int, ...]
    """Of each well's target in a plan; any for a well that has none."""
    free: Flags
    """Where it flows unless its target is 0."""
    fixed: Flags
    """Where it flows under any plan. Neither is set outside the limit's dates."""
    most: int
    constraint: int
    """Which of the study's it is."""

    def on_grid(self, grid: Grid, source: Grid) -> "OpenLimit":
        free, fixed = (grid.resample(flags, source) for flags in (self.free, self.fixed))
        return replace(self, free=free, fixed=fixed)

    @property
    def shuttable(self) -> list[str]:
        return [name for name, steps in zip(self.names, self.free, strict=True) if steps.any()]

    def drilled(self, held: Mapping[str, int]) -> Flags:
        """`held` has the report steps for which each well is held shut at first."""
        firsts = np.array([[held.get(name, 0)] for name in self.names])
        return np.asarray(np.arange(self.free.shape[1]) >= firsts)

    def counts(self, plan: Plan, held: Mapping[str, int]) -> Integers:
        flowing = (self.free & (plan[list(self.rows)] > 0)) | self.fixed
        return np.asarray((flowing & self.drilled(held)).sum(axis=0))

    def breach(self, plan: Plan, held: Mapping[str, int], grid: Grid) -> str | None:
        counts = self.counts(plan, held)
        for step in np.flatnonzero(counts > self.most).tolist():
            return (
                f"on day {number(grid.days[step])} it has {counted(int(counts[step]), 'well')} of "
                f"{self.label} open, but max_open is {self.most}"
            )
        return None

    @property
    def turning_points(self) -> Flags:
        """The report steps at which the room for its free wells changes."""
        binds = (self.free | self.fixed).sum(axis=0) > self.most
        room = np.where(binds, self.most - self.fixed.sum(axis=0), -1)
        return np.asarray(np.diff(room, prepend=room[0]) != 0)


@dataclass(frozen=True)
class Slots:
    """Of the variables that each row of `members` marks, at most its `room` may be above 0."""

    members: Flags
    room: Integers

    def project(self, point: Floats, limits: LinearLimits) -> Floats:
        """The wells that are nearest to their highest rates stay open. Raises InfeasibleError."""
        if (self.members @ (1 * (point > 0)) <= self.room).all():
            return point
        try:
            return limits.project(point, 0, self.kept(point).astype(np.float64))
        except InfeasibleError:
            return limits.project(point, 0, self._kept_within(point, limits))

    def kept(self, point: Floats) -> Flags:
        kept, room = np.asarray(~self.members.any(axis=0)), self.room.copy()
        order = np.argsort(-point, kind="stable")
        for at in order[~kept[order]].tolist():
            if (room >= self.members[:, at]).all():
                kept[at], room = True, room - self.members[:, at]
        return kept

    def _kept_within(self, point: Floats, limits: LinearLimits) -> Floats:
        """Where those cannot meet the limits on sums and changes: the highest that can."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        size = len(point)
        rows = [
            (np.hstack([limits.matrix, 0 * limits.matrix]), limits.low, limits.high),
            (np.hstack([np.eye(size), -np.eye(size)]), -np.inf, 0),
            (np.hstack([0 * self.members, self.members]), 0, self.room),
        ]
        solution = milp(
            np.append(np.zeros(size), -point - 1e-3),
            integrality=np.repeat([0, 1], size),
            bounds=Bounds(0, 1),
            constraints=[LinearConstraint(*one) for one in rows],
        )
        if solution.x is None:
            raise InfeasibleError
        return np.asarray(solution.x[size:].round())
