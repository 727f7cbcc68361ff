"""Turning jobs into ones that do not simulate a history again."""

from dataclasses import replace
from weakref import WeakKeyDictionary

from pipeline.deck.case import Case, Role
from pipeline.deck.restarting import recording
from pipeline.files import digest
from pipeline.flow.history import History
from pipeline.flow.job import Job


class Histories:
    """A run's initial plan is simulated from the start, and keeps the history for all the others.

    Jobs are matched by what their decks say ahead of the horizon, so that plans, baselines and
    finer time grids are all served, and a deck that differs there is not.
    """

    def __init__(self) -> None:
        self._sources: dict[str, Job] = {}
        self._by_past: dict[str, History] = {}
        self._restarted: WeakKeyDictionary[Case, Case] = WeakKeyDictionary()

    def record_in(self, job: Job) -> Job:
        """From now on, all jobs that simulate what `job` does are one, which keeps its state."""
        source = replace(job, case=recording(job.case))
        return self._sources.setdefault(_content(job), source)

    def add(self, case: Case, history: History) -> None:
        """From now on, other jobs with the past of `case` begin where `history` ends."""
        self._by_past.setdefault(case.past, history)

    def of(self, case: Case) -> History | None:
        return self._by_past.get(case.past) if self._by_past else None

    def routed(self, job: Job) -> Job:
        """The job that is run in its place."""
        case = job.case
        if (
            not self._sources
            or case.role is not Role.FULL
            or case.after_history
            or case.keeps_state
        ):
            return job
        if source := self._sources.get(_content(job)):
            return source
        if (history := self.of(case)) and case not in self._restarted:
            self._restarted[case] = history.continued_by(case)
        return replace(job, case=self._restarted.get(case, case))


def _content(job: Job) -> str:
    return digest(job.case.past, job.case.future, *job.controls)
