"""An .xlsx workbook as sheets of text, with what its user sees in each cell."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

from pipeline.errors import InputError
from pipeline.plan.number_formats import with_format
from pipeline.plan.sheets import Sheet, plain_text

_MAX_ROWS, _MAX_CELLS, _MAX_UNPACKED_BYTES = 1_048_576, 20_000_000, 200_000_000
_TRUE = ("1", "true")

Cells = dict[tuple[int, int], str]
"""The text of each cell that has any, by row and column from 0."""


def worksheets(path: Path, data: bytes) -> list[Sheet]:
    try:
        with warnings.catch_warnings(action="ignore"):  # of styles that openpyxl does not know
            return list(_worksheets(path, data))
    except InputError:
        raise
    except Exception as error:  # A damaged workbook raises whatever its part's reader does.
        raise InputError(
            f"{path}: is not a readable .xlsx workbook ({error}). Save it as one, or as CSV."
        ) from None


def _worksheets(path: Path, data: bytes) -> Iterator[Sheet]:
    import openpyxl

    archive = zipfile.ZipFile(io.BytesIO(data))
    if sum(part.file_size for part in archive.infolist()) > _MAX_UNPACKED_BYTES:
        raise _too_large(path, f"{_MAX_UNPACKED_BYTES // 10**6} MB when unpacked")
    values, formulas = (
        openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=only)
        for only in (True, False)
    )
    uncalculated = _awaits_calculation(archive)
    for sheet, source in zip(values.worksheets, formulas.worksheets, strict=True):
        cells, struck = _cells(path, sheet, source, uncalculated)
        # The streaming reader, which no size of merged range can exhaust, gives only the cells.
        part, name = sheet._worksheet_path, f"{path}, sheet {sheet.title!r}"
        layout = _layout(archive, part)
        cells = _with_merged(path, cells, layout["mergeCell"])
        yield Sheet(
            f"{name}, row",
            _rows(cells),
            epoch=values.epoch,
            notes=dict.fromkeys(_notes(archive, part), f"{name}, in a comment or a text box,")
            | {sheet.title: f"{name}, in its name,"},
            is_hidden=sheet.sheet_state != "visible",
            hidden_cells=_hidden(cells, layout),
            struck_cells=frozenset(struck),
        )


def _too_large(path: Path, limit: str) -> InputError:
    return InputError(f"{path}: is over the limit of {limit}. Save the plan's cells on their own.")


def _awaits_calculation(archive: zipfile.ZipFile) -> bool:
    """Libraries that write formulas store 0 as each result, and leave the sums to Excel."""
    parts = (name for name in archive.namelist() if name.endswith("workbook.xml"))
    return any(re.search(rb'fullCalcOnLoad="(1|true)"', archive.read(name)) for name in parts)


def _cells(
    path: Path, sheet: Any, source: Any, uncalculated: bool
) -> tuple[Cells, set[tuple[int, int]]]:
    """The cells, and those of them that are struck through."""
    cells, struck, count = Cells(), set(), 0
    for reading in (sheet, source):
        reading.reset_dimensions()  # Some programs state them wrongly.
    for row, (shown, written) in enumerate(zip(sheet.rows, source.rows, strict=True)):
        if row >= _MAX_ROWS or (count := count + len(shown)) > _MAX_CELLS:
            raise _too_large(path, f"{_MAX_ROWS:,} rows or {_MAX_CELLS:,} cells in a sheet")
        for column, (cell, formula) in enumerate(zip(shown, written, strict=True)):
            if formula.value is not None and (text := _text(cell, formula, uncalculated)):
                cells[row, column] = text
                if cell.font.strike:
                    struck.add((row, column))
    return cells, struck


def _text(cell: Any, formula: Any, uncalculated: bool) -> str:
    """A formula that was never worked out stays a formula, and is not taken for a blank or 0."""
    value = cell.value
    if value is None or (uncalculated and value == 0):
        value = formula.value
    if isinstance(value, int | float) and not isinstance(value, bool):
        return with_format(value, cell.number_format)
    if isinstance(value, datetime):
        return value.isoformat(timespec="seconds")
    return plain_text(str(value)).strip()


def _layout(archive: zipfile.ZipFile, part: str) -> dict[str, list[dict[str, str]]]:
    """The attributes of the merged ranges, and of the hidden rows and columns."""
    found: dict[str, list[dict[str, str]]] = {"mergeCell": [], "row": [], "col": []}
    row = 0
    with archive.open(part) as xml:
        for _, element in ElementTree.iterparse(xml):
            tag = element.tag.rpartition("}")[2]
            if tag == "row":
                row = int(element.get("r", row + 1))
            if tag == "mergeCell" or (tag in found and element.get("hidden") in _TRUE):
                found[tag].append(element.attrib | {"r": str(row)})
            element.clear()
    return found


def _hidden(cells: Cells, layout: dict[str, list[dict[str, str]]]) -> frozenset[tuple[int, int]]:
    rows = {int(row["r"]) - 1 for row in layout["row"]}
    spans = [range(int(span["min"]) - 1, int(span["max"])) for span in layout["col"]]
    columns = {at for at in {column for _, column in cells} if any(at in span for span in spans)}
    return frozenset(cell for cell in cells if cell[0] in rows or cell[1] in columns)


def _with_merged(path: Path, cells: Cells, merged: list[dict[str, str]]) -> Cells:
    """A merged cell stands for each that it covers, in rows and columns that hold anything."""
    from openpyxl.utils import range_boundaries

    rows, columns = ({cell[axis] for cell in cells} for axis in (0, 1))
    filled, count = dict(cells), 0
    for one in merged:
        left, top, right, bottom = range_boundaries(one["ref"])
        down, across = range(top - 1, bottom), range(left - 1, right)
        if (count := count + len(down) * len(across)) > _MAX_CELLS:
            raise _too_large(path, f"{_MAX_CELLS:,} merged cells in a sheet")
        text, used = cells.get((top - 1, left - 1), ""), columns.intersection(across)
        filled |= {(row, column): text for row in rows.intersection(down) for column in used}
    return {cell: text for cell, text in filled.items() if text}


def _rows(cells: Cells) -> list[list[str]]:
    rows: list[list[str]] = [[] for _ in range(max((row for row, _ in cells), default=-1) + 1)]
    for (row, column), text in sorted(cells.items()):
        rows[row] += [*[""] * (column - len(rows[row])), text]
    return rows


def _notes(archive: zipfile.ZipFile, part: str) -> Iterator[str]:
    """The text of the sheet's comments and text boxes."""
    from openpyxl.packaging.relationship import get_dependents, get_rels_path

    if (links := get_rels_path(part)) not in archive.namelist():
        return
    for link in get_dependents(archive, links):
        if link.Type.endswith(("/comments", "/drawing")):
            tree = ElementTree.fromstring(archive.read(link.target))
            for note in (*tree.iterfind(".//{*}comment"), *tree.iterfind(".//{*}p")):
                yield plain_text("".join(note.itertext()))
