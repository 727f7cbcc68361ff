"""What Flow's log says went wrong."""

import re
from collections.abc import Sequence
from datetime import datetime

_ERROR = re.compile(r"error|exception|assertion|unknown|what\(\)|abort|not found", re.IGNORECASE)
_DATE = re.compile(r"date = (\d\d-\w{3}-\d{4})")
_SHUT = re.compile(r"(were|will be|is|being|was) (shut|stopped|closed)", re.IGNORECASE)
_QUOTED_LINES = 8


def own_error(log: str) -> str:
    """Flow's words from its first error on, or else its last words."""
    lines = [line.strip()[:300] for line in log.splitlines() if line.strip()]
    firsts = [at for at, line in enumerate(lines) if line.lower().startswith("error")]
    firsts = firsts or [at for at, line in enumerate(lines) if _ERROR.search(line)]
    return "\n".join(lines[firsts[0] :][:_QUOTED_LINES] if firsts else lines[-3:])


def shut_ins(log: str, wells: Sequence[str], start: datetime) -> dict[str, tuple[datetime, str]]:
    """When, from `start` on, Flow first shut each well by itself, and what it said."""
    found: dict[str, tuple[datetime, str]] = {}
    time = None
    for line in log.splitlines():
        if date := _DATE.search(line):
            time = datetime.strptime(date[1], "%d-%b-%Y")
        elif time and time.date() >= start.date() and _SHUT.search(line):
            for well in set(wells) & set(re.split(r"[\s,:'\"]+", line.rstrip("."))):
                found.setdefault(well, (time, line.strip()))
    return found
