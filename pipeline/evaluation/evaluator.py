"""Scoring batches of plans for an optimiser."""

from collections.abc import Sequence
from copy import copy
from functools import partial

import numpy as np

from pipeline.evaluation.baselines import Baseline, CasesOf, simulate_baselines
from pipeline.evaluation.objective import Objective
from pipeline.evaluation.simulator import Simulator
from pipeline.evaluation.stand_ins import StandIns
from pipeline.flow.engine import EngineSpec
from pipeline.flow.job import UNTITLED, Job
from pipeline.flow.volumes import INCREASE, MEAN, totals_agree
from pipeline.plan.values import Plan
from pipeline.problem.problem import Problem
from pipeline.search.score import FAILED, Score

_SMALL_BATCH = 4
_FATAL_STREAK = 12
"""A small batch may be one bad step of a search that works; this many failures in a row are not."""


class Evaluator:
    """Simulates plans on every realisation of a problem, and scores them."""

    def __init__(
        self, problem: Problem, simulator: Simulator, detailed: bool = False, restart: bool = True
    ) -> None:
        """A `detailed` run keeps its summary files, but shares no past.

        Whether to `restart` after the history takes two runs of each realisation to find out.
        """
        self.objective = Objective(problem)
        self.simulator = simulator
        self.cases_of: CasesOf = partial(
            Problem.cases, inert_gas=simulator.spec.inert_gas, detailed=detailed
        )
        if restart and not detailed and _restart_agrees(problem, simulator):
            self.cases_of = Problem.restarted_cases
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
        titles = ["the initial plan" if plan is initial else UNTITLED for plan in plans]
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


def may_restart(problem: Problem, spec: EngineSpec) -> bool:
    """Whether plans could start from a restart file at the end of the history."""
    pairs = zip(problem.realizations, problem.schedule_edits, strict=True)
    suits = spec.name != "embedded" and all(t.history and not r.deck.restart for r, t in pairs)
    suits = suits and not problem.editing_rows  # Each edit would need a history of its own.
    return bool(suits and spec.share_past and problem.study.file.simulator.restart_tolerance)


def _restart_agrees(problem: Problem, simulator: Simulator) -> bool:
    """Whether restarting after the history gives the initial plan the same volumes."""
    if not may_restart(problem, simulator.spec):
        return False
    cases = (*problem.cases(), *problem.restarted_cases())
    title = "the initial plan, to test a restart"
    outcomes = simulator.run([Job(case, problem.initial, title=title) for case in cases])
    results = [outcome.volumes for outcome in outcomes if outcome.volumes]
    if len(results) < len(outcomes):
        return False
    tolerance = problem.study.file.simulator.restart_tolerance
    expected, found = np.split(np.sum([one.field for one in results], axis=2), 2)
    if not totals_agree(found, expected, tolerance).all():
        return False
    # A restart file need not hold all of the study's own vectors.
    rows = [problem.vectors.index(one) for own in problem.named_vectors.values() for one in own]
    for kind in (MEAN, INCREASE) if rows else ():
        expected, found = np.split(np.array([one.vectors[kind, rows] for one in results]), 2)
        matters = [[kind == MEAN or not problem.vectors[row].is_rate] for row in rows]
        scale = np.abs(expected).sum(axis=-1, keepdims=True)
        if (matters & (np.abs(found - expected) > tolerance * scale)).any():
            return False
    return True
