"""Checking a study against its decks, and making a problem of it."""

from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import datetime, timedelta
from itertools import chain
from pathlib import Path

import numpy as np

from pipeline.decisions.registry import levers_of
from pipeline.decisions.setting import Setting
from pipeline.decisions.wells.rules import initial_targets, rules_of, well_keys
from pipeline.deck.history import history_end
from pipeline.deck.schedule import Schedule
from pipeline.deck.schedule_edit import ScheduleEdit, edit_each_schedule
from pipeline.deck.source import Deck
from pipeline.deck.timeline import first_time
from pipeline.deck.units import units_of
from pipeline.plan.decision import Decision
from pipeline.plan.grid import DAY, Grid
from pipeline.plan.projection import InfeasibleError
from pipeline.plan.space import Space
from pipeline.plan.values import Plan, adjustments
from pipeline.problem.across_realizations import (
    common_vectors,
    common_wells,
    first_given,
    in_any,
)
from pipeline.problem.limits import limit_dates, require_whole_sums, sum_limits
from pipeline.problem.problem import Problem, check_size, decisions_of, first_of_each_schedule
from pipeline.problem.realizations import Decks, Realization, read_realizations
from pipeline.problem.study_warnings import study_warnings
from pipeline.study.load import Study

MIN_STEP_SECONDS = 3600


def build_problem(
    study: Study,
    controls: Path | None = None,
    scales: Iterable[int] | None = None,
    decks: Decks | None = None,
) -> Problem:
    """`scales` are the step counts that the grid must hold, if not the optimiser's own."""
    decks = decks or read_realizations(study)
    realizations, first = decks.realizations, decks.realizations[0]
    units, (start, end) = units_of(first.deck), _horizon(study, realizations)
    deck_wells = common_wells(study, realizations, start, end)
    keys, warnings = well_keys(study, deck_wells, end)
    rules = {name: rules_of(study, key, deck_wells[name], start, end) for name, key in keys.items()}
    schedule_edits = edit_each_schedule([one.schedule for one in realizations], rules, start, end)
    counts = [*(scales or study.file.optimizer.scales), study.file.horizon.report_steps or 1]
    grid = _grid(study, start, end, counts, schedule_edits)
    # Realisations that share a schedule share all that follows from it.
    distinct = list(first_of_each_schedule(realizations, schedule_edits))
    horizon = Grid(start, (0, grid.seconds[-1]))
    schedules = {one.schedule: one.name for one, _ in distinct}
    levers = {s: levers_of(Setting(study, s, horizon, keys, rules, schedules)) for s in schedules}
    every_lever = list(chain(*levers.values()))
    grid = grid.including(second for lever in every_lever for second in lever.seconds)
    check_size(study, grid)
    own = [decisions_of(edit, levers[one.schedule], grid) for one, edit in distinct]
    decisions = in_any(own)
    _check_phases(study, first.deck, decisions[: len(keys)])
    limits = sum_limits(study, own, grid, units)
    starts = []
    for one, edit in distinct:
        require_whole_sums(study, decisions, one.schedule, edit, grid)
        targets = [initial_targets(study, keys[w.name], w, grid) for w in edit.planned_wells]
        starts.append(
            np.vstack([*targets, *(lever.initial(grid) for lever in levers[one.schedule])])
        )
    initial = first_given(own, starts, grid)
    named = common_vectors(study, schedules, start, end)
    delivery = (vector for lever in levers[first.schedule] for vector in lever.delivery if vector)
    problem = Problem(
        study=study,
        realizations=realizations,
        unreadable=decks.unreadable,
        schedule_edits=schedule_edits,
        deck_wells={name: well for name, well in deck_wells.items() if well.declared < end},
        decisions=decisions,
        levers_by_schedule=levers,
        units=units,
        grid=grid,
        limits=limits,
        initial=initial,
        study_initial=initial,
        warnings=[],
        named_vectors=named,
        group_controls=_group_controls(schedules, decisions, end),
        vectors=tuple(sorted({*chain(*named.values()), *delivery})),
    )
    return _started(replace(problem, warnings=warnings + study_warnings(problem, keys)), controls)


def _group_controls(
    schedules: Iterable[Schedule], decisions: Sequence[Decision], end: datetime
) -> frozenset[str]:
    names = {"GCONINJE" if one.injects else "GCONPROD" for one in decisions if one.of_group}
    for schedule in schedules:
        keywords = [
            one for block in schedule.timeline if block.time < end for one in block.keywords
        ]
        if restart := schedule.deck.restart:
            keywords += [*restart.groups.controls, *restart.groups.in_actions]
        names |= {one.name for outer in keywords for one in (outer, *outer.body)}
    return frozenset(names & {"GCONPROD", "GCONINJE"})


def _started(problem: Problem, controls: Path | None) -> Problem:
    """With an initial plan that meets the limits on sums and changes."""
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
    study: Study,
    start: datetime,
    end: datetime,
    counts: list[int],
    schedule_edits: list[ScheduleEdit],
) -> Grid:
    length = round((end - start).total_seconds())
    if length < MIN_STEP_SECONDS * max(counts):
        raise study.error(("horizon",), f"{max(counts)} steps would each be under an hour.")
    grid = Grid(start, (0, length))
    grid = grid.including(second for count in counts for second in grid.equal_parts(count))
    grid = grid.including(grid.second_of(time) for one in set(schedule_edits) for time in one.times)
    grid = grid.including(map(grid.second_of, limit_dates(study, start, end)))
    check_size(study, grid)
    return grid


def _check_phases(study: Study, deck: Deck, wells: Sequence[Decision]) -> None:
    for well in wells:
        needs = {"GRAT": "gas", "WRAT": "water", "ORAT": "oil"}.get(well.mode, well.injects)
        if needs and not deck.has(needs.upper()):
            raise study.error(
                ("wells", well.name), f"{well.name} is set to a flow of {needs}; the deck has none."
            )
