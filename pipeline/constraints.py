"""The study's limits: on sums of targets, and on simulated results."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.controls import Flags, Floats, Grid, Plan, number
from pipeline.study.model import Constraint

_SUM_TOLERANCE = 1e-7


@dataclass(frozen=True)
class SumLimit:
    label: str
    members: Flags
    """Which wells count in which report steps."""
    low: float
    high: float

    def totals(self, plan: Plan) -> Floats:
        """The sum in each step; NaN before any of the wells exists."""
        return np.where(self.members.any(axis=0), (plan * self.members).sum(axis=0), np.nan)

    def breach(self, plan: Plan, grid: Grid) -> str | None:
        totals = self.totals(plan)
        slack = _SUM_TOLERANCE * np.maximum(np.abs(totals), 1)
        steps = np.flatnonzero((totals < self.low - slack) | (totals > self.high + slack))
        if not len(steps):
            return None
        return (
            f"the {self.label} is {number(totals[steps[0]])} on day "
            f"{number(grid.days[steps[0]])}, but must be {describe(self.low, self.high)}"
        )


def describe(low: float, high: float) -> str:
    if low == high:
        return f"equal to {number(low)}"
    limits = {"at least": low, "at most": high}
    return " and ".join(f"{word} {number(v)}" for word, v in limits.items() if np.isfinite(v))


def result_series(name: str, field_rates: Floats) -> Floats:
    """A field result as its mean over each report step."""
    oil, gas, water, water_injected, gas_injected = field_rates
    series: dict[str, Floats] = {
        "FOPR": oil,
        "FGPR": gas,
        "FWPR": water,
        "FLPR": oil + water,
        "FWIR": water_injected,
        "FGIR": gas_injected,
        "FWCT": water / np.where(oil + water > 0, oil + water, 1),
        "FGOR": gas / np.where(oil > 0, oil, 1),
    }
    return series[name]


def excesses(limits: Sequence[Constraint], field_rates: Floats) -> Floats:
    """How far past each limit each step is, as a fraction of the limit; negative is slack."""
    rows = [np.empty(0)]
    for limit in limits:
        series = result_series(limit.result or "", field_rates)
        for sign, bound in zip((-1, 1), limit.bounds, strict=True):
            if np.isfinite(bound):
                # Summaries are float32, so a rate held at the limit reads as a hair past it.
                rows.append(sign * (series - bound) / (abs(bound) or 1) - 1e-5)
    return np.concatenate(rows)
