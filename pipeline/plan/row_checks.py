"""Signs that the rows of a plan, each valid alone, do not say what their author meant."""

import logging
import re
from collections.abc import Collection
from itertools import pairwise

from pipeline.errors import InputError
from pipeline.plan.cells import is_number
from pipeline.plan.headings import Column, with_unit
from pipeline.plan.sheets import Sheet

log = logging.getLogger("wellopt")

Rows = dict[int, list[str]]
"""The rows that give targets, by their index in the sheet, each as wide as the header or wider."""

_DAY_OF_MONTH = re.compile(r"0?[1-9]|[12]\d|3[01]")


def require_unsplit_numbers(sheet: Sheet, rows: Rows) -> None:
    """A comma in a number moves the rest of its row along, even into empty columns."""
    if sheet.delimiter != ",":
        return
    width = min(map(len, rows.values()))
    for at, cells in rows.items():
        if len(cells) > width and any(a.isdigit() and b.isdigit() for a, b in pairwise(cells)):
            raise InputError(
                f"{sheet.place(at)}: has more cells than the header, so a number may have been "
                "split at its comma. Use decimal points and no thousands separator, or remove "
                "the spare comma."
            )


def require_whole_dates(header: str, columns: list[Column], start: int, rows: Rows) -> None:
    days = (cells[start] for cells in rows.values())
    if {"year", "month"} <= {one.key for one in columns} and all(
        map(_DAY_OF_MONTH.fullmatch, days)
    ):
        raise InputError(
            f"{header}: {columns[start].name} may be the day of the month. "
            "Write whole dates in one column."
        )


def check_appearance(sheet: Sheet, rows: Rows, read: Collection[int]) -> None:
    """A hidden row may only be filtered out of sight, but what is struck through is withdrawn."""
    struck, hidden = (
        sorted(row for row, column in cells if row in rows and column in read)
        for cells in (sheet.struck_cells, sheet.hidden_cells)
    )
    if struck:
        raise InputError(
            f"{sheet.place(struck[0])}: a cell is struck through. Delete it, or restore it."
        )
    if hidden:
        log.warning("%s: hidden cells are read as part of the plan.", sheet.place(hidden[0]))


def warn_of_unread_numbers(header: str, unread: dict[int, Column], rows: Rows) -> None:
    for at, column in unread.items():
        if not column.is_aside and any(is_number(with_unit(row[at])[0]) for row in rows.values()):
            log.warning("%s: the numbers in column %r are not read.", header, column.name)
