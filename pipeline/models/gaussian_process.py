"""Gaussian-process regression with an unknown constant mean and variance (ordinary kriging).

Equations are numbered as in Rasmussen and Williams (2006), Gaussian Processes for Machine Learning.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.optimize import minimize

from pipeline.models.kernel import matern, matern_slope, squared_distances
from pipeline.plan.values import Floats

_JITTER = 1e-8
"""Keeps the covariance positive definite where two points coincide."""
_PRIOR_DEVIATION = 2.0
"""Of the logarithm of each weight: the data may easily move it by a factor of 50."""
_ITERATIONS = 8
"""Of one fit. Each fit starts from the last, so a search goes on refining the weights."""


@dataclass(frozen=True)
class Observations:
    """Values at points, each of which has several groups of features.

    In units of the process's variance, the covariance of the values at x and y is

        k(x, y) + w_e (e_x · e_y) (k(x, y) - k(x, a) - k(y, a) + 1) + noise

    where k is `matern` of Σ w_g |features_g(x) - features_g(y)|², and e is a row of `errors`.
    The second term is that of error functions which are zero at the first point, a. The weights
    are those of the groups, then w_e, then the variance of the noise.
    """

    features: Sequence[Floats]
    """For each group, a row for each point."""
    values: Floats
    """A row for each point. The weights are fitted to the first column, and serve for all."""
    errors: Floats
    """A row for each point, of how much each error function adds to its values."""

    @cached_property
    def _distances(self) -> Floats:
        return np.array([squared_distances(group, group) for group in self.features])

    @cached_property
    def _shared_errors(self) -> Floats:
        return self.errors @ self.errors.T

    def covariance(self, weights: Floats) -> Floats:
        kernel = matern(np.tensordot(weights[:-2], self._distances, axes=1))
        noise = (weights[-1] + _JITTER) * np.eye(len(kernel))
        return np.asarray(kernel + weights[-2] * self._shared_errors * _pinned(kernel) + noise)

    def misfit(self, logarithms: Floats) -> tuple[float, Floats]:
        """The negative log marginal likelihood (equation 5.8) at the best mean and variance, and
        its gradient (equation 5.9) in the logarithms of the weights."""
        weights = np.exp(logarithms)
        process = GaussianProcess(self, weights)
        count, variance = len(self.values), process.variances[0]
        value = count / 2 * np.log(variance) + np.log(np.diag(process.factor)).sum()
        solved = process.coefficients[:, 0]
        inverse = cho_solve((process.factor, True), np.eye(count), check_finite=False)
        by_covariance = (inverse - np.outer(solved, solved) / variance) / 2
        by_pinned = by_covariance * self._shared_errors
        by_kernel = by_covariance + weights[-2] * by_pinned
        by_kernel[:, 0] -= 2 * weights[-2] * by_pinned.sum(axis=1)
        squared = np.tensordot(weights[:-2], self._distances, axes=1)
        gradient = [
            *np.tensordot(self._distances, by_kernel * matern_slope(squared)),
            (by_pinned * _pinned(matern(squared))).sum(),
            np.trace(by_covariance),
        ]
        return float(value), weights * gradient

    def fitted_weights(self, prior: Floats, start: Floats) -> Floats:
        """The most probable, where each is log-normal around that in `prior`."""

        def cost(logarithms: Floats) -> tuple[float, Floats]:
            value, gradient = self.misfit(logarithms)
            surprise = (logarithms - np.log(prior)) / _PRIOR_DEVIATION
            return value + float(surprise @ surprise) / 2, gradient + surprise / _PRIOR_DEVIATION

        bounds = np.log(prior)[:, None] + 4 * _PRIOR_DEVIATION * np.array([-1, 1])
        options = {"maxiter": _ITERATIONS, "ftol": 1e-3}
        found = minimize(
            cost, np.log(start), jac=True, method="L-BFGS-B", bounds=bounds, options=options
        )
        return np.asarray(np.exp(found.x))


class GaussianProcess:
    """The posterior given some observations, for the values without their errors and noise."""

    def __init__(
        self, observations: Observations, weights: Floats, prior_variance: float = 1e-30
    ) -> None:
        """`prior_variance` counts as one more observation, for when there are very few."""
        self._weights, values = weights, observations.values
        self._points = self.points(observations.features)
        self.factor = cholesky(observations.covariance(weights), lower=True, check_finite=False)
        right = np.column_stack([np.ones(len(values)), values])
        solved = cho_solve((self.factor, True), right, check_finite=False)
        self._ones = solved[:, 0]
        self._levels = solved[:, 1:].sum(axis=0) / self._ones.sum()
        self.coefficients: Floats = solved[:, 1:] - np.outer(self._ones, self._levels)
        explained = ((values - self._levels) * self.coefficients).sum(axis=0)
        self.variances: Floats = (np.maximum(explained, 0) + prior_variance) / len(values)

    def points(self, features: Sequence[Floats]) -> Floats:
        """Features joined and weighted, so that the kernel's distance is the Euclidean one."""
        pairs = zip(self._weights[:-2], features, strict=True)
        return np.hstack([np.sqrt(weight) * group for weight, group in pairs])

    def means(self, points: Floats) -> Floats:
        """A row for each point (equation 2.41)."""
        across = matern(squared_distances(points, self._points))
        return np.asarray(self._levels + across @ self.coefficients)

    def covariance(self, points: Floats) -> Floats:
        """In units of `variances` (equation 2.42)."""
        across = matern(squared_distances(self._points, points))
        explained = solve_triangular(self.factor, across, lower=True, check_finite=False)
        of_level = 1 - self._ones @ across
        return np.asarray(
            matern(squared_distances(points, points))
            - explained.T @ explained
            + np.outer(of_level, of_level) / self._ones.sum()
        )

    def along(self, origin: Floats, basis: Floats) -> "MeanChange":
        """The mean at the points `origin + step @ basis`."""
        return MeanChange(self._points - origin, basis, self.coefficients)


class MeanChange:
    """How a posterior mean changes with a step, at a cost that the features do not enter."""

    def __init__(self, offsets: Floats, basis: Floats, coefficients: Floats) -> None:
        self._lengths, self._coefficients = (offsets**2).sum(axis=1), coefficients
        self._overlaps, self._metric = offsets @ basis.T, basis @ basis.T
        self._at_origin = matern(self._lengths)

    def __call__(self, step: Floats) -> tuple[Floats, Floats]:
        """The change in each column of the values, and its gradient in a row for each."""
        pulled = self._metric @ step
        squared = np.maximum(self._lengths - 2 * self._overlaps @ step + step @ pulled, 0)
        change = (matern(squared) - self._at_origin) @ self._coefficients
        slopes = self._coefficients.T * matern_slope(squared)
        return change, 2 * (np.outer(slopes.sum(axis=1), pulled) - slopes @ self._overlaps)


def _pinned(kernel: Floats) -> Floats:
    """The covariance of differences from the first point."""
    return np.asarray(kernel - kernel[:, :1] - kernel[:, :1].T + 1)
