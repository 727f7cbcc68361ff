"""Candidates with things at other sites. The NPV is too rugged in those to follow a slope."""

from itertools import islice

import numpy as np

from pipeline.models.acquisition import best_batch
from pipeline.plan.space import Domain, Space
from pipeline.plan.values import Floats, Plan
from pipeline.search.surrogate import Fit
from pipeline.search.trials import Trial

_CANDIDATES, _ROUNDS = 200, 3
"""Each round adds one move. With a single round, the search gains less for as many plans."""
_PARENTS = 8
"""The best of a round, which the next one moves further."""
_FRESH = 4
"""One in so many candidates of each round is a single move from the centre."""
_MOST_CHECKED = 32
"""Against the limits on sites, in one round or for one batch. Each takes milliseconds."""


def relocations(
    domain: Domain, fit: Fit, centre: Trial, generator: np.random.Generator
) -> list[Plan]:
    """Distinct plans a few moves from the centre, by way of moves that the model expects to pay."""
    parents = centre.plan[None]
    for later in reversed(range(_ROUNDS)):
        plans = parents[generator.integers(len(parents), size=_CANDIDATES)]
        plans[::_FRESH] = centre.plan
        for siting, rows in domain.sitings:
            plans[:, rows] = siting.moved(plans[:, rows, 0], generator)[..., None]
        distinct = list({plan.tobytes(): plan for plan in plans}.values())
        if later:
            expected = fit.expected(distinct)
            order = np.lexsort((-expected[:, 0], np.maximum(expected[:, 1:], 0).sum(axis=1)))
            best = (distinct[at] for at in order[:_MOST_CHECKED])
            allowed = (plan for plan in best if _has_allowed_sites(domain, plan[:, 0]))
            parents = np.array(list(islice(allowed, _PARENTS)) or [centre.plan])
    return distinct


def allowed_batch(
    space: Space, candidates: Floats, gains: Floats, covariance: Floats, chances: Floats, count: int
) -> list[int]:
    """`best_batch`, passing over sites that break a limit: their repair would be another plan."""
    domain, chances, checked = space.domain, chances.copy(), set[int]()
    while True:
        batch = best_batch(gains, covariance, chances, count)[0]
        new = set(batch) - checked
        if not (domain.sitings and new) or len(checked) >= count + _MOST_CHECKED:
            return batch
        for at in new:
            shares = np.append(candidates[at], 0)[space.index[:, 0]]
            chances[at] *= _has_allowed_sites(domain, (domain.low + shares * domain.range).round(6))
        checked |= new


def _has_allowed_sites(domain: Domain, values: Floats) -> bool:
    return not any(siting.breach(values[rows]) for siting, rows in domain.sitings)
