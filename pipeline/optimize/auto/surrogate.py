"""A Gaussian-process model of NPV over whole plans, so that every scale learns from the last.

Two plans are near when they agree in each well's rates, in each well's cumulative volumes, and
in the field's net rate and net cumulative withdrawal. How much each counts is fitted to the data.
"""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from pipeline.optimize.trials import Trial
from pipeline.plan.space import Domain, Space
from pipeline.plan.values import Floats

_PRIOR = np.log([0.3, 1.0, 1.0, 3.0, 1e-6])
"""The weights of the four distances, and the noise as a share of the variance."""
_WIDE_PRIOR = np.log([0.3, 0.3, 1.0, 1.0, 3.0, 10.0, 1e-6])
"""With two more, for the volumes at the end. Far-apart plans differ most by those."""
_PRIOR_WIDTH = 2.0
_TUNING_STEP = 0.7
_FITTED_WIDE = 260
_FITTED = 400
_MEMORY = 1000
"""Plans in one fit, and plans kept, which bound the cost of a step however long the run."""


class Surrogate:
    def __init__(self, domain: Domain, first: Trial, wide: bool = False) -> None:
        """A `wide` model is meant for the whole space, and is fitted to more plans."""
        self._domain, self._wide = domain, wide
        self._prior = _WIDE_PRIOR if wide else _PRIOR
        self._shares = np.diff(domain.grid.days) / domain.grid.days[-1]
        self._withdrawal = _withdrawal_weights(domain)
        self._parameters = self._prior.copy()
        self._fits = 0
        self._known: dict[bytes, Trial] = {}
        self.learn([first])

    def learn(self, batch: Iterable[Trial]) -> None:
        for trial in batch:
            if not trial.score.failed:
                self._known[trial.plan.tobytes()] = trial
        for stale in list(self._known)[:-_MEMORY]:
            del self._known[stale]

    def around(self, centre: Trial, space: Space, retune: bool = False) -> "LocalModel":
        """A model of steps through `space` from `centre`, fitted to the plans nearest to it.

        Its outputs are the NPV before the cost of adjustments, then each excess over a limit.
        """
        known = list((self._known | {centre.plan.tobytes(): centre}).values())
        plans = self._domain.normalised(np.array([trial.plan for trial in known]))
        c = self._domain.normalised(centre.plan)
        views = self._views(plans - c)
        size = int(
            np.clip(
                3 * space.size, _FITTED_WIDE if self._wide else 100, max(_FITTED, space.size + 100)
            )
        )
        nearest = np.argsort((self._joined(views) ** 2).sum(axis=1), kind="stable")[:size]
        views = [view[nearest] for view in views]
        values = np.array([_outputs(known[index]) for index in nearest]) - _outputs(centre)
        distances = np.array([_squared_distances(view) for view in views])
        if retune:
            self._tune(distances, values[:, 0])
        factor = _factor(self._parameters, distances)
        solved = cho_solve((factor, True), np.column_stack([np.ones(len(values)), values]))
        coefficients = solved[:, 1:] - np.outer(
            solved[:, 0], solved[:, 1:].sum(0) / solved[:, 0].sum()
        )
        unit_steps = (space.index == np.arange(space.size)[:, None, None]).astype(np.float64)
        points, basis = self._joined(views), self._joined(self._views(unit_steps))
        return LocalModel(
            points=points,
            basis=basis,
            lengths=(points**2).sum(axis=1),
            overlaps=points @ basis.T,
            metric=basis @ basis.T,
            factor=factor,
            coefficients=coefficients,
            variance=float(values[:, 0] @ coefficients[:, 0]) / len(values),
        )

    @property
    def _weights(self) -> Floats:
        return np.exp(self._parameters[:-1])

    def _joined(self, views: list[Floats]) -> Floats:
        return np.hstack([np.sqrt(w) * view for w, view in zip(self._weights, views, strict=True)])

    def _views(self, plans: Floats) -> list[Floats]:
        rates = plans * self._domain.free
        volumes = np.cumsum(rates * self._shares, axis=2)
        root = np.sqrt(self._shares)
        wells = np.sqrt(self._domain.free.any(axis=1).sum())
        views = [
            *((each * root / wells).reshape(len(plans), -1) for each in (rates, volumes)),
            *(self._withdrawal @ each * root for each in (rates, volumes)),
        ]
        finals = [volumes[:, :, -1] / wells, self._withdrawal @ volumes[:, :, -1:]]
        return views + finals if self._wide else views

    def _tune(self, distances: Floats, values: Floats) -> None:
        """One sweep of coordinate search on the likelihood; the next fit carries it on."""
        self._fits += 1
        best = _misfit(self._parameters, self._prior, distances, values)
        for change in np.eye(len(self._prior)) * _TUNING_STEP * (-1) ** self._fits:
            for sign in (1, -1):
                trial = self._parameters + sign * change
                if (misfit := _misfit(trial, self._prior, distances, values)) < best:
                    self._parameters, best = trial, misfit
                    break


@dataclass(frozen=True)
class LocalModel:
    points: Floats
    basis: Floats
    """The known plans, and a unit step in each variable, where distances are Euclidean."""
    lengths: Floats
    overlaps: Floats
    metric: Floats
    factor: Floats
    coefficients: Floats
    variance: float

    def predict(self, step: Floats) -> tuple[Floats, Floats]:
        """The change in each result after `step`, and its gradient."""
        pulled = self.metric @ step
        squared = np.maximum(self.lengths - 2 * self.overlaps @ step + step @ pulled, 0)
        change = (_kernel(squared) - _kernel(self.lengths)) @ self.coefficients
        slopes = self.coefficients.T * _kernel_slope(squared)
        return change, 2 * (np.outer(slopes.sum(axis=1), pulled) - slopes @ self.overlaps)

    def belief(self, steps: Floats) -> tuple[Floats, Floats]:
        """The mean change in each result after each of `steps`, and the first's covariance."""
        products = steps @ self.metric @ steps.T
        own = np.diag(products)
        to_known = np.maximum(self.lengths[:, None] - 2 * self.overlaps @ steps.T + own, 0)
        changes = _kernel(to_known) - _kernel(self.lengths)[:, None]
        between = _kernel(np.maximum(own[:, None] + own - 2 * products, 0))
        prior = between - _kernel(own)[:, None] - _kernel(own) + 1
        explained = solve_triangular(self.factor, changes, lower=True)
        return changes.T @ self.coefficients, self.variance * (prior - explained.T @ explained)


def _kernel(squared: Floats) -> Floats:
    """Matérn 3/2, of the squared distance. It allows for the kinks of pressure limits."""
    distance = np.sqrt(squared)
    return np.asarray((1 + distance) * np.exp(-distance))


def _kernel_slope(squared: Floats) -> Floats:
    return np.asarray(-np.exp(-np.sqrt(squared)) / 2)


def _outputs(trial: Trial) -> Floats:
    return np.append(trial.score.gross, trial.score.excess)


def _squared_distances(points: Floats) -> Floats:
    lengths = (points**2).sum(axis=1)
    return np.asarray(np.maximum(lengths[:, None] + lengths - 2 * (points @ points.T), 0))


def _factor(parameters: Floats, distances: Floats) -> Floats:
    *weights, noise = np.exp(parameters)
    covariance = _kernel(np.tensordot(weights, distances, axes=1))
    covariance[np.diag_indices_from(covariance)] += noise + 1e-9
    return np.asarray(cholesky(covariance, lower=True, check_finite=False))


def _misfit(parameters: Floats, prior: Floats, distances: Floats, values: Floats) -> float:
    """The negative log posterior, with the mean and the variance at their best."""
    factor = _factor(parameters, distances)
    ones, scaled = solve_triangular(
        factor, np.column_stack([np.ones(len(values)), values]), lower=True
    ).T
    residual = scaled - ones * (ones @ scaled) / (ones @ ones)
    surprise = (((parameters - prior) / _PRIOR_WIDTH) ** 2).sum() / 2
    return float(
        len(values) / 2 * np.log(residual @ residual + 1e-300)
        + np.log(np.diag(factor)).sum()
        + surprise
    )


def _withdrawal_weights(domain: Domain) -> Floats:
    """Roughly how each well's control adds to the net withdrawal from the reservoir."""
    kinds = [(well.mode, well.injects) for well in domain.wells]
    weights = np.zeros(len(kinds))
    for kind in dict.fromkeys(kinds):
        ranges = domain.range * [other == kind for other in kinds]
        sign = -1 if kind[1] or kind[0] == "BHP" else 1
        weights += sign * ranges / (ranges.sum() or 1)
    return weights
