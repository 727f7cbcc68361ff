"""Testing that a restart after the history gives what a simulation from the start does."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipeline.deck.restarting import RULES_WITH_MEMORY, cut_short, is_uneventful
from pipeline.deck.timeline import first_time
from pipeline.deck.vectors import FIELD_TOTALS, WELL_TOTALS
from pipeline.evaluation.simulator import Simulator
from pipeline.flow.engine import EngineSpec
from pipeline.flow.history import History
from pipeline.flow.job import INITIAL_PLAN, STATE_NAME, Job
from pipeline.flow.volumes import INCREASE, MEAN, Volumes, total_scales
from pipeline.problem.problem import Problem

_LEAST_TESTED = 4
"""Realisations, of those whose schedules are alike."""
_TESTED_SHARE, _LEAST_TESTED_STEPS = 0.25, 4
"""Of a horizon in which nothing new is due. What the file has lost then shows from the start."""
_OF_FIELD = [FIELD_TOTALS.index(f"F{key[1:]}") for key in WELL_TOTALS]


def has_history(problem: Problem) -> bool:
    return first_time(problem.deck) < problem.grid.start


def may_restart(problem: Problem, spec: EngineSpec) -> bool:
    """Whether plans could start from a restart file at the end of the history."""
    # Each edit of the history would need a run of its own.
    edits = any(one.edits and one.edits_history for one in problem.decisions)
    suits = has_history(problem) and not edits
    return bool(suits and spec.share_past and problem.study.file.simulator.restart_tolerance)


def tested_members(problem: Problem) -> list[int]:
    """What a restart loses depends on the keywords, so one is tested for each set of them. What a
    rule with a memory has done differs between realisations, so all that have one are tested."""
    count, tested, seen = len(problem.realizations), set[int](), set[frozenset[str]]()
    schedules = {one.schedule for one in problem.realizations}
    keywords = {
        one: frozenset(k.name for block in one.timeline for k in block.keywords)
        for one in schedules
    }
    for at, one in enumerate(problem.realizations):
        names = keywords[one.schedule]
        if names not in seen or one.deck.restart or names & RULES_WITH_MEMORY:
            tested.add(at)
        seen.add(names)
    for at in np.linspace(0, count - 1, _LEAST_TESTED).round().astype(int).tolist():
        if len(tested) < _LEAST_TESTED:
            tested.add(at)
    return sorted(tested)


def record_histories(problem: Problem, simulator: Simulator) -> list[Job]:
    """The initial plan's jobs, which will keep each realisation's history when they are run."""
    cases = problem.cases(simulator.spec.inert_gas, detailed=True)
    jobs = [Job(case, problem.initial, title=INITIAL_PLAN) for case in cases]
    return list(map(simulator.histories.record_in, jobs))


def start_from_histories(problem: Problem, simulator: Simulator, detailed: bool) -> str | None:
    """Have the other jobs begin at the horizon, or else say why they cannot.

    The test is made in the way of the search's own jobs, which may be `detailed`.
    """
    sources = record_histories(problem, simulator)
    whole = simulator.require(sources, "The initial plan")
    if not all(files.get(STATE_NAME) for _, files in whole.values()):
        return "Flow wrote no restart file"
    histories = [
        History.of(simulator.key(job), whole[at][1], job.case.start_day)
        for at, job in enumerate(sources)
    ]
    cases = [
        one.for_plan(problem.initial) for one in problem.cases(simulator.spec.inert_gas, detailed)
    ]
    tested = tested_members(problem)
    jobs = [_test(Job(cases[at], problem.initial), histories[at]) for at in tested]
    for at, outcome in zip(tested, simulator.run(jobs), strict=True):
        if not outcome.volumes:
            return "Flow failed on a restart (see failures/)"
        error = _largest_error(problem, outcome.volumes, whole[at][0])
        if error > problem.study.file.simulator.restart_tolerance:
            return f"a restart is {error:.2%} off, which is more than simulator.restart_tolerance"
    for case, history in zip(cases, histories, strict=True):
        simulator.histories.add(case, history)
    return None


def _test(job: Job, history: History) -> Job:
    steps = job.case.grid.steps
    if is_uneventful(job.case):
        steps = max(math.ceil(_TESTED_SHARE * steps), _LEAST_TESTED_STEPS)
    case = history.continued_by(cut_short(job.case, job.controls[:steps]))
    return replace(job, case=case, plan=job.plan[:, :steps], title=f"{INITIAL_PLAN}'s restart")


def _largest_error(problem: Problem, found: Volumes, whole: Volumes) -> float:
    """In the totals of the field and of each well, as a share of the field's, over the steps that
    were `found`; and in each step of the study's own vectors, as a share of their sums."""
    steps = found.field.shape[-1]
    field, wells = (one[..., :steps].sum(axis=-1) for one in (whole.field, whole.wells))
    scales = total_scales(field)
    errors = [
        _shares(found.field.sum(axis=-1) - field, scales),
        _shares(found.wells.sum(axis=-1) - wells, scales[_OF_FIELD, None]),
    ]
    for row in _named_rows(problem):
        for kind in (MEAN,) if problem.vectors[row].is_rate else (MEAN, INCREASE):
            expected = whole.vectors[kind, row, :steps]
            errors.append(_shares(found.vectors[kind, row] - expected, np.abs(expected).sum()))
    return max(errors)


def _named_rows(problem: Problem) -> Sequence[int]:
    return [problem.vectors.index(one) for own in problem.named_vectors.values() for one in own]


def _shares(errors: np.ndarray, scales: np.ndarray | float) -> float:
    return float((np.abs(errors) / np.maximum(scales, np.finfo(np.float32).tiny)).max(initial=0))
