"""One NPV surface that the model holds possible, for Thompson sampling."""

from dataclasses import replace

import numpy as np
from scipy.linalg import cho_solve
from scipy.optimize import Bounds, minimize

from pipeline.plan.space import Space
from pipeline.plan.values import Floats
from pipeline.search.auto.model_step import best_step
from pipeline.search.auto.surrogate import FittedModel
from pipeline.search.trials import Trial

_WAVES = 300


class Surface:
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

    def peak(self, space: Space, origin: Trial, radius: float) -> tuple[float, Floats]:
        """The height and the place of the top that is reached from `origin`."""
        start = self._origin = space.point(origin.plan)
        self._at_origin = self._at(start)[0]
        if space.domain.is_coupled or origin.score.excess.size:
            excess = origin.score.excess.astype(np.float64)
            top = start + best_step(self, space.limits, start, radius, excess)
        else:
            unit = np.sqrt(abs(self._model.variance)) / 100 or 1
            top = minimize(
                lambda point: tuple(-part[0] / unit for part in self._at(point)),
                start,
                jac=True,
                method="L-BFGS-B",
                bounds=Bounds(np.maximum(start - radius, 0), np.minimum(start + radius, 1)),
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
