"""Finding a plan in a sheet: a row for each well and period, or a column for each well."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path

from pipeline.errors import InputError
from pipeline.files import read_bytes
from pipeline.plan import row_checks
from pipeline.plan.cells import is_number, is_time
from pipeline.plan.headings import TOTAL, column_of, roles_of, with_unit
from pipeline.plan.remarks import Remarks
from pipeline.plan.sheets import Sheet, text_readings
from pipeline.plan.unit_names import is_unit
from pipeline.plan.workbook import worksheets

_OTHER_TIME = re.compile(
    r"y|yrs?|years?|mo|mths?|months?|wks?|weeks?|h|hrs?|hours?|min|minutes?|s|seconds?|quarters?",
    re.I,
)
_TIMES_IN_TITLE = re.compile(rf"\btimes?\W+(?:is |are )?(?:in )?({_OTHER_TIME.pattern})\b", re.I)
_CELL_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A")
_STATES_UNITS = re.compile(r"\bunits?\b|\b(rates?|targets?|values?) (are |is )?in\b", re.I)
_CLOCK = re.compile(r"\d\d?:\d\d(:\d\d)?( ?[AP]M)?", re.IGNORECASE)
_SHUT = {"SHUT", "SHUT IN", "SHUT-IN", "STOP", "STOPPED", "CLOSED"}
_DAYS = ("d", "day", "days")
_YEAR = re.compile(r"(19|2[01])\d\d")
ANY_RATE = "a rate"


@dataclass(frozen=True)
class Entry:
    """One target, in the file's own words."""

    place: str
    well: str
    start: str
    end: str
    value: str
    modes: frozenset[str]
    units: frozenset[str]


@dataclass(frozen=True)
class Table:
    entries: list[Entry]
    blanks: list[Entry]
    """The empty cells of wells' columns, in rows that give other wells a value."""
    delimiter: str
    remarks: Remarks
    epoch: datetime | None
    """That of serial dates, or None if the heading says that times are days."""


def read_table(path: Path, wells: Sequence[str], modes: set[str]) -> Table:
    """`modes` are the words that are taken for a mode wherever they stand."""
    names = {name.upper() for name in wells}
    if (data := read_bytes(path)).startswith(b"PK\x03\x04"):
        sheets = [[sheet] for sheet in worksheets(path, data)]
    else:
        sheets = [text_readings(path)]
    for sure in (True, False):
        found = [header for readings in sheets if (header := _header(readings, names, modes, sure))]
        if len(found) > 1:
            places = " and ".join(
                f"{sheet.place(at)}{' (a hidden sheet)' if sheet.is_hidden else ''}"
                for sheet, at in found[:2]
            )
            raise InputError(f"There is a plan both at {places}. Keep one.")
        if found:
            reader = _Reader(*found[0], names, modes)
            for other in (readings[0] for readings in sheets if reader.sheet not in readings):
                reader.heed(other)
            return reader.table()
    raise InputError(
        f"{path}: no line is the header. Write well,start_day,end_day,mode,value, "
        "or date and a column for each well."
    )


def _header(
    readings: list[Sheet], wells: set[str], modes: set[str], sure: bool
) -> tuple[Sheet, int] | None:
    """Unless `sure`, also a row that is only meant as one, so that its fault can be named."""
    for at, rows in enumerate(zip(*(sheet.rows for sheet in readings), strict=True)):
        for sheet, cells in zip(readings, rows, strict=True):
            if len(cells) < 2 or cells[0].startswith("#"):
                continue
            columns = [column_of(cell, wells, modes) for cell in cells]
            roles = roles_of(columns, wells)
            subject = "well" in roles or any(column.name.upper() in wells for column in columns)
            if ("start" in roles and subject) or (
                not sure and (len(roles) > 2 or "start" in roles)
            ):
                return sheet, at
    return None


class _Reader:
    def __init__(self, sheet: Sheet, header: int, wells: set[str], modes: set[str]) -> None:
        self.sheet, self.header, self.wells, self.modes = sheet, header, wells, modes
        self.columns = [column_of(cell, wells, modes) for cell in sheet.rows[header]]
        self.roles = roles_of(self.columns, wells)
        self._times = [self.roles[role] for role in ("start", "end") if role in self.roles]
        self.remarks = Remarks()
        self.values = self._value_columns()
        self.others = set(range(len(self.columns))) - {*self.roles.values(), *self.values}

    def heed(self, other: Sheet) -> None:
        """Another sheet of the workbook may state the units, or be the plan that was meant."""
        for at, cells in enumerate(() if other.is_hidden else other.rows):
            place = other.place(at)
            if self.sheet.is_hidden and any(
                column_of(cell, self.wells, self.modes).name.upper() in self.wells for cell in cells
            ):
                raise InputError(
                    f"{place}: names a well, but the only header is on a hidden sheet, at "
                    f"{self.sheet.place(self.header)}. Show that sheet, or delete it."
                )
            if _STATES_UNITS.search(text := " ".join(cells)):
                self.remarks.note(place, text, is_title=False)

    def table(self) -> Table:
        entries, header = list[Entry](), self.sheet.rows[self.header]
        totals = [at for at in self.others if TOTAL.fullmatch(self.columns[at].name)]
        headings = ", ".join(header[at] for at in (*self._times, *totals))
        self._note_remark(self.sheet.place(self.header), headings)
        for text, place in self.sheet.notes.items():
            self.remarks.note(place, text, is_title=False)
        used: dict[int, list[str]] = {}
        for at, written in enumerate(self.sheet.rows):
            if not any(cell.strip("-") for cell in written):
                continue
            cells, place = [*written, *[""] * (len(header) - len(written))], self.sheet.place(at)
            if at < self.header and self._took_as_heading(place, cells):
                continue
            if at < self.header or self._is_comment(cells):
                self._note_remark(place, " ".join(dict.fromkeys(cells)))
            elif self._is_total(cells):
                words = (cell for cell in cells if not is_number(with_unit(cell)[0]))
                self._note_remark(place, " ".join(words))
            elif cells != header and (own := list(self._entries(place, cells))):
                entries += own
                used[at] = cells
        if not entries:
            raise InputError(
                f"{self.sheet.place(self.header)}: there are no rows below the header."
            )
        self._check(used)
        start = self.columns[self.roles["start"]]
        in_days = "day" in start.key or any(unit.lower() in _DAYS for unit in start.units)
        epoch = None if in_days else self.sheet.epoch
        blanks = [one for one in entries if not one.value and "well" not in self.roles]
        entries = [one for one in entries if one.value or "well" in self.roles]
        return Table(entries, blanks, self.sheet.delimiter, self.remarks, epoch)

    def _check(self, rows: row_checks.Rows) -> None:
        header, unread = self.sheet.place(self.header), {at: self.columns[at] for at in self.others}
        row_checks.require_unsplit_numbers(self.sheet, rows)
        row_checks.require_whole_dates(header, self.columns, self.roles["start"], rows)
        row_checks.check_appearance(self.sheet, rows, {*self.roles.values(), *self.values})
        row_checks.warn_of_unread_numbers(header, unread, rows)

    def _is_comment(self, cells: list[str]) -> bool:
        texts = list(filter(None, cells))
        if len(texts) > 1 and set(texts) == {cells[self.roles["start"]]} and not is_time(texts[0]):
            return not _CELL_ERROR.fullmatch(texts[0])  # A note, merged across the table.
        in_remarks = 0 in self.others and is_time(cells[self.roles["start"]])
        return cells[0].startswith("#") and not (in_remarks or _CELL_ERROR.fullmatch(cells[0]))

    def _is_total(self, cells: list[str]) -> bool:
        labels = [cells[self.roles["well"]]] if "well" in self.roles else []
        if not is_time(cells[self.roles["start"]]):
            labels.append(next(filter(None, cells)))
        return any(TOTAL.fullmatch(label) and label.upper() not in self.wells for label in labels)

    def _note_remark(self, place: str, text: str) -> None:
        self.remarks.note(place, text)
        self._require_days(place, _TIMES_IN_TITLE.findall(text))

    def _value_columns(self) -> list[int]:
        columns, roles = self.columns, self.roles
        free = [at for at, column in enumerate(columns) if at not in roles.values() and column.name]
        if "well" not in roles and "value" not in roles:
            values = [
                at
                for at in free
                if columns[at].name.upper() in self.wells or not columns[at].is_aside
            ]
        elif "value" in roles and columns[roles["value"]].key != "rate":
            values = [roles["value"]]
        else:  # A column for each mode. "Rate" may be the injectors' mode, or any rate.
            values = [at for at, column in enumerate(columns) if column.name.upper() in self.modes]
            for at in values:
                name = columns[at].name.upper()
                columns[at].modes.add(ANY_RATE if name == "RATE" else name)
        needed = {"start_day": "start" in roles, "value": bool(values)}
        needed["well"] = "well" in roles or "value" not in roles
        keys = [column.key for column in columns]
        subjects = [(column.key, column.modes) for column in columns]
        needed |= {
            keys[at]: False
            for at in (*roles.values(), *values)
            if keys[at] and subjects.count(subjects[at]) > 1
        }
        for name in (name for name, met in needed.items() if not met):
            raise InputError(
                f"{self.sheet.place(self.header)}: the header needs one column {name!r}; "
                f"it has {', '.join(filter(None, keys))}."
            )
        self._require_days(
            self.sheet.place(self.header), (u for at in self._times for u in columns[at].units)
        )
        return values

    def _require_days(self, place: str, units: Iterable[str]) -> None:
        for unit in filter(_OTHER_TIME.fullmatch, (unit.strip("()[]") for unit in units)):
            raise InputError(f"{place}: times must be days or dates, not {unit}.")

    def _entries(self, place: str, cells: list[str]) -> Iterator[Entry]:
        columns, roles = self.columns, self.roles
        headless = (at for at in range(len(cells)) if at >= len(columns) or not columns[at].name)
        strays = (cells[at] for at in headless if cells[at] and at != roles["start"])
        if any(cell[0].isdigit() or not is_unit(cell) for cell in strays):
            raise InputError(
                f"{place}: there is a cell with no heading. "
                "With decimal commas, separate the columns by semicolons."
            )
        if self._took_as_heading(place, cells):
            return
        own = {role: cells[at] for role, at in roles.items()}
        if columns[roles["start"]].key.endswith(("date", "dates")) and _YEAR.fullmatch(
            own["start"]
        ):
            raise InputError(f"{place}: {own['start']} could be a year or a day. Write a date.")
        for clock in (cells[at] for at in self.others if columns[at].key == "time"):
            if _CLOCK.fullmatch(clock) and not is_number(own["start"]):
                own["start"] = f"{own['start'].removesuffix('T00:00:00')} {clock}"
        modes, units = self._beside(place, cells)
        filled = [at for at in self.values if cells[at]]
        if not filled:
            self._note_remark(place, " ".join(dict.fromkeys(cells)))
        given = (filled or self.values[:1]) if "well" in roles else (filled and self.values)
        for at in given:
            value, own_unit = with_unit(cells[at])
            value = value or cells[at]  # such as "(60)", which is no blank
            well = own["well"].strip("'") if "well" in own else columns[at].name
            yield Entry(
                *(place, well, own["start"], own.get("end", ""), value),
                modes=frozenset(modes | columns[at].modes),
                units=frozenset(units | own_unit | columns[at].units),
            )

    def _beside(self, place: str, cells: list[str]) -> tuple[set[str], set[str]]:
        """The modes and the units that a row's other cells give its values."""
        keys = [column.key for column in self.columns] + [""] * len(cells)
        others = (*self.others, *range(len(self.columns), len(cells)))
        beside = [(keys[at], cells[at]) for at in others if cells[at].strip("-")]
        of_units = [
            (key, cell)
            for key, cell in beside
            if re.search("unit|uom", key) or (is_unit(cell) and not cell[0].isdigit())
        ]
        self._require_days(place, (cell for _, cell in of_units))
        units = {cell for _, cell in of_units if cell.lower() not in _DAYS}
        for cell in (cell for _, cell in beside if cell not in units):
            if not is_number(with_unit(cell)[0]):
                self.remarks.note(place, cell, is_title=False)
        words = {cell.upper() for _, cell in beside}
        shut = any(key in ("status", "state") and cell.upper() != "OPEN" for key, cell in beside)
        shut = shut or ("well" in self.roles and not words.isdisjoint(_SHUT))
        if shut and any(cells[at].strip("0.,") for at in self.values):
            raise InputError(f"{place}: a well that is not open needs a value of 0.")
        if "mode" in self.roles:
            return {cells[self.roles["mode"]].upper()}, units
        return words & self.modes, units

    def _took_as_heading(self, place: str, cells: list[str]) -> bool:
        """Whether the row gives the columns' units or modes, in place of values."""
        named = "well" in self.roles and cells[self.roles["well"]].upper() in self.wells
        if named or is_time(cells[self.roles["start"]]):
            return False
        self._require_days(place, (cells[at] for at in self._times))
        given = {at: cells[at].strip("()[]") for at in self.values if cells[at].strip("-")}
        if not given or not all(
            is_unit(cell) or cell.upper() in self.modes for cell in given.values()
        ):
            return False
        for at, cell in given.items():
            if is_unit(cell):
                self.columns[at].units.add(cell)
            else:
                self.columns[at].modes.add(cell.upper())
        return True
