"""What Flow's log says went wrong."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

from pipeline.deck.reactions import Reaction

_ERROR = re.compile(r"error|exception|assertion|unknown|what\(\)|abort|not found", re.IGNORECASE)
_DATE = re.compile(r"date = (\d\d-\w{3}-\d{4})")
_SHUT = re.compile(r"(were|will be|is|being|was) (shut|stopped|closed)", re.IGNORECASE)
_ONE_CONNECTION = re.compile(r"(Completion|Connection) \S+ for well")
_CAUSES = (
    (r"for group|[Gg]roup .* limit", Reaction.GROUP_LIMIT),
    (r"economic|last completion closed", Reaction.ECONOMIC_LIMIT),
    (r"All completions in well", Reaction.CONNECTIONS),
)
_MACHINE_FAULT = re.compile(
    r"No space left on device|Disk quota exceeded|Input/output error|Stale file handle"
    r"|Read-only file system|Too many open files|File too large"
    r"|bad_alloc|Cannot allocate memory|MemoryError|[Oo]ut of memory"
)
_DAY_REACHED = re.compile(r"at day ([0-9.]+(?:e[-+][0-9]+)?)/")
_INOPERABLE = re.compile(r"can ?not operate|due to physical limit")
_FOUND_INOPERABLE = re.compile(r"well (\S+) gets (SHUT|STOPPED) during iteration")
"""Flow 2022.10 then fails to converge, and gives that as its reason."""
_QUOTED_LINES = 8
_FIRST_STEP = re.compile(r"Report step +0/")


def own_error(log: str) -> str:
    """Flow's words from its first error on, or else its last words."""
    lines = [line.strip()[:300] for line in log.splitlines() if line.strip()]
    firsts = [at for at, line in enumerate(lines) if line.lower().startswith("error")]
    firsts = firsts or [at for at, line in enumerate(lines) if _ERROR.search(line)]
    return "\n".join(lines[firsts[0] :][:_QUOTED_LINES] if firsts else lines[-3:])


def machine_fault(log: str) -> str | None:
    return fault[0] if (fault := _MACHINE_FAULT.search(log)) else None


def day_reached(log: str) -> float | None:
    """From the deck's START."""
    return float(days[-1]) if (days := _DAY_REACHED.findall(log)) else None


@dataclass(frozen=True)
class ShutIn:
    time: datetime
    cause: Reaction | None
    """None if Flow could not make the well work."""
    words: str
    is_inoperable: bool
    """Whether it cannot flow within its pressure limits, as against a mere failure to converge."""


def shut_ins(log: str, wells: Sequence[str], start: datetime) -> dict[str, ShutIn]:
    """When Flow first said from `start` on that it shut each well, or else last said so before."""
    found: dict[str, ShutIn] = {}
    for well, shut_in in _each_shut_in(log, wells):
        if well not in found or found[well].time.date() < start.date():
            found[well] = shut_in
    return found


def may_have_given_up(log: str, wells: Sequence[str]) -> bool:
    """Whether Flow shut a well for no rule, or the log has lost its beginning and cannot tell."""
    whole = _FIRST_STEP.search(log)
    return not whole or any(one.cause is None for _, one in _each_shut_in(log, wells))


def _each_shut_in(log: str, wells: Sequence[str]) -> Iterator[tuple[str, ShutIn]]:
    time, inoperable = None, set()
    for line in log.splitlines():
        if date := _DATE.search(line):
            time = datetime.strptime(date[1], "%d-%b-%Y")
        elif found := _FOUND_INOPERABLE.search(line):
            inoperable.add(found[1])
        elif time and _SHUT.search(line):
            if _ONE_CONNECTION.search(line):
                continue
            cause = next((cause for words, cause in _CAUSES if re.search(words, line)), None)
            for well in sorted(set(wells) & set(re.split(r"[\s,:'\"]+", line.rstrip(".")))):
                is_inoperable = not cause and (well in inoperable or bool(_INOPERABLE.search(line)))
                yield well, ShutIn(time, cause, line.strip(), is_inoperable)
