"""Algorithm 1: optimise, split the control steps, and optimise again."""

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from enum import StrEnum

import numpy as np
from threadpoolctl import threadpool_limits

from pipeline.plan.space import Domain, Space
from pipeline.plan.values import Flags, Floats, adjustments
from pipeline.search.auto.choose import with_choices_of
from pipeline.search.auto.search import AutoSearch
from pipeline.search.auto.simplify import simplify
from pipeline.search.auto.starts import try_starts
from pipeline.search.auto.surrogate import Surrogate
from pipeline.search.auto.wide import ascent_for
from pipeline.search.cmaes import EvolutionStrategy
from pipeline.search.gps import PatternSearch
from pipeline.search.method import Learning, Method, split_spread
from pipeline.search.pso import ParticleSwarm
from pipeline.search.trials import AllowanceSpentError, Start, Trial, Trials
from pipeline.study.search import Optimizer

_MAX_IDLE_BATCHES = 50
"""Batches in a row that hold no new plan, after which a method is taken to be stuck."""
_SIMPLIFYING_SHARE = 0.05
_CHEAP_SCALE_SHARE = 0.75
_SPREAD_AGAIN = 0.05
_LEAST_SPREAD = 2
"""In tolerances."""


class StopReason(StrEnum):
    CONTROL_CHANGE = "control_change"
    SCALE_BUDGET = "scale_budget"
    BUDGET = "budget"
    MAX_SIMULATIONS = "max_simulations"
    NPV_CHANGE = "npv_change"
    MAX_STEPS = "max_steps"


@dataclass(frozen=True)
class Scale:
    steps: int
    best: Trial
    breaks: Flags
    simulations: int
    stop_reason: StopReason
    ladder_stop: StopReason | None
    """Why no finer scale follows, if none does."""


def climb(
    domain: Domain,
    trials: Trials,
    settings: Optimizer,
    starts: Sequence[Start] = (),
    cheap: bool = False,
) -> Iterator[Scale]:
    """Each scale as it ends. Its plan is never worse than that of the scale before.

    Only `auto` makes use of `starts`: the paper's methods begin at the initial plan. Plans
    are `cheap` on a coarse model.
    """
    auto = None
    if settings.method == "auto":
        trials.allowance = settings.budget
        try_starts(domain, trials, starts)
        auto = AutoSearch(domain, trials, settings, cheap)
    budget = settings.budget - (int(_SIMPLIFYING_SHARE * settings.budget) if auto else 0)
    # `auto` passes cheaply over a scale with nothing to gain, so it can afford to try the next.
    patience = 2 if auto else 1
    counted = stalls = 0
    earlier: tuple[Method, Space] | None = None
    for level, steps in enumerate(settings.scales):
        before, finest = trials.best, steps == settings.scales[-1]
        space = domain.uniform(steps, (auto.centre if auto else before).plan)
        remaining = budget - len(trials.rows)
        share = min(
            remaining * (_CHEAP_SCALE_SHARE if auto and cheap else 0.5),
            settings.simulations_per_variable * space.size,
        )
        trials.steps = steps
        trials.allowance = len(trials.rows) + (remaining if finest else math.ceil(share))
        reason = StopReason.CONTROL_CHANGE
        try:
            # Threaded linear algebra rounds differently on different numbers of cores.
            with threadpool_limits(1):
                if auto:
                    auto.search(level)
                else:
                    spread = _inherited(earlier, space, settings, level)
                    method = _method(space, before, settings, level, spread)
                    earlier = method, space
                    _search(method, space, trials, settings.tolerance(level))
        except AllowanceSpentError:
            reason = StopReason.BUDGET if len(trials.rows) >= budget else StopReason.SCALE_BUDGET
        best, ladder_stop = trials.best, None
        converged = level > 0 and reason is StopReason.CONTROL_CHANGE
        stalls = stalls + 1 if converged and _stalled(before, best, settings) else 0
        if len(trials.rows) >= budget:
            ladder_stop = StopReason.BUDGET
        elif finest:
            ladder_stop = StopReason.MAX_STEPS
        elif stalls >= patience:
            ladder_stop = StopReason.NPV_CHANGE
        if ladder_stop and auto:
            trials.allowance = settings.budget
            best = simplify(domain, trials, settings.auto.simplify_tolerance, before)
        breaks = adjustments(best.plan, domain.existing) if auto else space.breaks
        yield Scale(steps, best, breaks, len(trials.rows) - counted, reason, ladder_stop)
        if ladder_stop:
            return
        counted = len(trials.rows)


def search_again(domain: Domain, trials: Trials, settings: Optimizer, attempt: int) -> Trial:
    """Search the present scale from the best of `trials`, until their allowance is spent."""
    space = domain.uniform(trials.steps, trials.best.plan)
    tolerance = settings.tolerance(settings.scales.index(trials.steps))
    with suppress(AllowanceSpentError), threadpool_limits(1):
        if settings.method == "auto":
            generator = np.random.default_rng([settings.seed, len(settings.scales) + attempt])
            _ascend_again(domain, trials, tolerance, settings.parallel, generator)
        else:
            near = _SPREAD_AGAIN**2 * np.eye(space.size)
            method = _method(space, trials.best, settings, len(settings.scales) + attempt, near)
            _search(method, space, trials, tolerance)
    return trials.best


def _ascend_again(
    domain: Domain,
    trials: Trials,
    tolerance: float,
    width: int | None,
    generator: np.random.Generator,
) -> None:
    best = trials.best
    if not (held := domain.holding(best.plan)).free.any():
        return
    space = held.uniform(trials.steps, best.plan)
    if domain.adjustments_cost:  # The model knows nothing of that cost, so add none.
        space = Space(held, adjustments(best.plan, held.existing))
    first, *others = with_choices_of(best, domain, trials.trials)
    surrogate = Surrogate(held, first, wide=True)
    surrogate.learn(others)
    ascent_for(width, trials, surrogate, best, generator).converge(space, tolerance)


def _inherited(
    earlier: tuple[Method, Space] | None, space: Space, settings: Optimizer, level: int
) -> Floats | None:
    """Where the coarser scale's method had learnt to look, widened enough not to stop at once."""
    if not (settings.carry_over and earlier and isinstance(earlier[0], Learning)):
        return None
    parents = earlier[1].index[space.well, space.first]
    return split_spread(earlier[0].spread, parents, _LEAST_SPREAD * settings.tolerance(level))


def _method(
    space: Space, start: Trial, settings: Optimizer, level: int, spread: Floats | None = None
) -> Method:
    point = space.point(start.plan)
    generator = np.random.default_rng([settings.seed, level])
    if settings.method == "gps":
        return PatternSearch(point, start.score, settings.gps, space.least_steps)
    if settings.method == "pso":
        return ParticleSwarm(point, settings.pso, generator, spread)
    return EvolutionStrategy(point, settings.cmaes, generator, spread, settings.parallel)


def _search(method: Method, space: Space, trials: Trials, tolerance: float) -> None:
    idle = 0
    while idle < _MAX_IDLE_BATCHES:
        count = len(trials.rows)
        points = np.array([space.feasible(point) for point in method.ask()])
        method.tell(points, trials([space.plan(point) for point in points]))
        if method.step_size < tolerance:
            return
        idle = idle + 1 if len(trials.rows) == count else 0


def _stalled(before: Trial, after: Trial, settings: Optimizer) -> bool:
    gain = after.score.npv - before.score.npv
    return not before.score.violation and gain < settings.npv_tolerance * abs(before.score.npv)
