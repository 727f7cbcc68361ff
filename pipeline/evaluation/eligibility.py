"""Whether a baseline meets the study's limits, judged by what Flow did under it."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pipeline.decisions.wells.targets import WellTargets
from pipeline.evaluation.objective import Objective
from pipeline.evaluation.valuation import Valuation
from pipeline.evaluation.well_limits import (
    SOLVER_TOLERANCE,
    past_pressure,
    too_many_open,
    well_breaches,
)
from pipeline.flow.volumes import Volumes
from pipeline.plan.limits import describe, too_large_change
from pipeline.plan.values import Flags, Plan
from pipeline.problem.baselines import DECK, baseline_schedule, break_even, unscheduled_rows
from pipeline.problem.kept_shut import KeptShut
from pipeline.problem.problem import Problem


@dataclass(frozen=True)
class DeckTargets:
    """A baseline in the terms of a plan."""

    targets: Plan
    """In one realisation. Where its deck has no number, the study's initial one."""
    binding: Flags
    """Where a well's target is a number that Flow was really given."""


def deck_targets(problem: Problem, name: str, member: int) -> DeckTargets:
    kinds, water_cuts = problem.kinds_in(member), None if name == DECK else break_even(problem)
    targets = kinds.in_baseline(problem.grid, water_cuts)
    binding = np.zeros(targets.shape, dtype=bool)
    wells, rows = kinds.find(WellTargets)
    binding[rows] = wells.given_in_deck(problem.grid)
    for row in unscheduled_rows(problem, member):
        targets[rows.start + row], binding[rows.start + row] = np.nan, True
    targets = np.where(np.isnan(targets), problem.study_initial, targets)
    if problem.open_limits:
        schedule = baseline_schedule(problem, name)
        shut = schedule.kinds_in(member).find(KeptShut)[0].shut(problem.grid, targets[:0])
        for row, well in enumerate(problem.wells, start=rows.start):
            targets[row, list(shut.get(well.name, ()))] = 0
    return DeckTargets(targets, binding)


def broken_limit(
    objective: Objective, member: int, deck: DeckTargets, volumes: Volumes
) -> str | None:
    """The first that one realisation's simulation breaks, in words."""
    problem = objective.problem
    of_wells = well_breaches(problem, member, volumes, problem.held(deck.targets))
    breaches = [
        *(what for what, steps in (*of_wells, *too_many_open(problem, volumes)) if steps.any()),
        *_sums(objective, member, deck, volumes),
        *(siting.breach(deck.targets[rows, 0]) for siting, rows in problem.domain.sitings),
        too_large_change(problem.own_decisions[member], deck.targets, problem.grid),
        *(
            f"{limit.vector} is not {describe(*limit.constraint.bounds)}"
            for limit in objective.limits
            if (limit.excess(volumes) > 0).any()
        ),
    ]
    breach = next(filter(None, breaches), None)
    where = f" in {problem.names[member]}" if len(problem.realizations) > 1 else ""
    return breach and breach + where


def past_bounds(valued: Valuation) -> list[str]:
    """The wells and groups that a baseline draws on harder than any plan may."""
    problem, found = valued.problem, set()
    for volumes in valued.results:
        for one, rates in zip(problem.decisions, valued.objective.delivered(volumes), strict=True):
            if one.is_rate and one.periods and rates.max() > one.high * (1 + SOLVER_TOLERANCE):
                found.add(one.label)
        for well, row in zip(problem.wells, problem.rows, strict=True):
            if well.mode == "BHP" and well.periods:
                limit = well.high if well.injects else well.low
                if past_pressure(volumes, row, limit, well.injects).any():
                    found.add(well.label)
    return [one.label for one in problem.decisions if one.label in found]


def _sums(
    objective: Objective, member: int, deck: DeckTargets, volumes: Volumes
) -> Iterator[str | None]:
    """An upper limit is on what flowed. A lower one, as for a plan, counts a running well's
    target even where a pressure limit holds the well back."""
    problem, delivered = objective.problem, objective.delivered(volumes).round(3)
    ran = np.zeros(delivered.shape, dtype=bool)
    ran[problem.target_rows] = ~volumes.idle[problem.rows]
    offered = np.where(deck.binding & ran, np.maximum(deck.targets, delivered), delivered)
    for limit in problem.sums.values():
        own = replace(limit, members=limit.members & problem.planned_in[member])
        yield replace(own, low=-np.inf).breach(delivered, problem.grid, SOLVER_TOLERANCE)
        yield replace(own, high=np.inf).breach(offered, problem.grid, SOLVER_TOLERANCE)
