"""Rows of cells, and how a text file is split into them."""

import csv
import re
import unicodedata
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path

from pipeline.files import read_text

_DELIMITERS = ",;\t|"
_OPENS_A_CELL = re.compile(r'(^|[,;\t|]) *"[^"]*$')
_ROW_OF_NUMBERS = re.compile(r'[^"]*[,;\t|] *[\d.]+ *[,;\t|]')
_MOST_LINES_IN_A_CELL = 20


@dataclass(frozen=True)
class Sheet:
    name: str
    """For messages, to be followed by a row's number."""
    rows: list[list[str]]
    delimiter: str = ""
    """Empty for a workbook."""
    epoch: datetime = datetime(1899, 12, 30)
    """The date whose serial number is 0."""
    notes: dict[str, str] = field(default_factory=dict)
    """Text outside the cells, such as the sheet's name and its comments, with its place."""
    is_hidden: bool = False
    hidden_cells: frozenset[tuple[int, int]] = frozenset()
    """Each as its row and column, counted from 0."""
    struck_cells: frozenset[tuple[int, int]] = frozenset()

    def place(self, row: int) -> str:
        return f"{self.name} {row + 1}"


def plain_text(text: str) -> str:
    """With ordinary spaces, letters and digits in place of wide ones, and nothing invisible."""
    if text.isascii():
        return text
    # A raised digit or a fraction must not become part of the number before it.
    return "".join(
        unicodedata.normalize("NFKC", character)
        if unicodedata.decomposition(character).startswith(("<wide>", "<noBreak>", "<compat> 0020"))
        else character
        for character in text.replace("\u2011", "-").replace("\u2212", "-")
        if unicodedata.category(character) != "Cf"
    )


def text_readings(path: Path) -> list[Sheet]:
    """The ways in which a text file can be read: one for each delimiter in it."""
    text = plain_text(read_text(path))
    lines = _with_wrapped_cells(text.split("\n"))
    used = [delimiter for delimiter in _DELIMITERS if delimiter in text]
    return [Sheet(f"{path}, line", [_cells(line, mark) for line in lines], mark) for mark in used]


def _with_wrapped_cells(lines: list[str]) -> list[str]:
    """A quoted cell may hold line breaks. Empty lines stand in, to keep the numbering."""
    for first in range(len(lines)):
        while (last := _end_of_wrapped_cell(lines, first)) is not None:
            joined = " ".join(filter(None, lines[first : last + 1]))
            lines[first : last + 1] = [joined, *[""] * (last - first)]
    return lines


def _end_of_wrapped_cell(lines: list[str], first: int) -> int | None:
    line = lines[first]
    if line.count('"') % 2 and _OPENS_A_CELL.search(line.replace('""', "")) and line[0] != "#":
        filled = (at for at in range(first + 1, len(lines)) if lines[at])
        for _, at in zip(range(_MOST_LINES_IN_A_CELL), filled, strict=False):
            if _ROW_OF_NUMBERS.match(lines[at]):  # The quote was a ditto mark, or a slip.
                break
            if '"' in lines[at].replace('""', ""):
                return at
    return None


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return [line]
    return [cell.strip() for cell in cells]
