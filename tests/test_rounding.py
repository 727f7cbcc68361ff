"""Plans have targets that an operator could set."""

from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from support import append, case_of, rows_of

import pipeline
from pipeline.plan.decision import Decision, Nature, Variable
from pipeline.plan.grid import DAY, Grid
from pipeline.plan.limits import SumLimit
from pipeline.plan.space import Domain

GRID = Grid(datetime(2030, 1, 1), tuple(range(0, 5 * DAY, DAY)))
WELLS = [Decision(f"P{at}", "LRAT", None, 0, high) for at, high in enumerate((200, 200, 625, 90))]


def digits(value):
    return len(f"{value:.10g}".replace(".", "").strip("0"))


def plans_of(domain, count=40):
    space = domain.uniform(4, np.zeros(domain.free.shape))
    points = np.random.default_rng(0).random((count, space.size)) ** 4
    return space, [space.plan(point) for point in points]


@pytest.mark.parametrize(
    ("bounds", "max_change"),
    [(None, None), ((280, 280), None), ((100, 300), 15), ((333, 333), 40)],
)
def test_rounded_plans_meet_the_limits_exactly(bounds, max_change):
    wells = [replace(well, max_change=max_change) for well in WELLS]
    limits = [SumLimit("all", GRID.existing(wells), *bounds)] if bounds else []
    domain = Domain(wells, GRID, limits, rounded=True)
    space, plans = plans_of(domain)
    for plan in plans:
        assert domain.breach(plan) is None
        assert max(map(digits, plan.ravel())) <= 4
        assert (space.plan(space.point(plan)) == plan).all()
    if not bounds:
        values = np.array(plans) / domain.high[:, None]
        assert values[values > 0].min() >= 1e-3


def test_the_direct_projection_is_the_one_that_sweeps_reach():
    wells = [replace(well, max_change=40) for well in WELLS]
    limits = [SumLimit("all", GRID.existing(wells), 333, 333)]
    by_sweeps = Domain(wells, GRID, limits).uniform(4, np.zeros((4, 4))).limits
    for point in np.random.default_rng(0).random((3, 16)):
        found = by_sweeps._least_distance(point, np.zeros(16), np.ones(16))
        assert by_sweeps.met_by(found)
        assert found == pytest.approx(by_sweeps.project(point), abs=1e-5)


def test_a_sum_that_needs_more_digits_gets_them():
    domain = Domain(WELLS[:2], GRID, [SumLimit("", GRID.existing(WELLS[:2]), 99.125, 99.125)])
    domain.rounded = True
    for plan in plans_of(domain, 5)[1]:
        assert plan.sum(axis=0) == pytest.approx(99.125, abs=1e-9)


def test_the_start_plans_own_numbers_stay_and_tell_the_scale():
    well, start = Decision("P", "LRAT", None, 0, 1e6), np.full((1, 4), 61.23456)
    space = Domain([well], GRID, start=start, rounded=True).uniform(4, start)
    point = space.point(np.array([[61.23456, 47.777777, 12345.678, 1e-3]]))
    assert space.plan(point).tolist() == [[61.23456, 47.8, 12350, 0]]


def test_a_narrow_range_keeps_room_to_move():
    domain = Domain([Decision("P", "BHP", None, 3000, 3001)], GRID, rounded=True)
    assert len(np.unique(plans_of(domain)[1])) > 20


@pytest.mark.parametrize("rounded", [False, True])
def test_an_ordered_decision_takes_whole_numbers_within_its_limits(rounded):
    ordered = Variable(nature=Nature.ORDERED)
    few = Decision("A", "COUNT", None, -2, 3, max_change=1, variable=ordered)
    many = Decision("B", "COUNT", None, 0, 99_999, steady=True, variable=ordered)
    space, plans = plans_of(Domain([few, many, WELLS[0]], GRID, rounded=rounded), 200)
    counts = np.array(plans)[:, :2]
    assert (counts == counts.round()).all()
    assert set(counts[:, 0].ravel()) >= {-2, -1, 0, 1}
    assert np.abs(np.diff(counts[:, 0])).max() == 1
    start = np.array([[0] * 4, [12_345] * 4, [50] * 4])
    assert (space.plan(space.point(start) + space.least_steps) - start)[:, 0].tolist() == [1, 1, 0]


@pytest.mark.parametrize(("low", "high"), [(-5, -1), (-2, 0), (-300, 1)])
def test_values_below_zero_are_rounded_like_those_above(low, high):
    _, plans = plans_of(Domain([Decision("P", "SKIN", None, low, high)], GRID, rounded=True))
    values = np.ravel(plans)
    assert len(set(values)) > 50
    assert all(low <= value <= high and digits(abs(value)) <= 4 for value in values)


@pytest.mark.long
def test_a_run_delivers_round_targets_and_simulates_them_as_written(tmp_path, out):
    study = case_of("wells/dust-rates", tmp_path) / "study.toml"
    append(study, "[simulator]\ncheck_gain = false")
    result = pipeline.run(study, out, budget=4)
    values = [float(row["value"]) for row in rows_of(out / "controls.csv")]
    assert len(set(values)) > 3
    assert all(value == 0 or (value >= 0.1 and digits(value) <= 4) for value in values)
    again = pipeline.simulate(study, controls=out / "controls.csv")
    assert again["npv"] == pytest.approx(result["npv"], rel=1e-5)
