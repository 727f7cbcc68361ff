"""`controls.csv`: a plan as a table of well, start day, end day, mode and value."""

import csv
import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path

import numpy as np

from pipeline.errors import InputError, suggestion
from pipeline.files import read_text, write_csv
from pipeline.plan.grid import DAY, Grid
from pipeline.plan.values import Flags, Plan, adjustments, control_steps, number, runs_of
from pipeline.plan.well import Well

COLUMNS = ("well", "start_day", "end_day", "mode", "value")
SNAP_SECONDS = DAY // 100
"""A day that a spreadsheet rounded to two decimals still means the report time beside it."""

_NUMBER = re.compile(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")


@dataclass(frozen=True)
class Interval:
    well: int
    start: int
    end: int
    value: float
    line: int


def write_controls(
    path: Path, plan: Plan, wells: Sequence[Well], grid: Grid, breaks: Flags
) -> None:
    """One row for each control step: `breaks` marks the report steps at which one begins."""
    existing = grid.existing(wells)
    begins = control_steps(breaks | adjustments(plan, existing), existing)
    days = [number(day) for day in grid.days]
    rows = [
        (well.name, days[first], days[after], well.mode, number(plan[row, first]))
        for row, well in enumerate(wells)
        for start, end in runs_of(existing[row])
        for first, after in pairwise(
            sorted({start, end, *(start + np.flatnonzero(begins[row, start:end]))})
        )
    ]
    write_csv(path, COLUMNS, rows)


def read_controls(path: Path, wells: Sequence[Well], grid: Grid) -> list[Interval]:
    """The file's rows, checked against the study. A well that it leaves out has none."""
    rows, delimiter = _table(path)
    numbers = _Numbers(
        [row[key] for _, row in rows for key in COLUMNS[1:3] + COLUMNS[4:]], delimiter
    )
    intervals = []
    for line, row in rows:
        try:
            intervals.append(_interval(row, line, numbers, wells, grid))
        except ValueError as error:
            raise InputError(f"{path}, line {line}: {error}") from None
    for index in sorted({interval.well for interval in intervals}):
        own = sorted((i for i in intervals if i.well == index), key=lambda i: i.start)
        _check_coverage(path, wells[index], own, grid.seconds[-1])
    return intervals


def overlaid(plan: Plan, intervals: Sequence[Interval], wells: Sequence[Well], grid: Grid) -> Plan:
    """`plan` with the values of `intervals`, wherever it has a say."""
    given, starts = plan.copy(), np.array(grid.seconds[:-1])
    for interval in intervals:
        given[interval.well, (starts >= interval.start) & (starts < interval.end)] = interval.value
    return np.where(grid.existing(wells), given, plan)


def _table(path: Path) -> tuple[list[tuple[int, dict[str, str]]], str]:
    lines = read_text(path).replace("\xa0", " ").split("\n")
    for position, line in enumerate(lines):
        for delimiter in ",;\t|":
            header = [_column(cell) for cell in _cells(line, delimiter)]
            if len(set(header) & set(COLUMNS)) < 3:
                continue
            for column in COLUMNS:
                if header.count(column) != 1:
                    raise InputError(
                        f"{path}, line {position + 1}: the header needs one column {column!r}; "
                        f"it has {', '.join(filter(None, header))}."
                    )
            rows = list(_rows(path, lines, position + 1, header, delimiter))
            if not rows:
                raise InputError(f"{path}: there are no rows below the header.")
            return rows, delimiter
    raise InputError(f"{path}: no line is the header {','.join(COLUMNS)}.")


def _rows(
    path: Path, lines: list[str], first: int, header: list[str], delimiter: str
) -> Iterator[tuple[int, dict[str, str]]]:
    for line, text in enumerate(lines[first:], start=first + 1):
        cells = _cells(text, delimiter)
        if not any(cells) or text.lstrip().startswith("#") or list(map(_column, cells)) == header:
            continue
        cells += [""] * (len(header) - len(cells))
        if any(cell for at, cell in enumerate(cells) if at >= len(header) or not header[at]):
            raise InputError(
                f"{path}, line {line}: there is a cell with no heading. "
                "With decimal commas, separate the columns by semicolons."
            )
        yield line, dict(zip(header, cells, strict=False))


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def _column(heading: str) -> str:
    return re.sub(r"[\s-]+", "_", heading.lower())


class _Numbers:
    """Reads a file's numbers with the one decimal mark that the whole file shows."""

    def __init__(self, cells: list[str], delimiter: str) -> None:
        clear = "".join(cell for cell in cells if not _GROUPED.fullmatch(cell))
        marks = {mark for mark in ".," if mark in clear}
        if not marks and delimiter == ",":
            marks = {"."}
        self.mark = marks.pop() if len(marks) == 1 else None

    def read(self, column: str, cell: str) -> float:
        marks = {mark for mark in ".," if mark in cell}
        if marks - {self.mark} and (_GROUPED.fullmatch(cell) or len(marks) > 1):
            raise ValueError(
                f"{column} {cell!r} is ambiguous. Write it with a decimal point and no "
                "thousands separator, in a comma-separated file."
            )
        plain = cell.replace(",", ".")
        if not _NUMBER.fullmatch(plain) or not math.isfinite(float(plain) * DAY):
            raise ValueError(f"{column} should be a plain number, not {cell!r}.")
        return float(plain)


def _interval(
    row: dict[str, str], line: int, numbers: _Numbers, wells: Sequence[Well], grid: Grid
) -> Interval:
    names = [well.name for well in wells]
    name = row["well"].strip("'")  # Our own files guard names against spreadsheets with one.
    matches = [n for n in names if n == name] or [n for n in names if n.upper() == name.upper()]
    if len(matches) != 1:
        raise ValueError(f"the study controls no well {name!r}. {suggestion(name, names)}")
    index = names.index(matches[0])
    well = wells[index]
    if row["mode"].upper() != well.mode:
        raise ValueError(f"mode is {row['mode']!r}, but the study has {well.name} on {well.mode}.")
    start, end = (_snapped(numbers.read(key, row[key]), grid) for key in COLUMNS[1:3])
    if not 0 <= start < end <= grid.seconds[-1]:
        raise ValueError(
            f"start_day {row['start_day']} to end_day {row['end_day']} is not a period "
            f"within the horizon, 0 to {number(grid.days[-1])} days."
        )
    value = float(number(numbers.read("value", row["value"]))) + 0.0
    if not well.low <= value <= well.high:
        raise ValueError(
            f"value {row['value']} is outside the study's bounds for {well.name}, "
            f"{number(well.low)} to {number(well.high)}."
        )
    return Interval(index, start, end, value, line)


def _snapped(day: float, grid: Grid) -> int:
    second = round(day * DAY)
    nearest = min(grid.seconds, key=lambda time: abs(time - second))
    return nearest if abs(nearest - second) <= SNAP_SECONDS else second


def _check_coverage(path: Path, well: Well, intervals: list[Interval], end: int) -> None:
    reached = 0
    for line, start, after in [*((i.line, i.start, i.end) for i in intervals), (0, end, end)]:
        gaps = [(max(reached, first), min(start, last)) for first, last in well.periods]
        faults = [("no row", *gap) for gap in gaps if gap[0] < gap[1]]
        for fault, first, last in [("two rows", start, reached)] if start < reached else faults:
            raise InputError(
                f"{path}, line {line or intervals[-1].line}: {well.name} has {fault} "
                f"for day {number(first / DAY)} to {number(last / DAY)}."
            )
        reached = after
