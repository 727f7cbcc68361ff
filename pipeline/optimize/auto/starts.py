"""Where `auto` begins: at the best of what is known, in a form that the first scale can hold."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from pipeline.optimize.trials import AllowanceSpentError, Start, Trial, Trials
from pipeline.plan.space import Domain, Space
from pipeline.plan.values import Plan, adjustments

_NEAR = 1e-4
"""The share of a start's NPV that a plan may lack and still count as saying it."""


def try_starts(domain: Domain, trials: Trials, starts: Sequence[Start]) -> None:
    """Spend plans only on starts that are better than the best so far."""
    with suppress(AllowanceSpentError):
        for start in sorted(starts, key=lambda start: start.score.rank, reverse=True):
            for attempt, plan in enumerate(start.plans):
                score = start.score
                wanted = -score.violation, score.npv - attempt * _NEAR * abs(score.npv)
                if wanted > trials.best.score.rank:
                    trials([allowed(domain, plan)])


def first_centre(domain: Domain, trials: Trials, scales: Sequence[int]) -> Trial:
    """The best plan, or its averages if it has far more control steps than the finest scale.

    Probing each of a long schedule's targets would spend the budget before anything moved.
    """
    best = trials.best
    if domain.uniform(scales[0], best.plan).size <= _equal_steps(domain, 2 * scales[-1]):
        return best
    space = Space(domain, np.broadcast_to(domain.boundaries(scales[0]), best.plan.shape))
    plan = space.plan(space.mean_point(best.plan))
    with suppress(AllowanceSpentError):
        if not (score := trials([plan])[0]).failed:
            return Trial(plan, score)
    return best


def _equal_steps(domain: Domain, steps: int) -> int:
    return steps * int(domain.free.any(axis=1).sum())


def allowed(domain: Domain, plan: Plan) -> Plan:
    """The nearest plan within the bounds and the limits on sums."""
    space = Space(domain, adjustments(plan, domain.existing))
    return space.plan(space.point(plan))
