"""Having this machine's engines set the deck up, to see which of them suits it."""

from collections.abc import Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from pipeline.deck.source import Deck
from pipeline.errors import InputError
from pipeline.flow.choose import EngineRequest, choose_engine
from pipeline.flow.engine import EngineSpec
from pipeline.flow.job import Job
from pipeline.flow.places import describe_failure
from pipeline.flow.summary import not_written
from pipeline.flow.unsupported import Unsupported, unhandled_vectors, unsupported_in
from pipeline.flow.workspace import Workspace
from pipeline.problem.problem import Problem

_TRIED_BYTES, _TRIED_CELLS, _TRIED_REALIZATIONS = 2_000_000, 50_000, 5
"""Beyond these, setting the deck up takes too long to do it just to see."""


@dataclass(frozen=True)
class EngineTrial:
    spec: EngineSpec
    logs: list[str]
    fault: str | None = None
    """Why it cannot start the deck."""
    lack: str | None = None
    """Which of the study's vectors it does not write."""

    @property
    def works(self) -> bool:
        return not (self.fault or self.lack)

    @cached_property
    def unsupported(self) -> list[Unsupported]:
        """What its Flow ignores in the deck, or refuses the deck for."""
        return unsupported_in(*self.logs)

    @property
    def subjects(self) -> set[str]:
        return {one.subject for one in self.unsupported}


def is_large(deck: Deck) -> bool:
    size = sum(Path(file).stat().st_size for file in deck.hashes)
    return deck.cell_count > _TRIED_CELLS or size > _TRIED_BYTES


def try_engines(problem: Problem, request: EngineRequest) -> list[EngineTrial]:
    """Each that is installed, in turn, up to one that works and ignores nothing."""
    trials: list[EngineTrial] = []
    for name in request.choices:
        best = _best_of(trials)
        if best and not best.unsupported:
            break
        try:
            spec = choose_engine(replace(request, engine=name))
        except InputError:
            continue
        if best and not spec.is_newer_than(best.spec):
            # An older Flow does not heed more, although it may say less.
            trials.append(EngineTrial(spec, best.logs))
        else:
            trials.append(try_engine(problem, spec))
    return trials


def try_engine(problem: Problem, spec: EngineSpec) -> EngineTrial:
    """On the decks of initial/ and best/, which have all that the search's have, and more."""
    tried = min(len(problem.realizations), 1 if is_large(problem.deck) else _TRIED_REALIZATIONS)
    spare = len(problem.realizations) - problem.least_successes
    logs, failures = [], []
    with closing(Workspace(spec)) as workspace:
        for index in range(len(problem.realizations)):
            job = Job(problem.case(index, spec.inert_gas, detailed=True), problem.initial)
            said, log = workspace.try_start(job)
            if said:
                fault = f"The {spec.name} engine cannot start this deck:\n"
                fault += describe_failure(said, job)
                failures.append(EngineTrial(spec, [log], fault=fault))
            elif unhandled := unhandled_vectors(log, job.case):
                lack = f"{unhandled[0].origin}{not_written(unhandled[0])} Engine: {spec.title}."
                failures.append(EngineTrial(spec, [log], lack=lack))
            else:
                logs.append(log)
            if len(failures) > spare or len(logs) >= tried:
                break
    return failures[0] if len(failures) > spare else EngineTrial(spec, logs)


def preferring_best(request: EngineRequest, trials: Sequence[EngineTrial]) -> EngineRequest:
    """The request, with a reason to pass over each engine ahead of the one that suits best."""
    best, unfit = _best_of(trials), []
    for trial in trials:
        if trial is best:
            break
        quoted = "; ".join(one.words for one in trial.unsupported)
        ignores = f"The {trial.spec.name} engine ignores part of this deck: {quoted}"
        unfit.append((trial.spec.name, trial.fault or trial.lack or ignores))
    if not best and any(trial.lack for trial in trials):
        raise InputError("\n".join(reason for _, reason in unfit))
    return replace(request, unfit=tuple(unfit))


def _best_of(trials: Sequence[EngineTrial]) -> EngineTrial | None:
    """The first that works, unless a later one heeds something that it ignores."""
    best = None
    for trial in (trial for trial in trials if trial.works):
        if best is None or best.subjects - trial.subjects:
            best = trial
    return best
