"""Which candidates are worth a simulation, given what a Gaussian process believes of them."""

import numpy as np
from scipy.special import ndtr

from pipeline.plan.values import Floats

_TINY = 1e-100
"""In place of a deviation of 0. Any NPV can be divided by it without overflow."""


def expected_improvement(gains: Floats, deviations: Floats) -> Floats:
    """The mean of max(gain, 0) for normal gains (Jones, Schonlau and Welch 1998, equation 15)."""
    z = np.clip(gains / np.maximum(deviations, _TINY), -30, 30)
    spread = deviations * np.exp(-z * z / 2) / np.sqrt(2 * np.pi)
    return np.asarray(np.maximum(gains * ndtr(z) + spread, 0))


def chance_within_limits(excesses: Floats, deviations: Floats) -> Floats:
    """That no normal excess in a row is positive. Those of one limit in neighbouring report steps
    rise and fall together, so the chance is that of the one most at risk."""
    return np.asarray(ndtr(-excesses / np.maximum(deviations, _TINY)).min(axis=1, initial=1))


def best_batch(
    gains: Floats, covariance: Floats, chances: Floats, count: int
) -> tuple[list[int], float]:
    """So many candidates, and the expected improvement of the first.

    Each has the highest expected improvement times its chance of being feasible (Schonlau, Welch
    and Jones 1998), if those before it turn out as expected (the "kriging believer" of Ginsbourger,
    Le Riche and Carraro 2010).
    """
    variances, chosen, promise = np.diag(covariance).copy(), list[int](), 0.0
    explained, to_beat = np.zeros((0, len(gains))), 0.0
    for _ in range(min(count, len(gains))):
        deviations = np.sqrt(np.maximum(variances, 0))
        worth = expected_improvement(gains - to_beat, deviations) * chances
        worth[chosen] = -1
        chosen.append(best := int(worth.argmax()))
        promise = max(promise, float(worth[best]))
        to_beat = max(to_beat, gains[best] * chances[best])
        if deviations[best] > 0:
            more = (covariance[best] - explained[:, best] @ explained) / deviations[best]
            explained, variances = np.vstack([explained, more]), variances - more**2
    return chosen, promise
