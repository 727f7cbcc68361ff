"""How many simulations at once a search can use."""

import math

from pipeline.optimize.auto.wide import NARROWEST
from pipeline.optimize.sampled.effort import USUAL_WIDTH, wants_samples
from pipeline.problem.problem import Problem
from pipeline.study.search import Optimizer

_AUTOS_BATCH = 4
_FAR_MORE = 3


def in_plans(settings: Optimizer, realizations: int) -> Optimizer:
    """The settings of a search that runs every plan everywhere, whose `parallel` counts plans."""
    plans = settings.parallel and max(settings.parallel // realizations, 1)
    return settings.model_copy(update={"parallel": plans})


def idle_workers(problem: Problem, settings: Optimizer, slots: int) -> str | None:
    """What to say if there are far more `slots` than the search's batches can fill."""
    each, key = len(problem.realizations), f"`parallel = {slots}` under [optimizer]"
    wanted = in_plans(settings, each).parallel or 0
    variables = problem.domain.uniform(settings.scales[-1], problem.initial).size
    if wants_samples(settings, each):
        width = max(settings.parallel or 0, USUAL_WIDTH)
    elif settings.method == "auto":
        width = each * (wanted if wanted >= NARROWEST else _AUTOS_BATCH)
    elif settings.method == "cmaes" and not settings.cmaes.population:
        width = each * max(4 + math.floor(3 * math.log(variables)), wanted)
    elif settings.method == "gps":
        width, key = each * 2 * variables, f'`method = "auto"` with {key}'
    else:
        width = each * getattr(settings, settings.method).population
        key = f"A larger `{settings.method}.population`"
    if slots < _FAR_MORE * width:
        return None
    return (
        f"This run has {slots} workers, but its batches are of about {width} simulations. "
        f"{key} would widen them, and change the result."
    )
