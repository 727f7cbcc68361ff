"""A Gaussian-process model over plan and realisation.

It is of paired differences, as StoSAG is: what a plan adds to the initial plan's result on the same
realisation. That is a part common to all, one shared by look-alikes, and one of its own.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular

from pipeline.plan.space import Domain, Space
from pipeline.plan.values import Floats, Integers, Plan
from pipeline.search.auto.likeness import Tuning, Views, joined, kernel, squared_distances
from pipeline.search.auto.surrogate import LocalModel
from pipeline.search.score import Score

_PRIOR = np.log([0.3, 0.3, 1.0, 1.0, 3.0, 3.0, 0.05, 0.02, 1e-5])
"""The weights of the views; then the shared part, the own part and noise, over the common part."""
_VIEWS = 6
_FITTED, _TUNED = 700, 300
"""Samples, which bound the cost of a round however long the search."""


@dataclass(frozen=True)
class Sample:
    plan: Plan
    member: int
    score: Score


class EnsembleModel:
    def __init__(
        self, domain: Domain, initial: Plan, anchors: Sequence[Score], alike: Floats
    ) -> None:
        """`anchors` are each realisation's score under the `initial` plan."""
        self._domain, self._initial, self._alike = domain, initial, alike
        self.anchors = np.array([_outputs(score) for score in anchors])
        self._views, self._tuning = Views(domain, wide=True), Tuning(_PRIOR)

    def fit(self, samples: Sequence[Sample], centre: Plan, retune: bool) -> None:
        """To the samples nearest to `centre`."""
        samples = [sample for sample in samples if not sample.score.failed]
        self._plans = np.array([self._initial, *(sample.plan for sample in samples)])
        apart = (self._points(self._plans[1:], centre) ** 2).sum(axis=1)
        nearest = np.argsort(apart, kind="stable")[:_FITTED]
        self._plans = self._plans[np.append(0, 1 + nearest)]
        members = np.array([samples[at].member for at in nearest], dtype=np.int64)
        gains = np.array([_outputs(samples[at].score) for at in nearest]) - self.anchors[members]
        if retune:
            self._tune(members, gains[:, 0])
        parameters = np.exp(self._tuning.parameters)
        self._kinship = self._kinship_by(parameters)[:, members]
        squared = squared_distances(self._points(self._plans, centre))
        factor = _factor(squared, self._kinship[members], parameters[-1])
        self._coefficients: Floats = cho_solve((factor, True), gains, check_finite=False)

    def expected(self, plan: Plan) -> Floats:
        """For each realisation: the NPV before the cost of adjustments, then each excess."""
        near = kernel((self._points(self._plans, plan) ** 2).sum(axis=1))
        at_initial = kernel((self._points(self._plans, self._initial) ** 2).sum(axis=1))
        change = near - at_initial
        reach = (change[1:] - change[0])[:, None] * self._coefficients
        return np.asarray(self.anchors + self._kinship @ reach)

    def around(self, centre: Plan, space: Space, shares: Floats, watched: Integers) -> LocalModel:
        """Of the NPVs weighted by `shares`, then of each excess in each row of `watched`."""
        columns = [(shares @ self._kinship * self._coefficients[:, 0])[:, None]]
        columns += [self._kinship[row].T * self._coefficients[:, 1:] for row in watched]
        coefficients = np.hstack(columns)
        return LocalModel.of(
            self._points(self._plans, centre),
            self._joined(self._views.of_unit_steps(space)),
            np.vstack([-coefficients.sum(axis=0), coefficients]),
        )

    def _points(self, plans: Floats, origin: Plan) -> Floats:
        normalised = self._domain.normalised
        return self._joined(self._views(normalised(plans) - normalised(origin)))

    def _joined(self, views: list[Floats]) -> Floats:
        return joined(views, np.exp(self._tuning.parameters[:_VIEWS]))

    def _kinship_by(self, parameters: Floats) -> Floats:
        shared, own = parameters[_VIEWS:-1]
        return np.asarray(1 + shared * self._alike + own * np.eye(len(self._alike)))

    def _tune(self, members: Integers, gains: Floats) -> None:
        rows = np.arange(0, len(members), -(-len(members) // _TUNED))
        plans = self._domain.normalised(self._plans[np.append(0, 1 + rows)])
        distances = np.array([squared_distances(view) for view in self._views(plans - plans[0])])
        pairs = np.ix_(members[rows], members[rows])

        def misfit(logarithms: Floats) -> float:
            parameters = np.exp(logarithms)
            squared = np.tensordot(parameters[:_VIEWS], distances, axes=1)
            factor = _factor(squared, self._kinship_by(parameters)[pairs], parameters[-1])
            scaled = solve_triangular(factor, gains[rows], lower=True, check_finite=False)
            spread = len(rows) / 2 * np.log(scaled @ scaled + 1e-300)
            return float(spread + np.log(np.diag(factor)).sum())

        self._tuning.sweep(misfit)


def _outputs(score: Score) -> Floats:
    return np.append(score.gross, score.excess)


def _factor(squared: Floats, kinship: Floats, noise: float) -> Floats:
    """Of the covariance of differences from the first of the plans."""
    near = kernel(squared)
    covariance = (near[1:, 1:] - near[1:, :1] - near[:1, 1:] + 1) * kinship
    covariance[np.diag_indices_from(covariance)] += noise + 1e-9
    return np.asarray(cholesky(covariance, lower=True, check_finite=False))
