"""A look over the whole of a scale, for when plans are cheap.

A waterflood has several patterns that no small step improves. This is Thompson sampling: each
plan is the best of one NPV surface that the model holds possible.
"""

from dataclasses import replace

import numpy as np
from scipy.linalg import cho_solve
from scipy.optimize import Bounds, minimize

from pipeline.optimize.auto.ascent import gross_rank
from pipeline.optimize.auto.model_step import best_step
from pipeline.optimize.auto.surrogate import FittedModel, Surrogate
from pipeline.optimize.trials import Trial, Trials
from pipeline.plan.space import Space
from pipeline.plan.values import Floats

_TOTAL_JITTER = 0.15
_BATCH = 4
_BOLDNESS = 0.3
"""A surface strays from the model's mean by this share of its doubt, and less towards the end."""
_RADIUS = 0.5
_OTHER_ORIGINS = 3
_WAVES = 300
_RETUNING_BATCHES = 3


def explore(
    trials: Trials,
    surrogate: Surrogate,
    space: Space,
    centre: Trial,
    plans: tuple[int, int],
    generator: np.random.Generator,
) -> Trial:
    """The best of `centre` and so many `plans`: scattered ones, and then sampled ones."""
    known = [centre]

    def take(points: list[Floats]) -> None:
        batch = [space.plan(point.round(3)) for point in points]
        tried = list(map(Trial, batch, trials(batch)))
        surrogate.learn(tried)
        known.extend(trial for trial in tried if not trial.score.failed)

    scattered, batches = plans[0], plans[1] // _BATCH
    take([_shared_anew(space, centre, generator) for _ in range(scattered)])
    for batch in range(batches):
        best = max(known, key=gross_rank)
        retune = batch < 2 * _RETUNING_BATCHES or batch % _RETUNING_BATCHES == 0
        model, points = surrogate.around(best, space, retune), []
        boldness = _BOLDNESS * min(1, 3 * (1 - batch / batches))
        for member in range(_BATCH):
            surface = _Surface(model, space.point(best.plan), boldness * (member > 0), generator)
            origins = [best, *(known[at] for at in generator.choice(len(known), _OTHER_ORIGINS))]
            points.append(max((surface.peak(space, one) for one in origins), key=lambda p: p[0])[1])
        take(points)
    return max(known, key=gross_rank)


def _shared_anew(space: Space, centre: Trial, generator: np.random.Generator) -> Floats:
    """Each kind of well's total rate, roughly kept, in random shares. Most of the loss in a plan
    drawn from the whole range would come from its totals, and teach nothing about patterns."""
    domain, point = space.domain, space.point(centre.plan)
    kinds = [(well.mode, well.injects) for well in domain.wells]
    kind = np.array([kinds.index(own) for own in kinds])[space.well]
    groups = np.unique(kind * domain.grid.steps + space.first, return_inverse=True)[1]
    ranges, draws = domain.range[space.well], generator.exponential(size=space.size)
    totals = np.bincount(groups, point * ranges) / np.bincount(groups, draws * ranges)
    jitter = np.exp(_TOTAL_JITTER * generator.standard_normal(len(totals)))
    alone = np.bincount(groups)[groups] == 1
    shared = np.where(alone, generator.random(space.size), draws * (totals * jitter)[groups])
    return np.clip(shared, 0, 1)


class _Surface:
    """A draw from the model, as random waves that are then bent to pass through its data."""

    def __init__(
        self, model: FittedModel, centre: Floats, boldness: float, generator: np.random.Generator
    ) -> None:
        # Student's t with three degrees of freedom is the spectrum of the model's kernel.
        normal = generator.standard_normal((model.points.shape[1], _WAVES))
        waves = normal / np.sqrt(generator.chisquare(3, _WAVES))
        self._phases = 2 * np.pi * generator.random(_WAVES)
        height = boldness * np.sqrt(2 * max(model.variance, 0) / _WAVES)
        self._heights = height * generator.standard_normal(_WAVES)
        at_data = np.cos(model.points @ waves + self._phases) @ self._heights
        coefficients = model.coefficients.copy()
        coefficients[:, 0] -= cho_solve((model.factor, True), at_data)
        self._model = replace(model, coefficients=coefficients)
        self._waves, self._centre = model.basis @ waves, centre
        self._origin = centre

    def predict(self, step: Floats) -> tuple[Floats, Floats]:
        """As `LocalModel.predict`, from the origin of the present ascent."""
        values, gradients = self._at(self._origin + step)
        return values - self._at_origin, gradients

    def peak(self, space: Space, origin: Trial) -> tuple[float, Floats]:
        """The height and the place of the top that is reached from `origin`."""
        start = self._origin = space.point(origin.plan)
        self._at_origin = self._at(start)[0]
        if space.domain.limits or origin.score.excess.size:
            excess = origin.score.excess.astype(np.float64)
            top = start + best_step(self, space.limits, start, _RADIUS, excess)
        else:
            unit = np.sqrt(abs(self._model.variance)) / 100 or 1
            top = minimize(
                lambda point: tuple(-part[0] / unit for part in self._at(point)),
                start,
                jac=True,
                method="L-BFGS-B",
                bounds=Bounds(np.maximum(start - _RADIUS, 0), np.minimum(start + _RADIUS, 1)),
                options={"maxiter": 40},
            ).x
        return float(self._at(top)[0][0]), top

    def _at(self, point: Floats) -> tuple[Floats, Floats]:
        step = point - self._centre
        values, gradients = self._model.predict(step)
        angles = step @ self._waves + self._phases
        values[0] += np.cos(angles) @ self._heights
        gradients[0] -= self._waves @ (np.sin(angles) * self._heights)
        return values, gradients
