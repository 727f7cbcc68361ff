"""Where a simulation did not do what its plan said."""

from collections.abc import Sequence

import numpy as np

from pipeline.evaluation.result_limits import excesses
from pipeline.flow.log import shut_ins
from pipeline.flow.volumes import PRESSURE_END, PRESSURE_HIGHEST, PRESSURE_LOWEST, Volumes
from pipeline.plan.grid import Grid
from pipeline.plan.limits import describe
from pipeline.plan.values import Flags, Floats, Plan, number, runs_of
from pipeline.plan.well import Well
from pipeline.problem.problem import Problem

_DELIVERED_SHARE = 0.99
_LISTED_PERIODS = 4
_ATMOSPHERE = {"psia": 14.7, "bar": 1.01325, "atm": 1.0}


def diagnose(
    problem: Problem, plan: Plan, results: Sequence[Volumes], logs: Sequence[str]
) -> list[str]:
    """Warnings that hold in at least one realisation."""
    grid, warnings = problem.grid, []
    where = " in at least one realisation" if len(results) > 1 else ""
    said: dict[str, str] = {}
    for log in logs:
        for name, (time, words) in shut_ins(log, list(problem.deck_wells), grid.start).items():
            said.setdefault(
                name, f"Flow shut {name} by itself after {time:%Y-%m-%d}{where}: {words}"
            )
    for index, (well, row) in enumerate(zip(problem.wells, problem.rows, strict=True)):
        wanted = problem.domain.existing[index] & (plan[index] > 0)
        shut, limited, held_back = wanted & np.any(
            [_shortfalls(problem, well, row, plan[index], volumes) for volumes in results], axis=0
        )
        if shut.any():
            said.pop(well.name, None)
            warnings.append(f"Flow shut {well.name} by itself{where}, {_periods(shut, grid)}.")
        missed = f"{well.name} did not deliver its {well.mode} target{where}"
        if limited.any():
            limit = (
                f" of {number(well.bhp_limit)} {problem.units.pressure}" if well.bhp_limit else ""
            )
            warnings.append(
                f"{missed} because of its pressure limit{limit}, {_periods(limited, grid)}."
            )
        if held_back.any():
            cause = "held back by a group control, an action or a tubing-head limit"
            warnings.append(f"{missed}, {cause}, {_periods(held_back, grid)}.")
    for constraint in problem.study.file.constraints:
        if constraint.result:
            past = np.array(
                [excesses([constraint], volumes.field_rates) > 0 for volumes in results]
            )
            if past.any():
                periods = _periods(np.asarray(past.reshape(-1, grid.steps).any(axis=0)), grid)
                bounds = describe(*constraint.bounds)
                warnings.insert(0, f"{constraint.result} is not {bounds}{where}, {periods}.")
    return [*said.values(), *warnings]


def _shortfalls(problem: Problem, well: Well, row: int, targets: Floats, volumes: Volumes) -> Flags:
    """The steps in which the well was shut, at its pressure limit, or short for another reason."""
    pressures = volumes.pressures[:, row]
    delivered = volumes.delivered(well, row)
    shut = pressures[PRESSURE_END] == 0
    short = ~shut & (delivered < _DELIVERED_SHARE * targets) & (well.mode != "BHP")
    if well.injects:
        at_limit = pressures[PRESSURE_HIGHEST] >= 0.999 * (well.bhp_limit or np.inf)
    else:
        limit = well.bhp_limit or _ATMOSPHERE[problem.units.pressure]
        at_limit = pressures[PRESSURE_LOWEST] <= 1.001 * limit
    return np.array([shut, short & at_limit, short & ~at_limit])


def _periods(steps: Flags, grid: Grid) -> str:
    periods = [f"{grid.date(a):%Y-%m-%d} to {grid.date(b):%Y-%m-%d}" for a, b in runs_of(steps)]
    more = len(periods) - _LISTED_PERIODS
    return f"from {' and '.join(periods[:_LISTED_PERIODS])}" + f" and in {more} more periods" * (
        more > 0
    )
