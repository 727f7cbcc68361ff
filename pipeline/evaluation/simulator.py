"""Simulating through the store: nothing that it holds is run again."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from pipeline.deck.case import Role
from pipeline.errors import InputError, SimulationError
from pipeline.evaluation.executor import Executor
from pipeline.evaluation.histories import Histories
from pipeline.evaluation.older_results import lost_no_well
from pipeline.evaluation.pace import Pace
from pipeline.evaluation.store import Store
from pipeline.evaluation.tally import Tally
from pipeline.files import digest, write_atomically
from pipeline.flow.crawling import allows_more, most_cuts, within_limit
from pipeline.flow.job import LOG_NAME, Job, Outcome
from pipeline.flow.places import describe_failure, in_users_terms
from pipeline.flow.summary import not_written
from pipeline.flow.volumes import Volumes

_KNOWS_LOST_WELLS = "with the wells that Flow gave up on"
_ALL_NEEDED = "all must, unless min_success under [realizations] is lower"


class FlowFailedError(SimulationError):
    """The deck or the plan is to blame, as far as can be told, and not the machine."""


class Simulator:
    def __init__(
        self, executor: Executor, store: Store, logs: Path, retry_failed: bool = False
    ) -> None:
        self.retry_failed = retry_failed
        self._tried: set[str] = set()
        self.executor = executor
        self.spec = executor.spec
        self.store = store
        self.logs = logs
        self.tally = Tally()
        self.histories = Histories()
        self.usual_cuts: int | None = None
        """The cut time steps of the initial plan, where a run with far more is to be given up."""
        self.pace = Pace(max(executor.slots, 1))
        self.simulated = 0
        self.on_simulated: Callable[[], None] = lambda: None

    def begin_search(self) -> None:
        """Forget the last one, so that none depends on those before it."""
        self.tally, self.histories, self.usual_cuts = Tally(), Histories(), None

    def continue_search(self, earlier: "Simulator") -> None:
        self.tally, self.histories = earlier.tally, earlier.histories
        self.usual_cuts = earlier.usual_cuts

    def run(self, jobs: Sequence[Job]) -> list[Outcome]:
        jobs = [self._limited(self.histories.routed(job)) for job in jobs]
        self.tally.note(jobs)
        keys = [self.key(job) for job in jobs]
        by_key = dict(zip(keys, jobs, strict=True))
        outcomes = {
            key: outcome for key, job in by_key.items() if (outcome := self._stored(key, job))
        }
        if missing := {key: job for key, job in by_key.items() if key not in outcomes}:
            outcomes |= self._simulated(missing)
        outcomes = {key: within_limit(by_key[key], one) for key, one in outcomes.items()}
        for key, outcome in outcomes.items():
            if not outcome.volumes:
                log = in_users_terms(
                    outcome.files.get(LOG_NAME, b"").decode(errors="replace"), by_key[key]
                )
                ending = describe_failure(outcome.error, by_key[key])
                write_atomically(self._log(key), f"{log}\nwellopt: {ending}\n")
        return [outcomes[key] for key in keys]

    def require(
        self, jobs: Sequence[Job], what: str, least: int | None = None
    ) -> dict[int, tuple[Volumes, dict[str, bytes]]]:
        """The volumes and files, by the job's index. The `least` must succeed, or else all."""
        outcomes = self.run(jobs)
        found = {at: (one.volumes, one.files) for at, one in enumerate(outcomes) if one.volumes}
        if len(found) < (least or len(jobs)):
            error = self.fatal(what, zip(jobs, outcomes, strict=True))
            if len(jobs) > 1 and found:
                needed = f"min_success is {least}" if least and least < len(jobs) else _ALL_NEEDED
                error = FlowFailedError(
                    f"{error}\nOnly {len(found)} of {len(jobs)} realisations work, and {needed}."
                )
            raise error
        return found

    def fatal(self, what: str, results: Iterable[tuple[Job, Outcome]]) -> Exception:
        """The error for failures that end a run.

        They leave the store: the cause may be the machine's, and a rerun should try again.
        """
        failures = [(self.histories.routed(job), one) for job, one in results if not one.volumes]
        self.store.forget_failures(self.key(job) for job, _ in failures)
        job, first = failures[0]
        for vector in job.case.vectors:
            if first.error.startswith(not_written(vector)):
                return InputError(vector.origin + first.error.split(" (exit status")[0])
            if f"Problem with keyword {vector.keyword}\n" in first.error:
                said = describe_failure(first.error, job)
                return InputError(f"{vector.origin}{not_written(vector)}\n{said}")
        lines = [f"{what} failed: {describe_failure(first.error, job)}"]
        others = dict.fromkeys(other.case.realization for other, _ in failures)
        if names := [name for name in others if name != job.case.realization]:
            lines.append(f"It also failed in {', '.join(names)}; see the other logs.")
        return FlowFailedError("\n".join([*lines, f"Flow's log: {self._log(self.key(job))}"]))

    def key(self, job: Job) -> str:
        """Under which the store holds its outcome."""
        return digest(self._older_key(job, job.controls), _KNOWS_LOST_WELLS)

    def _limited(self, job: Job) -> Job:
        if self.usual_cuts is None or job.case.role is not Role.FULL:
            return job
        return replace(job, most_cuts=most_cuts(self.usual_cuts, job.case.grid.steps))

    def _simulated(self, jobs: dict[str, Job]) -> dict[str, Outcome]:
        keys, batch, outcomes = list(jobs), list(jobs.values()), {}
        with self.pace.over(batch):
            for index, outcome in self.executor.run(batch):
                outcomes[keys[index]] = outcome
                self.store.put(keys[index], outcome)
                if not outcome.volumes:
                    self._tried.add(keys[index])
                self.simulated += 1
                del self.pace.unfinished[index]
                self.on_simulated()
        return outcomes

    def _older_key(self, job: Job, controls: list[str]) -> str:
        return digest(self.spec.for_case(job.case).identity, job.case.digest, *controls)

    def _stored(self, key: str, job: Job) -> Outcome | None:
        if (outcome := self.store.get(key)) is None:
            older = self.store.get(self._older_key(job, job.case.controls(job.plan, retest=False)))
            return older if older and lost_no_well(job, older) else None
        has_more_time = outcome and outcome.timeout and outcome.timeout < self.spec.timeout
        retry = self.retry_failed and outcome and not outcome.volumes and key not in self._tried
        return None if has_more_time or retry or allows_more(job, outcome.error) else outcome

    def _log(self, key: str) -> Path:
        return self.logs / f"{key[:16]}.log"
