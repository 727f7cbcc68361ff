"""Net present value: equation 1 of the paper, from volumes per report step."""

import numpy as np

from pipeline.plan.grid import DAY, Grid, discount
from pipeline.plan.values import Flags, Floats
from pipeline.study.model import Economics

TERMS = ("oil", "gas", "water_production", "water_injection", "gas_injection")
"""In the order of `vectors.FIELD_TOTALS`."""
SIGNS = np.array([[1.0], [1.0], [-1.0], [-1.0], [-1.0]])


class Prices:
    """Signed, discounted prices on a time grid."""

    def __init__(self, economics: Economics, grid: Grid) -> None:
        days = grid.days
        prices = np.array([np.full(grid.steps, getattr(economics, term)) for term in TERMS])
        current = prices[:, 0].copy()
        for change in sorted(economics.changes, key=lambda change: change.date):
            day = (change.date - grid.start).total_seconds() / DAY
            # A change inside a step counts for its share of the step, so that the grid, and
            # with it every stored simulation, does not depend on prices.
            share = np.clip((days[1:] - day) / np.diff(days), 0, 1)
            for row, term in enumerate(TERMS):
                if (price := getattr(change, term)) is not None:
                    prices[row] += share * (price - current[row])
                    current[row] = price
        factors = discount(economics.discount_rate, days)
        self.discount: Floats = factors[1:]
        self.per_volume: Floats = SIGNS * prices * factors[1:]
        self.per_adjustment: Floats = -economics.control_change_cost * factors[:-1]

    def cash_flow(self, field: Floats, adjustments: Flags) -> Floats:
        """Discounted cash in each step: a row for each of TERMS, and one for adjustments."""
        return np.vstack([self.per_volume * field, self.per_adjustment * adjustments.sum(axis=0)])


def signed_prices(economics: Economics) -> dict[str, float]:
    """Of the vectors, as the study writes them."""
    revenues, costs = economics.revenues, economics.costs
    return {text: revenues.get(text, 0) - costs.get(text, 0) for text in revenues | costs}


def risk_weights(npvs: Floats, weights: Floats, level: float) -> Floats:
    """Each realisation's share in the mean of the worst `level` of outcomes (CVaR).

    `weights` sum to 1; a level of 1 gives the plain mean.
    """
    order = np.argsort(npvs, kind="stable")
    shares = np.empty(len(npvs))
    shares[order] = np.diff(np.minimum(np.cumsum(weights[order]), level), prepend=0) / level
    return shares


def percentile(npvs: Floats, weights: Floats, fraction: float) -> float:
    """The NPV with `fraction` of the weight below it, each weight centred on its outcome."""
    order = np.argsort(npvs)
    return float(np.interp(fraction, np.cumsum(weights[order]) - weights[order] / 2, npvs[order]))
