"""The covariance matrix adaptation evolution strategy, from the `cma` package."""

import math
from collections.abc import Sequence

import numpy as np

from pipeline.plan.values import Floats
from pipeline.search.methods.method import Method
from pipeline.search.score import Score, places
from pipeline.study.search import Cmaes


class EvolutionStrategy(Method):
    """Hansen and Ostermeier (2001). It is told the ranks of its samples, never their NPVs."""

    def __init__(
        self,
        start: Floats,
        settings: Cmaes,
        generator: np.random.Generator,
        spread: Floats | None = None,
        parallel: int | None = None,
    ) -> None:
        """`spread` is the covariance to begin with, if not `settings.sigma` in each direction."""
        import cma

        population = settings.population or max(
            usual_population(len(start)), (settings.parents or 0) + 1, parallel or 0
        )
        options = {
            "bounds": [0, 1],
            "popsize": population,
            "randn": lambda *shape: generator.standard_normal(shape),
            "seed": math.nan,  # Any number would seed numpy's global generator.
            "maxstd": math.inf,  # The default limit crashes bounded problems of one variable.
            "signals_filename": "",
            "verbose": -9,
        }
        if settings.parents or settings.weights != "superlinear":
            options["CMA_recombination_weights"] = _weights(settings, population)
        sigma = settings.sigma if spread is None else math.sqrt(np.diag(spread).mean())
        self._strategy = cma.CMAEvolutionStrategy(start, sigma, options)
        if spread is not None:
            self._strategy.sm.C = spread / sigma**2
            self._strategy.sm.update_now(-1)
        self._asked: list[Floats] = []
        self.step_size = 1.0

    @property
    def spread(self) -> Floats:
        return np.asarray(self._strategy.sigma**2 * self._strategy.sm.C)

    def ask(self) -> Floats:
        self._asked = self._strategy.ask()
        return np.array(self._asked)

    def tell(self, points: Floats, scores: Sequence[Score]) -> None:
        # The strategy learns from its own samples; the repair belongs to the objective.
        self._strategy.tell(self._asked, places(scores).tolist())
        self.step_size = float(np.abs(points - points.mean(axis=0)).mean())


def usual_population(variables: int) -> int:
    return 4 + math.floor(3 * math.log(variables))


def _weights(settings: Cmaes, population: int) -> list[float]:
    parents = settings.parents or population // 2
    ranks = np.arange(1, parents + 1)
    weights = {
        "superlinear": math.log(parents + 0.5) - np.log(ranks),
        "linear": parents + 1.0 - ranks,
        "equal": np.ones(parents),
    }[settings.weights]
    return [*weights.tolist(), *[0.0] * (population - parents)]
