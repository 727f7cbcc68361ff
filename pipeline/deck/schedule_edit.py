"""A deck's schedule cut at the horizon, with room for a plan's targets."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import partial
from itertools import groupby

from pipeline.deck.control import ONE_ITEM
from pipeline.deck.economic_limits import has_minimum_rate, restatements
from pipeline.deck.keywords import OUTPUT, Keyword, Record, compose, word
from pipeline.deck.planned_well import PlannedWell
from pipeline.deck.reactions import Reaction
from pipeline.deck.schedule import Schedule
from pipeline.deck.stages import Rules, stages_of
from pipeline.deck.timeline import Block, dates_keyword
from pipeline.deck.well_names import is_list
from pipeline.deck.wells import Change, DeckWell
from pipeline.plan.grid import Grid

ONLY_FOR_INJECTORS = re.compile(r"WSOLVENT|WPOLYMER|WFOAM|WSALT|WTRACER|WTEMP|WMICP|WINJ\w+")


@dataclass(eq=False)
class ScheduleEdit:
    """What is left of a schedule for every plan to add its keywords to."""

    history: list[list[Keyword]] = field(default_factory=list)
    """The keywords of each report step ahead of the horizon."""
    lead_in: str = ""
    """The date of the start, where the deck has no report time on it."""
    events: dict[datetime, list[Keyword]] = field(default_factory=dict)
    """The keywords that stay."""
    own_events: dict[datetime, list[Keyword]] | None = None
    """All of the deck's, if some give way only so that they do not undo a water-cut limit."""
    planned_wells: list[PlannedWell] = field(default_factory=list)
    wells: dict[str, DeckWell] = field(default_factory=dict)
    reactions: dict[str, set[Reaction]] = field(default_factory=dict)
    is_edited: bool = False
    """Whether it is a schedule of wellopt's under any plan, as reactive control is."""
    replaced: Counter[str] = field(default_factory=Counter)
    kept: Counter[str] = field(default_factory=Counter)
    dropped: Counter[str] = field(default_factory=Counter)
    idle_dates: set[datetime] = field(default_factory=set)
    recipe: "Callable[[Schedule], ScheduleEdit] | None" = field(default=None, repr=False)
    """How it was made, if not by `edit_schedule` alone."""

    @property
    def times(self) -> set[datetime]:
        """The dates that the time grid must hold."""
        return {
            *self.events,
            *(time for one in self.planned_wells for time in _turning_points(one)),
        }

    def describe(self) -> list[str]:
        lines = [f"history: {len(self.history)} report steps, kept"] if self.history else []
        for label, counts in (
            ("replaced by the plan (records)", self.replaced),
            ("kept on their dates", self.kept),
            ("dropped, past the horizon", self.dropped),
        ):
            if counts:
                lines.append(f"{label}: {', '.join(f'{k} x{n}' for k, n in counts.items())}")
        if idle := len(self.idle_dates - self.times):
            lines.append(f"report dates that give way to the study's grid: {idle}")
        return lines


def edit_schedule(
    schedule: Schedule,
    rules: Mapping[str, Rules],
    start: datetime,
    end: datetime,
    without: Sequence[tuple[str, Change]] = (),
) -> ScheduleEdit:
    """With no `rules`, the horizon has the deck's keywords, but for those `without`, by well."""
    edit = ScheduleEdit(wells=schedule.wells, reactions=schedule.reactions_before(end))
    if reacting := {name for name, own in rules.items() if own.reacts}:
        without = [
            *without,
            *(one for one in restatements(schedule, start, end) if one[0] in reacting),
        ]
        if without and not any(own.window for own in rules.values()):
            edit.own_events = edit_schedule(schedule, {}, start, end).events
    for name in reacting:
        edit.reactions[name].add(Reaction.ECONOMIC_LIMIT)
    yielding = _yielding(schedule, rules, start, end)
    yielding |= {(id(change.record), name): change for name, change in without}
    named: dict[int, list[str]] = {}
    for well in schedule.wells.values():
        for change in well.changes_between(start, end):
            named.setdefault(id(change.record), []).append(well.name)
    timeline = schedule.timeline
    for block, following in zip(timeline, [*timeline[1:], None], strict=True):
        keywords = [keyword for keyword in block.keywords if not OUTPUT.fullmatch(keyword.name)]
        if block.time >= end:
            edit.dropped.update(keyword.name for keyword in keywords)
        elif block.time < start:
            reached = following.time if following and following.time <= start else None
            edit.history.append([*keywords, dates_keyword(reached or start)])
            edit.lead_in = "" if reached else dates_keyword(start).text
        elif kept := [k for one in keywords if (k := _without(one, named, yielding))]:
            edit.events[block.time] = kept
            edit.kept.update(keyword.name for keyword in kept)
        elif block.time > start:
            edit.idle_dates.add(block.time)
    edit.replaced.update(
        {record: change.keyword for (record, _), change in yielding.items()}.values()
    )
    for name, own in rules.items():
        well = schedule.wells[name]
        kept_changes = [
            change
            for change in well.changes_between(start, end)
            if (id(change.record), name) not in yielding
        ]
        edit.planned_wells.append(
            _planned_well(schedule, well, own, (start, end), kept_changes, edit.reactions[name])
        )
    return edit


def _planned_well(
    schedule: Schedule,
    well: DeckWell,
    rules: Rules,
    horizon: tuple[datetime, datetime],
    changes: list[Change],
    reactions: set[Reaction],
) -> PlannedWell:
    roles = schedule.roles_in_actions.get(well.name, set())
    unscheduled = not (roles or any(change.after.mode for change in well.changes))
    stages = stages_of(well, rules, *horizon, schedule.lift_tables, unscheduled)
    cautious = bool(reactions) or (_inherits(well, horizon[0]) and not rules.window)
    if roles - {rules.injects}:  # Nobody knows in advance which targets it will take.
        cautious = False
        stages = (
            stages if rules.window else [replace(s, base=None, own_target=None) for s in stages]
        )
    # A minimum rate would end a pause for good, and the study says when this well may run.
    has_minimum = any(has_minimum_rate(limits) for _, limits in well.economic_limits)
    return PlannedWell(
        well.name,
        rules,
        well.control_before(horizon[0]),
        stages,
        {time: list(today) for time, today in groupby(changes, lambda change: change.time)},
        cautious,
        idles_open=cautious and not (rules.window and has_minimum),
        unscheduled=unscheduled,
    )


def redone(edit: ScheduleEdit, edited: Schedule, grid: Grid) -> ScheduleEdit:
    """`edit`, made again on its schedule as a plan has edited that."""
    rules = {well.name: well.rules for well in edit.planned_wells}
    usual = partial(edit_schedule, rules=rules, start=grid.start, end=grid.dates[-1])
    return (edit.recipe or usual)(edited)


def _yielding(
    schedule: Schedule, rules: Mapping[str, Rules], start: datetime, end: datetime
) -> dict[tuple[int, str], Change]:
    """The deck's records that the study overrules, by their identity and the well."""
    # Flow refuses these for a well that is not yet an injector, and our controls come last.
    needs_injectors = {block.time for block in schedule.timeline if _has(block, ONLY_FOR_INJECTORS)}
    actions = schedule.keywords("ACTIONX")
    lists_change = any(inner.name == "WLIST" for _, action in actions for inner in action.body)
    yielding = {}
    for name, own in rules.items():
        for change in schedule.wells[name].changes_between(start, end):
            # WTMULT is an error on a limit that has been taken away.
            amended = not own.passive and (own.rate_limits is not None or own.lift != "deck")
            needed = (
                change.keyword == "RESTART"
                or (change.keyword == "WCONINJE" and change.time in needs_injectors)
                or (lists_change and is_list(word(change.record, 0)))
            )
            if (own.window or (amended and change.keyword in ONE_ITEM)) and not needed:
                yielding[id(change.record), name] = change
    return yielding


def _has(block: Block, names: re.Pattern[str]) -> bool:
    return any(names.fullmatch(keyword.name) for keyword in block.keywords)


def _without(
    keyword: Keyword, named: dict[int, list[str]], yielding: Mapping[tuple[int, str], Change]
) -> Keyword | None:
    """A pattern that also covers other wells still applies to those."""
    if not (yielding and keyword.name.startswith(("WCON", "WELOPEN", *ONE_ITEM))):
        return keyword
    records: list[Record] = []
    for record in keyword.records:
        names = named.get(id(record), [])
        others = [name for name in names if (id(record), name) not in yielding]
        records += [record] if others == names else [[f"'{n}'", *record[1:]] for n in others]
    if records == keyword.records:
        return keyword
    return compose(keyword.name, records, keyword.place) if records else None


def _inherits(well: DeckWell, start: datetime) -> bool:
    """Whether its control comes from a restart file, which holds more than is read here."""
    whole = [change for change in well.changes if change.is_whole and change.time <= start]
    return bool(whole) and whole[-1].keyword == "RESTART"


def _turning_points(well: PlannedWell) -> list[datetime]:
    """When something that the plan has to follow changes."""
    mode, times, previous = well.rules.mode, [], None
    for stage in well.stages:
        base = stage.base.setting({mode: None}) if stage.base else None
        followed = (base or (None if well.rules.window else stage.deck), stage.own_target)
        if followed != previous:
            times.append(stage.time)
        previous = followed
    return times
