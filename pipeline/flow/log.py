"""What Flow's log says went wrong."""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from pipeline.deck.reactions import Reaction
from pipeline.plan.grid import Grid
from pipeline.plan.values import Flags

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
_GAVE_UP = re.compile(rf"{_INOPERABLE.pattern}|cannot get converged|Problematic well")
_FOUND_INOPERABLE = re.compile(r"well (\S+) gets (SHUT|STOPPED) during iteration")
"""Flow 2022.10 then fails to converge, and gives that as its reason."""
_QUOTED_LINES = 8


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


def cut_steps(log: str) -> int:
    return log.count("Timestep chopped")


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


def given_up(log: str, wells: Sequence[str], grid: Grid, flowed: Flags) -> Flags:
    """By well and report step: from that in which Flow gave up on it, until it flows again."""
    lost = np.zeros(flowed.shape, dtype=bool)
    # The log has no time of day.
    begins = [date.date() for date in grid.dates[:-1]]
    for well, shut_in in _each_shut_in(log, wells) if _GAVE_UP.search(log) else ():
        if _GAVE_UP.search(shut_in.words) and begins:
            row, step = wells.index(well), bisect_right(begins, shut_in.time.date()) - 1
            resumed = step + 1 + np.flatnonzero(flowed[row, step + 1 :])
            lost[row, max(step, 0) : min(resumed, default=len(begins))] = True
    return lost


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
