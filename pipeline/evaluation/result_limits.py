"""The study's limits on simulated results."""

from collections.abc import Sequence

import numpy as np

from pipeline.plan.values import Floats
from pipeline.study.model import Constraint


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
