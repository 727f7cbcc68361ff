"""A group's target, which Flow shares out by the deck's guide rates."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from fnmatch import fnmatchcase

import numpy as np

from pipeline.deck.groups import FIELD, groups_of
from pipeline.deck.keywords import Record, compose, numeric, word
from pipeline.deck.lever import Lever
from pipeline.deck.vectors import Vector, name_clash
from pipeline.deck.well_names import matching
from pipeline.errors import suggestion
from pipeline.levers.setting import Setting, is_summed
from pipeline.plan.decision import Decision
from pipeline.plan.grid import Grid
from pipeline.plan.values import Floats, number
from pipeline.study.lines import KeyPath
from pipeline.study.load import Study
from pipeline.study.wells import GROUP_INJECTION_MODES, GroupSettings

# Positions in a record, after the group's name, and in GCONINJE after the phase too.
_PRODUCTION = {"ORAT": 1, "WRAT": 2, "GRAT": 3, "LRAT": 4, "RESV": 12}
_INJECTION = {mode: at for at, mode in enumerate(GROUP_INJECTION_MODES, start=1)}
_ACTION = 5
_OWN_ACTIONS = {"WRAT": 9, "GRAT": 10, "LRAT": 11}


@dataclass(frozen=True)
class GroupTargets(Lever):
    starts: tuple[float | None, ...]
    """None stands for the deck's own targets."""
    own: tuple[dict[datetime, Record], ...]
    summed: tuple[bool, ...]
    """Where a sum counts it, max cannot stand for no limit."""

    def initial(self, grid: Grid) -> Floats:
        rows = zip(self.starts, self.in_baseline(grid, None), strict=True)
        values = [deck if start is None else np.full(grid.steps, start) for start, deck in rows]
        return np.where(
            grid.existing(self.decisions), values, [[one.low] for one in self.decisions]
        )

    def in_baseline(self, grid: Grid, water_cuts: Floats | None) -> Floats:
        pairs = zip(self.decisions, self.own, strict=True)
        return np.array(
            [
                [_target_in(_in_force(own, date), one) for date in grid.dates[:-1]]
                for one, own in pairs
            ]
        )

    def describe(self) -> list[str]:
        return [
            f"group {one.name}: {f'{one.injects} injection' if one.injects else 'production'} on "
            f"{one.mode} {' to '.join(map(number, sorted({one.low, one.high})))}"
            for one in self.decisions
        ]

    def keywords(self, grid: Grid, values: Floats) -> list[str]:
        steps, existing = [""] * grid.steps, grid.existing(self.decisions)
        as_in_deck = ((values == self.in_baseline(grid, None)) | ~existing).all(axis=1)
        for row, (one, own) in enumerate(zip(self.decisions, self.own, strict=True)):
            if self.starts[row] is None and as_in_deck[row] and not self.summed[row]:
                continue
            written, phase = None, [f"'{one.injects.upper()}'"] if one.injects else []
            for step in np.flatnonzero(existing[row]).tolist():
                wanted = _with_target(
                    _in_force(own, date := grid.date(step)), one, values[row, step]
                )
                if date in own or wanted != written:
                    keyword = "GCONINJE" if one.injects else "GCONPROD"
                    steps[step] += compose(keyword, [[f"'{one.name}'", *phase, *wanted]]).text
                written = wanted
        return steps

    @property
    def delivery(self) -> list[Vector | None]:
        return [_rate_of(one) if one.is_rate else None for one in self.decisions]


def lever_of(setting: Setting) -> GroupTargets:
    study, end = setting.study, setting.horizon.dates[-1]
    groups = {name: time for name, time in groups_of(setting.schedule).items() if time < end}
    decisions, starts, records = list[Decision](), list[float | None](), []
    for table, key, given in _tables(study):
        names = matching(key, groups.keys() - {FIELD}) or [FIELD] * (key.upper() == FIELD)
        if not names:
            raise study.error(table, f"the deck has no such group. {suggestion(key, groups)}")
        injects, (low, high) = _phase(setting, table, given), given.bounds
        for name in (name for name in groups if name in names):
            if name in setting.keys:
                raise study.error(table, f"{name} is also the name of a well in the study.")
            if clash := name_clash(name, groups):
                raise study.error(table, clash)
            if any(
                o.name == name and (o.injects == injects or o.mode == given.mode) for o in decisions
            ):
                raise study.error(
                    table, f"{name} has another target in this mode, or for the same flow."
                )
            periods = setting.period_from(groups[name])
            one = Decision(
                name,
                given.mode,
                injects,
                low,
                high,
                periods,
                max_change=given.max_change,
                of_group=True,
            )
            decisions.append(one)
            records.append(own := dict(_records(setting, one)))
            starts.append(None if given.initial == "deck" else _start(given))
            if given.initial == "deck" and (fault := _unlike_deck(one, own, setting.horizon)):
                raise study.error((*table, "initial"), fault)
    summed = (is_summed(study, one.name) for one in decisions)
    return GroupTargets(tuple(decisions), tuple(starts), tuple(records), tuple(summed))


def _tables(study: Study) -> Iterator[tuple[KeyPath, str, GroupSettings]]:
    for key, given in study.file.groups.items():
        if isinstance(given, list):
            yield from ((("groups", key, at), key, one) for at, one in enumerate(given))
        else:
            yield ("groups", key), key, given


def _unlike_deck(one: Decision, own: dict[datetime, Record], horizon: Grid) -> str | None:
    """Why no plan within the bounds can say the deck's targets."""
    for date in (horizon.start, *(d for d in own if horizon.start < d < horizon.dates[-1])):
        record = _in_force(own, date)
        at, target = _binding(record, one).get(one.mode), _target_in(record, one)
        said = f"on {date:%Y-%m-%d} the deck has {one.name} at {one.mode}"
        if at is not None and word(record, at) and numeric(record, at) is None:
            return f"{said} {word(record, at)}, which is no number. Give a number."
        if not one.low <= target <= one.high:
            return f"{said} {number(target)}, outside min to max. Widen them, or give a number."
    return None


def _start(given: GroupSettings) -> float:
    return float(
        number(given.initial if isinstance(given.initial, float) else sum(given.bounds) / 2)
    )


def _phase(setting: Setting, table: KeyPath, given: GroupSettings) -> str | None:
    """What the group injects, if its target is for that."""
    injects: str | None = given.injects
    if not injects and given.mode not in _PRODUCTION:
        changes = (change for well in setting.schedule.wells.values() for change in well.changes)
        phases = {change.after.injects for change in changes} & {"water", "gas"}
        if len(phases) != 1:
            raise setting.study.error(table, 'say what it injects: injects = "water" or "gas".')
        injects = phases.pop()
    needs = {"GRAT": "gas", "WRAT": "water", "ORAT": "oil"}.get(given.mode, injects)
    if needs and not setting.schedule.deck.has(needs.upper()):
        raise setting.study.error(table, f"it is set to a flow of {needs}; the deck has none.")
    return injects


def _records(setting: Setting, one: Decision) -> Iterator[tuple[datetime, Record]]:
    for time, keyword in setting.schedule.keywords("GCONINJE" if one.injects else "GCONPROD"):
        for record in keyword.records:
            if not fnmatchcase(one.name, word(record, 0)):
                continue
            if not one.injects:
                yield time, record[1:]
            elif word(record, 1).lower()[:3] == one.injects[:3]:
                yield time, record[2:]


def _in_force(own: dict[datetime, Record], date: datetime) -> Record:
    return next((record for time, record in reversed(own.items()) if time <= date), [])


def _binding(record: Record, one: Decision) -> dict[str, int]:
    """The positions of the rates that Flow heeds."""
    mode = word(record, 0).upper()
    if one.injects:
        return _INJECTION if mode not in ("", "NONE") else {}
    actions = {
        rate: word(record, _OWN_ACTIONS.get(rate, _ACTION)) or word(record, _ACTION)
        for rate in _PRODUCTION
    }
    return {
        rate: at
        for rate, at in _PRODUCTION.items()
        if rate == mode or actions[rate].upper() not in ("", "NONE")
    }


def _target_in(record: Record, one: Decision) -> float:
    """The upper bound stands for no limit."""
    at = _binding(record, one).get(one.mode)
    return one.high if at is None or (value := numeric(record, at)) is None else value


def _with_target(own: Record, one: Decision, value: float) -> Record:
    """The deck's other limits and its guide rate stay."""
    places, binding = _INJECTION if one.injects else _PRODUCTION, _binding(own, one)
    record = [*own, *[None] * (max(places.values()) + 1 - len(own))]
    for rate in places.keys() - binding:
        record[places[rate]] = None
    record[0], record[places[one.mode]] = f"'{one.mode}'", number(value)
    if not one.injects and word(own, _ACTION).upper() in ("", "NONE"):
        record[_ACTION] = "'RATE'"
    while record[-1] is None:
        record.pop()
    return record


def _rate_of(one: Decision) -> Vector:
    phase = "V" if one.mode == "RESV" else (one.injects or one.mode)[0].upper()
    ending = f"{phase}{'I' if one.injects else 'P'}R"
    return Vector(f"F{ending}") if one.name == FIELD else Vector(f"G{ending}", one.name)
