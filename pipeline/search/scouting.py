"""Layouts that a guide rates highly, found without any simulation. `auto` tries them first."""

import math

import numpy as np

from pipeline.plan.space import Domain, Guide
from pipeline.plan.values import Floats, Plan
from pipeline.search.starts import allowed

_SCOUTS = 96
_ROUNDS_PER_COORDINATE = 20
_ROUNDS_PER_PLAN = 2
"""Of the budget, at most, so that a short search does not wait for its scouts."""
_STAGES, _CULLED = 12, 24
"""After each stage, so many of the best scouts take the place of the worst."""
_PLANS_PER_LEAD = 6
_LEAST_GAIN = 1e-6


def leads(domain: Domain, plan: Plan, budget: int, generator: np.random.Generator) -> list[Plan]:
    """`plan` with other sites, for a search of `budget` plans, the most highly rated first.

    The scouts may end by exploiting the guide's errors, so those on their way there count too.
    """
    found: list[Plan] = []
    for guide, rows in domain.guides:
        coordinates = int(domain.free[rows, 0].sum())
        rounds = min(_ROUNDS_PER_COORDINATE * coordinates, _ROUNDS_PER_PLAN * budget)
        for layout in _climbed(guide, plan[rows, 0], rounds, generator)[::-1]:
            (option := plan.copy())[rows] = layout[:, None]
            option[rows] = allowed(domain, option)[rows]
            if all(domain.has_other_sites(option, one) for one in (plan, *found)):
                found.append(option)
    return found[: budget // _PLANS_PER_LEAD]


def _climbed(guide: Guide, start: Floats, rounds: int, generator: np.random.Generator) -> Floats:
    """Each scout keeps any allowed move that is rated higher. Returns the best of each stage."""
    layouts, ratings = np.tile(start, (_SCOUTS, 1)), guide.rating(start[None]).repeat(_SCOUTS)
    bests = []
    for _ in range(_STAGES):
        for _ in range(math.ceil(rounds / _STAGES)):
            rated = guide.rating(moved := guide.siting.moved(layouts, generator))
            for scout in np.flatnonzero(rated > ratings + _LEAST_GAIN):
                if not guide.siting.breach(moved[scout]):
                    layouts[scout], ratings[scout] = moved[scout], rated[scout]
        order = np.argsort(-ratings, kind="stable")
        order[-_CULLED:] = order[:_CULLED]
        layouts, ratings = layouts[order], ratings[order]
        bests.append(layouts[0].copy())
    return np.array(bests)
