"""The paper's algorithm 1: optimise, split the control steps, and optimise again."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from threadpoolctl import threadpool_limits

from pipeline.plan.space import Domain, Space
from pipeline.plan.values import Flags, Floats, adjustments
from pipeline.search.methods.auto import FIRST_RADIUS, Auto, Memory, gross_rank
from pipeline.search.methods.cmaes import EvolutionStrategy
from pipeline.search.methods.gps import PatternSearch
from pipeline.search.methods.method import Method, split_spread
from pipeline.search.methods.pso import ParticleSwarm
from pipeline.search.scouting import leads
from pipeline.search.simplify import merge_while_it_pays, simplify
from pipeline.search.starts import first_centre, try_starts
from pipeline.search.surrogate import Surrogate
from pipeline.search.trials import AllowanceSpentError, Start, Trial, Trials
from pipeline.study.search import Optimizer

AUTOS_WIDTH = 4
"""Plans in a batch. It fills a few cores; a wider one is chosen with less known."""
SIMPLIFYING_SHARE = 0.05
"""Of a budget, kept to remove the adjustments that earn nothing."""
_ECONOMISING_SHARE = 0.4
"""Of a scale's plans, kept to remove adjustments that cost money and to retune the rest."""
_MAX_IDLE_BATCHES = 50
"""Batches in a row that hold no new plan, after which a method is taken to be stuck."""
_NEAR_RADIUS = 0.15
"""Of a range. Its first 20 plans gain twice what those of a scale's wide first radius do."""
_SPREAD_AGAIN = 0.05
"""Of a range. A correction moves the optimum little, so the paper's methods look near it."""


class StopReason(StrEnum):
    """Why a scale or a search ended. docs/method.md says what each means."""

    CONTROL_CHANGE = "control_change"
    SCALE_BUDGET = "scale_budget"
    BUDGET = "budget"
    MAX_SIMULATIONS = "max_simulations"
    NPV_CHANGE = "npv_change"
    MAX_STEPS = "max_steps"


@dataclass(frozen=True)
class Scale:
    """How the search stood when it had finished with so many control steps."""

    steps: int
    best: Trial
    breaks: Flags
    simulations: int
    stop_reason: StopReason
    ladder_stop: StopReason | None
    """Why no finer scale follows, if none does."""


class Ladder:
    """Drives any method from coarse control steps to fine ones. `parallel` counts plans here."""

    def __init__(
        self, domain: Domain, trials: Trials, settings: Optimizer, estimated: bool = False
    ) -> None:
        """Scores that are `estimated` from changing samples cannot settle what to simplify."""
        self.domain, self.trials, self._settings = domain, trials, settings
        self._is_auto, self._estimated = settings.method == "auto", estimated
        self._memory, self._searches = Memory(Surrogate(domain), trials.best.score), 0
        self._centre, self._has_scouted = trials.best, False
        self._earlier: tuple[Method, Space] | None = None

    def climb(self, budget: int, starts: Sequence[Start] = ()) -> Iterator[Scale]:
        """Each scale as it ends, until there are `budget` plans. None is worse than the last.

        Only `auto` makes use of `starts`: the paper's methods begin at the initial plan.
        """
        trials, settings, searching = self.trials, self._settings, budget
        if self._is_auto:
            self._begin(budget, starts)
            searching -= 0 if self._estimated else int(SIMPLIFYING_SHARE * budget)
        # `auto` passes cheaply over a scale with nothing to gain, so it can afford to try the next.
        patience, counted, stalls = 1 + self._is_auto, 0, 0
        for level, steps in enumerate(settings.scales):
            # Its score may have been corrected since the last scale.
            self._centre = trials.some([self._centre.plan])[0]
            before, finest = trials.best, steps == settings.scales[-1]
            remaining, size = searching - len(trials.rows), self._space(steps).size
            share = min(remaining / 2, settings.simulations_per_variable * size)
            trials.steps = steps
            trials.allowance = len(trials.rows) + (remaining if finest else math.ceil(share))
            reason = StopReason.CONTROL_CHANGE
            try:
                # Threaded linear algebra rounds differently on different numbers of cores.
                with threadpool_limits(1):
                    self._search_scale(level)
                    for _ in range(settings.auto.restarts if self._is_auto and finest else 0):
                        self._restart()
            except AllowanceSpentError:
                is_spent = len(trials.rows) >= searching
                reason = StopReason.BUDGET if is_spent else StopReason.SCALE_BUDGET
            best, ladder_stop = self.best, None
            converged = level > 0 and reason is StopReason.CONTROL_CHANGE
            stalls = stalls + 1 if converged and _stalled(before, best, settings) else 0
            if len(trials.rows) >= searching:
                ladder_stop = StopReason.BUDGET
            elif finest:
                ladder_stop = StopReason.MAX_STEPS
            elif stalls >= patience:
                ladder_stop = StopReason.NPV_CHANGE
            if ladder_stop and self._is_auto and not self._estimated:
                trials.allowance = budget
                best = simplify(self.domain, trials, settings.auto.simplify_tolerance, before)
            breaks = adjustments(best.plan, self.domain.existing)
            if self._earlier and not self._is_auto:
                breaks = self._earlier[1].breaks
            yield Scale(steps, best, breaks, len(trials.rows) - counted, reason, ladder_stop)
            if ladder_stop:
                return
            counted = len(trials.rows)

    def look_near(self, budget: int, starts: Sequence[Start]) -> None:
        """Ahead of `climb`, have `auto` find a quick gain by the time there are `budget` plans."""
        self._begin(budget, starts)
        self._memory.radius = _NEAR_RADIUS
        with suppress(AllowanceSpentError), threadpool_limits(1):
            self._drive(self._space(self._settings.scales[0]), 0, 0)

    @property
    def best(self) -> Trial:
        return self._centre if self._estimated else self.trials.best

    def search_again(self, plans: int) -> None:
        """At the present scale, after the scores have been corrected."""
        trials, level = self.trials, self._settings.scales.index(self.trials.steps)
        trials.allowance = len(trials.rows) + plans
        self._centre = trials.some([self.best.plan])[0]
        space = self._space(trials.steps)
        if self._is_auto and self.domain.adjustments_cost:  # The model knows nothing of that cost.
            space = Space(self.domain, adjustments(self._centre.plan, self.domain.existing))
        with suppress(AllowanceSpentError), threadpool_limits(1):
            near = _SPREAD_AGAIN**2 * np.eye(space.size)
            self._drive(space, level, len(self._settings.scales) + self._searches, near)

    def _begin(self, budget: int, starts: Sequence[Start]) -> None:
        self.trials.allowance = budget
        try_starts(self.domain, self.trials, starts)
        if not self._has_scouted:
            self._has_scouted, generator = True, np.random.default_rng(self._settings.seed)
            with threadpool_limits(1):
                plans = leads(self.domain, self.trials.best.plan, self._settings.budget, generator)
            self.trials.some(plans)
        self._centre = first_centre(self.domain, self.trials, self._settings.scales)
        self._memory.first = self._centre.score

    def _space(self, steps: int) -> Space:
        return self.domain.uniform(steps, self._start.plan)

    @property
    def _start(self) -> Trial:
        return self._centre if self._is_auto else self.trials.best

    def _search_scale(self, level: int) -> None:
        trials, space = self.trials, self._space(self._settings.scales[level])
        self._memory.radius = max(self._memory.radius, FIRST_RADIUS)
        if not (self._is_auto and self.domain.adjustments_cost) or self._estimated:
            return self._drive(space, level, level, self._inherited(space, level))
        allowance = trials.allowance
        trials.allowance -= int(_ECONOMISING_SHARE * trials.room)
        with suppress(AllowanceSpentError):
            self._drive(space, level, level)
        trials.allowance, centre = allowance, self._centre
        try:
            self._centre = merge_while_it_pays(self.domain, trials, centre)
            fewer = Space(self.domain, adjustments(self._centre.plan, self.domain.existing))
            self._drive(fewer, level, level)
        finally:
            self._centre = max(centre, self._centre, key=gross_rank)

    def _restart(self) -> None:
        """Climb again from another flood pattern: the best of a few plans at random bounds, and
        with any sites at random between theirs."""
        first = self._centre
        generator = np.random.default_rng([self._settings.seed, self._searches])
        space = Space(self.domain, self.domain.boundaries(self._settings.scales[0]))
        points = generator.random((AUTOS_WIDTH, space.size))
        points = np.where(self.domain.sited[space.well], points, points.round())
        plans = list(map(space.plan, points))
        self._centre = max(map(Trial, plans, self.trials(plans)), key=gross_rank)
        try:
            for level in range(0 if self._centre.score.failed else len(self._settings.scales)):
                self._search_scale(level)
        finally:
            self._centre = max(first, self._centre, key=gross_rank)

    def _drive(self, space: Space, level: int, stream: int, spread: Floats | None = None) -> None:
        """Ask and tell until the method has converged. `stream` picks its random numbers."""
        method, trials, idle = self._method(space, stream, spread), self.trials, 0
        self._earlier, self._searches = (method, space), self._searches + 1
        try:
            while idle < _MAX_IDLE_BATCHES and space.size:
                count = len(trials.rows)
                points = np.array([space.feasible(point) for point in method.ask()])
                method.tell(points, trials([space.plan(point) for point in points]))
                if method.step_size < self._settings.tolerance(level):
                    return
                idle = idle + 1 if len(trials.rows) == count else 0
        finally:
            if isinstance(method, Auto):
                self._centre = method.centre

    def _method(self, space: Space, stream: int, spread: Floats | None) -> Method:
        settings, start = self._settings, self._start
        point = space.point(start.plan)
        generator = np.random.default_rng([settings.seed, stream])
        if settings.method == "gps":
            return PatternSearch(point, start.score, settings.gps, space.least_steps)
        if settings.method == "pso":
            return ParticleSwarm(point, settings.pso, generator, spread)
        if settings.method == "cmaes":
            return EvolutionStrategy(point, settings.cmaes, generator, spread, settings.parallel)
        width = settings.parallel or AUTOS_WIDTH
        generator = np.random.default_rng([settings.seed, self._searches])
        return Auto(space, self.trials, start, width, generator, self._memory)

    def _inherited(self, space: Space, level: int) -> Floats | None:
        """Where the coarser scale's method had learnt to look, widened not to stop at once."""
        if not (self._settings.carry_over and self._earlier):
            return None
        method, coarser = self._earlier
        if (spread := method.spread) is None:
            return None
        parents = coarser.index[space.well, space.first]
        return split_spread(spread, parents, 2 * self._settings.tolerance(level))


def _stalled(before: Trial, after: Trial, settings: Optimizer) -> bool:
    gain = after.score.npv - before.score.npv
    return not before.score.violation and gain < settings.npv_tolerance * abs(before.score.npv)
