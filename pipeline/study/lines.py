"""On which line of a TOML file a key stands; tomllib does not say."""

import re
import tomllib
from collections import Counter

KeyPath = tuple[str | int, ...]

_PART = r"""(?:"(?:[^"\\]|\\.)*"|'[^']*'|[\w-]+)"""
_KEY = rf"{_PART}(?:\s*\.\s*{_PART})*"
_HEADER = re.compile(rf"\s*(\[\[?)\s*({_KEY})\s*\]\]?\s*(?:#.*)?$")
_ASSIGNMENT = re.compile(rf"\s*({_KEY})\s*=")


def _parts(key: str) -> KeyPath:
    parts: list[str] = []
    try:
        table = tomllib.loads(f"{key} = 0")
    except tomllib.TOMLDecodeError:  # a line inside a multi-line string
        return (key,)
    while isinstance(table, dict):
        ((name, table),) = table.items()
        parts.append(name.casefold())
    return tuple(parts)


def line_of(text: str, path: KeyPath) -> int | None:
    """The line of the key at `path`, or else of the nearest table that holds it."""
    lines: dict[KeyPath, int] = {}
    entries: Counter[KeyPath] = Counter()
    table: KeyPath = ()
    for number, line in enumerate(text.split("\n"), start=1):
        if header := _HEADER.match(line):
            table = _parts(header[2])
            if header[1] == "[[":
                entries[table] += 1
                table = (*table, entries[table] - 1)
            here = table
        elif assignment := _ASSIGNMENT.match(line):
            here = table + _parts(assignment[1])
        else:
            continue
        for length in range(1, len(here) + 1):
            lines.setdefault(here[:length], number)
    wanted = tuple(part.casefold() if isinstance(part, str) else part for part in path)
    prefixes = (wanted[:length] for length in range(len(wanted), 0, -1))
    return next((lines[prefix] for prefix in prefixes if prefix in lines), None)
