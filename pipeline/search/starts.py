"""Where `auto` begins: at the best of what is known, in a form that the first scale can hold."""

from collections.abc import Sequence

from pipeline.plan.space import Domain, Space
from pipeline.plan.values import Plan, adjustments
from pipeline.search.trials import Start, Trial, Trials

_NEAR = 1e-4
"""The share of a start's NPV that a plan may lack and still count as saying it."""


def try_starts(domain: Domain, trials: Trials, starts: Sequence[Start]) -> None:
    """Spend plans only on starts that are better than the best so far."""
    for start in sorted(starts, key=lambda start: start.score.rank, reverse=True):
        for attempt, plan in enumerate(start.plans):
            score = start.score
            wanted = -score.violation, score.npv - attempt * _NEAR * abs(score.npv)
            if wanted > trials.best.score.rank:
                trials.some([allowed(domain, plan)])


def first_centre(domain: Domain, trials: Trials, scales: Sequence[int]) -> Trial:
    """The best plan, or its averages if it has over twice the control steps of the finest scale.

    A search over each of a long schedule's targets would spend the budget before anything moved.
    """
    best = trials.best
    if domain.uniform(scales[0], best.plan).size <= 2 * domain.variables(scales[-1]):
        return best
    tried = trials.some([averaged(domain, best.plan, scales[0])])
    return next((trial for trial in tried if not trial.score.failed), best)


def averaged(domain: Domain, plan: Plan, steps: int) -> Plan:
    """With its mean values in so many equal control steps."""
    space = Space(domain, domain.boundaries(steps))
    return space.plan(space.mean_point(plan))


def allowed(domain: Domain, plan: Plan) -> Plan:
    """The nearest plan within the bounds and the limits on sums."""
    space = Space(domain, adjustments(plan, domain.existing))
    return space.plan(space.point(plan))
