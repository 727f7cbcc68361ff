"""Splitting a deck's text into keywords as Flow does, without rewriting it.

OPM's parser cannot do this job: it flattens include files and prints numbers afresh.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

from pipeline.deck.definitions import Definition, Ending, definition_of, is_exact_name
from pipeline.deck.keywords import FILE_KEYWORDS, OUTPUT, SECTIONS, Keyword, code_of

STRAY_TEXT = "text of no keyword"

_FIRST_WORD = re.compile(r"[\s,]*([^\s,]*)")
_NAME = re.compile(r"[A-Z][A-Z0-9_+-]*")
_END_OF_NUMBERS = re.compile(r"/|\n[ \t,]*[A-Za-z]")
_IN_SCHEDULES = re.compile(r"W(?!ATER$).{3,}|G(CON|EF|EC|RUP).+|COMP.+|DATES|TSTEP|INCLUDE|ACTIONX")
_NAMES_FILES = (*FILE_KEYWORDS, "PATHS")


@dataclass
class _Reading:
    """A keyword, as far as it has been read."""

    definition: Definition
    place: str
    lines: list[str] = field(default_factory=list)
    records: int = 0
    empty_in_a_row: int = 0
    record_start: str = ""
    """The first word of a record that has no slash yet."""

    @property
    def keyword(self) -> Keyword:
        return Keyword(self.definition.name, "".join(self.lines), self.place)

    @property
    def finished(self) -> bool:
        ending, count = self.definition.ending, self.definition.count
        if ending is Ending.NEXT_KEYWORD:
            return False
        return (self.records if ending is Ending.COUNT else self.empty_in_a_row) >= count

    @property
    def may_end(self) -> bool:
        open_ended = self.definition.ending is Ending.NEXT_KEYWORD
        return self.finished or (open_ended and not self.record_start)

    def take(self, first_word: str, closed: bool) -> None:
        self.record_start = self.record_start or first_word
        if closed:
            self.records += 1
            self.empty_in_a_row = 0 if self.record_start else self.empty_in_a_row + 1
            self.record_start = ""


def scan(text: str, source: str) -> Iterator[Keyword]:
    """The keywords of one file. Comments ahead of the first come as a keyword with no name."""
    reading = _Reading(Definition("", Ending.COUNT), f"{source}, line 1")
    text += "" if text.endswith("\n") else "\n"
    position, number, skipping = 0, 0, False
    while position < len(text):
        end = text.index("\n", position) + 1
        line, position, number = text[position:end], end, number + 1
        code, closed = code_of(line)
        match = _FIRST_WORD.match(code)
        head = match[1].upper() if match else ""
        is_title = reading.definition.name == "TITLE" and not reading.finished
        if skipping or (head in ("SKIP", "SKIP100", "ENDSKIP") and not is_title):
            skipping = head != "ENDSKIP"
            continue
        if is_title:
            reading.take("", closed=True)  # It is exactly one line, even an empty one.
        elif head and reading.may_end and (found := _begins(head, code, closed, reading)):
            if reading.lines:
                yield reading.keyword
            reading = _Reading(found, f"{source}, line {number}")
            if found.name in ("END", "ENDINC"):
                reading.lines.append(line)
                break
        elif not reading.finished:
            if head and _is_lost_keyword(head, not closed and len(code.split()) == 1, reading):
                raise reading.keyword.error(f"has no closing slash before {head} on line {number}.")
            # These end a record at a line's last slash, so only a lone one ends them.
            divides = (
                reading.definition.name in ("UDQ", "ACTIONX") and line.split("--")[0].count("/") > 1
            )
            reading.take(head or "/" * divides, closed)
            if reading.record_start[:1].isdigit():  # Pass quickly over the lines of a large array.
                stop = _END_OF_NUMBERS.search(text, position - 1)
                end = max(text.rfind("\n", 0, stop.start() + 1 if stop else None) + 1, position)
                line += text[position:end]
                number, position = number + text.count("\n", position, end), end
        reading.lines.append(line)
    if not (reading.may_end or reading.definition.name in ("TITLE", STRAY_TEXT)):
        raise reading.keyword.error("has no closing slash.")
    yield reading.keyword


def _begins(head: str, code: str, closed: bool, before: _Reading) -> Definition | None:
    """Flow takes a line's first word for the keyword, and ignores the rest."""
    is_name = _NAME.fullmatch(head)
    if is_name and (definition := definition_of(head)):
        return definition
    # Another version of Flow may know it, so it is passed on as it stands.
    if is_name and (before.finished or (len(code.split()) == 1 and not closed)):
        return Definition(head, Ending.NEXT_KEYWORD)
    if before.finished and before.definition.name != STRAY_TEXT:
        return Definition(STRAY_TEXT, Ending.COUNT)
    return None


def _is_lost_keyword(head: str, alone: bool, reading: _Reading) -> bool:
    """Whether a line that Flow would take for data can only be meant as the next keyword."""
    name = reading.definition.name
    if name in _NAMES_FILES or not (head[0].isalpha() and is_exact_name(head)):
        return False
    if OUTPUT.fullmatch(name):  # It is dropped, with whatever it swallows.
        return bool(_IN_SCHEDULES.fullmatch(head)) and (head, name) != ("WELSPECS", "RPTSCHED")
    if not (alone and is_exact_name(name)):  # A summary vector lists names of any kind.
        return alone and head == "SCHEDULE"
    definition = definition_of(head)
    takes_data = definition and (definition.count or definition.ending is not Ending.COUNT)
    after_numbers = reading.record_start[:1].isdigit() and takes_data
    return bool(head in SECTIONS or _IN_SCHEDULES.fullmatch(head) or after_numbers)
