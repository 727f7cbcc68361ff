"""Where `auto` begins: at the best of what is known, in a form that the first scale can hold."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from pipeline.plan.space import Domain, Space
from pipeline.plan.values import Plan, adjustments
from pipeline.search.auto.probes import ceilings
from pipeline.search.trials import AllowanceSpentError, Start, Trial, Trials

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
    if not _is_long(domain, best.plan, scales):
        return best
    plan = _averaged(domain, best.plan, scales[0])
    with suppress(AllowanceSpentError):
        if not (score := trials([plan])[0]).failed:
            return Trial(plan, score)
    return best


def sampling_starts(
    domain: Domain, initial: Trial, starts: Sequence[Start], scales: Sequence[int]
) -> list[Plan]:
    """The initial plan, and what comes nearest to each better start, for the first scale."""
    own = initial.plan
    if _is_long(domain, own, scales):
        own = _averaged(domain, own, scales[0])
    if not domain.is_coupled:  # Perturbing a target that is never reached would show nothing.
        space = domain.uniform(scales[0], own)
        own = space.plan(np.minimum(space.point(own), ceilings(space, initial)))
    better = [start for start in starts if start.score.rank > initial.score.rank]
    plans = [start.plans[0 if start.exact else -1] for start in better]
    return [own, *(_averaged(domain, plan, scales[0]) for plan in plans)]


def _is_long(domain: Domain, plan: Plan, scales: Sequence[int]) -> bool:
    return domain.uniform(scales[0], plan).size > 2 * domain.variables(scales[-1])


def _averaged(domain: Domain, plan: Plan, steps: int) -> Plan:
    space = Space(domain, domain.boundaries(steps))
    return space.plan(space.mean_point(plan))


def allowed(domain: Domain, plan: Plan) -> Plan:
    """The nearest plan within the bounds and the limits on sums."""
    space = Space(domain, adjustments(plan, domain.existing))
    return space.plan(space.point(plan))
