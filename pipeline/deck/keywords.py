"""A keyword as the deck has it, and its records."""

import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

from pipeline.deck.definitions import Ending, definition_of
from pipeline.errors import InputError

SECTIONS = ("RUNSPEC", "GRID", "EDIT", "PROPS", "REGIONS", "SOLUTION", "SUMMARY", "SCHEDULE")
FILE_KEYWORDS = ("INCLUDE", "IMPORT", "GDFILE", "RESTART")

OUTPUT = re.compile(r"RPT\w*|WRFT(PLT)?|SAVE|OUTSOL|SUMTHIN|(NO)?ECHO|MESSAGES?")
MULTIPLIERS = re.compile(r"MULT(FLT|[XYZ]-?)")
OUR_OWN = "a keyword that wellopt wrote"

Record = list[str | None]
"""Items with repeats expanded and quotes kept; None is a default."""

_CODE = re.compile(r"""(?:'[^']*'|"[^"]*"|[^/'"-]+|-(?!-)|['"])*""")
_ITEM = re.compile(r"'[^']*'|\d+\*'[^']*'|[^\s,]+")
_REPEAT = re.compile(r"([0-9]+)\*(.*)")
_PATH = re.compile(r"""\s*('[^']*'|"[^"]*"|[^\s'"]*[^\s'"/])(.*)""", re.DOTALL)
_MAX_REPEAT = 10_000


@dataclass(frozen=True)
class Keyword:
    name: str
    text: str
    """As written, with the comments that follow it."""
    place: str = OUR_OWN
    body: tuple["Keyword", ...] = ()
    """Of ACTIONX: the keywords that it carries out, whose text is part of its own."""

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {self.name}: {cause}")

    @cached_property
    def records(self) -> list[Record]:
        """The records, without the empty one that ends a list."""
        records: list[Record] = []
        items: Record = []
        is_list, spare = _is_list(self.name), _MAX_REPEAT + 20 * len(self.text)
        for line in self.text.split("\n")[1:]:
            code, closed = code_of(line)
            for item in _ITEM.findall(code):
                if "*" in item and (repeat := _REPEAT.fullmatch(item)):
                    if len(repeat[1]) > 9 or (spare := spare - int(repeat[1])) < 0:
                        raise self.error(f"{item[:20]} repeats more than {_MAX_REPEAT} times.")
                    items += [repeat[2] or None] * int(repeat[1])
                else:
                    items.append(None if item == "*" and items else item)
            if closed:
                if is_list and not items:
                    break
                records.append(items)
                items = []
        if items:
            raise self.error("a record has no closing slash.")
        return records

    def file_and_rest(self) -> tuple[str, Record]:
        """The path that the keyword names, which may hold slashes, and the items after it."""
        lines = (line for line in self.text.split("\n")[1:] if not line.lstrip().startswith("--"))
        match = _PATH.match("\n".join(lines))
        if not match:
            raise self.error("names no file.")
        rest = Keyword(self.name, f"\n{match[2]}\n/", self.place).records[0]
        return match[1].strip("'\"").strip(), rest

    def number(self, record: Record, index: int, default: float | None = None) -> float:
        value = numeric(record, index)
        if value is None and (default is None or word(record, index)):
            raise self.error(f"item {index + 1} should be a number, not {word(record, index)!r}.")
        return (default or 0.0) if value is None else value


def records_of(keywords: Iterable[Keyword], name: str) -> list[Record]:
    return [record for keyword in keywords if keyword.name == name for record in keyword.records]


def word(record: Record, index: int) -> str:
    """An item without its quotes; empty if defaulted. To Flow, double quotes are part of it."""
    item = record[index] if index < len(record) else None
    return (item or "").strip("'").strip()


def numeric(record: Record, index: int) -> float | None:
    if not (text := word(record, index)):
        return None
    try:
        value = float(text.upper().replace("D", "E"))
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def compose(
    name: str, records: Iterable[Sequence[str | None]] = (), place: str = OUR_OWN
) -> Keyword:
    """A keyword of our own, in lines short enough for Eclipse."""
    lines = [name]
    for record in records:
        items = [item or "1*" for item in record]
        lines.append("")
        for item in [*items, "/"]:
            if len(lines[-1]) + len(item) > 100:
                lines.append("")
            lines[-1] += f" {item}"
    if _is_list(name):
        lines.append("/")
    return Keyword(name, "\n".join(lines) + "\n", place)


def code_of(line: str) -> tuple[str, bool]:
    """A line up to its comment or slash, and whether a slash closed a record on it."""
    match = _CODE.match(line)
    end = match.end() if match else 0
    return line[:end], line[end : end + 1] == "/"


def _is_list(name: str) -> bool:
    definition = definition_of(name)
    return bool(definition and (definition.ending, definition.count) == (Ending.EMPTY_RECORDS, 1))
