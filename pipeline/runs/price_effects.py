"""How a plan's gain moves with each price. Volumes do not depend on prices, so nothing is run."""

import numpy as np

from pipeline.evaluation.valuation import Valuation
from pipeline.results.report import PriceEffect

_SHOWN = (0.5, 0.75, 1.0, 1.25, 1.5)
_SEARCHED = np.linspace(0, 10, 201)
"""The gain of a mean is linear in a price. That of the worst realisations is so only in parts."""


def price_effects(best: Valuation, start: Valuation) -> list[PriceEffect]:
    """For each part of the NPV in which the two differ."""
    parts = (name for name, gain in best.gain_over(start).items() if abs(gain) >= 0.5)
    return [_effect(best, start, name) for name in parts]


def _effect(best: Valuation, start: Valuation, part: str) -> PriceEffect:
    def gain(factor: float) -> float:
        return _npv(best, part, factor) - _npv(start, part, factor)

    gains = np.array(list(map(gain, _SEARCHED)))
    before = np.flatnonzero(np.diff(gains > 0))
    shares = gains[before] / (gains[before] - gains[before + 1])
    roots = (_SEARCHED[before] + shares * _SEARCHED[1]).tolist()
    return PriceEffect(
        part=part,
        factors=list(_SHOWN),
        gains=list(map(gain, _SHOWN)),
        break_even=min(roots, key=lambda root: abs(root - 1), default=None),
    )


def _npv(valued: Valuation, part: str, factor: float) -> float:
    npvs = valued.npvs + (factor - 1) * valued.npvs_by_part[part]
    return float(valued.objective.shares(npvs) @ npvs)
