"""Checking a study against its decks, and making a problem of it."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import chain
from pathlib import Path

import numpy as np

from pipeline.decisions.kind import Kind
from pipeline.decisions.registry import read_kinds
from pipeline.decisions.setting import Setting
from pipeline.decisions.wells.rules import rules_of, well_keys
from pipeline.deck.history import history_end
from pipeline.deck.schedule import Schedule
from pipeline.deck.schedule_edit import ScheduleEdit, edit_schedule
from pipeline.deck.timeline import first_time
from pipeline.deck.units import units_of
from pipeline.errors import InputError, UnreadableRealizationError
from pipeline.plan.decision import Nature
from pipeline.plan.grid import DAY, Grid
from pipeline.plan.projection import InfeasibleError
from pipeline.plan.space import Space
from pipeline.plan.values import Floats, Plan, adjustments
from pipeline.problem.across_realizations import (
    common_vectors,
    common_wells,
    first_given,
    in_any,
)
from pipeline.problem.limits import limit_dates, require_whole_sums, sum_limits
from pipeline.problem.open_limits import open_limits
from pipeline.problem.problem import Problem, check_size
from pipeline.problem.realizations import Decks, Realization, read_realizations
from pipeline.problem.study_warnings import study_warnings
from pipeline.study.load import Study

MIN_STEP_SECONDS = 3600
_TRIED_VALUES = 5


def build_problem(
    study: Study,
    controls: Path | None = None,
    scales: Iterable[int] | None = None,
    decks: Decks | None = None,
) -> Problem:
    """`scales` are the step counts that the grid must hold, if not the optimiser's own."""
    decks = decks or read_realizations(study)
    while True:
        try:
            return _problem_of(study, controls, scales, decks)
        except UnreadableRealizationError as error:
            decks = decks.without(study, error)


def _problem_of(
    study: Study, controls: Path | None, scales: Iterable[int] | None, decks: Decks
) -> Problem:
    realizations, first = decks.realizations, decks.realizations[0]
    units, (start, end) = units_of(first.deck), _horizon(study, realizations)
    every_well = common_wells(study, realizations, start, end)
    deck_wells = {name: well for name, well in every_well.items() if well.declared < end}
    keys, warnings = well_keys(study, every_well, end)
    rules = {name: rules_of(study, key, deck_wells[name], start, end) for name, key in keys.items()}
    # Realisations that share a schedule share all that follows from it.
    schedules: dict[Schedule, str] = {}
    for one in realizations:
        schedules.setdefault(one.schedule, one.name)
    edits = {schedule: edit_schedule(schedule, rules, start, end) for schedule in schedules}
    counts = [*(scales or study.file.optimizer.scales), study.file.horizon.report_steps or 1]
    grid = _grid(study, start, end, counts, edits.values())
    horizon, names = Grid(start, (0, grid.seconds[-1])), tuple(deck_wells)
    by_name = {one.name: one.deck for one in realizations}
    setting = Setting(study, first.schedule, horizon, keys, rules, schedules, edits, names, by_name)
    kinds = {edit: read_kinds(replace(setting, schedule=one)) for one, edit in edits.items()}
    own = [one.decisions for one in kinds.values()]
    if not (decisions := in_any(own)):
        raise study.error(("wells",), "is missing: give a table for a well, a group or a decision.")
    every_kind = [kind for one in kinds.values() for kind, _ in one]
    grid = grid.including(second for kind in every_kind for second in kind.seconds)
    check_size(study, grid)
    limits = sum_limits(study, own, grid, units)
    for schedule, edit in edits.items():
        require_whole_sums(study, decisions, schedule, edit, grid)
    initial = first_given(own, [one.initial(grid) for one in kinds.values()], grid)
    named = common_vectors(study, schedules, start, end)
    problem = Problem(
        study=study,
        realizations=realizations,
        unreadable=decks.unreadable,
        schedule_edits=[edits[one.schedule] for one in realizations],
        deck_wells=deck_wells,
        decisions=decisions,
        kinds_by_edit=kinds,
        setting=setting,
        units=units,
        grid=grid,
        limits=limits,
        open_limits=[],
        initial=initial,
        study_initial=initial,
        warnings=[],
        named_vectors=named,
        group_controls=_group_controls(schedules, every_kind, end),
        vectors=tuple(sorted(set(chain(*named.values(), *(kind.vectors for kind in every_kind))))),
    )
    problem = replace(problem, open_limits=list(open_limits(problem)))
    _try_edits(problem)
    _refuse_vectors_of_old_cells(problem)
    return _started(replace(problem, warnings=warnings + study_warnings(problem)), controls)


def _group_controls(
    schedules: Iterable[Schedule], kinds: Sequence[Kind], end: datetime
) -> frozenset[str]:
    names = {name for kind in kinds for name in kind.group_controls}
    for schedule in schedules:
        keywords = [
            one for block in schedule.timeline if block.time < end for one in block.keywords
        ]
        if restart := schedule.deck.restart:
            keywords += [*restart.groups.controls, *restart.groups.in_actions]
        names |= {one.name for outer in keywords for one in (outer, *outer.body)}
    return frozenset(names & {"GCONPROD", "GCONINJE"})


def _try_edits(problem: Problem) -> None:
    """Edit the decks at both bounds and between, so that a fault shows before the search."""
    if not problem.editing_rows:
        return
    for member in {edit: at for at, edit in enumerate(problem.schedule_edits)}.values():
        case = problem.case(member)
        bounds = problem.domain.low.copy(), problem.domain.high.copy()
        for values in chain(bounds, _between_bounds(problem)):
            for choice, rows in problem.domain.choices:
                values[rows] = choice.canonical(values[rows])
            for siting, rows in problem.domain.sitings:
                values[rows] = siting.repaired(values[rows])
            case.for_plan(values[:, None].repeat(problem.grid.steps, axis=1))


def _between_bounds(problem: Problem) -> Iterator[Floats]:
    """The initial values, with one that edits the deck at each of its choices, or at a few."""
    for row in problem.editing_rows:
        if not (one := problem.decisions[row]).moves_well:
            for value in np.linspace(one.low, one.high, len(one.alternatives) or _TRIED_VALUES):
                whole = one.variable.nature is not Nature.CONTINUOUS
                values = problem.initial[:, 0].copy()
                values[row] = round(value) if whole else value
                yield values


def _refuse_vectors_of_old_cells(problem: Problem) -> None:
    """A plan could dodge a price or a limit on a connection by moving its well."""
    moving = {one.name for one in problem.decisions if one.moves_well}
    for vector in problem.vectors:
        if vector.keyword[0] == "C" and vector.name in moving:
            raise InputError(f"{vector.origin}{vector} is of a connection, and its well may move.")


def _started(problem: Problem, controls: Path | None) -> Problem:
    """With an initial plan that meets the limits on sums, changes and open wells."""
    if breach := problem.domain.breach(problem.initial):
        nearest = _nearest_allowed(problem)
        if nearest is not None:
            problem = replace(problem, initial=nearest, study_initial=nearest)
        if nearest is None and not controls:
            raise problem.study.error(("constraints",), "no plan meets all of these together.")
        if not controls:
            moved = f"The initial values were moved to meet a constraint: {breach}."
            problem = replace(problem, warnings=[*problem.warnings, moved])
    return problem.starting_from(controls) if controls else problem


def _nearest_allowed(problem: Problem) -> Plan | None:
    """With as few control steps as the limits need: a ramp may need one for each report step."""
    domain, plan = problem.domain, problem.initial
    breaks = [domain.boundaries(steps) for steps in (1, *problem.study.file.optimizer.scales)]
    for begins in (*breaks, domain.existing & ~domain.steady[:, None]):
        space = Space(domain, begins | adjustments(plan, domain.existing))
        with suppress(InfeasibleError):
            return space.plan(space.point(plan))
    return None


def _horizon(study: Study, realizations: Sequence[Realization]) -> tuple[datetime, datetime]:
    """Unless the study says otherwise, no plan overwrites any realisation's history."""
    horizon, deck = study.file.horizon, realizations[0].deck
    schedules = {one.schedule for one in realizations}
    ends = (history_end(one.deck, one.timeline, one.wells.values()) for one in schedules)
    start = horizon.start or max(ends)
    if start < first_time(deck):
        raise study.error(("horizon", "start"), f"the deck begins later, on {first_time(deck)}.")
    end = horizon.end or start + timedelta(seconds=round((horizon.days or 0) * DAY))
    if horizon.end and end <= start:
        raise study.error(("horizon", "end"), f"is not after the start of the horizon, {start}.")
    return start, end


def _grid(
    study: Study, start: datetime, end: datetime, counts: list[int], edits: Iterable[ScheduleEdit]
) -> Grid:
    length = round((end - start).total_seconds())
    if length < MIN_STEP_SECONDS * max(counts):
        raise study.error(("horizon",), f"{max(counts)} steps would each be under an hour.")
    grid = Grid(start, (0, length))
    grid = grid.including(second for count in counts for second in grid.equal_parts(count))
    grid = grid.including(grid.second_of(time) for one in edits for time in one.times)
    grid = grid.including(map(grid.second_of, limit_dates(study, start, end)))
    check_size(study, grid)
    return grid
