"""A group's target, which Flow shares out by the deck's guide rates."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from pipeline.decisions.groups.checks import (
    beyond_old_flow,
    cautions,
    has_wells,
    obstacles,
    unlike_deck,
    without_wells,
)
from pipeline.decisions.groups.records import GroupTarget, redefined_actions
from pipeline.decisions.kind import Kind
from pipeline.decisions.setting import Setting, is_summed
from pipeline.decisions.shown import Shown
from pipeline.deck.group_control import PRODUCTION
from pipeline.deck.group_schedule import read_group_schedule
from pipeline.deck.groups import FIELD, groups_of
from pipeline.deck.schedule import Schedule
from pipeline.deck.vectors import Vector, name_clash
from pipeline.deck.well_names import matching
from pipeline.errors import suggestion
from pipeline.flow.volumes import Volumes
from pipeline.plan.decision import Decision, Variable
from pipeline.plan.grid import Grid
from pipeline.plan.units import Units
from pipeline.plan.values import Floats, Shut, number
from pipeline.study.lines import KeyPath
from pipeline.study.load import Study
from pipeline.study.wells import GroupSettings

_MOST_CAUTIONS = 6
"""For one target. An ensemble's decks tend to repeat each other."""
_GROUPS = WeakKeyDictionary[Schedule, dict[str, datetime]]()
"""Each realisation of an ensemble asks for those of all the others."""


@dataclass(frozen=True)
class Row:
    """What all realisations have in common of one decision."""

    first: GroupTarget
    """In the first realisation, whose numbers stand for each deck's own."""
    start: float | None
    """None stands for the deck's own targets."""
    summed: bool
    """Where a sum counts it, max cannot stand for no limit."""


@dataclass(frozen=True)
class GroupTargets(Kind):
    """One number of each group's GCONPROD or GCONINJE record in force."""

    NAME = "groups"
    MODES = ("VREP", "REIN")
    FOLLOWS_CONTROLS = True

    rows: tuple[Row, ...]
    targets: tuple[GroupTarget, ...]
    """In this realisation."""
    notes: tuple[str, ...] = field(repr=False)
    too_new: str | None = field(repr=False)

    @classmethod
    def read(cls, setting: Setting) -> "GroupTargets":
        return _targets_of(setting)

    def initial(self, grid: Grid) -> Floats:
        values = [
            row.first.deck_values(grid) if row.start is None else np.full(grid.steps, row.start)
            for row in self.rows
        ]
        return np.where(
            grid.existing(self.decisions), values, [[one.low] for one in self.decisions]
        )

    def in_baseline(self, grid: Grid, water_cuts: Floats | None) -> Floats:
        return np.array([row.first.deck_values(grid) for row in self.rows])

    def describe(self, grid: Grid, values: Floats, units: Units) -> list[str]:
        return [
            f"group {one.name}: {f'{one.injects} injection' if one.injects else 'production'} on "
            f"{one.mode} {' to '.join(map(number, sorted({one.low, one.high})))}"
            for one in self.decisions
        ]

    def keywords(self, grid: Grid, values: Floats, shut: Shut) -> list[str]:
        unchanged = (values == self.in_baseline(grid, None)) | ~grid.existing(self.decisions)
        edits = [
            target.edits(grid, values[at])
            for at, (row, target) in enumerate(zip(self.rows, self.targets, strict=True))
            if row.start is not None or row.summed or not unchanged[at].all()
        ]
        steps = ["".join(one.steps.get(step, "") for one in edits) for step in range(grid.steps)]
        for step, action in redefined_actions(grid, edits):
            steps[step] += action
        return steps

    @property
    def vectors(self) -> list[Vector]:
        return [_rate_of(one) for one in self.decisions if one.is_rate]

    def delivered(self, volumes: Volumes, means: Mapping[Vector, Floats]) -> Floats:
        rates = super().delivered(volumes, means)
        for row, one in enumerate(self.decisions):
            if one.is_rate:
                rates[row] = means[_rate_of(one)]
        return rates

    def report(self, shown: Shown) -> dict[str, list[Any]]:
        return {"decisions": shown.series(self.decisions, self.NAME, "Group")}

    @property
    def warnings(self) -> list[str]:
        return list(self.notes)

    @property
    def needs_recent_flow(self) -> str | None:
        return self.too_new


def _targets_of(setting: Setting) -> GroupTargets:
    """Every realisation has the same decisions, in the same order, and its own records."""
    study, first = setting.study, next(iter(setting.schedules))
    rows, targets, notes = list[Row](), list[GroupTarget](), list[str]()
    for table, key, given in _tables(study):
        injects, added = _phase(setting, first, table, given), len(rows)
        for name, since in _groups(setting, table, key).items():
            periods = setting.period_from(since)
            one = Decision(
                name,
                given.mode,
                injects,
                *given.bounds,
                periods,
                of_group=True,
                variable=Variable.of_target(given.mode, injects),
            )
            one = replace(one, max_change=given.max_change)
            _require_new(setting, table, one, targets)
            targets.append(_target(setting, setting.schedule, one, len(rows)))
            _require_possible(setting, table, given, targets[-1])
            start = None if given.initial == "deck" else _start(given)
            rows.append(Row(_target(setting, first, one, len(rows)), start, is_summed(study, name)))
        if setting.is_first:
            notes += _warnings(setting, table, rows[added:])
    causes = (cause for one in targets for cause in beyond_old_flow(one, setting.schedule))
    decisions = tuple(one.decision for one in targets)
    return GroupTargets(decisions, tuple(rows), tuple(targets), tuple(notes), next(causes, None))


def _tables(study: Study) -> Iterator[tuple[KeyPath, str, GroupSettings]]:
    for key, given in study.file.groups.items():
        if isinstance(given, list):
            yield from ((("groups", key, at), key, one) for at, one in enumerate(given))
        else:
            yield ("groups", key), key, given


def _groups(setting: Setting, table: KeyPath, key: str) -> dict[str, datetime]:
    """Those that a key means, each with the first date on which some realisation has it."""
    end, found = setting.horizon.dates[-1], dict[str, datetime]()
    for schedule in setting.schedules:
        if schedule not in _GROUPS:
            _GROUPS[schedule] = groups_of(schedule)
        groups = {name: time for name, time in _GROUPS[schedule].items() if time < end}
        names = matching(key, groups.keys() - {FIELD}) or [FIELD] * (key.upper() == FIELD)
        if not names:
            cause = f"the deck has no such group. {suggestion(key, groups)}"
            raise setting.study.error(table, setting.within(schedule) + cause)
        if found and (odd := found.keys() ^ set(names)):
            raise setting.study.error(table, f"only some realisations have the group {min(odd)}.")
        if schedule is setting.schedule:
            for clash in filter(None, (name_clash(name, groups) for name in names)):
                raise setting.study.error(table, clash)
        order = found or [name for name in groups if name in names]
        found = {name: min(groups[name], found.get(name, end)) for name in order}
    return found


def _target(setting: Setting, schedule: Schedule, one: Decision, row: int) -> GroupTarget:
    deck = read_group_schedule(schedule, one.name, one.injects)
    return GroupTarget(one, deck, setting.horizon.start, setting.horizon.dates[-1], f"FUWO{row}_")


def _require_new(
    setting: Setting, table: KeyPath, one: Decision, earlier: list[GroupTarget]
) -> None:
    if one.name in setting.keys:
        raise setting.study.error(table, f"{one.name} is also the name of a well in the study.")
    for other in (target.decision for target in earlier):
        if other.name == one.name and (other.injects == one.injects or other.mode == one.mode):
            cause = f"{one.name} has another target in this mode, or for the same flow."
            raise setting.study.error(table, cause)


def _require_possible(
    setting: Setting, table: KeyPath, given: GroupSettings, target: GroupTarget
) -> None:
    where = setting.within(setting.schedule)
    if cause := next(obstacles(target, setting.schedule), None):
        raise setting.study.error(table, where + cause)
    if given.initial == "deck" and (cause := next(unlike_deck(target), None)):
        raise setting.study.error((*table, "initial"), where + cause)


def _warnings(setting: Setting, table: KeyPath, rows: list[Row]) -> list[str]:
    """Of one table, in all realisations. A table whose targets act on no well is refused."""
    warnings, idle = [], []
    for row in rows:
        one = row.first.decision
        each = {schedule: _target(setting, schedule, one, 0) for schedule in setting.schedules}
        if not any(has_wells(own, schedule, setting.rules) for schedule, own in each.items()):
            idle.append(without_wells(one))
        said = dict.fromkeys(text for own in each.values() for text in cautions(own))
        warnings += list(said)[:_MOST_CAUTIONS]
        differs = (name for s, name in setting.schedules.items() if not each[s].is_like(row.first))
        if row.start is None and (other := next(differs, None)):
            first = next(iter(setting.schedules.values()))
            whose = "Since a sum counts it, every" if row.summed else "Any other"
            own = "" if row.summed else " While the plan is that, each realisation keeps its own."
            warnings.append(
                f"The {one.mode} of {one.name} differs between the decks of {first} and {other}. "
                f"The initial plan shows that of {first}.{own} {whose} plan gives all the same."
            )
    if len(idle) == len(rows):
        raise setting.study.error(table, idle[0])
    return idle + warnings


def _start(given: GroupSettings) -> float:
    return float(
        number(given.initial if isinstance(given.initial, float) else sum(given.bounds) / 2)
    )


def _phase(
    setting: Setting, schedule: Schedule, table: KeyPath, given: GroupSettings
) -> str | None:
    """What the group injects, if its target is for that."""
    study = setting.study
    injects: str | None = given.injects
    if not injects and given.mode not in PRODUCTION:
        changes = (change for well in schedule.wells.values() for change in well.changes)
        phases = {change.after.injects for change in changes} & {"water", "gas"}
        if len(phases) != 1:
            raise study.error(table, 'say what it injects: injects = "water" or "gas".')
        injects = phases.pop()
    if needs := setting.lacking_phase(given.mode, injects):
        raise study.error(table, f"it is set to a flow of {needs}; the deck has none.")
    return injects


def _rate_of(one: Decision) -> Vector:
    phase = "V" if one.mode == "RESV" else (one.injects or one.mode)[0].upper()
    ending = f"{phase}{'I' if one.injects else 'P'}R"
    return Vector(f"F{ending}") if one.name == FIELD else Vector(f"G{ending}", one.name)
