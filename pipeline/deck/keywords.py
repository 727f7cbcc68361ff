"""Splitting a deck's text into keywords without rewriting it.

OPM's parser cannot do this job: it flattens include files and prints numbers afresh.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

from pipeline.errors import InputError

SECTIONS = ("RUNSPEC", "GRID", "EDIT", "PROPS", "REGIONS", "SOLUTION", "SUMMARY", "SCHEDULE")
FILE_KEYWORDS = ("INCLUDE", "IMPORT", "GDFILE", "RESTART")

Record = list[str | None]
"""Items with repeats expanded and quotes kept; None is a default."""

# Bare words in the data of these keywords must not be taken for the next keyword.
_LISTS = re.compile(
    r"DATES|PATHS|WELSPEC[SL]|COMPDAT[L]?|WCON.*|WELTARG|WELOPEN|WELCNTL|WTMULT|WLIST|WEFAC|WECON"
    r"|GCON(PROD|INJE)|ACTIONX|UDQ|EQUALS|COPY|ADD|MULTIPLY|OPERATE|MAXVALUE|MINVALUE"
)
_ONE_RECORD = re.compile(rf"{'|'.join(FILE_KEYWORDS)}|RPT(RST|SCHED|SOL|GRID|PROPS|REGS)|TSTEP")
_FLAGS = ("OIL", "WATER", "GAS", "FIELD", "METRIC", "UNIFIN", "FMTIN", "FMTOUT", "SKIPREST", "END")
_WORD = re.compile(r"[A-Za-z][\w+-]*")
_CODE = re.compile(r"""(?:'[^']*'|"[^"]*"|[^/'"-]+|-(?!-)|['"])*""")
_ITEM = re.compile(r"""(?:'[^']*'|"[^"]*"|[^\s,'"])+""")
_REPEAT = re.compile(r"(\d+)\*(.*)")
_PATH = re.compile(r"""\s*('[^']*'|"[^"]*"|[^\s'"]*[^\s'"/])(.*)""", re.DOTALL)
_MAX_REPEAT = 100_000


@dataclass(frozen=True)
class Keyword:
    name: str
    text: str
    """As written, with the comments that follow it."""
    place: str = "wellopt"
    body: tuple["Keyword", ...] = ()
    """Of ACTIONX: the keywords that it carries out, whose text is part of its own."""

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {self.name}: {cause}")

    @cached_property
    def records(self) -> list[Record]:
        """The records, without the empty one that ends a list."""
        records: list[Record] = []
        items: Record = []
        for line in self.text.split("\n")[1:]:
            code, closed = _code(line)
            for item in _ITEM.findall(code):
                repeat = _REPEAT.fullmatch(item)
                if repeat and int(repeat[1]) > _MAX_REPEAT:
                    raise self.error(f"{item} repeats more than {_MAX_REPEAT} times.")
                items += [repeat[2] or None] * int(repeat[1]) if repeat else [item]
            if closed:
                if not items and _LISTS.fullmatch(self.name):
                    break
                records.append(
                    [None if item == "*" and at else item for at, item in enumerate(items)]
                )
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


def word(record: Record, index: int) -> str:
    """An item without its quotes; empty if defaulted."""
    item = record[index] if index < len(record) else None
    return (item or "").strip("'\"").strip()


def numeric(record: Record, index: int) -> float | None:
    try:
        return float(word(record, index).upper().replace("D", "E"))
    except ValueError:
        return None


def compose(name: str, records: Iterable[Sequence[str | None]] = ()) -> Keyword:
    """A keyword of our own, in lines short enough for Eclipse."""
    lines = [name]
    for record in records:
        items = [item or "1*" for item in record]
        lines.append("")
        for item in [*items, "/"]:
            if len(lines[-1]) + len(item) > 100:
                lines.append("")
            lines[-1] += f" {item}"
    if _LISTS.fullmatch(name):
        lines.append("/")
    return Keyword(name, "\n".join(lines) + "\n")


def scan(text: str, source: str) -> Iterator[Keyword]:
    """The keywords of one file. Comments ahead of the first come as a keyword with no name."""
    name, first, lines = "", 1, list[str]()
    inside_record = inside_keyword = skipping = wants_title = False
    for number, line in enumerate(text.removesuffix("\n").split("\n"), start=1):
        code, closed = _code(line)
        head = code.split(maxsplit=1)[0].upper() if code.strip() else ""
        if skipping or head in ("SKIP", "SKIP100", "ENDSKIP"):
            skipping = head != "ENDSKIP"
            continue
        if wants_title:
            wants_title = not (head or closed)
        elif head and not (inside_record or inside_keyword) and _is_keyword(head, code, closed):
            if lines:
                yield Keyword(name, "\n".join(lines) + "\n", f"{source}, line {first}")
            name, first, lines = head, number, []
            wants_title = name == "TITLE"
            inside_keyword = bool(_LISTS.fullmatch(name) or _ONE_RECORD.fullmatch(name))
        elif closed:
            if not (head or inside_record) or _ONE_RECORD.fullmatch(name):
                inside_keyword = False
            inside_record = False
        elif head:
            inside_record = True
        lines.append(line)
    last = Keyword(name, "\n".join(lines) + "\n", f"{source}, line {first}")
    if inside_keyword and (inside_record or len(last.records) == 0):
        raise last.error("has no closing slash.")
    yield last


def _code(line: str) -> tuple[str, bool]:
    """A line up to its comment or slash, and whether a slash closed a record on it."""
    match = _CODE.match(line)
    end = match.end() if match else 0
    return line[:end], line[end : end + 1] == "/"


def _is_keyword(head: str, code: str, closed: bool) -> bool:
    if not _WORD.fullmatch(head):
        return False
    # Flow ignores what follows a keyword on its line, as in "PROPS =====".
    if closed:
        return head in ("DATES", "TSTEP") or code.strip().upper() in _FLAGS + SECTIONS
    return len(code.split()) == 1 or _opm_knows(head)


@cache
def _opm_knows(name: str) -> bool:
    try:
        _opm_parser()[name]
    except (ValueError, KeyError, IndexError, RuntimeError):
        return False
    return True


@cache
def _opm_parser() -> Any:
    from opm.io.parser import Parser

    return Parser()
