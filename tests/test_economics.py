from datetime import datetime

import numpy as np
import pytest

from pipeline.plan.grid import DAY, Grid
from pipeline.problem.economics import Prices, percentile, risk_weights
from pipeline.study.model import Economics

GRID = Grid(datetime(2030, 1, 1), (0, 365 * DAY, 730 * DAY))
NO_CHANGES = np.zeros((1, 2), bool)


def npv(field, adjusted=NO_CHANGES, **economics):
    return Prices(Economics(**economics), GRID).cash_flow(np.array(field), adjusted).sum()


def test_equation_1():
    prices = {"oil": 50, "gas": 2, "water_production": 7, "water_injection": 3, "gas_injection": 1}
    field = [[10, 20], [100, 0], [1, 2], [4, 4], [0, 30]]
    expected = (500 + 200 - 7 - 12) / 1.1 + (1000 - 14 - 12 - 30) / 1.21
    assert npv(field, discount_rate=0.1, **prices) == pytest.approx(expected)


def test_a_price_change_counts_from_its_date():
    changes = [{"date": "2031-03-15", "oil": 0}, {"date": "2031-01-01", "oil": 100}]
    oil = [[1, 365], *[[0, 0]] * 4]
    assert npv(oil, oil=10, changes=changes) == pytest.approx(10 + 73 * 100)


def test_an_adjustment_is_paid_when_it_is_made():
    changes = np.array([[False, True], [False, True]])
    assert npv(
        np.zeros((5, 2)), changes, control_change_cost=11, discount_rate=0.1
    ) == pytest.approx(-20)


def test_cvar_is_the_mean_of_the_worst_share():
    npvs, weights = np.array([30.0, 10, 20]), np.array([0.5, 0.2, 0.3])
    assert risk_weights(npvs, weights, 0.4) @ npvs == pytest.approx(15)
    assert risk_weights(npvs, weights, 1) @ npvs == pytest.approx(23)
    assert percentile(npvs, np.full(3, 1 / 3), 0.5) == pytest.approx(20)
