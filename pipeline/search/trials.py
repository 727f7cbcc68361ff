"""The record of a search: every distinct plan in the order asked, within the budget."""

import hashlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

from pipeline.plan.values import Plan
from pipeline.search.score import Score

Evaluate = Callable[[Sequence[Plan]], list[Score]]


class AllowanceSpentError(Exception):
    """The scale has asked for more plans than it may."""


@dataclass(frozen=True)
class Trial:
    """A plan with its score."""

    plan: Plan
    score: Score


@dataclass(frozen=True)
class Start:
    """A known way to run the field, and plans that may come near it."""

    score: Score
    plans: Sequence[Plan]
    exact: bool = False
    """Whether its first plan could equal it in every realisation."""


@dataclass(frozen=True, slots=True)
class Row:
    """One plan's line in the history."""

    steps: int
    batch: int
    npv: float | None
    """None for a failure."""
    best_npv: float
    best_feasible: bool


class Trials:
    """Scores plans at one fidelity, and remembers them and the best."""

    def __init__(self, evaluate: Evaluate, initial: Plan, steps: int) -> None:
        self._evaluate = evaluate
        self._known: dict[bytes, Trial] = {}
        self._batches = 0
        self.rows: list[Row] = []
        self.steps = steps
        self.allowance = 1
        """The number of distinct plans that may be reached, counted from the start."""
        self.on_batch: Callable[[], None] = lambda: None
        self.best = self.initial = Trial(initial, evaluate([initial])[0])
        self._record([self.initial])

    def __call__(self, plans: Sequence[Plan]) -> list[Score]:
        """Scores for `plans`. If they overrun the allowance, those that fit still count."""
        keys = [_key(plan) for plan in plans]
        new = {key: plan for key, plan in zip(keys, plans, strict=True) if key not in self._known}
        if fitting := list(new.values())[: self.room]:
            self._record(list(map(Trial, fitting, self._evaluate(fitting))))
        if len(fitting) < len(new):
            raise AllowanceSpentError
        return [self._known[key].score for key in keys]

    def __contains__(self, plan: Plan) -> bool:
        return _key(plan) in self._known

    @property
    def trials(self) -> list[Trial]:
        """One for each of `rows`."""
        return list(self._known.values())

    @property
    def room(self) -> int:
        """The new plans that the allowance has left."""
        return max(self.allowance - len(self.rows), 0)

    def some(self, plans: Sequence[Plan]) -> list[Trial]:
        """Those of `plans` that are known or fit the allowance."""
        with suppress(AllowanceSpentError):
            self(plans)
        return [self._known[_key(plan)] for plan in plans if plan in self]

    def revise(self, trials: Sequence[Trial]) -> None:
        """Take in scores that are known from elsewhere, also in place of earlier ones."""
        if new := [trial for trial in trials if trial.plan not in self]:
            self._record(new)
        self._known |= {_key(trial.plan): trial for trial in trials}
        self.best = max(self._known.values(), key=lambda trial: trial.score.rank)

    def _record(self, batch: list[Trial]) -> None:
        for trial in batch:
            self._known[_key(trial.plan)] = trial
            leads = trial.score.leads
            if trial.score.rank > self.best.score.rank if leads is None else leads:
                self.best = trial
            npv = None if trial.score.failed else trial.score.npv
            best = self.best.score
            self.rows.append(Row(self.steps, self._batches, npv, best.npv, not best.violation))
        self._batches += 1
        self.on_batch()


def _key(plan: Plan) -> bytes:
    return hashlib.blake2b(plan.tobytes(), digest_size=16).digest()
