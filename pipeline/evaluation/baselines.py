"""Simulating the baselines, and saying them as plans."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from functools import partial
from itertools import pairwise

import numpy as np

from pipeline.deck.case import Case
from pipeline.deck.vectors import WELL_TOTALS
from pipeline.evaluation.eligibility import broken_limit, deck_targets
from pipeline.evaluation.objective import Objective
from pipeline.evaluation.simulator import Simulator
from pipeline.evaluation.valuation import Valuation
from pipeline.flow.job import Job
from pipeline.flow.volumes import Volumes
from pipeline.plan.values import Plan
from pipeline.problem.across_realizations import first_given
from pipeline.problem.baselines import (
    DECK,
    REACTIVE,
    baseline_names,
    baseline_schedule,
    break_even,
)
from pipeline.problem.problem import Problem
from pipeline.results.verdict import BASELINE_TITLES
from pipeline.search.trials import Start

CasesOf = Callable[[Problem], list[Case]]

_OIL, _WATER = WELL_TOTALS.index("WOPT"), WELL_TOTALS.index("WWPT")
MAX_HOLDING_ROUNDS = 3


@dataclass(frozen=True)
class Baseline:
    name: str
    schedule: Problem
    """The problem whose initial plan this baseline is."""
    results: list[Volumes]
    """On the grid of that problem."""
    valuation: Valuation
    """On the study's own grid."""
    breach: str | None
    """Which of the study's limits it breaks, if any."""
    plans: list[Plan]
    """Ways to say it as targets of the study's wells, the simplest first. They ignore bounds."""

    @property
    def meets_limits(self) -> bool:
        return self.breach is None

    @property
    def npv(self) -> float:
        return self.valuation.score.npv

    def only(self, members: Sequence[int]) -> "Baseline":
        return replace(self, valuation=self.valuation.only(members))

    @property
    def start(self) -> Start:
        reacts = any(one.reacts for one in self.valuation.problem.decisions)
        exact = self.name == DECK or reacts or len(self.results) == 1
        return Start(self.valuation.score, self.plans, exact)


def best_of(baselines: Sequence[Baseline]) -> Baseline | None:
    """The best that meets the study's limits; the deck, if reactive control adds nothing."""
    meeting = (baseline for baseline in baselines if baseline.meets_limits)
    return max(meeting, key=lambda baseline: baseline.npv, default=None)


def simulate_baselines(
    problem: Problem, simulator: Simulator, cases_of: CasesOf | None = None
) -> list[Baseline]:
    """Those that Flow can run. `cases_of` has them simulated in the same way as the plans."""
    schedules = {name: baseline_schedule(problem, name) for name in baseline_names(problem)}
    results = _simulated(schedules, simulator, cases_of)
    if REACTIVE in results:
        schedules[REACTIVE] = held_shut(problem, simulator, cases_of)
        del results[REACTIVE]
        results |= _simulated({REACTIVE: schedules[REACTIVE]}, simulator, cases_of)
    return [valued(problem, name, schedules[name], volumes) for name, volumes in results.items()]


def held_shut(problem: Problem, simulator: Simulator, cases_of: CasesOf | None = None) -> Problem:
    """Reactive control, with the wells kept shut that the deck's later records would open."""
    holds: list[set[tuple[datetime, str]]] = [set() for _ in problem.realizations]
    schedule = baseline_schedule(problem, REACTIVE)
    for _ in range(MAX_HOLDING_ROUNDS):
        results = _simulated({REACTIVE: schedule}, simulator, cases_of).get(REACTIVE, [])
        more = [set(_reopenings(schedule, at, one)) - holds[at] for at, one in enumerate(results)]
        if not (any(more) and simulator.tally.grants(sum(map(bool, more)))):
            break
        holds = [held | new for held, new in zip(holds, more, strict=True)]
        schedule = baseline_schedule(problem, REACTIVE, holds)
    return schedule


def baseline_jobs(problem: Problem, cases_of: CasesOf) -> list[Job]:
    """The first that `simulate_baselines` will ask for."""
    names = baseline_names(problem)
    return [job for one in names for job in _jobs(one, baseline_schedule(problem, one), cases_of)]


def _jobs(name: str, schedule: Problem, cases_of: CasesOf) -> list[Job]:
    return [Job(case, schedule.initial, title=BASELINE_TITLES[name]) for case in cases_of(schedule)]


def _simulated(
    schedules: dict[str, Problem], simulator: Simulator, cases_of: CasesOf | None
) -> dict[str, list[Volumes]]:
    cases_of = cases_of or partial(Problem.cases, inert_gas=simulator.spec.inert_gas)
    jobs = {name: _jobs(name, one, cases_of) for name, one in schedules.items()}
    outcomes = iter(simulator.run([job for own in jobs.values() for job in own]))
    found = {name: [next(outcomes).volumes for _ in own] for name, own in jobs.items()}
    return {name: list(filter(None, own)) for name, own in found.items() if all(own)}


def _reopenings(schedule: Problem, at: int, volumes: Volumes) -> Iterator[tuple[datetime, str]]:
    """Where the deck's own records bring back a producer that is still past the limit."""
    liquid = volumes.wells[_OIL] + volumes.wells[_WATER]
    losing = volumes.wells[_WATER] > break_even(schedule) * liquid
    dates = schedule.grid.dates
    for row, name in enumerate(schedule.deck_wells):
        well = schedule.realizations[at].schedule.wells[name]
        touched = {change.time for change in well.changes_between(dates[0], dates[-1])}
        flowing = np.flatnonzero(liquid[row] > 0)
        for before, step in pairwise(flowing.tolist()):
            if losing[row, before] and losing[row, step] and dates[step] in touched:
                yield dates[step], name


def valued(problem: Problem, name: str, schedule: Problem, results: list[Volumes]) -> Baseline:
    """It pays for the deck's changes of target. A well that Flow shuts by a rule costs nothing."""
    gathered = [volumes.on_grid(problem.grid, schedule.grid) for volumes in results]
    objective = Objective(problem)
    members = {one.schedule: at for at, one in enumerate(problem.realizations)}
    by_schedule = {one: deck_targets(problem, name, at) for one, at in members.items()}
    own = [by_schedule[one.schedule] for one in problem.realizations]
    targets = first_given(problem.own_decisions, [one.targets for one in own], problem.grid)
    changes = [problem.adjustments(one.targets, at) for at, one in enumerate(own)]
    valuation = Valuation(objective, targets, gathered, changes)
    breaches = (
        broken_limit(objective, at, *pair)
        for at, pair in enumerate(zip(own, gathered, strict=True))
    )
    breach = next(filter(None, breaches), None)
    return Baseline(name, schedule, results, valuation, breach, _as_plans(valuation, name))


def _as_plans(valuation: Valuation, name: str) -> list[Plan]:
    problem, targets = valuation.problem, valuation.plan
    rates = np.array(list(map(valuation.objective.delivered, valuation.results)))
    # Where the plan has a limit on the water cut, that shuts the well, and its target can stay.
    by_rate = np.array([[d.is_rate and not (d.of_group or d.reacts)] for d in problem.decisions])
    by_rate = by_rate & ~problem.waiting(targets)
    # A realisation whose own deck has the well shut says nothing of its target.
    weights = problem.weights[:, None, None] * np.array(problem.planned_in)
    weights = weights / np.where(weights.any(axis=0), weights.sum(axis=0), 1)
    if name != DECK:
        targets = np.where(by_rate & ((weights * (rates <= 0)).sum(axis=0) > 0.5), 0, targets)
    return [targets, np.where(by_rate, (weights * rates).sum(axis=0), targets)]
