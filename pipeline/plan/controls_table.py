"""Finding a plan in a sheet: a row for each well and period, or a column for each well."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from pipeline.errors import InputError
from pipeline.plan.sheets import Sheet, sheets_of
from pipeline.plan.units import is_unit
from pipeline.study.wells import INJECTOR_MODES, PRODUCER_MODES

_HEADINGS = {
    "well": ("well", "well_name", "wellname", "name"),
    "start": ("start_day", "start_date", "start", "from", "date", "dates", "day", "days", "time"),
    "end": ("end_day", "end_date", "end", "to", "until"),
    "mode": ("mode", "control_mode", "control"),
    "value": ("value", "target", "rate"),
}
"""By role. Where a table has several for one role, the first counts."""
_MODES = {*PRODUCER_MODES, *INJECTOR_MODES}
_TOTAL = re.compile(r"(grand |field )?(totals?|sum|average|mean)\b.*", re.IGNORECASE)
_REMARK = re.compile(r"(notes?|comments?|remarks?|units?|step|field)", re.IGNORECASE)
_OTHER_TIME = re.compile(r"y|yrs?|years?|months?|weeks?|h|hours?|s|seconds?", re.IGNORECASE)
_BRACKETED = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]]")
_LONGEST_CELL = 200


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


@dataclass
class _Column:
    name: str
    modes: set[str]
    units: set[str]

    @property
    def key(self) -> str:
        return re.sub(r"[\s-]+", "_", self.name.lower())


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


def with_unit(cell: str) -> tuple[str, set[str]]:
    """A heading or a value, and the unit that follows it."""
    if len(cell) <= _LONGEST_CELL:
        if bracketed := _BRACKETED.fullmatch(cell):
            return bracketed[1].strip(), {bracketed[2].strip()}
        *words, last = re.split(r"[\s,]+(?=[^\s,]+$)", cell)
        if words and is_unit(last):
            return words[0].removesuffix(" in"), {last}
    return cell, set()


def _header(readings: list[Sheet], wells: set[str], sure: bool) -> tuple[Sheet, int] | None:
    """Unless `sure`, also a row that is only meant as one, so that its fault can be named."""
    for at, rows in enumerate(zip(*(sheet.rows for sheet in readings), strict=True)):
        for sheet, cells in zip(readings, rows, strict=True):
            if len(cells) < 2 or cells[0].startswith("#"):
                continue
            columns = [_column(cell, wells) for cell in cells]
            roles = _roles(columns, wells)
            subject = "well" in roles or any(column.name.upper() in wells for column in columns)
            if ("start" in roles and subject) or (
                not sure and (len(roles) > 2 or "start" in roles)
            ):
                return sheet, at
    return None


def _column(heading: str, wells: set[str]) -> _Column:
    heading = heading.removeprefix("'")  # Our own files guard names against spreadsheets with one.
    if heading.upper() in wells:
        return _Column(heading, set(), set())
    name, units = with_unit(heading)
    modes = {unit.upper() for unit in units} & _MODES
    words = re.split(r"[\s:_](?=[A-Za-z]+$)", name[:_LONGEST_CELL])
    if len(words) == 2 and words[0].strip().upper() in wells and words[1].upper() in _MODES:
        name, modes = words[0].strip(), {words[1].upper()}
    return _Column(name, modes, {unit for unit in units if unit.upper() not in _MODES})


def _roles(columns: list[_Column], wells: set[str]) -> dict[str, int]:
    keys = [column.key if column.name.upper() not in wells else "a well" for column in columns]
    roles = {
        role: keys.index(found)
        for role, headings in _HEADINGS.items()
        if (found := next((heading for heading in headings if heading in keys), None))
    }
    if "start" not in roles and keys[:2] == ["", "a well"]:
        roles["start"] = 0
    return roles


class _Reader:
    def __init__(self, sheet: Sheet, header: int, wells: set[str]) -> None:
        self.sheet, self.header, self.wells = sheet, header, wells
        self.columns = [_column(cell, wells) for cell in sheet.rows[header]]
        self.roles = _roles(self.columns, wells)
        self.values = self._value_columns()
        self.others = set(range(len(self.columns))) - {*self.roles.values(), *self.values}

    def table(self) -> Table:
        entries, remarks = list[Entry](), dict[str, str]()
        for at, cells in enumerate(self.sheet.rows):
            first, place = next(filter(None, cells), ""), self._place(at)
            if at < self.header or first.startswith("#"):
                words = re.findall(r"[\w³/^]+", " ".join(cells))
                remarks |= {word: place for word in words if "/" in word and is_unit(word)}
            elif first and cells != self.sheet.rows[self.header]:
                is_total = _TOTAL.fullmatch(first) and first.upper() not in self.wells
                entries += [] if is_total else self._entries(place, cells)
        if not entries:
            raise InputError(f"{self._place(self.header)}: there are no rows below the header.")
        return Table(entries, self.sheet.delimiter, remarks)

    def _place(self, at: int) -> str:
        return f"{self.sheet.name} {at + 1}"

    def _value_columns(self) -> list[int]:
        columns, roles = self.columns, self.roles
        free = [at for at, column in enumerate(columns) if at not in roles.values() and column.name]
        if "well" not in roles and "value" not in roles:
            remark = (_TOTAL.fullmatch, _REMARK.fullmatch)
            values = [
                at
                for at in free
                if columns[at].name.upper() in self.wells
                or not any(matches(columns[at].name) for matches in remark)
            ]
        elif "value" in roles and columns[roles["value"]].key != "rate":
            values = [roles["value"]]
        else:  # A column for each mode. "Rate" may be the injectors' mode, or any rate.
            values = [at for at, column in enumerate(columns) if column.name.upper() in _MODES]
            for at in values if len(values) > 1 or "value" not in roles else ():
                columns[at].modes.add(columns[at].name.upper())
        needed = {"start_day": "start" in roles, "value": bool(values)}
        needed["well"] = "well" in roles or "value" not in roles
        keys = [column.key for column in columns]
        needed |= {
            keys[at]: False
            for at in (*roles.values(), *values)
            if keys[at] and keys.count(keys[at]) > 1
        }
        for name in (name for name, met in needed.items() if not met):
            raise InputError(
                f"{self._place(self.header)}: the header needs one column {name!r}; "
                f"it has {', '.join(filter(None, keys))}."
            )
        self._require_days(self._place(self.header), [c.units for c in columns])
        return values

    def _require_days(self, place: str, units: list[set[str]]) -> None:
        for at in (self.roles[role] for role in ("start", "end") if role in self.roles):
            for unit in filter(_OTHER_TIME.fullmatch, units[at]):
                raise InputError(f"{place}: times must be days or dates, not {unit}.")

    def _entries(self, place: str, cells: list[str]) -> Iterator[Entry]:
        columns, roles = self.columns, self.roles
        cells = [*cells, *[""] * (len(columns) - len(cells))]
        headless = (
            at for at, cell in enumerate(cells) if at >= len(columns) or not columns[at].name
        )
        if any(cells[at] and at != roles["start"] and not is_unit(cells[at]) for at in headless):
            raise InputError(
                f"{place}: there is a cell with no heading. "
                "With decimal commas, separate the columns by semicolons."
            )
        if self._took_as_heading(place, cells):
            return
        own = {role: cells[at] for role, at in roles.items()}
        beside = {
            at: cells[at] for at in (*self.others, *range(len(columns), len(cells))) if cells[at]
        }
        units = {
            cell
            for at, cell in beside.items()
            if is_unit(cell) or (at < len(columns) and columns[at].key in ("unit", "units"))
        }
        modes = (
            {own["mode"].upper()}
            if "mode" in own
            else {c.upper() for c in beside.values()} & _MODES
        )
        filled = [at for at in self.values if cells[at]]
        for at in filled or (self.values[:1] if "well" in roles else []):
            value, own_unit = with_unit(cells[at])
            well = own["well"].strip("'") if "well" in own else columns[at].name
            yield Entry(
                *(place, well, own["start"], own.get("end", ""), value),
                modes=frozenset(modes | columns[at].modes),
                units=frozenset(units | own_unit | columns[at].units),
            )

    def _took_as_heading(self, place: str, cells: list[str]) -> bool:
        """Whether the row gives the columns' units or modes, in place of values."""
        given = {at: cells[at].strip("()[]") for at in self.values if cells[at]}
        if not given or not all(is_unit(cell) or cell.upper() in _MODES for cell in given.values()):
            return False
        if any(cells[at].upper() in self.wells for at in self.roles.values()):
            return False
        for at, cell in given.items():
            if is_unit(cell):
                self.columns[at].units.add(cell)
            else:
                self.columns[at].modes.add(cell.upper())
        self._require_days(place, [{cell.strip("()[]")} for cell in cells])
        return True
