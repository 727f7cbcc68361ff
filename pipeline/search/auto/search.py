"""The `auto` method: an ascent at each scale, on one model that all the scales share."""

import numpy as np

from pipeline.plan.space import Domain, Space
from pipeline.plan.values import Plan, adjustments
from pipeline.search.auto.ascent import Ascent, gross_rank
from pipeline.search.auto.choose import choosers_of, with_choices_of
from pipeline.search.auto.explore import explore
from pipeline.search.auto.simplify import merge_while_it_pays
from pipeline.search.auto.starts import first_centre
from pipeline.search.auto.surrogate import Surrogate
from pipeline.search.auto.wide import NARROWEST, ascent_for
from pipeline.search.trials import AllowanceSpentError, Trial, Trials
from pipeline.study.search import Optimizer

_FINEST_TIGHTENING = 0.3
_WIDE_HASTE = 3
"""A wide batch has room for the variables of a finer scale, so it goes there sooner."""
_FINAL_MESHES = (1.0, 0.25, 0.06)
_ECONOMISING_SHARE = _CHOOSING_SHARE = 0.4
_EXPLORED_PER_VARIABLE = 9
_EXPLORED_SHARES, _SCATTERED_SHARES = (0.12, 0.45, 0.25), (0.4, 0.15, 0)
"""Of the budget, and of those plans, at the first, second and later scales. Two steps are too few
to tell the flood patterns apart, and eight too many to look over."""
_DISTINCT_START, _DISTINCT_OPTIMUM = 0.3, 0.1
"""Mean differences, as shares of range, at which a plan counts as another strategy."""


class AutoSearch:
    def __init__(self, domain: Domain, trials: Trials, settings: Optimizer, cheap: bool) -> None:
        """Where plans are `cheap` and rough, it looks far and does not polish."""
        self._cheap = cheap
        self._whole, self._trials, self._settings = domain, trials, settings
        self._finest = len(settings.scales) - 1
        self._width = settings.parallel or 0
        self._generator = np.random.default_rng(settings.seed)
        self._choosers = choosers_of(domain, settings.seed)
        self._begin_at(first_centre(domain, trials, settings.scales))

    @property
    def centre(self) -> Trial:
        return self._ascent.centre

    def search(self, level: int) -> None:
        trials, before = self._trials, self.centre
        for chooser in self._choosers:
            share = _CHOOSING_SHARE if self._domain.free.any() else 1
            most = share * (trials.allowance - len(trials.rows))
            if (
                chosen := chooser.search(trials, self.centre, most, self._width)
            ) is not self.centre:
                self._begin_at(chosen)
        if self._domain.free.any():
            if level and self.centre is not before:
                self._ascent.survey(self._space(0, self._ascent))
            self._search_rates(level)

    def _begin_at(self, centre: Trial) -> None:
        """The model is of one set of choices, so other ones start it afresh."""
        trials, self._domain = self._trials, self._whole.holding(centre.plan)
        first, *others = with_choices_of(centre, self._whole, [trials.initial, trials.best, centre])
        self._surrogate = Surrogate(self._domain, first, self._cheap or self._width >= NARROWEST)
        self._surrogate.learn(others)
        self._ascent = self._ascent_from(centre)
        self._coarse_optima: list[Trial] = []

    def _search_rates(self, level: int) -> None:
        if not self._domain.adjustments_cost:
            return self._climb(level)
        trials, allowance = self._trials, self._trials.allowance
        trials.allowance -= int(_ECONOMISING_SHARE * (allowance - len(trials.rows)))
        try:
            self._climb(level)
        except AllowanceSpentError:
            self._economise(level, allowance)
            raise
        self._economise(level, allowance)

    def _climb(self, level: int) -> None:
        if self._cheap:
            return self._explore(level)
        if level == 1:
            self._coarse_optima.append(self._ascent.centre)
        if level == 0:
            self._ascent.survey(self._space(0, self._ascent))
        self._converge(level, self._ascent)
        if level == self._finest:
            self._converge(level, self._ascent, _FINAL_MESHES)
            self._coarse_optima = self._coarse_optima or [self._ascent.centre]
            for attempt in range(self._settings.auto.restarts):
                self._restart(np.random.default_rng([self._settings.seed, attempt]))

    def _explore(self, level: int) -> None:
        trials, ascent, space = self._trials, self._ascent, self._space(level, self._ascent)
        if level == 0:
            ascent.set_off(space, self._tolerance(level))
        stage = min(level, 2) if self._finest else 1
        plans = min(
            round(_EXPLORED_SHARES[stage] * self._settings.budget),
            _EXPLORED_PER_VARIABLE * space.size,
            trials.allowance - len(trials.rows),
        )
        scattered = round(_SCATTERED_SHARES[stage] * plans)
        generator = np.random.default_rng([self._settings.seed, level])
        ascent.centre = explore(
            trials,
            self._surrogate,
            space,
            ascent.centre,
            (scattered, plans - scattered),
            generator,
            self._width,
        )
        if level == self._finest:
            self._converge(level, ascent)

    def _economise(self, level: int, allowance: int) -> None:
        """Drop the adjustments that cost more than they earn, and retune the rest."""
        self._trials.allowance = allowance
        merged = merge_while_it_pays(self._domain, self._trials, self._ascent.centre)
        space = Space(self._domain, adjustments(merged.plan, self._domain.existing))
        self._ascent_from(merged).converge(space, self._tolerance(level))

    def _ascent_from(self, start: Trial) -> Ascent:
        return ascent_for(self._width, self._trials, self._surrogate, start, self._generator)

    def _space(self, level: int, ascent: Ascent) -> Space:
        return self._domain.uniform(self._settings.scales[level], ascent.centre.plan)

    def _tolerance(self, level: int) -> float:
        if level == self._finest:
            return self._settings.tolerance(level) * _FINEST_TIGHTENING
        return self._settings.tolerance(level) * (_WIDE_HASTE if self._width >= NARROWEST else 1)

    def _converge(self, level: int, ascent: Ascent, meshes: tuple[float, ...] = ()) -> None:
        ascent.converge(self._space(level, ascent), self._tolerance(level), meshes)

    def _restart(self, generator: np.random.Generator) -> None:
        """Climb from another flood pattern, and refine it if it beats the first on equal terms."""
        space = self._domain.uniform(self._settings.scales[0], np.zeros(self._domain.free.shape))
        corners = [space.plan(c) for c in generator.random((space.size, space.size)).round()]
        tried = list(map(Trial, corners, self._trials(corners)))
        self._surrogate.learn(tried)
        starts = [t for t in tried if not t.score.failed and self._differs(t.plan, _DISTINCT_START)]
        if not starts:
            return
        ascent = self._ascent_from(max(starts, key=gross_rank))
        ascent.survey(space)
        self._converge(0, ascent)
        better = gross_rank(ascent.centre) > max(map(gross_rank, self._coarse_optima))
        promising = better and self._differs(ascent.centre.plan, _DISTINCT_OPTIMUM)
        self._coarse_optima.append(ascent.centre)
        if promising:
            for level in range(1, self._finest + 1):
                self._converge(level, ascent)
            self._ascent = max(self._ascent, ascent, key=lambda each: gross_rank(each.centre))

    def _differs(self, plan: Plan, distance: float) -> bool:
        domain = self._domain
        return all(
            np.abs(domain.normalised(plan) - domain.normalised(other.plan))[domain.free].mean()
            > distance
            for other in self._coarse_optima
        )
