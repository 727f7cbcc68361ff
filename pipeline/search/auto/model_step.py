"""The step that a model expects most of, within a trust region."""

from typing import Protocol

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize

from pipeline.plan.projection import LinearLimits
from pipeline.plan.values import Floats

_ITERATIONS = 30
_MARGIN = 0.02
"""How far inside a limit on results a step aims, for each unit of its radius."""
_EXCESS_PRICE = 100.0


class Model(Protocol):
    def predict(self, step: Floats) -> tuple[Floats, Floats]:
        """The change in each result after `step`, and its gradient."""


def best_step(
    model: Model, limits: LinearLimits, point: Floats, radius: float, excess: Floats
) -> Floats:
    """`excess` is how far `point` is past each limit on results, the model's other outputs."""
    low, high = np.maximum(point - radius, 0), np.minimum(point + radius, 1)
    if len(excess):
        return _within_result_limits(model, limits, point, low, high, excess + _MARGIN * radius)
    here = point
    values, gradients = model.predict(here - point)
    rate = radius / (np.abs(gradients).max() or 1)
    for _ in range(_ITERATIONS):
        there = limits.project(here + rate * gradients[0], low, high)
        if np.abs(there - here).max() < 1e-4:
            break
        new_values, new_gradients = model.predict(there - point)
        if new_values[0] > values[0]:
            here, values, gradients, rate = there, new_values, new_gradients, rate * 1.5
        else:
            rate /= 3
    return here - point


def _within_result_limits(
    model: Model,
    limits: LinearLimits,
    point: Floats,
    low: Floats,
    high: Floats,
    excess: Floats,
) -> Floats:
    """SLSQP on the step and one slack, which keeps the problem solvable from infeasible plans."""
    scale = np.abs(model.predict(0 * point)[1][0]).sum() or 1

    def cost(variables: Floats) -> tuple[float, Floats]:
        values, gradients = model.predict(variables[:-1])
        slack_cost = _EXCESS_PRICE * variables[-1]
        return slack_cost - values[0] / scale, np.append(-gradients[0] / scale, _EXCESS_PRICE)

    constraints = [
        NonlinearConstraint(
            lambda variables: excess + model.predict(variables[:-1])[0][1:] - variables[-1],
            -np.inf,
            0,
            lambda variables: np.insert(
                model.predict(variables[:-1])[1][1:], len(point), -1, axis=1
            ),
        )
    ]
    sums = limits.matrix @ point
    padded = np.insert(limits.matrix, len(point), 0, axis=1)
    constraints += [
        LinearConstraint(padded[rows], (limits.low - sums)[rows], (limits.high - sums)[rows])
        for rows in (limits.low == limits.high, limits.low != limits.high)
        if rows.any()
    ]
    solution = minimize(
        cost,
        np.append(0 * point, max(excess.max(), 0)),
        jac=True,
        method="SLSQP",
        bounds=Bounds(np.append(low - point, 0), np.append(high - point, np.inf)),
        constraints=constraints,
        options={"maxiter": _ITERATIONS},
    )
    return np.asarray(np.clip(point + np.nan_to_num(solution.x[:-1]), low, high) - point)
