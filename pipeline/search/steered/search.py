"""Climb the ladder on the coarse model, then correct it with the full deck while that pays."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count

from threadpoolctl import threadpool_limits

from pipeline.plan.space import Domain
from pipeline.plan.values import Plan, adjustments
from pipeline.search.ladder import Scale, StopReason, climb, search_again
from pipeline.search.score import Score
from pipeline.search.steered.candidates import expected_gains, has_twin, retreat, runner_up
from pipeline.search.steered.correction import Correction
from pipeline.search.steered.flaws import Flaw, flaw_of
from pipeline.search.trials import AllowanceSpentError, Evaluate, Trial, Trials
from pipeline.study.search import Optimizer

_PLANS_PER_VARIABLE, _LEAST_PLANS = 7, 100
_LADDER_SHARE = 0.86
_PLANS_IN_A_SEARCH = _WIDEST_ROUND = 16
_OPTIMISM = 2.0
"""In deviations of the correction. It finds plans that the coarse model may be underrating."""
_WORTH_A_ROUND = 0.005
"""The share of the gain so far that the best candidate must be expected to add."""
_PATIENCE = 2
"""Rounds in a row that add less than that, after which the coarse model has no more to tell.
Twice as many while richer plans fail or break a limit."""


def coarse_budget(domain: Domain, settings: Optimizer) -> int:
    """About how many plans the coarse model gets; many rounds of correction add more. Beyond a
    few for each variable, `auto` finds only the model's own errors."""
    if settings.method != "auto":
        return settings.budget
    variables = domain.variables(settings.scales[-1])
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
        self.flaw: Flaw | None = None
        """Why the coarse model was given up, if it was."""

    @property
    def coarse_scores(self) -> list[Score]:
        return [trial.score for trial in self.tried.values()]

    @property
    def is_starved(self) -> bool:
        """Whether the budget, which may be meant for the full deck, cut the coarse search short."""
        return self._settings.budget <= len(self.tried) < _LEAST_PLANS

    def climb(self) -> Iterator[Scale]:
        """One scale for it all: the coarse model's own scales have no NPV on the full deck."""
        full, settings = self._full, self._settings
        self._pair_up()
        opening = settings.model_copy(update={"budget": math.ceil(_LADDER_SHARE * self.budget)})
        *_, last = climb(self._domain, self._corrected(self._correction()), opening, cheap=True)
        full.steps, full.allowance = last.steps, self._limit
        self._correct(last.best.plan)
        self.flaw = flaw_of(list(self.both_ways.values()), full.best.score)
        has_room = len(full.rows) < self._limit
        if self.flaw and has_room:
            *_, last = climb(
                self._domain, full, settings.model_copy(update={"budget": self._limit})
            )
        else:
            stop = StopReason.NPV_CHANGE if has_room else StopReason.BUDGET
            breaks = adjustments(full.best.plan, self._domain.existing)
            last = replace(last, best=full.best, breaks=breaks, stop_reason=stop, ladder_stop=stop)
        yield replace(last, simulations=len(full.rows))

    def _correct(self, favourite: Plan) -> None:
        full, idle, retreats = self._full, 0, list[Plan]()
        for attempt in count(1):
            before, known = full.best.score, len(full.rows)
            with threadpool_limits(1):
                plans = [*retreats, *self._candidates(favourite, at_any_rate=attempt == 1)][
                    : self._width()
                ]
            with suppress(AllowanceSpentError):
                full(plans)
            self._pair_up()
            after = full.best.score
            paid = after.violation < before.violation or after.npv - before.npv > self._worthwhile()
            retreats = retreat(self._domain, full.best, full.trials[known:])
            idle = 0 if paid else idle + 1
            if (
                not plans
                or len(full.rows) >= self._limit
                or idle >= _PATIENCE * (1 + len(retreats))
            ):
                return
            with threadpool_limits(1):
                self._search_again(attempt, _OPTIMISM)
                favourite = self._search_again(attempt, 0)

    def _candidates(self, favourite: Plan, at_any_rate: bool) -> list[Plan]:
        """A round of them, or none if none is worth its cost."""
        pairs, best = list(self.both_ways.values()), self._full.best.score
        correction, done = self._correction(), self._rough([t.plan for t in self._full.trials])
        untried = {
            key: trial
            for key, trial in self.tried.items()
            if not (trial.score.failed or has_twin(trial.score, done))
        }
        if not untried:
            return []
        first = untried.get(favourite.tobytes()) or max(
            untried.values(), key=lambda trial: correction([trial.score])[0].rank
        )
        if not (at_any_rate or best.violation):
            choices = [first, *untried.values()]
            gains = expected_gains(correction, [trial.score for trial in choices], best)
            first = choices[int(gains.argmax())]
        second = runner_up(list(untried.values()), pairs, [first], best)
        promise = max(
            expected_gains(correction, [first.score], best)[0], second[1] if second else 0
        )
        if not (at_any_rate or best.violation) and promise < self._worthwhile():
            return []
        chosen = [first, second[0]] if second else [first]
        while second and len(chosen) < self._width():
            second = runner_up(list(untried.values()), pairs, chosen, best)
            chosen += [second[0]] if second else []
        return [trial.plan for trial in chosen]

    def _width(self) -> int:
        """Plans in a round on the full deck. Half of those left are kept for later rounds."""
        left = (self._limit - len(self._full.rows)) // 2
        return max(min(self._settings.parallel or 0, left, _WIDEST_ROUND), 2)

    def _search_again(self, attempt: int, optimism: float) -> Plan:
        correction = self._correction(optimism)
        trials, known = self._corrected(correction), list(self.tried.values())
        scores = correction([trial.score for trial in known])
        trials.recall([Trial(one.plan, score) for one, score in zip(known, scores, strict=True)])
        room = min(self._settings.budget - len(self.tried), _PLANS_IN_A_SEARCH)
        trials.allowance = len(trials.rows) + room
        return search_again(self._domain, trials, self._settings, attempt).plan

    def _correction(self, optimism: float = 0) -> Correction:
        return Correction(list(self.both_ways.values()), optimism)

    def _corrected(self, correction: Correction) -> Trials:
        """A fresh record, from the best plan so far, of what the full deck is expected to give."""
        best = self._full.best.plan
        start = self._full.initial.plan if self._rough([best])[0].failed else best
        return Trials(lambda plans: correction(self._rough(plans)), start, self._full.steps)

    def _rough(self, plans: Sequence[Plan]) -> list[Score]:
        if new := {key: plan for plan in plans if (key := plan.tobytes()) not in self.tried}:
            fresh = list(new.values())
            self.tried.update(zip(new, map(Trial, fresh, self._coarse(fresh)), strict=True))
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
