"""Reading a controls file, and checking it against the study."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pipeline.errors import InputError, suggestion
from pipeline.plan.cells import Numbers, Times
from pipeline.plan.controls_table import ANY_RATE, Entry, read_table
from pipeline.plan.decision import Decision
from pipeline.plan.grid import DAY, Grid
from pipeline.plan.units import Units, conversion, is_pressure
from pipeline.plan.values import Plan, number

_UNTIL_NEXT = -1


@dataclass(frozen=True)
class Interval:
    well: int
    start: int
    end: int
    value: float
    place: str


def read_controls(
    path: Path, wells: Sequence[Decision], grid: Grid, units: Units
) -> list[Interval]:
    """A well that the file leaves out has none."""
    names = [well.name for well in wells]
    table = read_table(path, names)
    moments = [cell for entry in table.entries for cell in (entry.start, entry.end)]
    numbers = Numbers([*moments, *(entry.value for entry in table.entries)], table.delimiter)
    times = Times(moments, numbers, grid)
    subjects = {(entry.well, entry.modes): entry for entry in reversed(table.entries)}
    found = {subject: _row(entry, wells) for subject, entry in subjects.items()}
    rows = {entry: found[entry.well, entry.modes] for entry in table.entries}
    doubts = table.remarks | {
        unit: entry.place
        for entry in table.entries
        for unit in entry.units
        if conversion(unit, units, wells[rows[entry]].mode, wells[rows[entry]].injects) != 1
    }
    by_well: dict[int, list[Interval]] = {}
    for entry in table.entries:
        row = rows[entry]
        try:
            start = times.read("the start", entry.start)
            end = times.read("the end", entry.end) if entry.end else _UNTIL_NEXT
            if entry.end and end <= start:
                raise ValueError(
                    f"{entry.start} to {entry.end} is not a period within the horizon."
                )
            value = _value(entry, wells[row], numbers, units, doubts)
        except ValueError as error:
            raise InputError(f"{entry.place}: {error}") from None
        by_well.setdefault(row, []).append(Interval(row, start, end, value, entry.place))
    return [
        one for row, own in by_well.items() for one in _in_turn(wells[row], own, grid.seconds[-1])
    ]


def overlaid(
    plan: Plan, intervals: Sequence[Interval], wells: Sequence[Decision], grid: Grid
) -> Plan:
    """`plan` with the values of `intervals`, wherever it has a say."""
    given, starts = plan.copy(), np.array(grid.seconds[:-1])
    for interval in intervals:
        given[interval.well, (starts >= interval.start) & (starts < interval.end)] = interval.value
    return np.where(grid.existing(wells), given, plan)


def _row(entry: Entry, wells: Sequence[Decision]) -> int:
    """Of a well's decisions, that of the entry's mode, or else the first that is ever set."""
    name, names = entry.well, list(dict.fromkeys(well.name for well in wells))
    matches = [n for n in names if n == name] or [n for n in names if n.upper() == name.upper()]
    if len(matches) != 1:
        hint = suggestion(name, names)
        raise InputError(f"{entry.place}: the study controls no well {name!r}. {hint}")
    rows = [row for row, well in enumerate(wells) if well.name == matches[0]]
    return min(rows, key=lambda row: (not wells[row].periods, wells[row].mode not in entry.modes))


def _factor(entry: Entry, well: Decision, units: Units, doubts: dict[str, str]) -> float:
    """What converts the entry's value. `doubts` are the units that the file has elsewhere."""
    own = units.of_target(well.mode, well.injects)
    factors = {
        unit: conversion(unit, units, well.mode, well.injects) for unit in sorted(entry.units)
    }
    for unit in (unit for unit, factor in factors.items() if not factor):
        raise ValueError(
            f"{unit!r} cannot be converted to {own or 'a plain number'}, the unit of {well.name}."
        )
    if len(set(factors.values())) > 1:
        raise ValueError(f"{well.name} is given in both {' and '.join(factors)}.")
    alike = {
        unit: conversion(unit, units, well.mode, well.injects)
        for unit in ({} if factors or not own else doubts)
        if is_pressure(unit) == (well.mode == "BHP")
    }
    for unit in () if 1 in alike.values() else alike:
        raise ValueError(
            f"{well.name} is in {own}, but {doubts[unit]} speaks of {unit}. "
            "Give each value its unit, as in its column's heading."
        )
    return next(iter(factors.values()), None) or 1


def _value(
    entry: Entry, well: Decision, numbers: Numbers, units: Units, doubts: dict[str, str]
) -> float:
    for mode in sorted(entry.modes - {well.mode, well.is_rate and ANY_RATE}):
        raise ValueError(f"mode is {mode!r}, but the study has {well.name} on {well.mode}.")
    own, factor = units.of_target(well.mode, well.injects), _factor(entry, well, units, doubts)
    value = float(number(numbers.read("value", entry.value) * factor)) + 0.0
    if not well.low <= value <= well.high:
        raise ValueError(
            f"value {entry.value}{f' ({number(value)} {own})' * (factor != 1)} is outside the "
            f"study's bounds for {well.label}, {number(well.low)} to {number(well.high)}."
        )
    return value


def _in_turn(well: Decision, intervals: list[Interval], end: int) -> list[Interval]:
    """With no gap or overlap. A value with no end of its own holds until the next."""
    intervals = sorted(intervals, key=lambda interval: interval.start)
    reached = intervals[0].start if intervals[0].end == _UNTIL_NEXT else 0
    last = Interval(0, end, end, 0, intervals[-1].place)
    closed = []
    for interval, following in zip([*intervals, last], [*intervals[1:], last, last], strict=True):
        start = interval.start
        gaps = [(max(reached, first), min(start, after)) for first, after in well.periods]
        faults = [("no row", *gap) for gap in gaps if gap[0] < gap[1]]
        for fault, first, after in [("two rows", start, reached)] if start < reached else faults:
            raise InputError(
                f"{interval.place}: {well.name} has {fault} "
                f"for day {number(first / DAY)} to {number(after / DAY)}."
            )
        reached = interval.end
        if reached == _UNTIL_NEXT:
            reached = following.start if following.start > start else end
        closed.append(replace(interval, end=reached))
    return closed[:-1]
