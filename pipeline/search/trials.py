"""The record of a search: every distinct plan in the order asked, within the budget."""

import hashlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pipeline.plan.values import Plan
from pipeline.search.score import Score

Evaluate = Callable[[Sequence[Plan]], list[Score]]


class AllowanceSpentError(Exception):
    """The scale has asked for more plans than it may."""


@dataclass(frozen=True)
class Trial:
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
    steps: int
    batch: int
    npv: float | None
    """None for a failure."""
    best_npv: float
    best_feasible: bool


class Trials:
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
        if fitting := list(new.values())[: max(self.allowance - len(self.rows), 0)]:
            self._record(list(map(Trial, fitting, self._evaluate(fitting))))
        if len(fitting) < len(new):
            raise AllowanceSpentError
        return [self._known[key].score for key in keys]

    @property
    def trials(self) -> list[Trial]:
        """One for each of `rows`."""
        return list(self._known.values())

    def recall(self, trials: Sequence[Trial]) -> None:
        """Take in plans whose scores are known from elsewhere."""
        self._record([trial for trial in trials if _key(trial.plan) not in self._known])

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
