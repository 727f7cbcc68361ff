"""A look over the whole of a scale, for when plans are cheap.

A waterflood has several patterns that no small step improves. This is Thompson sampling: each
plan is the best of one NPV surface that the model holds possible.
"""

import numpy as np

from pipeline.plan.space import Space
from pipeline.plan.values import Floats
from pipeline.search.auto.ascent import gross_rank
from pipeline.search.auto.surface import Surface
from pipeline.search.auto.surrogate import Surrogate
from pipeline.search.trials import Trial, Trials

_TOTAL_JITTER = 0.15
_BATCH, _LEAST_BATCHES = 4, 4
_BOLDNESS = 0.3
"""A surface strays from the model's mean by this share of its doubt, and less towards the end."""
_RADIUS = 0.5
_OTHER_ORIGINS = 3
_RETUNING_BATCHES = 3


def explore(
    trials: Trials,
    surrogate: Surrogate,
    space: Space,
    centre: Trial,
    plans: tuple[int, int],
    generator: np.random.Generator,
    width: int,
) -> Trial:
    """The best of `centre` and so many `plans`: scattered ones, and then sampled ones."""
    known = [centre]

    def take(points: list[Floats]) -> None:
        batch = [space.plan(point.round(3)) for point in points]
        tried = list(map(Trial, batch, trials(batch)))
        surrogate.learn(tried)
        known.extend(trial for trial in tried if not trial.score.failed)

    width = max(min(width, plans[1] // _LEAST_BATCHES), _BATCH)
    scattered, batches = plans[0], plans[1] // width
    take([shared_anew(space, centre, generator) for _ in range(scattered)])
    for batch in range(batches):
        best = max(known, key=gross_rank)
        retune = batch < 2 * _RETUNING_BATCHES or batch % _RETUNING_BATCHES == 0
        model, points = surrogate.around(best, space, retune), []
        boldness = _BOLDNESS * min(1, 3 * (1 - batch / batches))
        for member in range(width):
            surface = Surface(model, space.point(best.plan), boldness * (member > 0), generator)
            origins = [best, *(known[at] for at in generator.choice(len(known), _OTHER_ORIGINS))]
            points.append(
                max((surface.peak(space, one, _RADIUS) for one in origins), key=lambda p: p[0])[1]
            )
        take(points)
    return max(known, key=gross_rank)


def shared_anew(space: Space, centre: Trial, generator: np.random.Generator) -> Floats:
    """Each kind of well's total rate, roughly kept, in random shares. Most of the loss in a plan
    drawn from the whole range would come from its totals, and teach nothing about patterns."""
    domain, point = space.domain, space.point(centre.plan)
    kinds = [(well.mode, well.injects) for well in domain.decisions]
    kind = np.array([kinds.index(own) for own in kinds])[space.well]
    groups = np.unique(kind * domain.grid.steps + space.first, return_inverse=True)[1]
    ranges, draws = domain.range[space.well], generator.exponential(size=space.size)
    totals = np.bincount(groups, point * ranges) / np.bincount(groups, draws * ranges)
    jitter = np.exp(_TOTAL_JITTER * generator.standard_normal(len(totals)))
    alone = (np.bincount(groups)[groups] == 1) | domain.steady[space.well]
    shared = np.where(alone, generator.random(space.size), draws * (totals * jitter)[groups])
    return np.clip(shared, 0, 1)
