"""Plans as points of the unit cube, with one variable for each control step of each well."""

from collections.abc import Sequence

import numpy as np

from pipeline.plan.grid import Grid
from pipeline.plan.limits import SumLimit
from pipeline.plan.projection import LinearLimits
from pipeline.plan.values import Flags, Floats, Plan, adjustments, as_written, control_steps
from pipeline.plan.well import Well

_AT_BOUND = 1e-9


class Domain:
    """All the plans that a study allows."""

    def __init__(
        self,
        wells: Sequence[Well],
        grid: Grid,
        limits: Sequence[SumLimit] = (),
        adjustments_cost: bool = False,
    ) -> None:
        self.adjustments_cost = adjustments_cost
        self.wells, self.grid, self.limits = wells, grid, limits
        self.existing = grid.existing(wells)
        self.low = np.array([well.low for well in wells], dtype=np.float64)
        self.range = np.array([well.high - well.low for well in wells])
        self.free = self.existing & (self.range > 0)[:, None]

    def normalised(self, plan: Plan) -> Floats:
        return np.asarray((plan - self.low[:, None]) / np.where(self.range, self.range, 1)[:, None])

    def boundaries(self, steps: int) -> Flags:
        """The report steps at which `steps` equal control steps begin."""
        return np.isin(self.grid.seconds[:-1], self.grid.equal_parts(steps))

    def uniform(self, steps: int, plan: Plan) -> "Space":
        """Equal control steps, divided further only where `plan` itself changes.

        `plan` is a point of that space as it stands, which is equation 6.
        """
        return Space(self, self.boundaries(steps) | adjustments(plan, self.existing))


class Space:
    def __init__(self, domain: Domain, breaks: Flags) -> None:
        """`breaks` marks, for each well, the report steps at which a control step begins."""
        self.domain = domain
        for limit in domain.limits:
            # A fixed sum leaves a well no way to move unless the others can move with it.
            shared = np.diff(limit.members, axis=1, prepend=False).any(axis=0)
            if limit.low == limit.high:
                shared |= (breaks & limit.members).any(axis=0)
            breaks = breaks | (limit.members & shared)
        self.breaks = control_steps(breaks, domain.free)
        self.well, self.first = np.nonzero(self.breaks)
        self.size = len(self.well)
        numbers = np.cumsum(self.breaks).reshape(breaks.shape) - 1
        self.index = np.where(domain.free, numbers, -1)
        """The variable of each well in each report step; -1 where there is none."""
        self.limits = self._linear_limits()

    def point(self, plan: Plan) -> Floats:
        """The point of a plan that is constant within each control step."""
        return self.domain.normalised(plan)[self.well, self.first]

    def mean_point(self, plan: Plan) -> Floats:
        """The point with each well's time-averaged target in each control step."""
        domain = self.domain
        lengths = np.broadcast_to(np.diff(domain.grid.days), plan.shape)
        return self.sums(domain.normalised(plan) * lengths) / self.sums(lengths)

    def sums(self, cells: Floats) -> Floats:
        """A quantity given for each well and report step, added up for each variable."""
        free = self.domain.free
        return np.asarray(np.bincount(self.index[free], cells[free], self.size), dtype=np.float64)

    def feasible(self, point: Floats) -> Floats:
        point = self.limits.project(point)
        return np.where(point < _AT_BOUND, 0.0, np.where(point > 1 - _AT_BOUND, 1.0, point))

    def plan(self, point: Floats) -> Plan:
        """The plan of the feasible point nearest to `point`."""
        domain = self.domain
        values = as_written(domain.low[self.well] + self.feasible(point) * domain.range[self.well])
        return np.where(domain.free, np.append(values, 0)[self.index], domain.low[:, None])

    def _linear_limits(self) -> LinearLimits:
        domain = self.domain
        rows = [np.empty((0, self.size + 2))]
        for limit in domain.limits:
            wells, steps = np.nonzero(limit.members & domain.free)
            matrix = np.zeros((domain.grid.steps, self.size))
            matrix[steps, self.index[wells, steps]] = domain.range[wells]
            at_low = limit.totals(domain.low[:, None])
            table = np.column_stack([matrix, limit.low - at_low, limit.high - at_low])
            used = matrix.any(axis=1)
            rows.append(np.unique(table[used] / matrix[used].sum(axis=1, keepdims=True), axis=0))
        table = np.vstack(rows)
        return LinearLimits(table[:, :-2], table[:, -2], table[:, -1])
