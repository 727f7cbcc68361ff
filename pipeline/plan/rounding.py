"""Targets that an operator could set: 0, or a number with a few significant digits."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.plan.projection import LinearLimits
from pipeline.plan.values import Floats, as_written

_DIGITS = 4
_LEAST_LEVELS = 20
"""Across a range that is narrow beside its values, which then get more digits."""
_DUST = 1e-3
"""Of a variable's scale: no rate between 0 and this is worth setting."""
_SCALE_OVER_START = 10
"""An upper bound far above the start plan stands for no limit, and says nothing of the scale."""
_MORE_DIGITS = 2


@dataclass(frozen=True)
class Rounding:
    """Arrays have a row for each variable."""

    low: Floats
    high: Floats
    start: Floats
    """Every value that the start plan gives the variable's decision."""
    limits: LinearLimits
    """On the variables' shares of their ranges."""

    def __call__(self, values: Floats) -> Floats:
        """The nearest round values that meet the limits, with more digits only if none do."""
        is_limited, first = self.limits.matrix.any(axis=0), next(self._brackets(values))
        for finer in self._brackets(values):
            down, up = np.where(is_limited, finer, first)
            nearest: Floats = np.where(values - down > up - values, up, down)
            if self.limits.met_by(self._shares(nearest)):
                return nearest
            if (chosen := self._within_limits(values, down, up)) is not None:
                return chosen
        return np.where(is_limited, values, nearest)

    def _brackets(self, values: Floats) -> Iterator[tuple[Floats, Floats]]:
        """A round number on either side of each value. At first, the start plan's own stay."""
        largest, bound = np.abs(self.start).max(axis=1), np.maximum(self.high, -self.low)
        scale = np.where(largest > 0, np.minimum(bound, _SCALE_OVER_START * largest), bound)
        spacing = _power_below(np.maximum(scale, np.abs(values))) / 10 ** (_DIGITS - 1)
        # A fixed sum is met only if the values in it have one spacing.
        for members in self.limits.matrix[self.limits.low == self.limits.high] != 0:
            spacing[members] = spacing[members].max()
        widest = _power_below((self.high - self.low) / _LEAST_LEVELS)
        spacings = [np.minimum(spacing / 10**more, widest) for more in range(_MORE_DIGITS + 1)]
        down, up = self._around(values, spacings[0])
        least = np.where(self.low == 0, self._around(_DUST * scale, spacings[0])[1], 0)
        is_dust = (values > 0) & (values < least)
        down, up = np.where(is_dust, 0, down), np.where(is_dust, least, up)
        is_given = (self.start == values[:, None]).any(axis=1)
        yield np.where(is_given, values, down), np.where(is_given, values, up)
        yield from (self._around(values, one) for one in spacings)

    def _around(self, values: Floats, spacing: Floats) -> tuple[Floats, Floats]:
        at_bound = (values == self.low) | (values == self.high)
        down, up = (
            np.where(at_bound, values, as_written(whole * spacing).clip(self.low, self.high))
            for whole in (np.floor(values / spacing + 1e-6), np.ceil(values / spacing - 1e-6))
        )
        return down, up

    def _within_limits(self, values: Floats, down: Floats, up: Floats) -> Floats | None:
        """The nearest choice of `down` or `up` for each value that meets the limits, if any."""
        from scipy.optimize import Bounds, LinearConstraint, milp

        limits, ranges = self.limits, self.high - self.low
        if not (gaps := (up - down) / ranges).any():
            return None
        # In units of the largest gap, since the solver's tolerances are absolute.
        sums, unit = limits.matrix @ self._shares(down), gaps.max()
        solution = milp(
            (up + down - 2 * values) / ranges / unit,
            integrality=np.ones(len(values)),
            bounds=Bounds(0, 1),
            constraints=LinearConstraint(
                limits.matrix * gaps / unit, (limits.low - sums) / unit, (limits.high - sums) / unit
            ),
            options={"node_limit": 200},
        )
        if solution.x is None:
            return None
        chosen = np.where(solution.x > 0.5, up, down)
        return chosen if limits.met_by(self._shares(chosen)) else None

    def _shares(self, values: Floats) -> Floats:
        return (values - self.low) / (self.high - self.low)


def _power_below(values: Floats) -> Floats:
    return np.asarray(10.0 ** np.floor(np.log10(values)))
