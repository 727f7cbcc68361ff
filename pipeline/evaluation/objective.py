"""What a plan is worth, from its volumes in each realisation."""

from collections.abc import Collection, Iterator, Mapping, Sequence

import numpy as np

from pipeline.evaluation.cash import Cash
from pipeline.evaluation.lost_wells import LostWells
from pipeline.evaluation.result_limits import excesses, result_limits
from pipeline.evaluation.running_sums import running_sums
from pipeline.evaluation.well_limits import (
    Finding,
    has_actions,
    sums_past_max,
    too_many_open,
    well_breaches,
)
from pipeline.flow.volumes import Volumes
from pipeline.plan.values import Flags, Floats, Plan
from pipeline.problem.economics import risk_weights
from pipeline.problem.problem import Problem
from pipeline.search.score import Score

_EARNING_DATES = 4


class Objective:
    """Scores plans: their NPV over the ensemble, and how far they break the limits."""

    def __init__(self, problem: Problem) -> None:
        settings = problem.study.file
        self.problem = problem
        self.cash = Cash(problem)
        self.prices = self.cash.prices
        self.limits = list(result_limits(problem))
        self.running_sums = list(running_sums(problem))
        self.lost_wells = LostWells(problem)
        self._has_actions = has_actions(problem)
        self._is_rate = np.array([[one.is_rate] for one in problem.decisions])
        risk = settings.realizations
        self._level = risk.cvar_level if risk and risk.objective == "cvar" else 1.0

    def cash_flows(
        self, plan: Plan, results: Sequence[Volumes], changes: Sequence[Flags] = ()
    ) -> Floats:
        """Discounted cash by realisation, part and report step.

        `changes` has each realisation's own adjustments, where they are not the plan's.
        """
        changes = changes or [self.problem.adjustments(plan)] * len(results)
        return np.array([self.cash(plan, *pair) for pair in zip(results, changes, strict=True)])

    def shares(self, npvs: Floats) -> Floats:
        """The weight of each realisation's NPV in the objective."""
        return risk_weights(npvs, self.problem.weights, self._level)

    def npvs(self, plan: Plan, results: Sequence[Volumes]) -> Floats:
        return np.asarray(self.cash_flows(plan, results).sum(axis=(1, 2)))

    def charge(self, plan: Plan) -> float:
        """What its adjustments cost."""
        changes = self.problem.adjustments(plan)
        return float(-(self.prices.per_adjustment * changes.sum(axis=0)).sum())

    def score(
        self,
        plan: Plan,
        results: Sequence[Volumes],
        npvs: Floats | None = None,
        borrowed: Collection[int] = (),
    ) -> Score:
        """Over the whole ensemble. `npvs` take the place of those of the results.

        The `borrowed` results are another plan's, and do not tell which wells ran under this one.
        """
        npvs = self.npvs(plan, results) if npvs is None else npvs
        wells = np.tensordot(self.problem.weights, [one.wells for one in results], axes=1)
        earnings = self.earnings(wells)
        return self._score(
            plan, dict(enumerate(results)), float(self.shares(npvs) @ npvs), earnings, borrowed
        )

    def score_of_one(self, plan: Plan, member: int, result: Volumes) -> Score:
        npv = self.npvs(plan, [result])[0]
        return self._score(plan, {member: result}, npv, self.earnings(result.wells))

    def delivered(self, volumes: Volumes) -> Floats:
        """The rate that came of each decision; 0 for one that sets none."""
        return self.problem.kinds.delivered(volumes, self.problem.vectors)

    def earnings(self, volumes: Floats) -> Floats:
        """What each well has earned or cost by a few dates, from `Volumes.wells`."""
        cash = np.cumsum(volumes * self.prices.per_volume[:, None], axis=2)
        days = self.problem.grid.days
        dates = np.searchsorted(
            days[1:], days[-1] * np.arange(1, _EARNING_DATES + 1) / _EARNING_DATES
        )
        return np.asarray(
            cash[..., np.minimum(dates, len(days) - 2)].ravel() / np.sqrt(_EARNING_DATES)
        )

    def overruled(self, plan: Plan, member: int, volumes: Volumes) -> Iterator[Finding]:
        """The study's limits that an action of the deck breaks under a plan."""
        yield from too_many_open(self.problem, volumes)
        if self._has_actions:
            yield from well_breaches(self.problem, member, volumes, self.problem.held(plan))
            yield from sums_past_max(self.problem, member, self.delivered(volumes))

    def _faults(self, plan: Plan, member: int, volumes: Volumes) -> float:
        """The share of the steps with a breach that has no size for a search to model."""
        steps = self.lost_wells.paying_losses(plan, member, volumes).any(axis=0)
        for _, more in self.overruled(plan, member, volumes):
            steps = steps | more
        return float(steps.mean())

    def _score(
        self,
        plan: Plan,
        results: Mapping[int, Volumes],
        npv: float,
        earnings: Floats,
        borrowed: Collection[int] = (),
    ) -> Score:
        own = [pair for pair in results.items() if pair[0] not in borrowed]
        excess = np.concatenate(
            [
                np.max([excesses(self.limits, one) for one in results.values()], axis=0),
                *(
                    np.max([one.excess(plan, *pair) for pair in own], axis=0)
                    for one in self.running_sums
                ),
            ]
        )
        faults = max(self._faults(plan, *pair) for pair in own)
        delivered = np.max([self.delivered(one) for one in results.values()], axis=0)
        # Another plan may open a waiting well, so its flow says nothing of what a target can do.
        delivered[self.problem.waiting(plan) | ~self._is_rate] = np.inf
        return Score(
            npv=float(npv),
            violation=float(np.maximum(excess, 0).sum()) + faults,
            adjustment_cost=self.charge(plan),
            excess=excess.astype(np.float32),
            delivered=delivered.astype(np.float32),
            earnings=earnings.astype(np.float32),
        )
