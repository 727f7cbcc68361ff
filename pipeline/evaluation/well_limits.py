"""The study's limits on wells, judged by what Flow did.

A schedule that wellopt writes keeps to them, but a deck's action may overrule it.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from pipeline.deck.reactions import Reaction
from pipeline.flow.volumes import PRESSURE_END, Volumes
from pipeline.plan.open_limits import OpenLimit
from pipeline.plan.values import Flags, Floats, number
from pipeline.problem.problem import Problem

SOLVER_TOLERANCE = 1e-3
"""Delivered rates and pressures are only as exact as Flow solves for them."""
_LEAST_RATE = 1e-6
"""A well that is open at a rate of 0 may show less than this."""

Finding = tuple[str, Flags]
"""What happened, and in which report steps."""


def has_actions(problem: Problem) -> bool:
    """Whether one can reach a well of the study's."""
    statuses = dict.fromkeys(problem.well_statuses)
    return any(
        Reaction.ACTION in one.rules[well.name] for one in statuses for well in problem.wells
    )


def well_breaches(
    problem: Problem, member: int, volumes: Volumes, held: Mapping[str, int]
) -> Iterator[Finding]:
    """`held` has the report steps for which each well is held shut at first."""
    statuses, steps = problem.well_statuses[member], np.arange(problem.grid.steps)
    for well, decision, row in zip(statuses.controlled, problem.wells, problem.rows, strict=True):
        name, rules, flowed = well.name, well.rules, volumes.flowed[row]
        yield f"{name} flows before it is drilled", flowed & (steps < held.get(name, 0))
        yield f"{name} flows outside its available dates", flowed & statuses.unavailable(well)
        if Reaction.ACTION not in statuses.rules[name]:
            continue
        if isinstance(limit := rules.bhp_limit, float):
            past = past_pressure(volumes, row, limit, rules.injects)
            yield f"{name} passes its bhp_limit of {number(limit)}", past
        for mode, most in (rules.rate_limits or {}).items():
            rates = volumes.delivered(replace(decision, mode=mode), row)
            past = rates > most * (1 + SOLVER_TOLERANCE)
            yield f"{name} passes its {mode} limit of {number(most)}", past


def sums_past_max(problem: Problem, member: int, delivered: Floats) -> Iterator[Finding]:
    """`delivered` has the rate that came of each decision."""
    for limit in problem.sums.values():
        own = replace(limit, members=limit.members & problem.planned_in[member])
        past = own.totals(delivered) > limit.high + SOLVER_TOLERANCE * max(limit.high, 1)
        yield f"the {limit.label} is above {number(limit.high)}", past


def past_pressure(volumes: Volumes, row: int, limit: float | Floats, injects: str | None) -> Flags:
    pressures = volumes.pressures[PRESSURE_END, row]
    past = (pressures - limit) * (1 if injects else -1) > SOLVER_TOLERANCE * limit
    return np.asarray(~volumes.idle[row] & past)


def open_counts(problem: Problem, limit: OpenLimit, volumes: Volumes) -> Floats:
    """How many of its wells flow at the end of each step; NaN outside its dates."""
    given = problem.study.file.constraints[limit.constraint]
    rows = np.isin(list(problem.deck_wells), limit.names)
    flowing = ~volumes.idle & (volumes.rates.max(axis=0) > _LEAST_RATE)
    return np.where(problem.grid.between(given.start, given.end), flowing[rows].sum(axis=0), np.nan)


def too_many_open(problem: Problem, volumes: Volumes) -> Iterator[Finding]:
    for limit in {one.constraint: one for one in problem.open_limits}.values():
        past = open_counts(problem, limit, volumes) > limit.most
        yield f"more than {limit.most} of {limit.label} flow at once", past
