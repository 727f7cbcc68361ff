"""Plans as points of the unit cube, with one variable for each control step of a decision."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from pipeline.plan.decision import Decision, Nature
from pipeline.plan.grid import Grid
from pipeline.plan.limits import SumLimit, too_large_change
from pipeline.plan.open_limits import OpenLimit, Slots
from pipeline.plan.projection import InfeasibleError, LinearLimits
from pipeline.plan.rounding import Rounding
from pipeline.plan.values import Flags, Floats, Plan, adjustments, as_written, control_steps

_AT_BOUND = 1e-9
_PAST_NEXT = 1.25
_OTHER_SITES = 0.25
"""The share of the sites' coordinates in which two layouts must differ to count as different."""


class Choice(Protocol):
    """Steady decisions that together pick one of a finite number of alternatives."""

    def canonical(self, values: Floats) -> Floats:
        """The one way to write the alternative that any values within bounds stand for."""

    def neighbours(self, values: Floats, generator: np.random.Generator, most: int) -> list[Floats]:
        """The canonical alternatives one move away, or a random `most` of them."""

    def features(self, values: Floats) -> Floats:
        """Numbers from 0 to 1 that are near for alternatives that earn alike."""


class Siting(Protocol):
    """Steady decisions that say where things are. Only their kind knows which places are allowed,
    which are near and which are alike."""

    def repaired(self, values: Floats) -> Floats:
        """Round values near these that meet the limits. It leaves its own results as they are."""

    def breach(self, values: Floats) -> str | None:
        """The limit that they break, if any."""

    def moved(self, values: Floats, generator: np.random.Generator) -> Floats:
        """Each row of `values` after a random move, which may break a limit."""

    def differs(self, values: Floats, others: Floats) -> Flags:
        """For each value, whether the other is far enough from it to be another place."""

    def features(self, values: Floats) -> list[Floats]:
        """Groups of numbers, with a row for each of `values`. Unlike rows are about 1 apart."""


@dataclass(frozen=True)
class Guide:
    """What lets a search sift thousands of a `Siting`'s values with no simulation."""

    rating: Callable[[Floats], Floats]
    """Of each row. Higher is likelier to earn more, and by about 1 where it earns clearly more."""
    siting: Siting
    """To be quick, it may miss a breach."""


class Domain:
    """All the plans that a study allows."""

    def __init__(
        self,
        decisions: Sequence[Decision],
        grid: Grid,
        limits: Sequence[SumLimit] = (),
        adjustments_cost: bool = False,
        choices: Sequence[tuple[Choice, slice]] = (),
        start: Plan | None = None,
        rounded: bool = False,
        sitings: Sequence[tuple[Siting, slice]] = (),
        open_limits: Sequence[OpenLimit] = (),
        held: Callable[[Plan], Mapping[str, int]] = lambda _: {},
    ) -> None:
        """`choices` and `sitings` come with their rows. `start` is the plan a search begins with.

        If `rounded`, every value that is not the start's has only a few significant digits.
        `held` gives the report steps for which a plan holds each well shut at first.
        """
        self.open_limits, self.held = open_limits, held
        self.start, self.rounded = start, rounded
        self.adjustments_cost, self.choices, self.sitings = adjustments_cost, choices, sitings
        self.guides: Sequence[tuple[Guide, slice]] = ()
        self.decisions, self.grid, self.limits = decisions, grid, limits
        self.existing = grid.existing(decisions)
        self.low = np.array([one.low for one in decisions], dtype=np.float64)
        self.high = np.array([one.high for one in decisions], dtype=np.float64)
        self.range = np.array([one.high - one.low for one in decisions])
        self.free = self.existing & (self.range > 0)[:, None]
        self.steady = np.array([one.steady for one in decisions], dtype=bool)
        self.ordered = np.array([one.variable.nature is Nature.ORDERED for one in decisions], bool)
        self.chosen, self.sited = np.zeros((2, len(decisions)), dtype=bool)
        """The rows of the choices, and those of the sitings."""
        for flags, parts in ((self.chosen, choices), (self.sited, sitings)):
            for _, rows in parts:
                flags[rows] = True
        self.is_coupled = bool(limits) or any(one.max_change for one in decisions)
        """Whether a variable may have to move with others."""

    def variables(self, steps: int) -> int:
        """At a scale of so many control steps."""
        return int(self.free.any(axis=1) @ np.where(self.steady, 1, steps))

    def effort(self, steps: int) -> int:
        """The same, with each counted by its `Variable.effort`."""
        efforts = np.array([one.variable.effort for one in self.decisions])
        return int(np.where(self.free.any(axis=1), efforts, 0) @ np.where(self.steady, 1, steps))

    def guided(self, guides: Sequence[tuple[Guide, slice]]) -> "Domain":
        (domain := copy(self)).guides = guides
        return domain

    def has_other_sites(self, plan: Plan, other: Plan) -> bool:
        """Whether the two are different layouts, and not one layout with a detail changed."""
        differs = np.zeros(len(plan), dtype=bool)
        for siting, rows in self.sitings:
            differs[rows] = siting.differs(plan[rows, 0], other[rows, 0])
        differs = differs[self.sited & self.free[:, 0]]
        return bool(differs.sum() >= _OTHER_SITES * len(differs))

    def breach(self, plan: Plan) -> str | None:
        """What is wrong with a plan that is within the bounds, if anything."""
        is_constant = np.array([bool(one.edits) for one in self.decisions])
        for _, rows in self.choices:
            is_constant[rows] = True
        for row in np.flatnonzero(is_constant & (np.ptp(plan, axis=1) > 0)).tolist():
            return f"{self.decisions[row].label} must have one value throughout"
        for breach in filter(None, (one.breach(plan[rows, 0]) for one, rows in self.sitings)):
            return breach
        found = [limit.breach(plan, self.grid) for limit in self.limits]
        found += [limit.breach(plan, self.held(plan), self.grid) for limit in self.open_limits]
        return next(filter(None, found), None) or too_large_change(self.decisions, plan, self.grid)

    def normalised(self, plan: Plan) -> Floats:
        return np.asarray((plan - self.low[:, None]) / np.where(self.range, self.range, 1)[:, None])

    def boundaries(self, steps: int) -> Flags:
        """For each decision, the report steps at which `steps` equal control steps begin."""
        begins = np.isin(self.grid.seconds[:-1], self.grid.equal_parts(steps))
        return np.asarray(begins & ~self.steady[:, None])

    def uniform(self, steps: int, plan: Plan) -> "Space":
        """Equal control steps, divided further only where `plan` itself changes.

        `plan` is a point of that space as it stands, which is equation 6.
        """
        return Space(self, self.boundaries(steps) | adjustments(plan, self.existing))


class Space:
    """The plans of a domain that have the same control steps."""

    def __init__(self, domain: Domain, breaks: Flags) -> None:
        """`breaks` marks, for each well, the report steps at which a control step begins.

        Where no plan with so few steps meets the limits, it also has those of the start plan.
        """
        self.domain = domain
        self._divide(breaks)
        if domain.limits and domain.start is not None:
            own = adjustments(domain.start, domain.existing)
            has_more = (own & ~self.breaks).any() and not domain.breach(domain.start)
            if has_more and self._is_empty():
                self._divide(breaks | own)

    def _divide(self, breaks: Flags) -> None:
        domain = self.domain
        for limit in domain.limits:
            # A fixed sum leaves a well no way to move unless the others can move with it.
            shared = np.diff(limit.members, axis=1, prepend=False).any(axis=0)
            if limit.low == limit.high:
                shared |= (breaks & limit.members).any(axis=0)
            breaks = breaks | (limit.members & shared)
        for cap in domain.open_limits:
            breaks = breaks.copy()
            breaks[np.array(cap.rows)[cap.free.any(axis=1)]] |= cap.turning_points
        self.breaks = control_steps(breaks, domain.free)
        self.well, self.first = np.nonzero(self.breaks)
        self.size = len(self.well)
        numbers = np.cumsum(self.breaks).reshape(breaks.shape) - 1
        self.index = np.where(domain.free, numbers, -1)
        """The variable of each well in each report step; -1 where there is none."""
        self.limits = self._linear_limits()
        self._slots: dict[tuple[tuple[str, int], ...], Slots] = {}

    def _is_empty(self) -> bool:
        try:
            if self.domain.open_limits:
                self.feasible(np.ones(self.size))
        except InfeasibleError:
            return True
        return self.limits.are_contradictory()

    @property
    def least_steps(self) -> Floats:
        """For each variable: an ordered one reaches the next whole number, a choice passes it."""
        least = self.domain.ordered / np.maximum(self.domain.range, 1)
        for _, rows in self.domain.choices:
            least[rows] = _PAST_NEXT / np.maximum(self.domain.range[rows], 1)
        return np.asarray(least[self.well])

    @property
    def usual_steps(self) -> Floats:
        """For each variable, its `Variable.step`."""
        return np.array([one.variable.step for one in self.domain.decisions])[self.well]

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
        if self.domain.open_limits:
            point = self.slots(point).project(point, self.limits)
        return np.where(point < _AT_BOUND, 0.0, np.where(point > 1 - _AT_BOUND, 1.0, point))

    def slots(self, point: Floats) -> Slots:
        """For the limits on open wells, which do not count one that `point` has yet to drill."""
        domain = self.domain
        shares = np.append(point, 0)[self.index]
        held = domain.held(domain.low[:, None] + shares * domain.range[:, None])
        if (key := tuple(held.items())) not in self._slots:
            tables = []
            for cap in domain.open_limits:
                wells, steps = np.nonzero(cap.free & (drilled := cap.drilled(held)))
                members = np.zeros((domain.grid.steps, self.size), dtype=np.int64)
                members[steps, self.index[np.array(cap.rows)[wells], steps]] = 1
                room = cap.most - (cap.fixed & drilled).sum(axis=0)
                tables.append(np.column_stack([members, room])[members.sum(axis=1) > room])
            table = np.unique(np.vstack(tables), axis=0)
            self._slots[key] = Slots(table[:, :-1] > 0, table[:, -1])
        return self._slots[key]

    def plan(self, point: Floats) -> Plan:
        """The plan of the feasible point nearest to `point`."""
        domain = self.domain
        values = as_written(domain.low[self.well] + self.feasible(point) * domain.range[self.well])
        exact = np.append(values, 0)[self.index[:, 0]]
        whole = np.floor(values + 0.5)  # Unlike rounding to even, this keeps to a max_change.
        if domain.rounded and self.size:
            start = (domain.low[:, None] if domain.start is None else domain.start)[self.well]
            rounding = Rounding(domain.low[self.well], domain.high[self.well], start, self.limits)
            values = rounding(values)
        values = np.where(domain.ordered[self.well], whole, values)
        plan = np.where(domain.free, np.append(values, 0)[self.index], domain.low[:, None])
        for choice, rows in domain.choices:
            plan[rows] = choice.canonical(plan[rows, 0])[:, None]
        for siting, rows in domain.sitings:
            wanted = np.where(domain.free[rows, 0], exact[rows], domain.low[rows])
            plan[rows] = siting.repaired(wanted)[:, None]
        return plan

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
        for later in (np.flatnonzero(np.diff(self.well) == 0) + 1).tolist():
            if most := domain.decisions[self.well[later]].max_change:
                share = most / domain.range[self.well[later]]
                rows.append(np.zeros((1, self.size + 2)))
                rows[-1][0, [later - 1, later, -2, -1]] = -1, 1, -share, share
        table = np.vstack(rows)
        return LinearLimits(table[:, :-2], table[:, -2], table[:, -1], domain.rounded)
