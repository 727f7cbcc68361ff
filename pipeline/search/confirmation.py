"""Propose on a cheap model, confirm at the next fidelity, and learn the difference."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from threadpoolctl import threadpool_limits

from pipeline.models.acquisition import best_batch
from pipeline.plan.space import Domain
from pipeline.plan.values import Plan, adjustments
from pipeline.search.cheap_model import CheapModel
from pipeline.search.ladder import Ladder, Scale, StopReason
from pipeline.search.starts import allowed, try_starts
from pipeline.search.trials import Start, Trial, Trials
from pipeline.study.search import Optimizer

_CANDIDATES = 200
"""The plans with the best corrected scores, among which each round chooses."""
_SAME_NPV = 1e-7
"""Plans that differ only in targets that are never reached agree to so many digits."""
_RETREAT = 0.9
"""Of the way to where a straight line between two plans meets a limit, since it bends."""


@dataclass(frozen=True)
class Rounds:
    """What a fidelity's cost makes of the loop."""

    proposals: int
    """Plans on the cheap model between two rounds."""
    width: int
    """Plans confirmed in a round."""
    patience: int
    """Rounds in a row that gain too little, after which the cheap model has no more to tell."""
    worthwhile: float
    """The share of the gain so far that a round must add, or be expected to."""
    first_look: int = 0
    """Plans on the cheap model after which the best is confirmed, if nothing has gained yet."""
    spreads_sites: bool = False
    """Whether a round's plans must have different layouts, since the model errs by the site."""


class Confirmation:
    """The one loop for coarse cells, long time steps and samples of realisations."""

    def __init__(
        self,
        domain: Domain,
        model: CheapModel,
        confirmed: Trials,
        settings: Optimizer,
        rounds: Rounds,
        room: Callable[[], int],
    ) -> None:
        """`confirmed` is the record at the next fidelity, which has `room` for more plans."""
        self.model, self.confirmed = model, confirmed
        self._domain, self._settings, self._rounds, self._room = domain, settings, rounds, room
        model.learn(confirmed.trials)
        self.expected = Trials(model, confirmed.initial.plan, confirmed.steps)
        """The record on the cheap model, with corrected scores."""
        self.expected.on_batch = lambda: confirmed.on_batch()
        self.expected.revise(model.trials)
        self._ladder = Ladder(domain, self.expected, settings, model.is_noisy)

    def climb(self, plans: int, starts: Sequence[Start]) -> Iterator[Scale]:
        """The ladder, with so many `plans` on the cheap model, and then the rounds.

        A coarser scale is confirmed, and so yielded, only if that leaves room for the rounds.
        """
        confirmed, counted = self.confirmed, 0
        budget = min(plans, len(self.expected.rows) + self.model.room)
        self._confirm_early(budget, starts)
        for scale in self._ladder.climb(budget, starts):
            confirmed.steps, stop = scale.steps, None
            spare = self._room() - self.model.cost * (budget - len(self.expected.rows))
            if scale.ladder_stop:
                stop = self.refine(scale.best, [start for start in starts if start.exact])
            elif spare > 2 * self._rounds.width * self._rounds.patience:
                with threadpool_limits(1):
                    self.confirm([self.model.candidate(scale.best).plan])
            else:
                continue
            best, count = confirmed.best, len(confirmed.rows) - counted
            breaks = adjustments(best.plan, self._domain.existing)
            yield Scale(scale.steps, best, breaks, count, stop or scale.stop_reason, stop)
            counted += count

    def _confirm_early(self, budget: int, starts: Sequence[Start]) -> None:
        """So that a run which is stopped soon has a plan to show."""
        confirmed, look = self.confirmed, self._rounds.first_look
        known = [confirmed.initial.score, *(start.score for start in starts if start.exact)]
        has_gained = confirmed.best.score.rank > max(score.rank for score in known)
        if not look or has_gained or self._room() <= self._rounds.width or budget < 4 * look:
            return
        self._ladder.look_near(len(self.expected.rows) + look, starts)
        if self.expected.best.score.rank > confirmed.best.score.rank:
            with threadpool_limits(1):
                self.confirm([self.expected.best.plan])

    def refine(self, best: Trial, starts: Sequence[Start] = ()) -> StopReason:
        """Rounds from the cheap model's `best`, while they pay. `starts` are a last resort."""
        confirmed, idle, is_first = self.confirmed, 0, True
        retreats = retreat(self._domain, confirmed.best, confirmed.trials[-1:])
        while self._room() and idle < self._rounds.patience * (1 + len(retreats)):
            before, known = confirmed.best.score, len(confirmed.rows)
            with threadpool_limits(1):
                if is_first:
                    width = min(self._rounds.width, self._room())
                    plans = [*self._candidates(best, width, with_best=True), *retreats][:width]
                else:
                    # While a start is ahead of every confirmed plan, one run is kept for it.
                    is_behind = any(start.score.rank > before.rank for start in starts)
                    plans = self._next_round(retreats, spared=int(is_behind))
                if not plans:
                    break
                self.confirm(plans)
            after, is_first = confirmed.best.score, False
            paid = after.violation < before.violation or after.npv - before.npv > self._worthwhile
            idle = 0 if paid else idle + 1
            tried = confirmed.trials[known:] or self.expected.some(plans)
            retreats = retreat(self._domain, confirmed.best, tried)
        stop = StopReason.NPV_CHANGE if self._room() else StopReason.BUDGET
        confirmed.allowance = len(confirmed.rows) + self._room()
        try_starts(self._domain, confirmed, [replace(one, plans=one.plans[:1]) for one in starts])
        self.model.learn(confirmed.trials)
        return stop

    def _next_round(self, retreats: list[Plan], spared: int) -> list[Plan]:
        """Search the corrected model again, and choose the plans to confirm."""
        width = min(self._rounds.width, self._room() - spared)
        if proposals := min(self._rounds.proposals, self.model.room):
            self._ladder.search_again(proposals)
        plans = [*retreats, *self._candidates(self._ladder.best, width, with_best=False)]
        return plans[: min(width, self._room())]  # Samples may have used up some room.

    def confirm(self, plans: Sequence[Plan]) -> None:
        confirmed = self.confirmed
        confirmed.allowance = len(confirmed.rows) + self._room()
        confirmed.some([plan for plan in plans if plan in confirmed or self.model.passes(plan)])
        self.model.learn(confirmed.trials)
        self.expected.revise(self.model.trials)

    def _candidates(self, best: Trial, count: int, with_best: bool) -> list[Plan]:
        """By expected improvement. `with_best` puts the cheap model's own choice first."""
        own, to_beat = self.model.candidate(best), self.confirmed.best.score
        others = [] if self.model.is_noisy else self.expected.trials
        ranked = sorted(others, key=lambda trial: trial.score.rank, reverse=True)
        untried, npvs = list[Trial](), [trial.score.npv for trial in self.confirmed.trials]
        for trial in (own, *ranked[:_CANDIDATES]):
            is_twin = np.isclose(npvs, trial.score.npv, rtol=_SAME_NPV, atol=0).any()
            if self._rounds.spreads_sites and self._domain.sitings:
                differ = (self._domain.has_other_sites(trial.plan, one.plan) for one in untried)
                is_twin |= not all(differ)
            if not (trial.score.failed or is_twin or trial.plan in self.confirmed):
                untried.append(trial)
                npvs.append(trial.score.npv)
        if not untried or count < 1:
            return []
        scores, covariance = self.model.belief(untried)
        feasible = np.array([not score.violation for score in scores])
        if to_beat.violation or not feasible.any():
            order = sorted(range(len(scores)), key=lambda at: scores[at].rank, reverse=True)
            return [untried[at].plan for at in order[:count]]
        gains = np.array([score.npv - to_beat.npv for score in scores])
        order, promise = best_batch(gains, covariance, 1.0 * feasible, count)
        if with_best and untried[0] is own:
            order = list(dict.fromkeys([0, *order]))[:count]
        elif promise < self._worthwhile:
            return []
        return [untried[at].plan for at in order]

    @property
    def _worthwhile(self) -> float:
        first, best = self.confirmed.initial.score.npv, self.confirmed.best.score.npv
        share = self._rounds.worthwhile * abs(best - first)
        return max(share, self._settings.npv_tolerance * abs(best))


def retreat(domain: Domain, best: Trial, tried: Sequence[Trial]) -> list[Plan]:
    """A plan between `best` and a richer one that failed or broke a limit, if there is one."""
    # Where realisations fail, a plan can have the higher mean, break nothing, and still not lead.
    broken = [trial for trial in tried if trial.score.violation]
    richer = [one for one in broken if one.score.npv > best.score.npv or one.score.failed]
    if best.score.violation or not richer or any(trial is best for trial in tried):
        return []
    nearest, share = max(richer, key=lambda trial: trial.score.rank), 0.5
    if (over := nearest.score.excess > 0).any():
        slack, excess = -best.score.excess[over], nearest.score.excess[over]
        share = max(share, _RETREAT * float((slack / (slack + excess)).min()))
    between = best.plan + share * (nearest.plan - best.plan)
    return [allowed(domain, np.where(domain.chosen[:, None], nearest.plan, between))]
