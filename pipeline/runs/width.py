"""How many simulations at once a search can use."""

import math

from pipeline.problem.problem import Problem
from pipeline.search.auto.wide import NARROWEST
from pipeline.search.cmaes import usual_population
from pipeline.search.sampled.effort import Effort, wants_samples
from pipeline.study.search import Optimizer

_AUTOS_BATCH = 4
_FAR_MORE = 3
_LEAST_ROUNDS = 12
"""That the budget must last, however many simulations could run at once."""


def in_plans(settings: Optimizer, realizations: int) -> Optimizer:
    """The settings of a search that runs every plan everywhere, whose `parallel` counts plans."""
    most = settings.budget // _LEAST_ROUNDS
    plans = settings.parallel and max(min(settings.parallel // realizations, most), 1)
    return settings.model_copy(update={"parallel": plans})


def idle_workers(problem: Problem, settings: Optimizer, slots: int) -> str | None:
    """What to say if there are far more `slots` than the search's batches can fill."""
    if slots < _FAR_MORE * (width := _width(problem, settings)):
        return None
    advice = f"`parallel = {slots}` under [optimizer]"
    if settings.method == "gps":
        advice = f'`method = "auto"` with {advice}'
    elif settings.method == "pso" or (settings.method == "cmaes" and settings.cmaes.population):
        advice = f"A larger `{settings.method}.population`"
    elif (widest := _width(problem, settings.model_copy(update={"parallel": slots}))) < slots / 2:
        if wants_samples(settings, len(problem.realizations)):
            advice = (
                f"`parallel = {widest}`, the most that samples can use,"
                if widest > width
                else "`sample = false`"
            )
        else:
            advice += ", with a larger `budget`,"
    return (
        f"This run has {slots} workers, but its batches are of about {width} simulations. "
        f"{advice} would widen them, and change the result."
    )


def _width(problem: Problem, settings: Optimizer) -> int:
    each = len(problem.realizations)
    if wants_samples(settings, each):
        return Effort.within(math.inf, problem.domain, settings).width
    wanted = in_plans(settings, each).parallel or 0
    variables = problem.domain.uniform(settings.scales[-1], problem.initial).size
    plans = {
        "auto": wanted if wanted >= NARROWEST else _AUTOS_BATCH,
        "cmaes": settings.cmaes.population or max(usual_population(variables), wanted),
        "gps": 2 * variables,
        "pso": settings.pso.population,
    }
    return each * plans[settings.method]
