"""Scoring a study's plans on a finer time grid."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.objective import Objective
from pipeline.evaluation.simulator import Simulator
from pipeline.flow.job import Job
from pipeline.flow.volumes import Volumes
from pipeline.plan.values import Plan
from pipeline.search.score import FAILED, Score


class FinerEvaluator:
    """The NPV is the finer grid's. A limit must hold in each of the study's report steps, on both
    grids, since the result states the plan on the study's."""

    def __init__(self, own: Evaluator, refinement: int) -> None:
        self._own, problem = own, own.objective.problem
        self._objective = Objective(problem.on_grid(problem.grid.refined(refinement)))
        self._cases = self._objective.problem.cases(own.simulator.spec.inert_gas)

    @property
    def simulator(self) -> Simulator:
        return self._own.simulator

    @simulator.setter
    def simulator(self, simulator: Simulator) -> None:
        self._own.simulator = simulator

    def jobs(self, plans: Sequence[Plan]) -> list[Job]:
        """On the finer grid, and then on the study's."""
        finer = [Job(case, self._finer(plan)) for plan in plans for case in self._cases]
        return finer + self._own.jobs(plans)

    def __call__(self, plans: Sequence[Plan]) -> list[Score]:
        results = [outcome.volumes for outcome in self.simulator.run(self.jobs(plans))]
        each = len(self._cases)
        parts = [results[at : at + each] for at in range(0, len(results), each)]
        return list(map(self._score, plans, parts, parts[len(plans) :]))

    def _finer(self, plan: Plan) -> Plan:
        return self._objective.problem.grid.resample(plan, self._own.objective.problem.grid)

    def _score(
        self, plan: Plan, finer: Sequence[Volumes | None], own: Sequence[Volumes | None]
    ) -> Score:
        if not (all(finer) and all(own)):
            return FAILED
        objective, results = self._own.objective, list(filter(None, finer))
        grids = objective.problem.grid, self._objective.problem.grid
        npvs = self._objective.npvs(self._finer(plan), results)
        score = objective.score(plan, [volumes.on_grid(*grids) for volumes in results], npvs)
        other = objective.score(plan, list(filter(None, own)))
        score = replace(score, violation=score.violation + other.unsized_violation)
        return score.shifted(np.append(0, np.maximum(other.excess - score.excess, 0)))
