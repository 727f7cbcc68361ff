"""A text file or a workbook as rows of cells."""

import csv
import io
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from pathlib import Path
from typing import Any

from pipeline.errors import InputError
from pipeline.files import read_bytes, read_text
from pipeline.plan.units import units_in

_DELIMITERS = ",;\t|"
_MAX_ROWS, _MAX_COLUMNS, _MAX_UNPACKED_BYTES = 200_000, 2_100, 200_000_000


@dataclass(frozen=True)
class Sheet:
    name: str
    """For messages, to be followed by a row's number."""
    rows: list[list[str]]
    delimiter: str = ","


def sheets_of(path: Path) -> list[list[Sheet]]:
    """For each sheet, the ways in which it can be read. A text file has one for each delimiter."""
    if (data := read_bytes(path)).startswith(b"PK\x03\x04"):
        try:
            with warnings.catch_warnings(action="ignore"):  # of styles that it does not know
                return [[sheet] for sheet in _worksheets(path, data)]
        except InputError:
            raise
        except Exception as error:  # A damaged workbook raises whatever its part's reader does.
            raise InputError(
                f"{path}: is not a readable .xlsx workbook ({error}). Save it as one, or as CSV."
            ) from None
    text = read_text(path).replace("\xa0", " ")
    lines = _with_wrapped_cells(text.split("\n"))
    used = [delimiter for delimiter in _DELIMITERS if delimiter in text]
    return [[Sheet(f"{path}, line", [_cells(line, mark) for line in lines], mark) for mark in used]]


def _with_wrapped_cells(lines: list[str]) -> list[str]:
    """A quoted cell may hold a line break. Empty lines stand in, to keep the numbering."""
    first, is_open = 0, False
    for at, line in enumerate(lines):
        if is_open and '"' in line and at - first < _MAX_COLUMNS:
            lines[first], lines[at] = f"{lines[first]} {line}", ""
            is_open = not line.count('"') % 2
        else:
            first, is_open = at, bool(line.count('"') % 2) and not line.startswith("#")
    return lines


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]


def _worksheets(path: Path, data: bytes) -> Iterator[Sheet]:
    import openpyxl

    if (
        sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(data)).infolist())
        > _MAX_UNPACKED_BYTES
    ):
        raise InputError(f"{path}: is too large. Save the plan's sheet on its own.")
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
        for only in (True, False)
    )
    for sheet, source in zip(values.worksheets, formulas.worksheets, strict=True):
        pairs = zip(_rows(sheet), _rows(source), strict=True)
        rows = [list(map(_text, row, written)) for row, written in pairs]
        yield Sheet(f"{path}, sheet {sheet.title!r}, row", rows)


def _rows(sheet: Any) -> Iterator[tuple[Any, ...]]:
    sheet.reset_dimensions()  # Some programs state them wrongly.
    rows = islice(sheet.iter_rows(), _MAX_ROWS)
    return (tuple(row[:_MAX_COLUMNS]) for row in rows)


def _text(cell: Any, source: Any) -> str:
    """A formula that was never worked out stays a formula, so that it is not taken for a blank."""
    value = source.value if cell.value is None else cell.value
    if isinstance(value, int | float):  # A number's format may hold its unit.
        return " ".join([str(value), *units_in(cell.number_format.replace("\\", ""))])
    if isinstance(value, datetime):
        return value.isoformat(timespec="seconds")
    return "" if value is None else str(value).replace("\xa0", " ").strip()
