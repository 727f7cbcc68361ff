"""The nearest point of the unit cube that meets limits on weighted sums."""

from dataclasses import dataclass

import numpy as np

from pipeline.plan.values import Flags, Floats

_TOLERANCE = 1e-11
_QUICK_SWEEPS = 2
_APPROACHING_SWEEPS = 12
_MAX_SWEEPS = 200


class InfeasibleError(Exception):
    """No point meets all the limits."""


@dataclass(frozen=True)
class LinearLimits:
    """`low <= matrix @ point <= high`."""

    matrix: Floats
    low: Floats
    high: Floats
    solves_directly: bool = False
    """Where sums share variables. Sweeps are far slower there, but repeat released searches."""

    def met_by(self, point: Floats) -> bool:
        return not self._broken_by(point).any()

    def _broken_by(self, point: Floats) -> Flags:
        sums = self.matrix @ point
        return np.asarray((sums < self.low - _TOLERANCE) | (sums > self.high + _TOLERANCE))

    def project(self, point: Floats, low: Floats | float = 0, high: Floats | float = 1) -> Floats:
        """Hildreth's dual ascent; one sweep is enough when no two sums share a variable."""
        clipped = np.clip(point, low, high)
        if self.met_by(clipped):
            return clipped
        lows, highs = np.broadcast_to(low, point.shape), np.broadcast_to(high, point.shape)
        shifted, multipliers = point.copy(), np.zeros(len(self.matrix))
        for sweep in range(_MAX_SWEEPS):
            is_slow = self.solves_directly and sweep == _QUICK_SWEEPS
            if is_slow and self.met_by(nearest := self._least_distance(point, lows, highs)):
                return nearest
            previous = multipliers.copy()
            for row in np.flatnonzero(self._broken_by(clipped) | (multipliers != 0)).tolist():
                used = (weights := self.matrix[row]) != 0
                shifted += multipliers[row] * weights
                multipliers[row] = self._multiplier(row, shifted[used], lows[used], highs[used])
                shifted -= multipliers[row] * weights
            clipped = np.clip(shifted, low, high)
            if self.met_by(clipped) and np.allclose(previous, multipliers, atol=1e-6):
                return clipped
        return self._nearest_by_simplex(clipped, lows, highs)

    def approach(self, points: Floats, low: Floats | float, high: Floats | float) -> Floats:
        """Many points at once, each to near the limits, by Kaczmarz's alternating projections."""
        points = np.clip(points, low, high)
        for _ in range(_APPROACHING_SWEEPS):
            sums = points @ self.matrix.T
            for row in np.flatnonzero(((sums < self.low) | (sums > self.high)).any(axis=0)):
                weights = self.matrix[row]
                total = points @ weights
                missing = np.clip(total, self.low[row], self.high[row]) - total
                points = np.clip(
                    points + np.outer(missing, weights) / (weights @ weights), low, high
                )
        return points

    def are_contradictory(self) -> bool:
        size = self.matrix.shape[1]
        if self.met_by(middle := np.full(size, 0.5)):
            return False
        try:
            self._nearest_by_simplex(middle, np.zeros(size), np.ones(size))
        except InfeasibleError:
            return True
        return False

    def _least_distance(self, point: Floats, low: Floats, high: Floats) -> Floats:
        """The shortest step with `rows @ step >= needed`, by way of its dual, which is a
        non-negative least-squares problem. If no step will do, the result breaks a limit."""
        from scipy.optimize import nnls

        sums, identity = self.matrix @ point, np.eye(len(point))
        rows = np.vstack([self.matrix, -self.matrix, identity, -identity])
        needed = np.concatenate([self.low - sums, sums - self.high, low - point, point - high])
        dual = np.column_stack([rows, needed])[np.isfinite(needed)].T
        last = np.eye(len(dual))[-1]
        try:
            residual = dual @ nnls(dual, last)[0] - last
        except RuntimeError:  # It ran out of iterations.
            residual = last
        return np.asarray(np.clip(point - residual[:-1] / (residual[-1] or 1), low, high))

    def _multiplier(self, row: int, point: Floats, low: Floats, high: Floats) -> float:
        weights = self.matrix[row][self.matrix[row] != 0]
        total = _clip(point, low, high) @ weights
        wanted = min(max(total, self.low[row]), self.high[row])
        if wanted == total:
            return 0.0
        # The sum is piecewise linear in the multiplier, with a knot where a variable hits a bound.
        knots = np.sort(np.concatenate([(point - high) / weights, (point - low) / weights]))[::-1]
        sums = _clip(point - knots[:, None] * weights, low, high) @ weights
        return float(np.interp(wanted, sums, knots))

    def _nearest_by_simplex(self, point: Floats, low: Floats, high: Floats) -> Floats:
        from scipy.optimize import Bounds, LinearConstraint, milp

        sums = self.matrix @ point
        solution = milp(
            np.ones(2 * len(point)),
            bounds=Bounds(0, np.concatenate([high - point, point - low])),
            constraints=LinearConstraint(
                np.hstack([self.matrix, -self.matrix]), self.low - sums, self.high - sums
            ),
        )
        if not solution.success:
            raise InfeasibleError
        up, down = np.split(solution.x, 2)
        return np.asarray(np.clip(point + up - down, low, high))


def _clip(values: Floats, low: Floats, high: Floats) -> Floats:
    """For a few values, np.clip spends most of its time on its arguments."""
    return np.minimum(np.maximum(values, low), high)
