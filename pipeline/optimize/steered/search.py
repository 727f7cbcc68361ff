"""Climb the ladder on the coarse model, then correct it with the full deck while that pays."""

import math
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import combinations, count

from threadpoolctl import threadpool_limits

from pipeline.optimize.auto.starts import try_starts
from pipeline.optimize.ladder import Scale, StopReason, climb, resume
from pipeline.optimize.score import Score
from pipeline.optimize.steered.candidates import expected_gains, runner_up
from pipeline.optimize.steered.correction import Correction
from pipeline.optimize.trials import AllowanceSpentError, Evaluate, Start, Trial, Trials
from pipeline.plan.space import Domain
from pipeline.plan.values import Plan, adjustments
from pipeline.study.search import Optimizer

_PLANS_PER_VARIABLE, _LEAST_PLANS = 6, 100
_LADDER_SHARE, _ROUND_SHARE = 0.86, 0.07
_WORTH_A_ROUND = 0.005
"""The share of the gain so far that the best candidate must be expected to add."""
_PATIENCE = 2
"""Rounds in a row that add less than that, after which the coarse model has no more to tell."""
_CLEAR_DIFFERENCE = 0.25
"""Of the spread of the coarse NPVs. Closer plans may change places and nothing be wrong."""


def coarse_budget(domain: Domain, settings: Optimizer) -> int:
    """The most plans on the coarse model. Beyond a few for each variable, `auto` finds only
    the model's own errors."""
    if settings.method != "auto":
        return settings.budget
    variables = int(domain.free.any(axis=1).sum()) * settings.scales[-1]
    return min(settings.budget, max(_PLANS_PER_VARIABLE * variables, _LEAST_PLANS))


class SteeredSearch:
    def __init__(
        self, domain: Domain, full: Trials, coarse: Evaluate, settings: Optimizer, limit: int
    ) -> None:
        """`limit` is the most plans that `full` may reach."""
        self._domain, self._full, self._coarse = domain, full, coarse
        self._settings, self._limit = settings, limit
        self.budget = coarse_budget(domain, settings)
        self.tried: dict[bytes, Trial] = {}
        """Every plan on the coarse model, with its uncorrected score."""
        self.both_ways: dict[int, tuple[Score, Score]] = {}
        """The coarse and the full score, by the plan's row in the full deck's history."""
        self.misled = False
        self.on_batch: Callable[[], None] = lambda: None

    def climb(self, starts: Sequence[Start]) -> Iterator[Scale]:
        """Each scale of the coarse model's ladder, with the full deck's best plan by then."""
        full, settings = self._full, self._settings
        full.allowance = self._limit
        if settings.method == "auto":
            try_starts(self._domain, full, starts)
        self._pair_up()
        opening = settings.model_copy(update={"budget": math.ceil(_LADDER_SHARE * self.budget)})
        trials, counted = self._corrected(), 0
        for scale in climb(self._domain, trials, opening, cheap=True):
            full.steps = scale.steps
            if scale.ladder_stop:
                scale = replace(scale, ladder_stop=self._correct(scale))
            breaks = adjustments(full.best.plan, self._domain.existing)
            yield replace(
                scale, best=full.best, breaks=breaks, simulations=len(full.rows) - counted
            )
            counted = len(full.rows)

    def _correct(self, last: Scale) -> StopReason:
        full, favourite, idle = self._full, last.best.plan, 0
        for attempt in count(1):
            if len(full.rows) >= self._limit:
                return StopReason.BUDGET
            before = full.best.score
            with threadpool_limits(1):
                plans = self._candidates(favourite, insist=attempt == 1)
            with suppress(AllowanceSpentError):
                full(plans)
            self._pair_up()
            after = full.best.score
            paid = after.violation < before.violation or after.npv - before.npv > self._worthwhile()
            idle = 0 if paid else idle + 1
            if not plans or idle >= _PATIENCE:
                break
            with threadpool_limits(1):
                favourite = self._search_again(last.steps, attempt)
        self.misled = self._ranks_wrongly()
        if not self.misled:
            return StopReason.NPV_CHANGE
        alone = self._settings.model_copy(update={"budget": self._limit})
        *_, last = climb(self._domain, full, alone)
        return last.ladder_stop or StopReason.BUDGET

    def _candidates(self, favourite: Plan, insist: bool) -> list[Plan]:
        """Two, whatever the number of workers. Unless we `insist`, none if neither is worth it."""
        pairs, best = list(self.both_ways.values()), self._full.best.score
        correction, done = Correction(pairs), {t.plan.tobytes() for t in self._full.trials}
        untried = {k: t for k, t in self.tried.items() if k not in done and not t.score.failed}
        if not untried:
            return []
        first = untried.get(favourite.tobytes()) or max(
            untried.values(), key=lambda trial: correction([trial.score])[0].rank
        )
        second = runner_up(list(untried.values()), pairs, first, best)
        promise = max(
            expected_gains(correction, [first.score], best)[0], second[1] if second else 0
        )
        if not (insist or best.violation) and promise < self._worthwhile():
            return []
        return [first.plan, second[0].plan] if second else [first.plan]

    def _search_again(self, steps: int, attempt: int) -> Plan:
        trials, settings = self._corrected(), self._settings
        room = min(self.budget - len(self.tried), math.ceil(_ROUND_SHARE * self.budget))
        correction = Correction(list(self.both_ways.values()))
        plans = [trial.plan for trial in self.tried.values()]
        known = list(map(Trial, plans, correction([t.score for t in self.tried.values()])))
        trials.recall(known)
        trials.allowance = len(trials.rows) + room
        resume(self._domain, trials, settings, steps, attempt)
        return trials.best.plan

    def _corrected(self) -> Trials:
        """A fresh record, from the best plan so far, of what the full deck is expected to give."""
        correction = Correction(list(self.both_ways.values()))
        best = self._full.best.plan
        start = self._full.initial.plan if self._rough([best])[0].failed else best
        return Trials(lambda plans: correction(self._rough(plans)), start, self._full.steps)

    def _rough(self, plans: Sequence[Plan]) -> list[Score]:
        if new := {key: plan for plan in plans if (key := plan.tobytes()) not in self.tried}:
            fresh = list(new.values())
            self.tried.update(zip(new, map(Trial, fresh, self._coarse(fresh)), strict=True))
            self.on_batch()
        return [self.tried[plan.tobytes()].score for plan in plans]

    def _pair_up(self) -> None:
        trials = self._full.trials
        for row, (coarse, trial) in enumerate(
            zip(self._rough([t.plan for t in trials]), trials, strict=True)
        ):
            if not (coarse.failed or trial.score.failed):
                self.both_ways[row] = coarse, trial.score

    def _worthwhile(self) -> float:
        first, best = self._full.initial.score.npv, self._full.best.score.npv
        return max(_WORTH_A_ROUND * abs(best - first), self._settings.npv_tolerance * abs(best))

    def _ranks_wrongly(self) -> bool:
        """Whether most of its clear preferences were wrong, or it led to no plan within limits."""
        npvs = [(coarse.npv, full.npv) for coarse, full in self.both_ways.values()]
        spread = max(npvs)[0] - min(npvs)[0]
        agreements = [
            (one[0] - other[0]) * (one[1] - other[1]) > 0
            for one, other in combinations(npvs, 2)
            if abs(one[0] - other[0]) > _CLEAR_DIFFERENCE * spread
        ]
        return bool(self._full.best.score.violation) or 2 * sum(agreements) <= len(agreements)
