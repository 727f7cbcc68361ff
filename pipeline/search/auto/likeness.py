"""When two plans are alike, for the Gaussian processes that model their NPVs.

They are near when they agree in each well's rates, in each well's cumulative volumes, and in the
field's net rate and net cumulative withdrawal. How much each counts is fitted to the data.
"""

from collections.abc import Callable

import numpy as np

from pipeline.plan.space import Domain, Space
from pipeline.plan.values import Floats

_PRIOR_WIDTH = 2.0
_TUNING_STEP = 0.7


class Views:
    def __init__(self, domain: Domain, wide: bool) -> None:
        """`wide` adds two, of the volumes at the end. Far-apart plans differ most by those."""
        self._free, self._wide = domain.free, wide
        self._shares = np.diff(domain.grid.days) / domain.grid.days[-1]
        self._withdrawal = _withdrawal_weights(domain)

    def __call__(self, plans: Floats) -> list[Floats]:
        """Of normalised plans, or differences between them: a row for each."""
        rates = plans * self._free
        volumes = np.cumsum(rates * self._shares, axis=2)
        root = np.sqrt(self._shares)
        wells = np.sqrt(self._free.any(axis=1).sum())
        views = [
            *((each * root / wells).reshape(len(plans), -1) for each in (rates, volumes)),
            *(self._withdrawal @ each * root for each in (rates, volumes)),
        ]
        finals = [volumes[:, :, -1] / wells, self._withdrawal @ volumes[:, :, -1:]]
        return views + finals if self._wide else views

    def of_unit_steps(self, space: Space) -> list[Floats]:
        return self((space.index == np.arange(space.size)[:, None, None]).astype(np.float64))


class Tuning:
    """A model's parameters, as logarithms."""

    def __init__(self, prior: Floats) -> None:
        self._prior, self._sweeps = prior, 0
        self.parameters = prior.copy()

    def sweep(self, misfit_of: Callable[[Floats], float]) -> None:
        """One sweep of coordinate search on the posterior; the next carries it on."""

        def cost(parameters: Floats) -> float:
            surprise = (((parameters - self._prior) / _PRIOR_WIDTH) ** 2).sum() / 2
            return float(misfit_of(parameters) + surprise)

        self._sweeps += 1
        best = cost(self.parameters)
        for change in np.eye(len(self._prior)) * _TUNING_STEP * (-1) ** self._sweeps:
            for sign in (1, -1):
                trial = self.parameters + sign * change
                if (misfit := cost(trial)) < best:
                    self.parameters, best = trial, misfit
                    break


def joined(views: list[Floats], weights: Floats) -> Floats:
    """Points between which distances are Euclidean."""
    return np.hstack([np.sqrt(w) * view for w, view in zip(weights, views, strict=True)])


def kernel(squared: Floats) -> Floats:
    """Matérn 3/2, of the squared distance. It allows for the kinks of pressure limits."""
    distance = np.sqrt(squared)
    return np.asarray((1 + distance) * np.exp(-distance))


def kernel_slope(squared: Floats) -> Floats:
    return np.asarray(-np.exp(-np.sqrt(squared)) / 2)


def squared_distances(points: Floats) -> Floats:
    lengths = (points**2).sum(axis=1)
    return np.asarray(np.maximum(lengths[:, None] + lengths - 2 * (points @ points.T), 0))


def _withdrawal_weights(domain: Domain) -> Floats:
    """Roughly how each well's control adds to the net withdrawal from the reservoir."""
    kinds = [(well.mode, well.injects) for well in domain.decisions]
    weights = np.zeros(len(kinds))
    for kind in dict.fromkeys(kinds):
        ranges = domain.range * ~domain.steady * [other == kind for other in kinds]
        sign = -1 if kind[1] or kind[0] == "BHP" else 1
        weights += sign * ranges / (ranges.sum() or 1)
    return weights
