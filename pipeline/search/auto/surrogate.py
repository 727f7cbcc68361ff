"""A Gaussian-process model of NPV over whole plans, so that every scale learns from the last."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from pipeline.plan.space import Domain, Space
from pipeline.plan.values import Floats
from pipeline.search.auto.likeness import (
    Tuning,
    Views,
    joined,
    kernel,
    kernel_slope,
    squared_distances,
)
from pipeline.search.trials import Trial

_PRIOR = np.log([0.3, 1.0, 1.0, 3.0, 1e-6])
"""The weights of the four distances, and the noise as a share of the variance."""
_WIDE_PRIOR = np.log([0.3, 0.3, 1.0, 1.0, 3.0, 10.0, 1e-6])
_FITTED_WIDE = 260
_FITTED = 400
_MEMORY = 1000
"""Plans in one fit, and plans kept, which bound the cost of a step however long the run."""


class Surrogate:
    def __init__(self, domain: Domain, first: Trial, wide: bool = False) -> None:
        """A `wide` model is meant for the whole space, and is fitted to more plans."""
        self._domain, self._wide = domain, wide
        self._views = Views(domain, wide)
        self._tuning = Tuning(_WIDE_PRIOR if wide else _PRIOR)
        self._known: dict[bytes, Trial] = {}
        self.learn([first])

    def learn(self, batch: Iterable[Trial]) -> None:
        for trial in batch:
            if not trial.score.failed:
                self._known[trial.plan.tobytes()] = trial
        for stale in list(self._known)[:-_MEMORY]:
            del self._known[stale]

    def around(self, centre: Trial, space: Space, retune: bool = False) -> "FittedModel":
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
        distances = np.array([squared_distances(view) for view in views])
        if retune:
            self._tuning.sweep(lambda parameters: _misfit(parameters, distances, values[:, 0]))
        factor = _factor(self._tuning.parameters, distances)
        solved = cho_solve((factor, True), np.column_stack([np.ones(len(values)), values]))
        coefficients = solved[:, 1:] - np.outer(
            solved[:, 0], solved[:, 1:].sum(0) / solved[:, 0].sum()
        )
        points, basis = self._joined(views), self._joined(self._views.of_unit_steps(space))
        variance = float(values[:, 0] @ coefficients[:, 0]) / len(values)
        return FittedModel(
            **vars(LocalModel.of(points, basis, coefficients)), factor=factor, variance=variance
        )

    def _joined(self, views: list[Floats]) -> Floats:
        return joined(views, np.exp(self._tuning.parameters[:-1]))


@dataclass(frozen=True)
class LocalModel:
    points: Floats
    basis: Floats
    """The known plans, and a unit step in each variable, where distances are Euclidean."""
    lengths: Floats
    overlaps: Floats
    metric: Floats
    coefficients: Floats

    @staticmethod
    def of(points: Floats, basis: Floats, coefficients: Floats) -> "LocalModel":
        lengths = (points**2).sum(axis=1)
        return LocalModel(points, basis, lengths, points @ basis.T, basis @ basis.T, coefficients)

    def predict(self, step: Floats) -> tuple[Floats, Floats]:
        """The change in each result after `step`, and its gradient."""
        pulled = self.metric @ step
        squared = np.maximum(self.lengths - 2 * self.overlaps @ step + step @ pulled, 0)
        change = (kernel(squared) - kernel(self.lengths)) @ self.coefficients
        slopes = self.coefficients.T * kernel_slope(squared)
        return change, 2 * (np.outer(slopes.sum(axis=1), pulled) - slopes @ self.overlaps)


@dataclass(frozen=True)
class FittedModel(LocalModel):
    """One that also knows how sure it is."""

    factor: Floats
    variance: float

    def belief(self, steps: Floats) -> tuple[Floats, Floats]:
        """The mean change in each result after each of `steps`, and the first's covariance."""
        products = steps @ self.metric @ steps.T
        own = np.diag(products)
        to_known = np.maximum(self.lengths[:, None] - 2 * self.overlaps @ steps.T + own, 0)
        changes = kernel(to_known) - kernel(self.lengths)[:, None]
        between = kernel(np.maximum(own[:, None] + own - 2 * products, 0))
        prior = between - kernel(own)[:, None] - kernel(own) + 1
        explained = solve_triangular(self.factor, changes, lower=True)
        return changes.T @ self.coefficients, self.variance * (prior - explained.T @ explained)


def _outputs(trial: Trial) -> Floats:
    return np.append(trial.score.gross, trial.score.excess)


def _factor(parameters: Floats, distances: Floats) -> Floats:
    *weights, noise = np.exp(parameters)
    covariance = kernel(np.tensordot(weights, distances, axes=1))
    covariance[np.diag_indices_from(covariance)] += noise + 1e-9
    return np.asarray(cholesky(covariance, lower=True, check_finite=False))


def _misfit(parameters: Floats, distances: Floats, values: Floats) -> float:
    """The negative log likelihood, with the mean and the variance at their best."""
    factor = _factor(parameters, distances)
    ones, scaled = solve_triangular(
        factor, np.column_stack([np.ones(len(values)), values]), lower=True
    ).T
    residual = scaled - ones * (ones @ scaled) / (ones @ ones)
    return float(
        len(values) / 2 * np.log(residual @ residual + 1e-300) + np.log(np.diag(factor)).sum()
    )
