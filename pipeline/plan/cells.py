"""Numbers and dates as people type them. A whole file settles what one cell leaves in doubt."""

import math
import re
from bisect import bisect_left
from collections.abc import Sequence
from datetime import datetime, timedelta

from pipeline.plan.grid import DAY, Grid
from pipeline.plan.values import number

SNAP_SECONDS = DAY // 100
"""A day that a spreadsheet rounded to two decimals still means the report time beside it."""

_NUMBER = re.compile(r"[-+]?([0-9]+(\.[0-9]*)?|\.[0-9]+)([eE][-+]?[0-9]+)?")
_GROUPED = re.compile(r"[1-9]\d{0,2}[.,]\d{3}")
_SURELY_GROUPED = re.compile(
    r"\+?[1-9]\d{0,2}(?P<separator>[., '\u2019])\d{3}(?:(?P=separator)\d{3})*"
    r"(?:(?!(?P=separator))(?P<mark>[.,])\d+)?",
    re.ASCII,
)
"""Unless it is also `_GROUPED`, which may be a number with three decimals."""
_USUAL_MARKS = {",": ".", ";": ","}
"""By delimiter, the decimal mark with which a spreadsheet saves."""
_SERIALS = range(10_000, 200_000)
"""The day numbers that a spreadsheet gives to dates from 1927 to 2447."""
_DATE = re.compile(
    r"(\w{1,9})[-/., ']{1,3}(\w{1,9})[-/., ']{1,3}(\d{1,4})"
    r"(?:[T ]+(\d\d?):(\d\d)(?::(\d\d))?(?:\.0+)?(?:Z| ?([AaPp])[Mm])?)?",
    re.ASCII,
)
_MONTH_NAMES = (
    "january february march april may june july august september october november december"
)
_MONTHS = {
    spelling: month
    for month, name in enumerate(_MONTH_NAMES.split(), start=1)
    for spelling in (name, name[:3], name[:4])
} | {"jly": 7, "mai": 5, "okt": 10, "des": 12}


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell.replace(",", ".")) or _SURELY_GROUPED.fullmatch(cell))


def is_time(cell: str) -> bool:
    return bool(_DATE.fullmatch(cell)) or is_number(cell)


class Numbers:
    """Reads a file's numbers with the one decimal mark that the whole file shows."""

    def __init__(self, cells: Sequence[str], delimiter: str) -> None:
        marks, separators = set[str](), set[str]()
        for cell in (cell for cell in cells if is_number(cell) and not _GROUPED.fullmatch(cell)):
            if grouped := _SURELY_GROUPED.fullmatch(cell):
                separators.add(grouped["separator"])
                marks.update(grouped["mark"] or {",": ".", ".": ","}.get(grouped["separator"], ""))
            else:
                marks.update(mark for mark in ".," if mark in cell)
        if marks == {_USUAL_MARKS.get(delimiter)}:
            separators |= {".", ","}
        if not marks and delimiter in (",", ""):
            marks = {"."}
        self._mark = marks.pop() if len(marks) == 1 else None
        self._separators = separators if self._mark else set()

    def read(self, column: str, cell: str) -> float:
        plain, grouped = cell, _SURELY_GROUPED.fullmatch(cell)
        if grouped and not _GROUPED.fullmatch(cell):
            plain = cell.replace(grouped["separator"], "")
        elif grouped and grouped["separator"] != self._mark:
            if grouped["separator"] not in self._separators:
                raise ValueError(
                    f"{column} {cell!r} is ambiguous. Write it with a decimal point and no "
                    "thousands separator, in a comma-separated file."
                )
            plain = cell.replace(grouped["separator"], "")
        plain = plain.replace(",", ".")
        if not _NUMBER.fullmatch(plain) or not math.isfinite(float(plain) * DAY):
            raise ValueError(f"{column} should be a plain number, not {cell!r}.")
        return float(plain)


class Times:
    """Reads day numbers and dates as seconds from the start of the horizon."""

    def __init__(
        self, cells: Sequence[str], numbers: Numbers, grid: Grid, epoch: datetime | None
    ) -> None:
        """Serial dates count from `epoch`. It is None if the heading says that numbers are days."""
        self._numbers, self._grid, self._epoch = numbers, grid, epoch
        years = set(map(str, range(grid.start.year, grid.date(grid.steps).year + 1)))
        self._all_years = epoch is not None and set(filter(None, cells)) <= years
        dates = (date for cell in cells if not is_number(cell) and (date := _DATE.fullmatch(cell)))
        pairs = [
            (int(d[1]), int(d[2])) for d in dates if len(d[1]) < 3 and f"{d[1]}{d[2]}".isdigit()
        ]
        self._day_first = any(first > 12 for first, _ in pairs)
        self._month_first = any(second > 12 for _, second in pairs)

    def read(self, column: str, cell: str) -> int:
        grid = self._grid
        if not is_number(cell) and (date := _DATE.fullmatch(cell)):
            second = grid.second_of(self._date(column, date))
        elif is_number(cell) or re.fullmatch(r"[-+.,\deE]*", cell):
            second = self._day_or_serial(column, cell)
        else:
            raise ValueError(f"{column} should be a day number or a date, not {cell!r}.")
        at = bisect_left(grid.seconds, second)
        nearest = min(grid.seconds[max(at - 1, 0) : at + 1], key=lambda time: abs(time - second))
        second = nearest if abs(nearest - second) <= SNAP_SECONDS else second
        if not 0 <= second <= grid.seconds[-1]:
            raise self._outside(column, cell)
        return second

    def _day_or_serial(self, column: str, cell: str) -> int:
        days, grid = self._numbers.read(column, cell), self._grid
        advice = 'Write a date, or head the column "day".'
        if self._all_years:
            raise ValueError(f"{cell} could be a year or a day. {advice}")
        if self._epoch and int(days) in _SERIALS:
            date = self._epoch + timedelta(days=days)
            if days > grid.days[-1]:
                if not -SNAP_SECONDS <= grid.second_of(date) <= grid.seconds[-1] + SNAP_SECONDS:
                    raise self._outside(column, f"{cell}, or as a serial date {date:%Y-%m-%d},")
                return grid.second_of(date)
            if grid.start <= date <= grid.date(grid.steps):
                raise ValueError(
                    f"{cell} could be a day or the serial number of {date:%Y-%m-%d}. {advice}"
                )
        return round(days * DAY)

    def _outside(self, column: str, time: str) -> ValueError:
        grid = self._grid
        return ValueError(
            f"{column} {time} is not within the horizon, 0 to {number(grid.days[-1])} days or "
            f"{grid.start:%Y-%m-%d} to {grid.date(grid.steps):%Y-%m-%d}."
        )

    def _date(self, column: str, date: re.Match[str]) -> datetime:
        first, middle, last = (part.lower() for part in date.groups()[:3])
        if len(first) == 4 and first.isdigit():
            year, month, day = first, middle, last
        elif first in _MONTHS or middle in _MONTHS:
            month, day, year = (first, middle, last) if first in _MONTHS else (middle, first, last)
        elif len(last) == 4 and (self._day_first != self._month_first or first == middle):
            month, day, year = (middle, first, last) if self._day_first else (first, middle, last)
        else:
            raise ValueError(
                f"{column} {date[0]!r} leaves day and month in doubt. "
                "Write it as year-month-day, or with the month's name."
            )
        try:
            # A year of two digits is the first such from the start of the horizon.
            begins = self._grid.start.year
            full_year = int(year) if len(year) > 2 else begins + (int(year) - begins) % 100
            hours, minutes, seconds = (int(part or 0) for part in date.groups()[3:6])
            if date[7]:
                hours = hours % 12 + (12 if date[7].lower() == "p" else 0)
            return datetime(
                full_year, _MONTHS.get(month) or int(month), int(day), hours, minutes, seconds
            )
        except ValueError:
            raise ValueError(f"{column} {date[0]!r} is not a date.") from None
