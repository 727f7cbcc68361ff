"""Where a simulation did not do what its plan said."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from pipeline.evaluation.lost_wells import LostWells
from pipeline.evaluation.objective import Objective
from pipeline.evaluation.result_limits import result_limits
from pipeline.evaluation.running_sums import running_sums
from pipeline.evaluation.well_limits import Finding
from pipeline.flow.volumes import Volumes
from pipeline.plan.grid import Grid
from pipeline.plan.limits import describe
from pipeline.plan.values import Flags, Plan, number, runs_of
from pipeline.problem.problem import Problem
from pipeline.runs.well_diagnosis import DELIVERED_SHARE, WellDiagnosis

_LISTED_PERIODS = 4


def diagnose(
    problem: Problem, plan: Plan, results: Sequence[Volumes], logs: Sequence[str], version: str
) -> list[str]:
    """Warnings that hold in at least one realisation. `version` is Flow's."""
    where = " in at least one realisation" if len(results) > 1 else ""
    quoted, retried = dict[str, str](), dict[str, None]()
    found, objective = dict(_broken_limits(problem, plan, results)), Objective(problem)
    for member, (volumes, log) in enumerate(zip(results, logs, strict=True)):
        wells = WellDiagnosis(problem, plan, member, volumes, log)
        overruled = (
            (f"An action of the deck breaks one of the study's limits: {what}", steps)
            for what, steps in objective.overruled(plan, member, volumes)
        )
        for what, steps in (*overruled, *wells.findings(), *wells.backflows()):
            found[what] = found.get(what, steps) | steps
        for name, what, words in wells.in_flows_words():
            quoted.setdefault(name, f"{what}{where}: {words}")
        retried |= dict.fromkeys(wells.retried_by_old_flow(version))
    found |= _groups_past_max(problem, results)
    warnings = [
        f"{what}{where}, {_periods(steps, problem.grid)}."
        for what, steps in found.items()
        if steps.any()
    ]
    warnings += retried
    warnings += [
        f"Flow wrote only zeros for {text}. Check that this deck gives it."
        for text in _only_zeros(problem, results)
    ]
    return [*quoted.values(), *warnings]


def _broken_limits(problem: Problem, plan: Plan, results: Sequence[Volumes]) -> Iterator[Finding]:
    for limit in result_limits(problem):
        past = np.any([limit.excess(volumes) > 0 for volumes in results], axis=(0, 1))
        if past.any():
            yield f"{limit.vector} is not {describe(*limit.constraint.bounds)}", np.asarray(past)
    for running in running_sums(problem):
        short = np.any([running.excess(plan, *one) > 0 for one in enumerate(results)], axis=0)
        label, least = running.limit.label, number(running.limit.low)
        yield f"With wells that a rule has shut, the {label} is below {least}", np.asarray(short)
    lost_wells = LostWells(problem)
    losses = np.any([lost_wells.paying_losses(plan, *one) for one in enumerate(results)], axis=0)
    for name, steps in zip(problem.deck_wells, np.asarray(losses), strict=True):
        yield (
            "This schedule may gain from a failure of Flow, so as a plan it is not feasible. With "
            f"no WTEST in the deck to try it again soon, Flow loses {name}",
            steps,
        )


def _only_zeros(problem: Problem, results: Sequence[Volumes]) -> Iterator[str]:
    """Of a pattern, some wells may rightly have no rate, but each that flows has a pressure.

    A UDQ that is not defined for a well is written as 0 too.
    """
    flows = np.abs([one.wells for one in results]).sum(axis=(0, 1, 3)) > 0
    flowing = set(compress(problem.deck_wells, flows))
    for text, vectors in problem.named_vectors.items():
        rows = list(map(problem.vectors.index, vectors))
        values = np.nan_to_num([one.vectors[:, rows] for one in results])
        zero = np.abs(values).sum(axis=(0, 1, 3)) == 0
        if zero.all():
            yield text
        elif vectors[0].is_well_pressure or vectors[0].keyword.startswith("WU"):
            yield from (str(one) for one in compress(vectors, zero) if one.name in flowing)


def _groups_past_max(problem: Problem, results: Sequence[Volumes]) -> Iterator[Finding]:
    delivered = np.max(list(map(Objective(problem).delivered, results)), axis=0)
    for one, rates in zip(problem.decisions, delivered, strict=True):
        if one.of_group:
            past = rates * DELIVERED_SHARE > one.high
            yield f"Group {one.label} passed its max of {number(one.high)}", past


def _periods(steps: Flags, grid: Grid) -> str:
    periods = [f"{grid.date(a):%Y-%m-%d} to {grid.date(b):%Y-%m-%d}" for a, b in runs_of(steps)]
    more = len(periods) - _LISTED_PERIODS
    return f"from {' and '.join(periods[:_LISTED_PERIODS])}" + f" and in {more} more periods" * (
        more > 0
    )
