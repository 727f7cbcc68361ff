"""Where each keyword ends, according to the parser that Flow itself uses.

Its Python bindings do not give a keyword's size, so it is asked how many slashes the keyword takes.
"""

from dataclasses import dataclass
from enum import Enum, auto
from functools import cache, lru_cache
from typing import Any

_NAME_LENGTH = 8
_MOST_RECORDS = 12


class Ending(Enum):
    COUNT = auto()
    """After a fixed number of records, which may be none."""
    EMPTY_RECORDS = auto()
    """At one empty record, or at two in a row."""
    NEXT_KEYWORD = auto()
    """Its size is open, or depends on the deck's dimensions. Its records begin with numbers."""


@dataclass(frozen=True)
class Definition:
    name: str
    ending: Ending
    count: int = 0


# The parser acts on these as it reads them, so it cannot be asked.
_ACTED_ON = {
    **dict.fromkeys(("INCLUDE", "IMPORT", "TITLE"), (Ending.COUNT, 1)),
    **dict.fromkeys(("END", "ENDINC", "SKIP300"), (Ending.COUNT, 0)),
    **dict.fromkeys(("PYINPUT", "PYACTION", "DYNAMICR", "ROCK"), (Ending.NEXT_KEYWORD, 0)),
    "PATHS": (Ending.EMPTY_RECORDS, 1),
}


@lru_cache(maxsize=10_000)
def definition_of(word: str) -> Definition | None:
    """Flow reads eight letters, but for a few longer names of its own."""
    for name in dict.fromkeys((word[:_NAME_LENGTH], word)):
        if name in _ACTED_ON:
            return Definition(name, *_ACTED_ON[name])
        if _family(name):
            return Definition(name, *_size(name))
    return None


def is_exact_name(word: str) -> bool:
    """Whether it is a keyword as it stands, and not by a pattern, as summary vectors are."""
    return _family(word) == word


def family_of(word: str) -> str | None:
    """The parser's name for all keywords of one layout, such as WELL_PROBE."""
    return _family(word)


def is_summary_vector(word: str) -> bool:
    return "PROBE" in (_family(word) or "")


@lru_cache(maxsize=10_000)
def _family(name: str) -> str | None:
    try:
        return str(_parser()[name].name) if name.isascii() else None
    except (ValueError, LookupError, RuntimeError):
        return None


def _size(name: str) -> tuple[Ending, int]:
    counts = range(_MOST_RECORDS)
    slashes = next((count for count in counts if _records(name, count) is not None), None)
    if slashes is None or _records(name, slashes + 1) is not None:
        return Ending.NEXT_KEYWORD, 0
    return Ending.COUNT if _records(name, slashes) == slashes else Ending.EMPTY_RECORDS, slashes


@lru_cache(maxsize=1000)
def parsers_fault(text: str) -> str | None:
    """What it says against some keywords that stand alone, if anything."""
    try:
        _parsed(text, ("PARSE_MISSING_DIMS_KEYWORD",))
    except (ValueError, LookupError, RuntimeError) as error:
        lines = (line.strip() for line in str(error).splitlines())
        return " ".join(line for line in lines if line and "<memory string>" not in line)
    return None


def _records(name: str, slashes: int) -> int | None:
    """How many the keyword has with so many slashes; None if that is not the whole of it."""
    try:
        deck = _parsed(f"{name}\n" + "/\n" * slashes + "ECHO\n")
    except (ValueError, LookupError, RuntimeError):
        return None
    return len(deck[0]) if len(deck) == 2 else None


def _parsed(text: str, ignored: tuple[str, ...] = ()) -> Any:
    from opm.io.parser import ParseContext, action

    # Some faults would otherwise end this process.
    lenient = ((name, action.ignore) for name in ("PARSE_INVALID_KEYWORD_COMBINATION", *ignored))
    return _parser().parse_string(text, ParseContext([("*", action.throw), *lenient]))


@cache
def _parser() -> Any:
    from opm.io.parser import Parser

    return Parser()
