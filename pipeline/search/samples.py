"""A cheap model of an ensemble: each plan on a few of its realisations.

A plan's estimate is the score of the best plan that has run on all, the anchor, plus what the plan
adds to the anchor on the same realisations. StoSAG (Fonseca and others, 2017) pairs its runs so.
"""

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from pipeline.plan.space import Domain
from pipeline.plan.values import Floats, Plan, adjustments
from pipeline.search.cheap_model import CheapModel
from pipeline.search.effort import OPENING_SHARE, Sampling
from pipeline.search.ensemble import Each, Ensemble
from pipeline.search.score import FAILED, Score
from pipeline.search.simplify import merge_while_it_pays, simplify
from pipeline.search.surrogate import Fit, Surrogate
from pipeline.search.trials import AllowanceSpentError, Trial, Trials
from pipeline.study.search import Optimizer

_PLANS_PER_MEMBER = 8
"""Each realisation in the pool gets so many: the model must tell its response from the rest."""
_GUARDS = 2
"""The realisations nearest to a limit on results, on which every plan runs."""


@dataclass(frozen=True)
class Runs:
    """How the plans of a `SampledModel` are simulated."""

    full: Each
    """On the full decks, in runs that count towards valuing a plan on all realisations."""
    cheap: Each
    """For samples: on the full decks too, or on their coarse models."""
    is_coarse: bool
    charge: Callable[[Plan], float]
    """What a plan's adjustments cost."""
    left: Callable[[], float]
    """Of the full decks."""


@dataclass(frozen=True)
class Sample:
    """A plan's scores, by realisation."""

    plan: Plan
    scores: dict[int, Score]
    is_coarse: bool


class SampledModel(CheapModel):
    """It learns by moving its anchor, and from each plan that breaks a limit somewhere."""

    def __init__(
        self,
        domain: Domain,
        ensemble: Ensemble,
        runs: Runs,
        settings: Optimizer,
        size: Sampling,
    ) -> None:
        """The realisations change between batches only for `auto`, whose model tells them apart."""
        super().__init__()
        self._domain, self._ensemble, self._runs = domain, ensemble, runs
        self._plans, self._members, self._settings = size.plans, size.members, settings
        self.is_noisy = settings.method == "auto"
        self.on_sample: Callable[[Sample], None] = lambda _: None
        self._samples: dict[bytes, Sample] = {}
        self._confirmed: dict[bytes, Trial] = {}
        self._surrogate, self._factor = Surrogate(domain), np.linalg.cholesky(ensemble.covariance)
        self._guards: list[int] = []
        self._pool: list[int] = []
        self._turn = 0

    def __call__(self, plans: Sequence[Plan]) -> list[Score]:
        members = [self._pool[(self._turn + at) % len(self._pool)] for at in range(self._members)]
        members = list(dict.fromkeys(members + self._guards))
        if new := [plan for plan in plans if plan.tobytes() not in self._confirmed]:
            self._turn += self._members * self.is_noisy
            scores = iter(self._runs.cheap([(plan, one) for plan in new for one in members]))
            for plan in new:
                self._keep(Sample(plan, {m: next(scores) for m in members}, self._runs.is_coarse))
        return [self._trial(plan.tobytes()).score for plan in plans]

    @property
    def trials(self) -> list[Trial]:
        return list(map(self._trial, self._confirmed | self._samples))

    @property
    def own_scores(self) -> list[Score]:
        samples = (one for one in self._samples.values() if one.is_coarse == self._runs.is_coarse)
        return [score for sample in samples for score in sample.scores.values()]

    @property
    def cost(self) -> float:
        runs = self._members + _GUARDS * bool(self._anchor.excess.size)
        return 0 if self._runs.is_coarse else runs / len(self._ensemble)

    @property
    def room(self) -> int:
        plans = self._plans - len(self._samples)
        if self.cost:  # One more plan must be valued on all.
            plans = min(plans, int((self._runs.left() / len(self._ensemble) - 1) / self.cost))
        return max(plans, 0)

    @property
    def opening(self) -> int:
        """The plans for the ladder, with those confirmed: all, if only one more can be valued."""
        has_rounds = self._runs.left() / len(self._ensemble) - self.room * self.cost >= 2
        return len(self._confirmed) + math.ceil(self.room * (OPENING_SHARE if has_rounds else 1))

    def learn(self, confirmed: Sequence[Trial]) -> None:
        ensemble, options = self._ensemble, list[tuple[Score, list[Score], list[Score]]]()
        for trial in confirmed:
            key = trial.plan.tobytes()
            self._confirmed[key] = Trial(trial.plan, replace(trial.score, leads=None))
            if trial.score.failed:
                continue
            runs = [(trial.plan, member) for member in range(len(ensemble))]
            full = self._runs.full(runs)
            cheap = self._runs.cheap(runs) if self._runs.is_coarse else full
            if not (options and any(score.failed for score in full)):
                options.append((self._confirmed[key].score, full, cheap))
            # A realisation whose coarse model fails is taken at its full value.
            npvs = np.array([(f if c.failed else c).npv for c, f in zip(cheap, full, strict=True)])
            if self._runs.is_coarse and np.isfinite(npvs).all():
                self.both_ways[key] = Score(float(ensemble.shares(npvs) @ npvs)), trial.score
        self._anchor, full, cheap = max(options, key=lambda option: option[0].rank)
        self._anchors = {False: full, self._runs.is_coarse: cheap}
        self._shares = ensemble.shares(npvs := np.array([score.npv for score in full]))
        if self.is_noisy or not self._pool:
            size = max(self._plans // _PLANS_PER_MEMBER, 2) * self._members
            chosen = ensemble.representatives(size, npvs)
            self._pool = [one for one in chosen if not cheap[one].failed] or chosen
        if self._anchor.excess.size and not self._guards:
            self._guards = [one for one in self._riskiest_first() if one not in ensemble.held_out]
            del self._guards[1:]

    def belief(self, trials: Sequence[Trial]) -> tuple[list[Score], Floats]:
        fit, plans = self._fit(trials[0].plan), [trial.plan for trial in trials]
        joint = fit.process.covariance(fit.points([fit.trials[0].plan, *plans]))
        from_anchor = (joint - joint[0] - joint[:, :1] + joint[0, 0])[1:, 1:]
        return self._forecasts(fit, plans), fit.process.variances[0] * from_anchor

    def candidate(self, best: Trial) -> Trial:
        """Without the adjustments in which the model sees no use."""
        fit = self._fit(best.plan)
        trials = Trials(lambda plans: self._forecasts(fit, plans), best.plan, 0)
        trials.allowance = len(fit.trials)
        if self._domain.adjustments_cost:
            with suppress(AllowanceSpentError):
                merge_while_it_pays(self._domain, trials, trials.best)
        return simplify(self._domain, trials, self._settings.auto.simplify_tolerance, None)

    def passes(self, plan: Plan) -> bool:
        """It runs in ever larger batches, on the realisations nearest to a limit first."""
        order, scores = self._riskiest_first(), dict[int, Score]()
        while self._anchor.excess.size and not self._anchor.violation and len(scores) < len(order):
            members = order[len(scores) : 2 * len(scores) + _GUARDS]
            runs = [(plan, member) for member in members]
            scores.update(zip(members, self._runs.full(runs), strict=True))
            working = {member: score for member, score in scores.items() if not score.failed}
            worst = max(working, key=lambda member: working[member].violation, default=None)
            if worst is not None and working[worst].violation:
                telling = {m: one for m, one in working.items() if one.violation or m in self._pool}
                self._keep(Sample(plan, telling, is_coarse=False))
                self._guards = list(dict.fromkeys([worst, *self._guards]))[:_GUARDS]
                return False
        return True

    def _riskiest_first(self) -> list[int]:
        worst = [-score.excess.max(initial=-np.inf) for score in self._anchors[False]]
        return list(dict.fromkeys([*self._guards, *np.argsort(worst, kind="stable").tolist()]))

    def _keep(self, sample: Sample) -> None:
        self._samples[sample.plan.tobytes()] = sample
        self.on_sample(sample)

    def _trial(self, key: bytes) -> Trial:
        if key in self._confirmed:
            return self._confirmed[key]
        return Trial(self._samples[key].plan, self._estimate(self._samples[key]))

    def _estimate(self, sample: Sample) -> Score:
        anchors = self._anchors[sample.is_coarse]
        members = [member for member in sample.scores if not anchors[member].failed]
        own, paired = [sample.scores[at] for at in members], [anchors[at] for at in members]
        if not members or any(score.failed for score in own):
            return FAILED
        ours, theirs = (np.array([score.outputs for score in one]) for one in (own, paired))
        change = ours.max(axis=0) - theirs.max(axis=0)
        change[0] = (ours - theirs)[:, 0].mean()
        weights = -self._shares
        weights[members] += 1 / len(members)
        cost = own[0].adjustment_cost
        start = replace(
            self._anchor,
            npv=self._anchor.gross - cost,
            violation=self._anchor.sized_violation + max(one.unsized_violation for one in own),
            adjustment_cost=cost,
            delivered=np.max([score.delivered for score in own], axis=0),
            sample=np.append(weights @ self._factor, sample.is_coarse).astype(np.float32),
        )
        return start.shifted(change)

    def _fit(self, centre: Plan) -> Fit:
        return self._surrogate.fit(self.trials, centre, adjustments(centre, self._domain.existing))

    def _forecasts(self, fit: Fit, plans: Sequence[Plan]) -> list[Score]:
        anchor = fit.trials[0]
        means = fit.expected([anchor.plan, *plans])
        return [
            replace(anchor.score, npv=anchor.score.gross - cost, adjustment_cost=cost).shifted(mean)
            for cost, mean in zip(map(self._runs.charge, plans), means[1:] - means[0], strict=True)
        ]
