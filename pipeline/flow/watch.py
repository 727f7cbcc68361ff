"""How far the simulations under way have come, from their logs."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from pipeline.deck.case import Case
from pipeline.flow.job import LOG_NAME
from pipeline.flow.log import day_reached

_WORTH_SHOWING_SECONDS = 2
_TAIL_BYTES = 50_000


@dataclass(frozen=True)
class Underway:
    date: datetime | None
    """None while Flow sets the deck up."""
    end: datetime
    fraction: float = 0.0
    seconds_left: float | None = None

    def __str__(self) -> str:
        if self.date is None:
            return "Flow is setting the deck up"
        left = self.seconds_left
        text = f"Flow is at {self.date:%Y-%m-%d} of {self.end:%Y-%m-%d}"
        return text if left is None else f"{text}, about {timedelta(seconds=round(left))} left"


@dataclass
class _Watched:
    case: Case
    began: float
    first_seen: tuple[float, float] | None = None
    """The clock and the simulated day, which leaves the set-up out of the pace."""


class Watch:
    def __init__(self) -> None:
        self._by_folder: dict[Path, _Watched] = {}

    @contextmanager
    def over(self, folder: Path, case: Case) -> Iterator[None]:
        self._by_folder[folder] = _Watched(case, time.monotonic())
        try:
            yield
        finally:
            del self._by_folder[folder]

    def underway(self) -> list[Underway]:
        """Those that have run for long enough to be waited on, the oldest first."""
        now = time.monotonic()
        return [
            _state(watched, day_reached(_tail(folder / LOG_NAME)), now)
            for folder, watched in list(self._by_folder.items())
            if now - watched.began >= _WORTH_SHOWING_SECONDS
        ]


def _state(watched: _Watched, day: float | None, now: float) -> Underway:
    case = watched.case
    last, end = float(case.report_days[-1]), case.grid.date(case.grid.steps)
    if day is None:
        return Underway(None, end)
    since, first = watched.first_seen = watched.first_seen or (now, day)
    left = (last - day) * (now - since) / (day - first) if day > first else None
    fraction = (day - case.first_day) / (last - case.first_day)
    return Underway(end - timedelta(days=last - day), end, fraction, left)


def _tail(path: Path) -> str:
    with suppress(OSError), path.open("rb") as log:
        log.seek(max(log.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
        return log.read().decode(errors="replace")
    return ""
