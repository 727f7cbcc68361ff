"""Climbing the ladder on samples: opposite perturbations of the plan, a pair to a realisation."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import count

import numpy as np

from pipeline.plan.space import Domain, Space
from pipeline.plan.values import Floats, Plan
from pipeline.search.auto.choose import choosers_of
from pipeline.search.auto.model_step import best_step
from pipeline.search.auto.simplify import merge_while_it_pays, simplify
from pipeline.search.sampled.effort import Effort
from pipeline.search.sampled.ensemble import Each, Ensemble
from pipeline.search.sampled.members import held_out, likeness, representatives
from pipeline.search.sampled.model import EnsembleModel, Sample
from pipeline.search.score import Score
from pipeline.search.trials import AllowanceSpentError, Trials
from pipeline.study.search import Optimizer

# Lengths are shares of a control's range.
_SPREADS, _SPREADS_AMONG_JUMPS = (0.22, 0.1), (0.16, 0.05)
"""The first and the last. A limit that shuts a well makes the NPV jump between far-apart plans."""
_STEADY_SPREAD = 0.25
"""Of the usual one, for such a limit itself."""
_RADIUS = 0.9
"""Of a step, in spreads."""
_RUNS_PER_MEMBER, _FIRST_MEMBERS = 8, 0.4
_RETUNING_GROWTH = 1.2
_WATCHED, _GUARDING_TURN = 2, 3
"""For each limit and step, the realisations nearest to it; and how often a pair goes to one."""
_BLUR, _BLURRINGS = 0.2, 16
"""Which realisations are the worst is not sure, so their NPVs are blurred by this much spread."""
_CHOOSING_MEMBERS, _CHOOSING_SHARE = 3, 0.4
_MODEL_PLANS, _STEPS_TO_LIMITS = 200, 4


class SampledAscent:
    def __init__(
        self,
        domain: Domain,
        ensemble: Ensemble,
        run: Each,
        start: tuple[Plan, Sequence[Score]],
        settings: Optimizer,
        effort: Effort,
    ) -> None:
        """`start` is the initial plan, with its score on each realisation."""
        self._domain, self._ensemble, self._run = domain, ensemble, run
        self._settings, self._effort = settings, effort
        self._generator, self._turns = np.random.default_rng(settings.seed), count()
        self._alike = likeness(ensemble.traits)
        self.centre, anchors = start
        self._model = EnsembleModel(domain, self.centre, anchors, self._alike)
        self._expected = self._model.anchors
        self.held_out = set(held_out(self._expected[:, 0]))
        self._blur = self._generator.standard_normal((_BLURRINGS, len(ensemble)))
        self._pool, self._retune_at = self._representatives(), 0.0
        self.samples: list[Sample] = []
        self.margin = 0.0
        """How far inside the limits on results it aims, as a share of them."""

    def begin_at_best(self, plans: Sequence[Plan]) -> None:
        """By two realisations."""
        self.centre = plans[0]
        if len(plans) > 1:
            scores = self.take([(plan, member) for plan in plans for member in self._pool[:2]])
            ranks = np.array([score.rank for score in scores]).reshape(-1, 2, 2).sum(axis=1)
            self.centre = plans[max(range(len(plans)), key=lambda at: tuple(ranks[at]))]

    def climb(self) -> None:
        self._choose()
        runs, scales = self._effort.runs, self._settings.scales * self._has_variables
        for level, steps in enumerate(scales, start=1):
            space = self._domain.uniform(steps, self.centre)
            while len(self.samples) + self._effort.width <= runs * level / len(scales):
                self._round(space, len(self.samples) / runs)

    def refine(self, runs: float) -> None:
        for _ in range(int(runs // self._effort.width) * self._has_variables):
            self._round(self._finest(), progress=1)

    def take(self, runs: Sequence[tuple[Plan, int]]) -> list[Score]:
        scores = self._run(runs)
        self.samples += [Sample(*run, score) for run, score in zip(runs, scores, strict=True)]
        return scores

    def score_again(self) -> None:
        """After a change in what `run` makes of a simulation."""
        runs, self.samples = [(sample.plan, sample.member) for sample in self.samples], []
        self.take(runs)

    def favourite(self) -> Plan:
        """The model's best near the centre, without the adjustments that it sees no use in."""
        for _ in range(_STEPS_TO_LIMITS):
            self._step(self._finest(), _RADIUS * self._spread(1) / 2)
            if not self.forecast(self.centre).violation:
                break
        trials = Trials(lambda plans: list(map(self.forecast, plans)), self.centre, 0)
        trials.allowance = _MODEL_PLANS
        if self._domain.adjustments_cost:
            with suppress(AllowanceSpentError):
                merge_while_it_pays(self._domain, trials, trials.best)
        tolerance = self._settings.auto.simplify_tolerance
        return simplify(self._domain, trials, tolerance, None).plan

    def forecast(self, plan: Plan) -> Score:
        expected = self._model.expected(plan)
        npvs = expected[:, 0] - self._ensemble.charge(plan)
        violation = np.maximum(expected[:, 1:].max(axis=0) + self.margin, 0).sum()
        return Score(float(self._ensemble.shares(npvs) @ npvs), float(violation))

    def riskiest_first(self) -> list[int]:
        worst = self._expected[:, 1:].max(axis=1, initial=-np.inf)
        return list(np.argsort(-worst, kind="stable").tolist())

    @property
    def _has_variables(self) -> bool:
        return bool(self._domain.free.any())

    def _choose(self) -> None:
        """Settle any finite choices first, each plan on the same few realisations."""
        whole, members = self._domain, self._pool[: max(_CHOOSING_MEMBERS, self._effort.repeats)]
        share = _CHOOSING_SHARE if whole.holding(self.centre).free.any() else 1

        def mean_scores(plans: Sequence[Plan]) -> list[Score]:
            ranks = [one.rank for one in self.take([(p, m) for p in plans for m in members])]
            means = np.reshape(ranks, (len(plans), -1, 2)).mean(axis=1).tolist()
            return [Score(npv, -slack) for slack, npv in means]

        for chooser in choosers_of(whole, self._settings.seed):
            trials = Trials(mean_scores, self.centre, 0)
            trials.allowance = 1 + (
                most := int(share * (self._effort.runs - len(self.samples)) / len(members))
            )
            if not trials.best.score.failed:
                self.centre = chooser.search(
                    trials, trials.best, most, self._effort.width // len(members)
                ).plan
        self._domain = whole.holding(self.centre)

    def _finest(self) -> Space:
        return self._domain.uniform(self._settings.scales[-1], self.centre)

    def _spread(self, progress: float) -> float:
        jumps = self._domain.free[self._domain.steady].any()
        first, last = _SPREADS_AMONG_JUMPS if jumps else _SPREADS
        return float(first * (last / first) ** progress)

    def _round(self, space: Space, progress: float) -> None:
        spread = self._spread(progress)
        point, effort, runs = space.point(self.centre), self._effort, []
        # Much of a range is often far above the best rate, so low rates are moved less.
        by_rate = np.array([one.is_rate for one in self._domain.decisions])[space.well]
        spreads = spread * np.where(by_rate, np.minimum(np.sqrt(0.1 + 2.2 * point), 1.3), 1)
        spreads *= np.where(self._domain.steady[space.well], _STEADY_SPREAD, 1)
        for _ in range(effort.width // (2 * effort.repeats)):
            move = spreads * self._generator.standard_normal(space.size)
            plans = [space.plan(np.clip(point + way, 0, 1).round(3)) for way in (move, -move)]
            members = [self._next_member(progress) for _ in range(effort.repeats)]
            runs += [(plan, member) for member in members for plan in plans]
        self.take(runs)
        self._step(space, _RADIUS * spread)

    def _next_member(self, progress: float) -> int:
        """From a pool that grows as the search narrows."""
        rounds, turn = divmod(number := next(self._turns), _GUARDING_TURN)
        if self._expected.shape[1] > 1:
            if turn == 0:
                risky = [one for one in self.riskiest_first() if one not in self.held_out]
                return risky[rounds % min(_GUARDING_TURN, len(risky))]
            number -= rounds
        share = min(_FIRST_MEMBERS + progress * (1.2 - _FIRST_MEMBERS), 1)
        return self._pool[number % max(round(share * len(self._pool)), 2)]

    def _step(self, space: Space, radius: float) -> None:
        if all(sample.score.failed for sample in self.samples):
            return
        if retune := len(self.samples) >= self._retune_at:
            self._retune_at = _RETUNING_GROWTH * len(self.samples)
        self._model.fit(self.samples, self.centre, retune)
        self._expected = self._model.expected(self.centre)
        if retune:
            self._pool = self._representatives()
        if not space.size:
            return
        excesses, point = self._expected[:, 1:], space.point(self.centre)
        watched = np.argsort(-excesses, axis=0, kind="stable")[:_WATCHED]
        model = self._model.around(self.centre, space, self._shares(), watched)
        excess = np.take_along_axis(excesses, watched, axis=0).ravel() + self.margin
        step = best_step(model, space.limits, point, radius, excess)
        self.centre = space.plan((point + step).round(3))

    def _shares(self) -> Floats:
        npvs = self._expected[:, 0]
        blurred = npvs + _BLUR * npvs.std() * self._blur
        return np.asarray(np.mean([self._ensemble.shares(row) for row in blurred], axis=0))

    def _representatives(self) -> list[int]:
        among = [member for member in range(len(self._ensemble)) if member not in self.held_out]
        size = max(self._effort.runs // _RUNS_PER_MEMBER, 2 * self._effort.repeats)
        return representatives(self._alike, self._shares(), size, among)
