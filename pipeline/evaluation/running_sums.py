"""Lower limits on sums of targets, judged on the wells that Flow left running."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.deck.well_status import Status
from pipeline.flow.volumes import Volumes
from pipeline.plan.limits import SumLimit
from pipeline.plan.values import Flags, Floats, Plan
from pipeline.problem.problem import Problem

_ROUNDING = 1e-5


@dataclass(frozen=True)
class RunningSum:
    """A plan's own targets always meet the limit, but a rule may shut a well that they count on."""

    problem: Problem
    limit: SumLimit
    """With the members of every realisation."""

    def totals(self, plan: Plan, member: int, volumes: Volumes) -> Floats:
        """In each step in which a rule has shut one of its wells; NaN in the others."""
        problem = self.problem
        counted = self.limit.members & problem.planned_in[member]
        shut: Flags = np.zeros(plan.shape, dtype=bool)
        status = problem.statuses(plan, member, volumes)
        shut[problem.target_rows] = status[problem.rows] == Status.SHUT_BY_RULE
        return np.where(
            (counted & shut).any(axis=0), (plan * (counted & ~shut)).sum(axis=0), np.nan
        )

    def excess(self, plan: Plan, member: int, volumes: Volumes) -> Floats:
        """By step: the shortfall as a fraction of the limit; negative is slack."""
        shortfall = 1 - self.totals(plan, member, volumes) / self.limit.low - _ROUNDING
        return np.asarray(np.nan_to_num(shortfall, nan=-1))


def running_sums(problem: Problem) -> Iterator[RunningSum]:
    may_be_shut = [
        any(one.rules[well.name] for one in problem.well_statuses) for well in problem.wells
    ]
    for limit in problem.sums.values():
        if limit.low > 0 and limit.members[problem.target_rows][may_be_shut].any():
            yield RunningSum(problem, limit)
