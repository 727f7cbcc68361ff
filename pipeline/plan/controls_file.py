"""Reading a controls file, and checking it against the study."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from pipeline.errors import InputError, suggestion
from pipeline.plan.cells import Numbers, Times, is_number
from pipeline.plan.controls_table import ANY_RATE, Entry, read_table
from pipeline.plan.decision import WELL_MODES, Decision, Nature, in_words
from pipeline.plan.grid import DAY, Grid
from pipeline.plan.headings import with_unit
from pipeline.plan.remarks import Remarks
from pipeline.plan.unit_names import is_unit
from pipeline.plan.units import Units
from pipeline.plan.values import Plan, number

log = logging.getLogger("wellopt")

_UNTIL_NEXT = -1


@dataclass(frozen=True)
class Interval:
    well: int
    start: int
    end: int
    value: float
    place: str


def read_controls(
    path: Path, wells: Sequence[Decision], grid: Grid, units: Units, modes: Iterable[str] = ()
) -> list[Interval]:
    """A well that the file leaves out has none. `modes` are those that other studies may have."""
    names = [well.name for well in wells]
    table = read_table(path, names, {*WELL_MODES, *modes, *(well.mode for well in wells)})
    subjects = {(entry.well, entry.modes): entry for entry in reversed(table.entries)}
    found = {subject: _row(entry, wells) for subject, entry in subjects.items()}
    rows = {entry: found[entry.well, entry.modes] for entry in table.entries}
    moments = [cell for entry in table.entries for cell in (entry.start, entry.end)]
    values = (entry.value for entry, row in rows.items() if _named(entry, wells[row]) is None)
    numbers = Numbers([*moments, *values], table.delimiter)
    times, remarks = Times(moments, numbers, grid, table.epoch), table.remarks
    for entry, row in rows.items():  # One value's unit may have been meant for the others too.
        for unit in sorted(entry.units):
            if is_unit(unit) and units.factor(unit, wells[row]) != 1:
                remarks.units.setdefault((unit, ""), entry.place)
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
            value = _value(entry, wells[row], numbers, units, remarks)
        except ValueError as error:
            raise InputError(f"{entry.place}: {error}") from None
        by_well.setdefault(row, []).append(Interval(row, start, end, value, entry.place))
    _warn_of_blanks(table.blanks, wells, times)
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


def _warn_of_blanks(blanks: list[Entry], wells: Sequence[Decision], times: Times) -> None:
    """An empty cell may be meant as 0, or be what a merged cell becomes in a CSV file."""
    names = {well.name.upper() for well in wells}
    for blank in (blank for blank in blanks if blank.well.upper() in names):
        well, second = wells[_row(blank, wells)], times.read("the start", blank.start)
        if not well.steady and any(first <= second < after for first, after in well.periods):
            log.warning(
                "%s: %s has an empty cell. Here and at any other, the target stays as it was. "
                "Write 0 to shut a well.",
                *(blank.place, well.name),
            )
            return


def _row(entry: Entry, wells: Sequence[Decision]) -> int:
    """Of a well's decisions that are ever set: that of the entry's mode, or else its target."""
    name, names = entry.well, list(dict.fromkeys(well.name for well in wells))
    matches = [n for n in names if n == name] or [n for n in names if n.upper() == name.upper()]
    if len(matches) != 1:
        hint = suggestion(name, names)
        raise InputError(f"{entry.place}: the study controls no well {name!r}. {hint}")
    ranks = {
        row: (bool(well.periods), well.mode in entry.modes, well.is_well_target)
        for row, well in enumerate(wells)
        if well.name == matches[0]
    }
    best = max(ranks, key=ranks.__getitem__)
    modes = [wells[row].mode for row in ranks if wells[row].periods]
    has = f"the study has {matches[0]} on {', '.join(modes)}"
    unknown = entry.modes - {ANY_RATE, *(wells[row].mode for row in ranks)}
    if unknown and len(modes) > 1:
        raise InputError(f"{entry.place}: mode is {min(unknown)!r}, but {has}.")
    alike = [row for row in ranks if wells[row].variable == wells[best].variable]
    if [ranks[row] for row in alike].count(ranks[best]) > 1:
        raise InputError(f"{entry.place}: {has}. Say which of these is meant.")
    return best


def _factor(entry: Entry, well: Decision, units: Units) -> float:
    """What converts the entry's value to the deck's unit."""
    own = units.of(well)
    factors = {unit: units.factor(unit, well) for unit in sorted(entry.units)}
    for unit in (unit for unit, factor in factors.items() if not factor):
        raise ValueError(
            f"{unit!r} cannot be converted to {own or 'a plain number'}, the unit of {well.name}."
        )
    if len(set(factors.values())) > 1:
        raise ValueError(f"{well.name} is given in both {' and '.join(factors)}.")
    return next(iter(factors.values()), None) or 1


def _value(entry: Entry, well: Decision, numbers: Numbers, units: Units, remarks: Remarks) -> float:
    for mode in sorted(entry.modes - {well.mode, well.is_rate and ANY_RATE}):
        raise ValueError(f"mode is {mode!r}, but the study has {well.name} on {well.mode}.")
    if (index := _named(entry, well)) is not None:
        return index
    if well.alternatives:
        return _alternative(entry, well, numbers, _factor(entry, well, units))
    own, factor = units.of(well), _factor(entry, well, units)
    value = float(number(numbers.read("value", entry.value) * factor)) + 0.0
    if value:  # Zero is the same in any unit.
        remarks.require_unit(well, units, entry.units)
        if well.mode not in entry.modes:
            remarks.require_mode(well)
    if not well.low <= value <= well.high:
        raise ValueError(
            f"value {entry.value}{f' ({number(value)} {own})' * (factor != 1)} is outside the "
            f"study's bounds for {well.label}, {number(well.low)} to {number(well.high)}."
        )
    if well.variable.nature is Nature.ORDERED and not value.is_integer():
        raise ValueError(f"value {entry.value} should be a whole number for {well.label}.")
    return value


def _named(entry: Entry, well: Decision) -> int | None:
    """The index of the alternative that the entry names in words, if it does."""
    for index, one in enumerate(well.alternatives):
        if isinstance(one, bool | str):
            text, unit = with_unit(in_words(one).strip())
            is_same = (text or in_words(one)).strip("'").lower() == entry.value.strip("'").lower()
            if is_same and unit == entry.units - {well.unit}:
                return index
    return None


def _alternative(entry: Entry, well: Decision, numbers: Numbers, factor: float) -> int:
    texts = list(map(in_words, well.alternatives))
    given = number(numbers.read("value", entry.value) * factor) if is_number(entry.value) else None
    if given not in texts:
        raise ValueError(
            f"value {entry.value!r} is none of {well.name}'s choices: {', '.join(texts)}."
        )
    return texts.index(given)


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
