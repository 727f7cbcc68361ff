"""How far the simulations under way have come, from their logs."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from pipeline.deck.case import Case, Role
from pipeline.flow.job import LOG_NAME, Job
from pipeline.flow.log import cut_steps, day_reached

_WORTH_SHOWING_SECONDS = 2
_TELLING_SHARE = 0.1
"""Of the simulated days. Flow's first time steps are tiny, and say nothing of its pace."""
_CRAWLING_CUTS, _CRAWLING_CUTS_PER_STEP = 20, 2
"""A sound deck has a cut now and then. Both must be passed; the second is per report step."""
_SUBJECTS = {Role.COARSE: "{} on the coarse model", Role.SURVEY: "the survey of the cells"}


@dataclass(frozen=True)
class Underway:
    subject: str
    """What is being simulated."""
    seconds: float
    """Since it began."""
    date: datetime | None
    """None while Flow sets the deck up."""
    end: datetime
    fraction: float = 0.0
    seconds_left: float | None = None
    cuts: int = 0
    """The time steps that did not converge, and that Flow took again in parts."""
    crawls: bool = False

    def __str__(self) -> str:
        if self.date is None:
            return f"Flow is setting the deck up for {self.subject}"
        left = self.seconds_left
        text = f"Flow is at {self.date:%Y-%m-%d} of {self.end:%Y-%m-%d}"
        text += "" if left is None else f", about {timedelta(seconds=round(left))} left"
        return f"{text}, in {self.subject}" + f" ({self.cuts} cut steps)" * self.crawls


class _Watched:
    def __init__(self, job: Job, log: Path) -> None:
        self._case, self._subject, self._log = job.case, _subject(job), log
        self.began = time.monotonic()
        self._bytes_read = self._cuts = 0
        self._day: float | None = None
        self._first_seen: tuple[float, float] | None = None
        """The clock and the simulated day, which leaves the set-up out of the pace."""

    def state(self, now: float) -> Underway:
        self._read_on()
        case, day, seconds = self._case, self._day, now - self.began
        last, end = float(case.report_days[-1]), case.grid.date(case.grid.steps)
        if day is None:
            return Underway(self._subject, seconds, None, end)
        since, first = self._first_seen = self._first_seen or (now, day)
        begin = case.start_day if case.after_history else case.first_day
        days = last - begin
        is_telling = day - first >= _TELLING_SHARE * days > 0
        most_cuts = max(_CRAWLING_CUTS, _CRAWLING_CUTS_PER_STEP * _steps_begun(case, day))
        return Underway(
            subject=self._subject,
            seconds=seconds,
            date=end - timedelta(days=last - day),
            end=end,
            fraction=(day - begin) / days,
            seconds_left=(last - day) * (now - since) / (day - first) if is_telling else None,
            cuts=self._cuts,
            crawls=self._cuts > most_cuts,
        )

    def _read_on(self) -> None:
        """Whole lines only, since Flow may be in the middle of one."""
        with suppress(OSError), self._log.open("rb") as log:
            log.seek(self._bytes_read)
            lines, newline, _ = log.read().rpartition(b"\n")
            self._bytes_read += len(lines + newline)
            text = lines.decode(errors="replace")
            self._cuts += cut_steps(text)
            self._day = self._day if (day := day_reached(text)) is None else day


class Watch:
    def __init__(self) -> None:
        self._by_folder: dict[Path, _Watched] = {}

    @contextmanager
    def over(self, folder: Path, job: Job) -> Iterator[None]:
        self._by_folder[folder] = _Watched(job, folder / LOG_NAME)
        try:
            yield
        finally:
            del self._by_folder[folder]

    def underway(self) -> list[Underway]:
        """Those that have run for long enough to be waited on, the oldest first."""
        now = time.monotonic()
        return [
            watched.state(now)
            for watched in list(self._by_folder.values())
            if now - watched.began >= _WORTH_SHOWING_SECONDS
        ]


def _subject(job: Job) -> str:
    subject = _SUBJECTS.get(job.case.role, "{}").format(job.title)
    return f"{subject} ({job.case.realization})" if job.case.realization else subject


def _steps_begun(case: Case, day: float) -> int:
    """All those of the history count from the start."""
    history = 0 if case.after_history else case.history_steps
    return history + int((case.report_days[:-1] <= day).sum())
