"""The simplest plan whose NPV is within a tolerance of the best."""

from contextlib import suppress

import numpy as np

from pipeline.plan.space import Domain, Space
from pipeline.plan.values import Plan, adjustments, previous_steps
from pipeline.search.trials import AllowanceSpentError, Trial, Trials

_MAX_ROUNDS, _MAX_SINGLES = 4, 12
"""These bound the plans spent on it: the least marked adjustments are the likely ones to go."""


def simplify(domain: Domain, trials: Trials, tolerance: float, coarser: Trial | None) -> Trial:
    """Merge neighbouring control steps, the most alike first, while the NPV allows.

    The result is never worse than `coarser`, the plan that this scale began with.
    """
    if coarser and coarser.score.rank > trials.best.score.rank:
        coarser = None  # It owes its rank to realisations on which it failed.
    found = [*filter(None, [coarser]), trials.best]

    def simplest() -> Trial:
        best = trials.best.score
        floor = -best.violation, best.npv - tolerance * abs(best.npv)
        floor = max(floor, coarser.score.rank) if coarser else floor
        good = [trial for trial in (*found, trials.best) if trial.score.rank >= floor]
        return max(good, key=lambda t: (-adjustments(t.plan, domain.existing).sum(), t.score.rank))

    with suppress(AllowanceSpentError):
        for _ in range(_MAX_ROUNDS):
            current = simplest()
            plans = _merged_plans(domain, current.plan)[: trials.allowance - len(trials.rows)]
            found += map(Trial, plans, trials(plans))
            if simplest().plan is current.plan:
                break
    return simplest()


def merge_while_it_pays(domain: Domain, trials: Trials, start: Trial) -> Trial:
    """Merge neighbouring control steps for as long as the saving in adjustments outweighs it."""
    while True:
        plans = _merged_plans(domain, start.plan)
        best = max([start, *map(Trial, plans, trials(plans))], key=lambda trial: trial.score.rank)
        if best is start:
            return best
        start = best


def _merged_plans(domain: Domain, plan: Plan) -> list[Plan]:
    """`plan` with its 1, 2, 4, ... least marked adjustments removed, then with single ones."""
    changes = adjustments(plan, domain.existing)
    wells, steps = np.nonzero(changes)
    days, previous = domain.grid.days, previous_steps(domain.existing)
    moved = []
    for well, step in zip(wells, steps, strict=True):
        edges = np.concatenate([[0], np.flatnonzero(changes[well]), [domain.grid.steps]])
        before, after = np.diff(days[edges])[np.searchsorted(edges, step) - 1 :][:2]
        jump = (plan[well, step] - plan[well, previous[well, step]]) / domain.range[well]
        moved.append(jump**2 * before * after / (before + after))
    order = np.argsort(moved, kind="stable")
    counts = [2**power for power in range(len(order).bit_length() + 1)] if len(order) else []
    singles = [order[[at]] for at in range(1, min(len(order), _MAX_SINGLES))]
    plans = []
    for removed in [*(order[:count] for count in counts), *singles]:
        breaks = changes.copy()
        breaks[wells[removed], steps[removed]] = False
        space = Space(domain, breaks)
        plans.append(space.plan(space.mean_point(plan)))
    return plans
