"""Scoring batches of plans for an optimiser."""

from collections.abc import Sequence

import numpy as np

from pipeline.deck.case import Case
from pipeline.evaluation.baselines import Baseline, simulate_baselines
from pipeline.evaluation.objective import Objective
from pipeline.evaluation.simulator import Simulator
from pipeline.flow.job import Job
from pipeline.flow.volumes import totals_agree
from pipeline.optimize.score import FAILED, Score
from pipeline.plan.values import Plan
from pipeline.problem.problem import Problem

_SMALL_BATCH = 4
_FATAL_STREAK = 12
"""A small batch may be one bad step of a search that works; this many failures in a row are not."""


class Evaluator:
    def __init__(self, problem: Problem, simulator: Simulator) -> None:
        self.objective = Objective(problem)
        self.simulator = simulator
        self.cases = _trial_cases(problem, simulator)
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
        if self._streak and self._is_hopeless(len(plans)):
            what = f"A whole batch of {len(plans)}" if self._successes else "The initial plan"
            raise self.simulator.fatal(what, zip(jobs, outcomes, strict=True))
        return scores

    def baselines(self) -> list[Baseline]:
        problem = self.objective.problem
        return simulate_baselines(problem, self.simulator, self.cases[0].history is not None)

    def _is_hopeless(self, batch: int) -> bool:
        nothing_works = self._successes <= 1 and self._streak > self._successes
        return nothing_works or batch > _SMALL_BATCH or self._streak >= _FATAL_STREAK


def _trial_cases(problem: Problem, simulator: Simulator) -> list[Case]:
    """Cases that restart after the history if that gives the initial plan the same volumes."""
    spec, tolerance = simulator.spec, problem.study.file.simulator.restart_tolerance
    whole = problem.cases(spec.inert_gas)
    can_restart = whole[0].history_steps and not whole[0].restarts and spec.name != "embedded"
    if not (can_restart and spec.share_past and tolerance):
        return whole
    shortened = problem.restarted_cases()
    outcomes = simulator.run([Job(case, problem.initial) for case in (*whole, *shortened)])
    fields = [outcome.volumes.field for outcome in outcomes if outcome.volumes]
    if len(fields) < len(outcomes):
        return whole
    expected, found = np.split(np.sum(fields, axis=2), 2)
    return shortened if totals_agree(found, expected, tolerance).all() else whole
