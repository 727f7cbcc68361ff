"""What the full deck adds to the coarse model's results, learnt from plans simulated both ways.

It is ordinary kriging over `Score.traits`: the coarse model errs alike where its wells earn
alike, whatever the targets. A power variogram has no length to fit, so two plans are enough.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import lu_factor, lu_solve
from scipy.spatial.distance import cdist

from pipeline.plan.values import Floats, Integers
from pipeline.search.score import Score

_POWER = 1.6
_NPV_NOISE, _LIMIT_NOISE = 0.02, 1e-4
"""As the distance between traits that brings as much, in shares of the first plan's traits. A time
step that Flow cuts moves one plan's NPV and not its neighbour's. Limits must be hit exactly."""
_PRIOR_SLOPE = 0.05
"""The error that a change in traits is taken to bring before any has been seen."""


class Correction:
    def __init__(self, pairs: Sequence[tuple[Score, Score]], optimism: float = 0) -> None:
        """Each pair is a plan's coarse score and its full one. `optimism` adds so many doubts."""
        self._optimism = optimism
        self._unit = float(np.linalg.norm(pairs[0][0].traits)) or 1.0
        self._known = self._points([coarse for coarse, _ in pairs])
        errors = np.array([_outputs(full) - _outputs(coarse) for coarse, full in pairs])
        padded = np.vstack([errors, 0 * errors[0]])
        self._system = self._factored(_NPV_NOISE)
        self._weights = lu_solve(self._factored(_LIMIT_NOISE), padded)
        self._weights[:, 0] = lu_solve(self._system, padded[:, 0])
        seen = padded[:, 0] @ self._weights[:, 0]
        prior = (_PRIOR_SLOPE * self._unit) ** 2 * 0.1 ** (2 - _POWER)
        self._variance = (seen + prior) / len(pairs)

    def __call__(self, scores: Sequence[Score]) -> list[Score]:
        """The full scores that coarse ones lead us to expect."""
        working = [score for score in scores if not score.failed]
        if not working:
            return list(scores)
        expected = self._reaches(working) @ self._weights
        expected[:, 0] += self._optimism * self.doubts(working)
        errors = iter(expected)
        return [score if score.failed else _shifted(score, next(errors)) for score in scores]

    def doubts(self, scores: Sequence[Score]) -> Floats:
        """The standard deviation of each expected NPV."""
        reaches = self._reaches(scores)
        unexplained = -(reaches * lu_solve(self._system, reaches.T).T).sum(axis=1)
        return np.asarray(np.sqrt(self._variance * np.maximum(unexplained, _LIMIT_NOISE**_POWER)))

    def _factored(self, noise: float) -> tuple[Floats, Integers]:
        count = len(self._known)
        system = np.pad(_covariance(self._known, self._known), (0, 1), constant_values=1)
        system[np.diag_indices(count + 1)] = [*[noise**_POWER] * count, 0]
        factors, pivots = lu_factor(system)
        return factors, pivots

    def _reaches(self, scores: Sequence[Score]) -> Floats:
        covariance = _covariance(self._points(scores), self._known)
        return np.column_stack([covariance, np.ones(len(scores))])

    def _points(self, scores: Sequence[Score]) -> Floats:
        return np.array([score.traits for score in scores], dtype=np.float64) / self._unit


def _covariance(first: Floats, second: Floats) -> Floats:
    return np.asarray(-(cdist(first, second) ** _POWER) / 2)


def _outputs(score: Score) -> Floats:
    return np.append(score.npv, score.excess)


def _shifted(score: Score, error: Floats) -> Score:
    excess = (score.excess + error[1:]).astype(np.float32)
    violation = float(np.maximum(excess, 0).sum())
    return replace(score, npv=score.npv + float(error[0]), violation=violation, excess=excess)
