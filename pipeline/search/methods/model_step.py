"""The step that a model expects most of, within a trust region."""

from collections.abc import Callable

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, NonlinearConstraint, minimize

from pipeline.plan.projection import LinearLimits
from pipeline.plan.values import Floats

Model = Callable[[Floats], tuple[Floats, Floats]]
"""The change in the NPV and in each excess after a step, and their gradients."""

_ITERATIONS = 20
"""The model is only roughly right, so its peak need not be found exactly."""
_EXCESS_PRICE = 100.0
"""In the NPV's change across the whole range, so that no gain is worth a broken limit."""


def best_step(
    model: Model, limits: LinearLimits, point: Floats, low: Floats, high: Floats, excess: Floats
) -> Floats:
    """To a point from `low` to `high`. `point` is past the limits on results by `excess`."""
    step = _ascended(model, limits, point, low, high)
    if (excess + model(step)[0][1:] <= 0).all():
        return step
    return _within_result_limits(model, limits, point, low, high, excess)


def _ascended(
    model: Model, limits: LinearLimits, point: Floats, low: Floats, high: Floats
) -> Floats:
    """Projected gradient ascent, with each variable scaled to the width of the region."""
    here, widths = point, high - low
    values, gradients = model(here - point)
    scales = np.ones(len(point)) if len(limits.matrix) else widths**2
    rate = widths.max() / 2 / (np.abs(scales * gradients[0]).max() or 1)
    for _ in range(_ITERATIONS):
        there = limits.project(here + rate * scales * gradients[0], low, high)
        if np.abs(there - here).max() < 1e-3:
            break
        new_values, new_gradients = model(there - point)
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
    scale = np.abs(model(0 * point)[1][0]).sum() or 1

    def cost(variables: Floats) -> tuple[float, Floats]:
        values, gradients = model(variables[:-1])
        slack_cost = _EXCESS_PRICE * variables[-1]
        return slack_cost - values[0] / scale, np.append(-gradients[0] / scale, _EXCESS_PRICE)

    constraints = [
        NonlinearConstraint(
            lambda variables: excess + model(variables[:-1])[0][1:] - variables[-1],
            -np.inf,
            0,
            lambda variables: np.insert(model(variables[:-1])[1][1:], len(point), -1, axis=1),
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
