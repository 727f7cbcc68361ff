"""Where a simulation did not do what its plan said."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import compress

import numpy as np

from pipeline.deck.control import RATES, Control
from pipeline.deck.reactions import Reaction
from pipeline.evaluation.objective import Objective
from pipeline.evaluation.result_limits import result_limits
from pipeline.flow.log import ShutIn, shut_ins
from pipeline.flow.volumes import PRESSURE_END, PRESSURE_HIGHEST, PRESSURE_LOWEST, Volumes
from pipeline.plan.grid import Grid
from pipeline.plan.limits import describe
from pipeline.plan.values import Flags, Floats, Plan, number, runs_of
from pipeline.problem.problem import Problem
from pipeline.study.wells import INJECTOR_MODES, PRODUCER_MODES

_DELIVERED_SHARE = 0.99
_LISTED_PERIODS = 4
_ATMOSPHERE = {"psia": 14.7, "bar": 1.01325, "atm": 1.0}
_KEEPS_SHUT_FROM = "2024.04"
"""An earlier Flow opens a well past its economic limit whenever any of its targets changes."""


def diagnose(
    problem: Problem, plan: Plan, results: Sequence[Volumes], logs: Sequence[str], version: str
) -> list[str]:
    """Warnings that hold in at least one realisation. `version` is Flow's."""
    grid, warnings = problem.grid, []
    where = " in at least one realisation" if len(results) > 1 else ""
    logged: dict[str, ShutIn] = {}
    for log in logs:
        logged = shut_ins(log, list(problem.deck_wells), grid.start) | logged
    held = problem.held(plan)
    for index, well in enumerate(problem.wells):
        shut_in, waits = logged.get(well.name), held.get(well.name, 0)
        if any(one.rates[:, problem.rows[index], :waits].any() for one in results):
            warnings.append(
                f"The deck opens {well.name} before it is drilled{where}, so the NPV is wrong."
            )
        starts_shut = any(
            one.pressures[PRESSURE_END, problem.rows[index], 0] == 0 for one in results
        )
        if shut_in and shut_in.time.date() < grid.start.date() and not starts_shut:
            shut_in = None
        found: dict[str, Flags] = {}
        for volumes in results:
            for what, steps in _departures(problem, index, plan[index], volumes, shut_in):
                found[what] = (found.get(what, steps) | steps) & (np.arange(grid.steps) >= waits)
        by_plan = problem.steering[index].rules.reacts and (
            not shut_in or shut_in.cause is Reaction.ECONOMIC_LIMIT
        )
        if by_plan:  # Its limit on the water cut is meant to shut it.
            found[_shut_by(problem, well.name, shut_in)][:] = False
        warnings += [
            f"{what}{where}, {_periods(on, grid)}." for what, on in found.items() if on.any()
        ]
        if shut_in and (by_plan or found[_shut_by(problem, well.name, shut_in)].any()):
            del logged[well.name]
        if shut_in and version < _KEEPS_SHUT_FROM and _changed_after(problem, index, plan, shut_in):
            warnings.append(
                f"Flow {version} tries {well.name} again, past its economic limit, at each later "
                f"change of its target. Flow {_KEEPS_SHUT_FROM} and later keep it shut."
            )
    warnings += _groups_past_max(problem, results, where)
    for limit in result_limits(problem):
        past = np.any([limit.excess(volumes) > 0 for volumes in results], axis=(0, 1))
        if past.any():
            bounds, periods = describe(*limit.constraint.bounds), _periods(np.asarray(past), grid)
            warnings.insert(0, f"{limit.vector} is not {bounds}{where}, {periods}.")
    warnings += [
        f"Flow wrote only zeros for {text}. Check that this deck gives it."
        for text in _only_zeros(problem, results)
    ]
    said = [
        f"{_shut_by(problem, name, shut_in)} after {shut_in.time:%Y-%m-%d}{where}: {shut_in.words}"
        for name, shut_in in logged.items()
        if shut_in.time.date() >= grid.start.date()
    ]
    return [*said, *warnings]


def _only_zeros(problem: Problem, results: Sequence[Volumes]) -> Iterator[str]:
    """Of a pattern, some wells may rightly have no rate, but each that flows has a pressure."""
    flows = np.abs([one.wells for one in results]).sum(axis=(0, 1, 3)) > 0
    flowing = set(compress(problem.deck_wells, flows))
    for text, vectors in problem.named_vectors.items():
        rows = list(map(problem.vectors.index, vectors))
        values = np.nan_to_num([one.vectors[:, rows] for one in results])
        zero = np.abs(values).sum(axis=(0, 1, 3)) == 0
        if zero.all():
            yield text
        elif vectors[0].is_well_pressure:
            yield from (str(one) for one in compress(vectors, zero) if one.name in flowing)


def _groups_past_max(problem: Problem, results: Sequence[Volumes], where: str) -> Iterator[str]:
    delivered = np.max(list(map(Objective(problem).delivered, results)), axis=0)
    for one, rates in zip(problem.decisions, delivered, strict=True):
        if one.of_group and (past := rates * _DELIVERED_SHARE > one.high).any():
            periods = _periods(past, problem.grid)
            yield f"Group {one.label} passed its max of {number(one.high)}{where}, {periods}."


def _departures(
    problem: Problem, index: int, targets: Floats, volumes: Volumes, shut_in: ShutIn | None
) -> Iterator[tuple[str, Flags]]:
    """Each way in which a well can miss its target, and the steps in which it did."""
    well, row, steering = problem.wells[index], problem.rows[index], problem.steering[index]
    wanted_controls = steering.wanted(problem.grid.dates[:-1], targets.tolist())
    controls = [(control or Control()).as_forecast() for control in wanted_controls]
    wanted = problem.domain.existing[index] & (targets > 0)
    pressures, delivered = volumes.pressures[:, row], volumes.delivered(well, row)
    shut = wanted & (pressures[PRESSURE_END] == 0)
    yield _shut_by(problem, well.name, shut_in), shut
    if well.mode == "BHP":
        return
    capped = _limits(controls, well.mode) > 0
    uncapped = [control[well.mode] is None for control in controls]
    yield (
        f"{well.name} passed its max of {number(well.high)}, which stands for no limit where "
        f"the deck sets no {well.mode}",
        wanted & uncapped & (delivered * _DELIVERED_SHARE > well.high),
    )
    short = wanted & capped & ~shut & (delivered < _DELIVERED_SHARE * targets)
    missed = f"{well.name} did not deliver its {well.mode} target"
    limits, unit = _limits(controls, "BHP"), problem.units.pressure
    if well.injects:
        at_limit = pressures[PRESSURE_HIGHEST] >= 0.999 * limits
    else:
        at_limit = pressures[PRESSURE_LOWEST] <= 1.001 * np.fmax(limits, _ATMOSPHERE[unit])
    values = set(limits[wanted].tolist())
    shown = f" of {number(min(values))} {unit}" if len(values) == 1 and min(values) > 0 else ""
    yield f"{missed} because of its pressure limit{shown}", short & at_limit
    short &= ~at_limit
    for rate in (name for name in RATES if name != well.mode and any(c[name] for c in controls)):
        if rate in (INJECTOR_MODES if well.injects else PRODUCER_MODES):
            reached = volumes.delivered(replace(well, mode=rate), row)
            at_limit = reached >= _DELIVERED_SHARE * _limits(controls, rate)
            yield f"{missed} because of its {rate} limit", short & at_limit
            short &= ~at_limit
    yield missed + _other_causes(problem, well.name, controls), short


def _limits(controls: list[Control], name: str) -> Floats:
    """NaN where there is none, or where a UDQ sets it."""
    return np.array([control.number(name) for control in controls], dtype=np.float64)


def _other_causes(problem: Problem, name: str, controls: list[Control]) -> str:
    schedule = problem.realizations[0].schedule
    possible = {
        "a group control": problem.study.file.groups
        or schedule.keywords("GCONPROD", "GCONINJE", "GCONSALE"),
        "its tubing-head limit": any(control["THP"] for control in controls),
        "a limit that a UDQ sets": any(isinstance(i, str) for c in controls for i in c.items),
    }
    causes = [cause for cause, present in possible.items() if present]
    causes += sorted(filter(None, problem.takeovers[0].reactions[name]))
    return f", held back by {' or '.join(causes)}" if causes else ""


def _shut_by(problem: Problem, name: str, shut_in: ShutIn | None) -> str:
    # Flow logs each shut-in of its own and of an economic limit, but none of the others.
    unlogged = problem.takeovers[0].reactions[name] - {Reaction.ECONOMIC_LIMIT}
    causes = " or ".join(sorted(filter(None, [shut_in.cause] if shut_in else unlogged)))
    return f"{name} was shut by {causes}" if causes else f"Flow shut {name} by itself"


def _changed_after(problem: Problem, index: int, plan: Plan, shut_in: ShutIn) -> bool:
    times = tuple(problem.grid.dates[:-1])
    written = problem.steering[index].statements(times, tuple(plan[index].tolist()))
    later = (own for time, own in zip(times, written, strict=True) if time > shut_in.time)
    return shut_in.cause is Reaction.ECONOMIC_LIMIT and any(later)


def _periods(steps: Flags, grid: Grid) -> str:
    periods = [f"{grid.date(a):%Y-%m-%d} to {grid.date(b):%Y-%m-%d}" for a, b in runs_of(steps)]
    more = len(periods) - _LISTED_PERIODS
    return f"from {' and '.join(periods[:_LISTED_PERIODS])}" + f" and in {more} more periods" * (
        more > 0
    )
