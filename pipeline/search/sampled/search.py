"""Climb on samples, value the favourite on every realisation, and go on while that pays."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

import numpy as np
from threadpoolctl import threadpool_limits

from pipeline.plan.space import Domain
from pipeline.plan.values import Plan, adjustments
from pipeline.search.auto.starts import allowed, sampling_starts, try_starts
from pipeline.search.ladder import Scale, StopReason
from pipeline.search.sampled.ascent import SampledAscent
from pipeline.search.sampled.corrected import CorrectedModels
from pipeline.search.sampled.effort import LEAST_RUNS, Effort
from pipeline.search.sampled.ensemble import Each, Ensemble
from pipeline.search.sampled.model import Sample
from pipeline.search.score import Score
from pipeline.search.steered.flaws import Flaw, flaw_of
from pipeline.search.trials import AllowanceSpentError, Start, Trials
from pipeline.study.search import Optimizer

_REFINING_SHARE = 0.25
_WORTH_A_VALUATION = 0.02
"""The share of the gain so far that a favourite must add, or be expected to."""
_PATIENCE, _MOST_ATTEMPTS, _RETREATS = 2, 12, 2
_SCREENING_SHARE = 0.3
"""Of the room, kept for favourites that turn out to break a limit."""
_FIRST_MARGIN, _MARGIN_GROWTH, _WIDEST_MARGIN = 0.005, 1.6, 0.3


class SampledSearch:
    def __init__(
        self,
        domain: Domain,
        full: Trials,
        ensemble: Ensemble,
        settings: Optimizer,
        starts: Sequence[Start],
        coarse: Each | None = None,
    ) -> None:
        """`full` gets the plans that are valued on every realisation."""
        self._domain, self._full, self._ensemble = domain, full, ensemble
        self._settings, self._starts = settings, starts
        self._models = CorrectedModels(ensemble, coarse) if coarse else None
        self._ascents: list[SampledAscent] = []
        self._plans: set[bytes] = set()
        """Those run on the full deck of some realisation."""
        self._effort = self._affordable()
        self._coarse_scores = self._models.scores if self._models else {}
        self.both_ways: dict[int, tuple[Score, Score]] = {}
        """The coarse and the full score, by the plan's row in `full`."""
        self.flaw: Flaw | None = None
        """Why the coarse models were given up, if they were."""

    @property
    def budget(self) -> int:
        """About how many samples it will take."""
        return max(self._effort.runs, len(self.samples))

    @property
    def samples(self) -> list[Sample]:
        return [sample for ascent in self._ascents for sample in ascent.samples]

    @property
    def held_out(self) -> set[int]:
        return self._ascents[-1].held_out if self._ascents else set()

    @property
    def coarse_scores(self) -> list[Score]:
        return list(self._coarse_scores.values())

    def climb(self) -> Iterator[Scale]:
        """One scale for it all, since the others end on no plan whose NPV is known."""
        full = self._full
        with threadpool_limits(1):
            stop = self._search()
            if self._models:
                self.flaw = flaw_of(list(self.both_ways.values()), full.best.score)
            if self.flaw and self._has_room(LEAST_RUNS):
                self._models = None
                self._effort = self._affordable()
                stop = self._search()
        for start in self._starts:
            full.allowance = len(full.rows) + self._has_room(0)
            try_starts(self._domain, full, [Start(start.score, start.plans[:1])] * start.exact)
        breaks = adjustments(full.best.plan, self._domain.existing)
        yield Scale(full.steps, full.best, breaks, len(full.rows), stop, stop)

    def _affordable(self) -> Effort:
        room = self._ensemble.room() - len(self._ensemble)
        if self._full.initial.score.excess.size:
            room -= min(_SCREENING_SHARE * room, len(self._ensemble))
        settings = self._settings.model_copy(update={"budget": self._plans_left() + 1})
        return Effort.within(np.inf if self._models else room, self._domain, settings)

    def _search(self) -> StopReason:
        full, ascent, idle = self._full, self._climbed(), 0
        full.steps = self._settings.scales[-1]
        if self._effort.runs <= 0:  # The ceiling was meant for coarse models, and there are none.
            return StopReason.MAX_SIMULATIONS
        ascent.margin = _FIRST_MARGIN
        for attempt in range(_MOST_ATTEMPTS):
            if all(sample.score.failed for sample in ascent.samples):
                break
            before, plan = full.best, ascent.favourite()
            promise = ascent.forecast(plan).npv - before.score.npv
            if attempt and not before.score.violation and promise < self._worthwhile():
                break
            at_any_rate = attempt + 1 == _MOST_ATTEMPTS and bool(before.score.violation)
            if faults := {} if at_any_rate else self._screened(ascent, plan):
                self._steer_clear(ascent, plan, faults)
            else:
                self._value_or_retreat(ascent, plan)
                ascent.margin /= _MARGIN_GROWTH
                after = full.best.score
                gained = after.npv - before.score.npv > self._worthwhile()
                idle = 0 if gained or after.violation < before.score.violation else idle + 1
            if not self._has_room(0 if faults or self._models else self._effort.width):
                return StopReason.MAX_SIMULATIONS if self._plans_left() else StopReason.BUDGET
            if idle >= _PATIENCE:
                break
            runs = _REFINING_SHARE * self._effort.runs / (_MOST_ATTEMPTS if faults else 1)
            ascent.refine(min(runs, self._spare_runs()))
        return StopReason.NPV_CHANGE

    def _climbed(self) -> SampledAscent:
        initial, everyone = self._full.initial, range(len(self._ensemble))
        anchors = self._ensemble.kept([(initial.plan, member) for member in everyone])
        self._pair_up(0, dict(enumerate(anchors)))
        ascent = SampledAscent(
            self._domain,
            self._ensemble,
            self._sampled,
            (initial.plan, anchors),
            self._settings,
            self._effort,
        )
        self._ascents.append(ascent)
        starts = sampling_starts(self._domain, initial, self._starts, self._settings.scales)
        ascent.begin_at_best(starts[: 1 + self._effort.runs // LEAST_RUNS // 2])
        ascent.climb()
        return ascent

    def _sampled(self, runs: Sequence[tuple[Plan, int]]) -> list[Score]:
        self._full.on_batch()
        if self._models:
            return self._models(runs)
        self._plans.update(plan.tobytes() for plan, _ in runs)
        return self._ensemble.quick(runs)

    def _screened(self, ascent: SampledAscent, plan: Plan) -> dict[int, Score]:
        """The first realisations found to break a limit, so that the rest need not be run."""
        order, width = (
            ascent.riskiest_first(),
            max(self._effort.width // 2, self._settings.parallel or 0),
        )
        while self._full.initial.score.excess.size and order:
            members, order, width = order[:width], order[width:], 2 * width
            self._plans.add(plan.tobytes())
            scores = zip(
                members, self._ensemble.kept([(plan, one) for one in members]), strict=True
            )
            faults = {member: one for member, one in scores if one.violation and not one.failed}
            # With no plan within the limits, the last favourite may be the one that breaks least.
            if faults and (self._has_room(0) or not self._full.best.score.violation):
                return faults
        return {}

    def _steer_clear(self, ascent: SampledAscent, plan: Plan, faults: dict[int, Score]) -> None:
        ascent.held_out -= faults.keys()
        surprise = max(float(score.excess.max()) for score in faults.values())
        # The fewer tries are left, the more NPV is given up to be safe.
        tries = max(self._ensemble.room() - len(self._ensemble), 0) / (2 * self._effort.width)
        safe = max(_MARGIN_GROWTH * ascent.margin, surprise / (1 + tries))
        ascent.margin = min(safe, _WIDEST_MARGIN)
        self._learn(ascent, plan, faults)

    def _value(self, ascent: SampledAscent, plan: Plan) -> None:
        full, everyone = self._full, range(len(self._ensemble))
        full.allowance = (row := len(full.rows)) + 1
        with suppress(AllowanceSpentError):
            full([plan])
        if len(full.rows) > row:
            scores = dict(enumerate(self._ensemble.kept([(plan, member) for member in everyone])))
            self._pair_up(row, scores)
            used = {sample.member for sample in ascent.samples}
            self._learn(
                ascent, plan, {member: scores[member] for member in sorted(used)}, paired=True
            )

    def _value_or_retreat(self, ascent: SampledAscent, plan: Plan) -> None:
        """Samples seldom meet the one realisation on which a plan fails."""
        for _ in range(1 + _RETREATS):
            self._value(ascent, plan)
            if self._full.rows[-1].npv is not None or not self._has_room(0):
                return
            plan = ascent.centre = allowed(self._domain, (plan + self._full.best.plan) / 2)

    def _pair_up(self, row: int, scores: dict[int, Score]) -> None:
        trial = self._full.trials[row]
        npv = self._models.learn(trial.plan, scores) if self._models else None
        if npv is not None and not trial.score.failed:
            self.both_ways[row] = Score(npv), trial.score

    def _learn(
        self, ascent: SampledAscent, plan: Plan, scores: dict[int, Score], paired: bool = False
    ) -> None:
        if self._models:
            if not paired:
                self._models.learn(plan, scores)
            ascent.score_again()
        ascent.samples += [Sample(plan, member, score) for member, score in scores.items()]

    def _plans_left(self) -> int:
        valued = {trial.plan.tobytes() for trial in self._full.trials}
        return self._settings.budget - len(self._plans | valued)

    def _has_room(self, samples: int) -> bool:
        """For so many, and one more plan on every realisation."""
        fits = self._ensemble.room() >= samples + len(self._ensemble)
        return fits and self._plans_left() > samples // self._effort.repeats

    def _spare_runs(self) -> float:
        repeats = self._effort.repeats
        if self._models:
            return repeats * (
                self._settings.budget - len({plan for plan, _ in self._coarse_scores})
            )
        return min(self._ensemble.room() - len(self._ensemble), repeats * (self._plans_left() - 1))

    def _worthwhile(self) -> float:
        first, best = self._full.initial.score.npv, self._full.best.score.npv
        return max(_WORTH_A_VALUATION * abs(best - first), self._settings.npv_tolerance * abs(best))
