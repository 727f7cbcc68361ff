"""Scoring batches of plans for an optimiser."""

from collections.abc import Sequence
from copy import copy
from functools import partial

import numpy as np

from pipeline.evaluation.baselines import Baseline, CasesOf, simulate_baselines
from pipeline.evaluation.objective import Objective
from pipeline.evaluation.simulator import Simulator
from pipeline.evaluation.stand_ins import StandIns
from pipeline.flow.job import INITIAL_PLAN, UNTITLED, Job
from pipeline.plan.values import Plan
from pipeline.problem.problem import Problem
from pipeline.search.score import FAILED, Score

_SMALL_BATCH = 4
_FATAL_STREAK = 12
"""A small batch may be one bad step of a search that works; this many failures in a row are not."""


class Evaluator:
    """Simulates plans on every realisation of a problem, and scores them."""

    def __init__(self, problem: Problem, simulator: Simulator, detailed: bool = False) -> None:
        """A `detailed` run keeps its summary files, but shares no past within the horizon."""
        self.objective = Objective(problem)
        self.simulator = simulator
        self.cases_of: CasesOf = partial(
            Problem.cases, inert_gas=simulator.spec.inert_gas, detailed=detailed
        )
        self.cases = self.cases_of(problem)
        self.gives_up = True
        """Whether many failures end the run."""
        self._successes = self._streak = 0
        self._stand_ins = StandIns(self.objective)

    def of(self, problem: Problem) -> "Evaluator":
        """One that simulates a like problem in the same way, and that no failure stops."""
        other = copy(self)
        other.gives_up = False
        if problem is not self.objective.problem:
            other.objective, other.cases = Objective(problem), self.cases_of(problem)
        other._stand_ins = StandIns(other.objective)
        return other

    def jobs(self, plans: Sequence[Plan]) -> list[Job]:
        initial = self.objective.problem.initial
        titles = [INITIAL_PLAN if np.array_equal(plan, initial) else UNTITLED for plan in plans]
        pairs = zip(plans, titles, strict=True)
        return [Job(case, plan, title=title) for plan, title in pairs for case in self.cases]

    def __call__(self, plans: Sequence[Plan]) -> list[Score]:
        outcomes = self.simulator.run(jobs := self.jobs(plans))
        each = len(self.cases)
        results = [
            [one.volumes for one in outcomes[at : at + each]] for at in range(0, len(jobs), each)
        ]
        scores = list(map(self._stand_ins.score, plans, results))
        successes = sum(not score.failed for score in scores)
        self._successes += successes
        self._streak = 0 if successes else self._streak + len(plans)
        if self.gives_up and self._streak and self._is_hopeless(len(plans)):
            what = f"A whole batch of {len(plans)}" if self._successes else "The initial plan"
            raise self.simulator.fatal(what, zip(jobs, outcomes, strict=True))
        return scores

    def each(self, runs: Sequence[tuple[Plan, int]]) -> list[Score]:
        """Of plans on single realisations, which are given by their index."""
        outcomes = self.simulator.run(jobs := [Job(self.cases[at], plan) for plan, at in runs])
        self._streak = 0 if any(one.volumes for one in outcomes) else self._streak + len(runs)
        if self.gives_up and self._streak >= _FATAL_STREAK:
            raise self.simulator.fatal("A whole batch", zip(jobs, outcomes, strict=True))
        return [
            self.objective.score_of_one(plan, at, outcome.volumes) if outcome.volumes else FAILED
            for (plan, at), outcome in zip(runs, outcomes, strict=True)
        ]

    def baselines(self) -> list[Baseline]:
        return simulate_baselines(self.objective.problem, self.simulator, self.cases_of)

    def _is_hopeless(self, batch: int) -> bool:
        nothing_works = self._successes <= 1 and self._streak > self._successes
        return nothing_works or batch > _SMALL_BATCH or self._streak >= _FATAL_STREAK
