"""The plans that an engineer could try in an afternoon: one level for all producers' targets, one
for all injectors', and one water cut at which producers are shut."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pipeline.decisions.water_cuts import WATER_CUT, WATER_CUT_VARIABLE
from pipeline.deck.reactive import reactive_edit
from pipeline.deck.schedule import Schedule
from pipeline.plan.decision import Decision, Variable
from pipeline.plan.grid import Grid
from pipeline.plan.space import Domain, Space
from pipeline.plan.values import Flags, Plan, adjustments
from pipeline.problem.baselines import break_even, is_gas_field
from pipeline.problem.problem import Problem

PRODUCERS, INJECTORS = "producers", "injectors"
_HIGHEST_CUT = 0.999
"""A limit of 1 would write no WECON, and give a schedule of another form."""

_LEVEL_STEP = 0.5
"""A level moves all its wells at once, so its steps are shorter than one well's."""

Rule = dict[str, float]
"""A value for each of `SimpleRules.levels`, by its name."""


@dataclass(frozen=True)
class SimpleRules:
    """All the rules of one study. Its other decisions keep their initial values."""

    problem: Problem

    @cached_property
    def levels(self) -> list[Decision]:
        """What there is to tune."""
        levels = [
            Decision(name, name, None, 0, 1, steady=True, variable=Variable(name, step=_LEVEL_STEP))
            for name, rows in self._target_rows.items()
            if rows.any()
        ]
        low, high = self._water_cuts
        cut = Decision(WATER_CUT, "", None, low, high, steady=True, variable=WATER_CUT_VARIABLE)
        return [*levels, cut] if low < high else levels

    @cached_property
    def domain(self) -> Domain:
        """Its plans have a row for each of `levels`, and one step."""
        return Domain(self.levels, Grid(self.problem.grid.start, (0, 1)), rounded=True)

    @cached_property
    def are_plans(self) -> bool:
        """Whether the study's own decisions can express every rule."""
        problem = self.problem
        limited = {one.name for one in problem.decisions if one.mode == WATER_CUT}
        schedules = {one.schedule for one in problem.realizations}
        producers = {name for one in schedules for name in self._producers(one)}
        return producers <= limited or self._break_even >= 1

    @property
    def can_be_neared(self) -> bool:
        """By a plan. Where it has no say in the producers, it cannot shut them as a rule does."""
        return self.are_plans or bool(self._target_rows[PRODUCERS].any())

    def guesses(self) -> list[Rule]:
        """Where to begin: all wells open, and the study's initial levels, shut at break-even."""
        shares = self._as_levels(self.problem.domain.normalised(self.problem.study_initial))
        free = self.problem.domain.free
        initial = {
            name: round(float(shares[free & rows[:, None]].mean()), 3) if rows.any() else 0
            for name, rows in self._target_rows.items()
        }
        cut = {WATER_CUT: round(float(np.clip(self._break_even, *self._water_cuts)), 3)}
        opened, half = initial | {PRODUCERS: 1.0}, dict.fromkeys(initial, 0.5)
        return [one | cut for one in (opened, initial, dict.fromkeys(initial, 1.0), half)]

    def plan(self, rule: Rule) -> Plan:
        domain, plan = self.problem.domain, self.problem.study_initial.copy()
        for name, rows in self._target_rows.items():
            shares = self._as_levels(np.full((len(plan), 1), rule.get(name, 0.0)))
            plan[rows] = (domain.low[:, None] + shares * domain.range[:, None])[rows]
        plan[self._cut_rows] = rule.get(WATER_CUT, self._water_cuts[0])
        space = Space(domain, adjustments(plan, domain.existing))
        return space.plan(space.point(plan))

    def targets(self, rule: Rule) -> dict[str, float]:
        """The first target of each well and group that the rule sets."""
        plan, free = self.plan(rule), self.problem.domain.free
        rows = np.flatnonzero(np.any(list(self._target_rows.values()), axis=0))
        return {self.problem.decisions[row].name: float(plan[row][free[row]][0]) for row in rows}

    def schedule(self, rule: Rule, problem: Problem) -> Problem:
        """`problem`, or another fidelity of it, with any WECON that the rule's plan cannot say."""
        if self.are_plans:
            return problem
        cuts, edits, kinds = [rule[WATER_CUT]] * problem.grid.steps, {}, {}
        for one, edit in zip(problem.realizations, problem.schedule_edits, strict=True):
            if edit not in edits:
                rules = {well.name: well.rules for well in edit.planned_wells}
                edits[edit] = new = reactive_edit(one.schedule, rules, problem.grid, cuts, ())
                kinds[new] = problem.kinds_by_edit[edit].with_wells_of(new)
        schedule_edits = [edits[edit] for edit in problem.schedule_edits]
        return replace(problem, schedule_edits=schedule_edits, kinds_by_edit=kinds)

    def _producers(self, schedule: Schedule) -> set[str]:
        """A well that stays shut throughout, as one that was only tested, needs no limit."""
        start, end = self.problem.grid.start, self.problem.grid.dates[-1]
        planned = {well.name: well.injects for well in self.problem.wells}
        names = set()
        for name in self.problem.deck_wells:
            well = schedule.wells[name]
            flows = any(one.flows for one in well.controls_between(start, end).values())
            may_flow = flows or name in planned or schedule.action_opening(name)
            if may_flow and not (planned.get(name) or well.control_before(end).injects):
                names.add(name)
        return names

    @cached_property
    def _target_rows(self) -> dict[str, Flags]:
        decisions, free = self.problem.decisions, self.problem.domain.free.any(axis=1)
        flows = free & np.array([one.variable.withdrawal != 0 for one in decisions])
        injects = np.array([bool(one.injects) for one in decisions])
        return {PRODUCERS: flows & ~injects, INJECTORS: flows & injects}

    @cached_property
    def _cut_rows(self) -> Flags:
        return np.array([one.mode == WATER_CUT for one in self.problem.decisions])

    @cached_property
    def _break_even(self) -> float:
        return 1.0 if is_gas_field(self.problem) else float(break_even(self.problem).mean())

    @cached_property
    def _water_cuts(self) -> tuple[float, float]:
        """The range of the rule's limit."""
        if not self.are_plans:
            return round(self._break_even / 2, 3) if self._break_even < 0.6 else 0.5, _HIGHEST_CUT
        domain, rows = self.problem.domain, self._cut_rows & self.problem.domain.free.any(axis=1)
        return (domain.low[rows].min(), domain.high[rows].max()) if rows.any() else (1, 1)

    def _as_levels(self, shares: Plan) -> Plan:
        """Or back again: a producer flows most at its lowest pressure."""
        decisions = self.problem.decisions
        reversed_ = [[one.variable.withdrawal < 0 and not one.injects] for one in decisions]
        return np.where(reversed_, 1 - shares, shares)
