"""What the headings of a controls table mean."""

import re
from dataclasses import dataclass

from pipeline.plan.unit_names import is_unit

HEADINGS = {
    "well": ("well", "well_name", "wellname", "name"),
    "start": (
        "start_day",
        "start_date",
        "start",
        "start_time",
        "from",
        "from_date",
        "date",
        "dates",
        "datum",
        "dato",
        "fecha",
        "day",
        "days",
        "time",
    ),
    "end": ("end_day", "end_date", "end", "end_time", "stop", "to", "to_date", "until"),
    "mode": ("mode", "control_mode", "control"),
    "value": ("value", "target", "rate"),
}
"""By role. Where a table has several for one role, the first counts."""
TOTAL = re.compile(r"(grand |field )?(totals?|sum|average|mean)\b.*", re.IGNORECASE)
_REMARK = re.compile(r"(notes?|comments?|remarks?|units?|uom|step|field|year|month)", re.IGNORECASE)
_BRACKETED = re.compile(r"(.*?)[(\[]([^()\[\]]*)[)\]]")
_LONGEST_CELL = 200


@dataclass
class Column:
    name: str
    modes: set[str]
    units: set[str]

    @property
    def key(self) -> str:
        return re.sub(r"[\s-]+", "_", self.name.lower())

    @property
    def is_aside(self) -> bool:
        """Whether such a column is only there for the reader, unless it has a role."""
        is_time = self.name.lower() in HEADINGS["start"]
        return is_time or bool(TOTAL.fullmatch(self.name) or _REMARK.fullmatch(self.name))


def with_unit(cell: str) -> tuple[str, set[str]]:
    """A heading or a value, and the unit that follows it."""
    if len(cell) <= _LONGEST_CELL:
        if bracketed := _BRACKETED.fullmatch(cell):
            return bracketed[1].strip(), {bracketed[2].strip()}
        if cell.endswith("%"):
            return cell[:-1].strip(), {"%"}
        *words, last = re.split(r"[\s,]+(?=[^\s,]+$)", cell)
        if words and is_unit(last):
            return words[0].removesuffix(" in"), {last}
    return cell, set()


def column_of(heading: str, wells: set[str], known_modes: set[str]) -> Column:
    heading = heading.removeprefix("'")  # Our own files guard names against spreadsheets with one.
    if heading.upper() in wells:
        return Column(heading, set(), set())
    name, units = with_unit(heading)
    modes = {unit.upper() for unit in units} & known_modes
    for mode in sorted(known_modes):
        found = re.fullmatch(rf"(.*)[\s:_]{re.escape(mode)}", name[:_LONGEST_CELL], re.IGNORECASE)
        if found and found[1].strip().upper() in wells:
            name, modes = found[1].strip(), {mode}
            break
    return Column(name, modes, {unit for unit in units if unit.upper() not in known_modes})


def roles_of(columns: list[Column], wells: set[str]) -> dict[str, int]:
    keys = [column.key if column.name.upper() not in wells else "a well" for column in columns]
    roles = {
        role: keys.index(found)
        for role, headings in HEADINGS.items()
        if (found := next((heading for heading in headings if heading in keys), None))
    }
    if "start" not in roles and keys[:2] == ["", "a well"]:
        roles["start"] = 0
    return roles
