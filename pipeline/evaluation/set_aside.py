"""Leaving out the realisations that Flow cannot run, as far as `min_success` allows."""

from collections.abc import Iterable, Sequence

from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.simulator import Simulator
from pipeline.flow.job import Job
from pipeline.problem.baselines import baseline_names, baseline_schedule
from pipeline.problem.problem import Problem
from pipeline.results.verdict import BASELINE_TITLES


def working_initially(problem: Problem, simulator: Simulator, detailed: bool) -> Problem:
    """On the realisations that work under the initial plan."""
    if problem.least_successes == len(problem.realizations):
        return problem
    jobs = Evaluator(problem, simulator, detailed).jobs([problem.initial])
    return problem.only(list(simulator.require(jobs, "The initial plan", problem.least_successes)))


def working_evaluator(problem: Problem, simulator: Simulator, detailed: bool) -> Evaluator:
    """For the realisations that work under the baselines, if enough do."""
    evaluator = Evaluator(problem, simulator, detailed)
    if problem.least_successes == len(problem.realizations):
        return evaluator
    for name in baseline_names(problem):
        left = evaluator.objective.problem
        schedule = baseline_schedule(left, name)
        cases, title = evaluator.cases_of(schedule), BASELINE_TITLES[name]
        outcomes = simulator.run([Job(case, schedule.initial, title=title) for case in cases])
        members = [at for at, outcome in enumerate(outcomes) if outcome.volumes]
        if left.least_successes <= len(members) < len(outcomes):
            evaluator = Evaluator(left.only(members), simulator, detailed)
    return evaluator


def working_under(
    problem: Problem, schedules: Iterable[Problem], simulator: Simulator
) -> list[int]:
    """The realisations that work under the initial plan of each of `schedules`."""
    members = list(range(len(problem.realizations)))
    for schedule in schedules if problem.least_successes < len(members) else ():
        cases = (schedule.case(at, simulator.spec.inert_gas) for at in members)
        jobs = [Job(case, schedule.initial, title="a plan to start from") for case in cases]
        working = simulator.require(jobs, "A plan to start from", problem.least_successes)
        members = [members[at] for at in working]
    return members


def lost(whole: Problem, part: Problem) -> list[str]:
    kept = set(part.names)
    return [name for name in whole.names if name not in kept]


def listed(names: Sequence[str]) -> str:
    return f"{'Realisation' if len(names) == 1 else 'Realisations'} {', '.join(names)}"
