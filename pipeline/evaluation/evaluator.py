"""Scoring batches of plans for an optimiser."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from pipeline.evaluation.baselines import Baseline, CasesOf, simulate_baselines
from pipeline.evaluation.objective import Objective
from pipeline.evaluation.simulator import Simulator
from pipeline.flow.engine import EngineSpec
from pipeline.flow.job import Job
from pipeline.flow.volumes import totals_agree
from pipeline.optimize.score import FAILED, Score
from pipeline.plan.values import Plan
from pipeline.problem.problem import Problem

_SMALL_BATCH = 4
_FATAL_STREAK = 12
"""A small batch may be one bad step of a search that works; this many failures in a row are not."""


class Evaluator:
    def __init__(self, problem: Problem, simulator: Simulator, detailed: bool = False) -> None:
        """A `detailed` run keeps its summary files, but shares no past."""
        self.objective = Objective(problem)
        self.simulator = simulator
        self._cases_of: CasesOf = partial(
            Problem.cases, inert_gas=simulator.spec.inert_gas, detailed=detailed
        )
        if not detailed and _restart_agrees(problem, simulator):
            self._cases_of = Problem.restarted_cases
        self.cases = self._cases_of(problem)
        self.gives_up = True
        """Whether many failures end the run."""
        self._successes = self._streak = 0

    def __call__(self, plans: Sequence[Plan]) -> list[Score]:
        jobs = [Job(case, plan) for plan in plans for case in self.cases]
        outcomes = self.simulator.run(jobs)
        scores = []
        for index, plan in enumerate(plans):
            own = outcomes[index * len(self.cases) : (index + 1) * len(self.cases)]
            results = [outcome.volumes for outcome in own if outcome.volumes]
            # Leaving out a failed realisation would flatter the plan, so the plan fails with it.
            scores.append(
                self.objective.score(plan, results) if len(results) == len(own) else FAILED
            )
        successes = sum(not score.failed for score in scores)
        self._successes += successes
        self._streak = 0 if successes else self._streak + len(plans)
        if self.gives_up and self._streak and self._is_hopeless(len(plans)):
            what = f"A whole batch of {len(plans)}" if self._successes else "The initial plan"
            raise self.simulator.fatal(what, zip(jobs, outcomes, strict=True))
        return scores

    def baselines(self) -> list[Baseline]:
        return simulate_baselines(self.objective.problem, self.simulator, self._cases_of)

    def _is_hopeless(self, batch: int) -> bool:
        nothing_works = self._successes <= 1 and self._streak > self._successes
        return nothing_works or batch > _SMALL_BATCH or self._streak >= _FATAL_STREAK


def may_restart(problem: Problem, spec: EngineSpec) -> bool:
    """Whether plans could start from a restart file at the end of the history."""
    suits = problem.takeovers[0].history and not problem.deck.restart and spec.name != "embedded"
    return bool(suits and spec.share_past and problem.study.file.simulator.restart_tolerance)


def _restart_agrees(problem: Problem, simulator: Simulator) -> bool:
    """Whether restarting after the history gives the initial plan the same volumes."""
    if not may_restart(problem, simulator.spec):
        return False
    cases = (*problem.cases(), *problem.restarted_cases())
    outcomes = simulator.run([Job(case, problem.initial) for case in cases])
    fields = [outcome.volumes.field for outcome in outcomes if outcome.volumes]
    if len(fields) < len(outcomes):
        return False
    expected, found = np.split(np.sum(fields, axis=2), 2)
    return bool(totals_agree(found, expected, problem.study.file.simulator.restart_tolerance).all())
