"""Finding a plan in a sheet: a row for each well and period, or a column for each well."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from pipeline.errors import InputError
from pipeline.plan.cells import is_time
from pipeline.plan.headings import HEADINGS, MODES, column_of, roles_of, with_unit
from pipeline.plan.sheets import Sheet, sheets_of
from pipeline.plan.units import is_unit, units_in

_TOTAL = re.compile(r"(grand |field )?(totals?|sum|average|mean)\b.*", re.IGNORECASE)
_REMARK = re.compile(r"(notes?|comments?|remarks?|units?|uom|step|field|year|month)", re.IGNORECASE)
_OTHER_TIME = re.compile(
    r"y|yrs?|years?|mo|mths?|months?|wks?|weeks?|h|hrs?|hours?|s|seconds?", re.I
)
_TIMES_IN_TITLE = re.compile(rf"\btimes?\W+(?:is |are )?(?:in )?({_OTHER_TIME.pattern})\b", re.I)
_CELL_ERROR = re.compile(r"#[A-Z/0]+[!?]|#N/A")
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
    delimiter: str
    remarks: dict[str, str]
    """Each unit that a title or a comment mentions, with its place."""


def read_table(path: Path, wells: Sequence[str]) -> Table:
    names = {name.upper() for name in wells}
    sheets = sheets_of(path)
    for sure in (True, False):
        found = [header for readings in sheets if (header := _header(readings, names, sure))]
        if len(found) > 1:
            places = " and ".join(f"{sheet.name} {at + 1}" for sheet, at in found[:2])
            raise InputError(f"There is a plan both at {places}. Keep one.")
        if found:
            return _Reader(*found[0], names).table()
    raise InputError(
        f"{path}: no line is the header. Write well,start_day,end_day,mode,value, "
        "or date and a column for each well."
    )


def _header(readings: list[Sheet], wells: set[str], sure: bool) -> tuple[Sheet, int] | None:
    """Unless `sure`, also a row that is only meant as one, so that its fault can be named."""
    for at, rows in enumerate(zip(*(sheet.rows for sheet in readings), strict=True)):
        for sheet, cells in zip(readings, rows, strict=True):
            if len(cells) < 2 or cells[0].startswith("#"):
                continue
            columns = [column_of(cell, wells) for cell in cells]
            roles = roles_of(columns, wells)
            subject = "well" in roles or any(column.name.upper() in wells for column in columns)
            if ("start" in roles and subject) or (
                not sure and (len(roles) > 2 or "start" in roles)
            ):
                return sheet, at
    return None


def _is_time_heading(name: str) -> bool:
    return name.lower() in HEADINGS["start"]


class _Reader:
    def __init__(self, sheet: Sheet, header: int, wells: set[str]) -> None:
        self.sheet, self.header, self.wells = sheet, header, wells
        self.columns = [column_of(cell, wells) for cell in sheet.rows[header]]
        self.roles = roles_of(self.columns, wells)
        self._times = [self.roles[role] for role in ("start", "end") if role in self.roles]
        self.remarks: dict[str, str] = {}
        self.values = self._value_columns()
        self.others = set(range(len(self.columns))) - {*self.roles.values(), *self.values}

    def table(self) -> Table:
        entries, header = list[Entry](), self.sheet.rows[self.header]
        self._note_remark(self._place(self.header), " ".join(header[at] for at in self._times))
        for at, cells in enumerate(self.sheet.rows):
            cells, place = [*cells, *[""] * (len(header) - len(cells))], self._place(at)
            if at < self.header and self._took_as_heading(place, cells):
                continue
            if at < self.header or self._is_comment(cells):
                self._note_remark(place, " ".join(cells))
            elif any(cell.strip("-") for cell in cells) and not (
                cells == header or self._is_total(cells)
            ):
                entries += self._entries(place, cells)
        if not entries:
            raise InputError(f"{self._place(self.header)}: there are no rows below the header.")
        return Table(entries, self.sheet.delimiter, self.remarks)

    def _is_comment(self, cells: list[str]) -> bool:
        in_remarks = 0 in self.others and is_time(cells[self.roles["start"]])
        return cells[0].startswith("#") and not (in_remarks or _CELL_ERROR.fullmatch(cells[0]))

    def _is_total(self, cells: list[str]) -> bool:
        labels = [cells[self.roles["well"]]] if "well" in self.roles else []
        if not is_time(cells[self.roles["start"]]):
            labels.append(next(filter(None, cells)))
        return any(_TOTAL.fullmatch(label) and label.upper() not in self.wells for label in labels)

    def _note_remark(self, place: str, text: str) -> None:
        self.remarks |= dict.fromkeys(units_in(text), place)
        self._require_days(place, _TIMES_IN_TITLE.findall(text))

    def _place(self, at: int) -> str:
        return f"{self.sheet.name} {at + 1}"

    def _value_columns(self) -> list[int]:
        columns, roles = self.columns, self.roles
        free = [at for at, column in enumerate(columns) if at not in roles.values() and column.name]
        if "well" not in roles and "value" not in roles:
            remark = (_TOTAL.fullmatch, _REMARK.fullmatch, _is_time_heading)
            values = [
                at
                for at in free
                if columns[at].name.upper() in self.wells
                or not any(matches(columns[at].name) for matches in remark)
            ]
        elif "value" in roles and columns[roles["value"]].key != "rate":
            values = [roles["value"]]
        else:  # A column for each mode. "Rate" may be the injectors' mode, or any rate.
            values = [at for at, column in enumerate(columns) if column.name.upper() in MODES]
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
                f"{self._place(self.header)}: the header needs one column {name!r}; "
                f"it has {', '.join(filter(None, keys))}."
            )
        self._require_days(
            self._place(self.header), (u for at in self._times for u in columns[at].units)
        )
        return values

    def _require_days(self, place: str, units: Iterable[str]) -> None:
        for unit in filter(_OTHER_TIME.fullmatch, (unit.strip("()[]") for unit in units)):
            raise InputError(f"{place}: times must be days or dates, not {unit}.")

    def _entries(self, place: str, cells: list[str]) -> Iterator[Entry]:
        columns, roles = self.columns, self.roles
        headless = (at for at in range(len(cells)) if at >= len(columns) or not columns[at].name)
        if any(cells[at] and at != roles["start"] and not is_unit(cells[at]) for at in headless):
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
        modes, units = self._beside(place, cells)
        filled = [at for at in self.values if cells[at]]
        for at in filled or (self.values[:1] if "well" in roles else []):
            value, own_unit = with_unit(cells[at])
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
            (key, cell) for key, cell in beside if re.search("unit|uom", key) or is_unit(cell)
        ]
        self._require_days(place, (cell for _, cell in of_units))
        units = {cell for _, cell in of_units if cell.lower() not in ("d", "day", "days")}
        words = {cell.upper() for _, cell in beside}
        shut = any(key in ("status", "state") and cell.upper() != "OPEN" for key, cell in beside)
        if shut and any(cells[at].strip("0.,") for at in self.values):
            raise InputError(f"{place}: a well that is not open needs a value of 0.")
        return {cells[self.roles["mode"]].upper()} if "mode" in self.roles else words & MODES, units

    def _took_as_heading(self, place: str, cells: list[str]) -> bool:
        """Whether the row gives the columns' units or modes, in place of values."""
        named = "well" in self.roles and cells[self.roles["well"]].upper() in self.wells
        if named or is_time(cells[self.roles["start"]]):
            return False
        self._require_days(place, (cells[at] for at in self._times))
        given = {at: cells[at].strip("()[]") for at in self.values if cells[at].strip("-")}
        if not given or not all(is_unit(cell) or cell.upper() in MODES for cell in given.values()):
            return False
        for at, cell in given.items():
            if is_unit(cell):
                self.columns[at].units.add(cell)
            else:
                self.columns[at].modes.add(cell.upper())
        return True
