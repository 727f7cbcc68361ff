"""Changes to one control at a time, and which of them are worth a simulation."""

import numpy as np
from scipy.special import ndtr

from pipeline.plan.space import Space
from pipeline.plan.values import Floats
from pipeline.search.auto.surrogate import FittedModel
from pipeline.search.trials import Trial

_DOUBT = 2.0
"""The model is taken to be this many times less sure than it says."""


def ceilings(space: Space, centre: Trial) -> Floats:
    """The value of each variable above which a pressure limit overrides it."""
    domain = space.domain
    if not centre.score.delivered.size:
        return np.ones(space.size)
    reached = domain.normalised(centre.score.delivered.astype(np.float64) * 1.001)
    reached[[not one.is_rate for one in domain.decisions]] = 1
    highest = np.zeros(space.size)
    np.maximum.at(highest, space.index[domain.free], reached[domain.free])
    return highest


def probe_steps(space: Space, centre: Trial, size: float, uphill: Floats) -> Floats:
    """A step for each variable: the way that `uphill` points, if there is room."""
    point, ceiling = space.point(centre.plan), ceilings(space, centre)
    upward = ((uphill > 0) | (point < size / 2)) & (point <= 1 - size / 2)
    moves = np.where(ceiling < point, ceiling - size - point, np.where(upward, size, -size))
    return _feasible_steps(space, point, np.diag(moves))


def poll_steps(space: Space, centre: Trial, mesh: float) -> Floats:
    """A step each way for each variable, except those that can have no effect."""
    point, ceiling = space.point(centre.plan), ceilings(space, centre)
    up = np.where(ceiling < point, 0, np.minimum(mesh, 1 - point))
    down = np.maximum(np.minimum(point, ceiling) - mesh, 0) - point
    return _feasible_steps(space, point, np.vstack([np.diag(up)[up > 0], np.diag(down)[down < 0]]))


def most_informative(model: FittedModel, steps: Floats, point: Floats, count: int) -> Floats:
    """The probes whose outcome is least known, allowing for what the others will show.

    A control that the model is sure belongs at its bound is passed over, so it stays merged
    with its neighbours: control steps are split only where that may pay.
    """
    means, covariance = model.belief(steps)
    inward_gains = np.where((point == 0) | (point == 1), np.minimum(means[:, 0], 0), 0)
    chosen: list[int] = []
    for _ in range(min(count, len(steps))):
        spread = np.sqrt(np.maximum(np.diag(covariance), 1e-12 * (model.variance or 1)))
        z = inward_gains / (_DOUBT * spread)
        expected_gain = spread * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
        expected_gain[chosen] = -1
        chosen.append(best := int(expected_gain.argmax()))
        covariance = covariance - np.outer(covariance[best], covariance[best]) / spread[best] ** 2
    return steps[chosen]


def _feasible_steps(space: Space, point: Floats, steps: Floats) -> Floats:
    return np.array([space.feasible(point + step) - point for step in steps]).reshape(
        -1, space.size
    )
