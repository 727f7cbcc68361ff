"""Checking a study against its decks, and making a problem of it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import chain
from pathlib import Path

import numpy as np

from pipeline.deck.history import history_end
from pipeline.deck.reactions import Reaction
from pipeline.deck.source import Deck
from pipeline.deck.takeover import Takeover, take_over_each
from pipeline.deck.timeline import first_time
from pipeline.deck.units import units_of
from pipeline.deck.wells import DeckWell
from pipeline.levers import levers_of
from pipeline.levers.setting import Setting
from pipeline.plan.decision import Decision
from pipeline.plan.grid import DAY, Grid
from pipeline.plan.projection import InfeasibleError
from pipeline.problem.departures import override_warnings, well_warnings
from pipeline.problem.ensemble_files import absent_files
from pipeline.problem.limits import limit_dates, sum_limits
from pipeline.problem.problem import Problem, check_size
from pipeline.problem.realizations import Realization, read_realizations
from pipeline.problem.vectors import idle_limit_warnings, named_vectors, price_warnings
from pipeline.problem.wells import initial_targets, planned_wells, rules_of, well_of
from pipeline.study.load import Study

MIN_STEP_SECONDS = 3600


def build_problem(
    study: Study,
    controls: Path | None = None,
    scales: Iterable[int] | None = None,
    realizations: list[Realization] | None = None,
) -> Problem:
    """`scales` are the step counts that the grid must hold, if not the optimiser's own."""
    realizations = realizations or read_realizations(study)
    first = realizations[0]
    units, deck_wells = units_of(first.deck), first.schedule.wells
    start, end = _horizon(study, first)
    keys, warnings = planned_wells(study, deck_wells, end)
    rules = {name: rules_of(study, key, deck_wells[name], start, end) for name, key in keys.items()}
    present = _wells_before(first, end)
    for other in realizations[1:]:
        if _completions(_wells_before(other, end), end) != _completions(present, end):
            raise study.error(("realizations",), f"{other.name} has other wells than {first.name}.")
    takeovers = take_over_each([one.schedule for one in realizations], rules, start, end)
    counts = [*(scales or study.file.optimizer.scales), study.file.horizon.report_steps or 1]
    grid = _grid(study, start, end, counts, takeovers)
    horizon, schedules = (
        Grid(start, (0, grid.seconds[-1])),
        dict.fromkeys(one.schedule for one in realizations),
    )
    levers = {one: levers_of(Setting(study, one, horizon, keys, rules)) for one in schedules}
    own = levers[first.schedule]
    check_size(study, grid := grid.including(second for lever in own for second in lever.seconds))
    steering = takeovers[0].steering
    wells = [well_of(one, grid) for one in steering]
    _check_phases(study, first.deck, wells)
    decisions = [*wells, *(one for lever in own for one in lever.decisions)]
    limits = sum_limits(study, decisions, grid, units)
    targets = [initial_targets(study, keys[one.name], one, grid) for one in steering]
    initial = np.vstack([*targets, *(lever.initial(grid) for lever in own)])
    for one in steering:
        acted_on = Reaction.ACTION in takeovers[0].reactions[one.name]
        warnings += well_warnings(study, keys[one.name], one, acted_on)
    warnings += override_warnings(first.schedule, end, decisions) + absent_files(study)
    warnings += [warning for lever in own for warning in lever.warnings]
    named = named_vectors(study, first.schedule, end)
    warnings += idle_limit_warnings(study, first.deck)
    warnings += price_warnings(study, named, first.deck, start)
    delivery = (vector for lever in own for vector in lever.delivery if vector)
    vectors = tuple(sorted({*chain(*named.values()), *delivery}))
    problem = Problem(
        *(study, realizations, takeovers, present, wells, levers, units, grid),
        *(limits, initial, warnings, named, vectors),
    )
    problem = _within_limits(problem, warn=not controls)
    return problem.starting_from(controls) if controls else problem


def _within_limits(problem: Problem, warn: bool) -> Problem:
    if not (breach := problem.domain.breach(problem.initial)):
        return problem
    try:
        space = problem.domain.uniform(1, problem.initial)
        initial = space.plan(space.point(problem.initial))
    except InfeasibleError:
        raise problem.study.error(
            ("constraints",), "no plan meets all of these together."
        ) from None
    moved = [f"The initial values were moved to meet a constraint: {breach}."] * warn
    return replace(problem, initial=initial, warnings=problem.warnings + moved)


def _horizon(study: Study, realization: Realization) -> tuple[datetime, datetime]:
    horizon, deck, schedule = study.file.horizon, realization.deck, realization.schedule
    start = horizon.start or history_end(deck, schedule.timeline, schedule.wells.values())
    if start < first_time(deck):
        raise study.error(("horizon", "start"), f"the deck begins later, on {first_time(deck)}.")
    end = horizon.end or start + timedelta(seconds=round((horizon.days or 0) * DAY))
    if horizon.end and end <= start:
        raise study.error(("horizon", "end"), f"is not after the start of the horizon, {start}.")
    return start, end


def _grid(
    study: Study, start: datetime, end: datetime, counts: list[int], takeovers: list[Takeover]
) -> Grid:
    length = round((end - start).total_seconds())
    if length < MIN_STEP_SECONDS * max(counts):
        raise study.error(("horizon",), f"{max(counts)} steps would each be under an hour.")
    grid = Grid(start, (0, length))
    grid = grid.including(second for count in counts for second in grid.equal_parts(count))
    grid = grid.including(grid.second_of(time) for one in set(takeovers) for time in one.times)
    grid = grid.including(map(grid.second_of, limit_dates(study, start, end)))
    check_size(study, grid)
    return grid


def _wells_before(realization: Realization, end: datetime) -> dict[str, DeckWell]:
    return {name: well for name, well in realization.schedule.wells.items() if well.declared < end}


def _completions(wells: dict[str, DeckWell], end: datetime) -> list[tuple[str, datetime]]:
    return [(name, min(well.completed or end, end)) for name, well in wells.items()]


def _check_phases(study: Study, deck: Deck, wells: Sequence[Decision]) -> None:
    for well in wells:
        needs = {"GRAT": "gas", "WRAT": "water", "ORAT": "oil"}.get(well.mode, well.injects)
        if needs and not deck.has(needs.upper()):
            raise study.error(
                ("wells", well.name), f"{well.name} is set to a flow of {needs}; the deck has none."
            )
