"""Drilling programmes as a choice: which fit the horizon, and which are one move apart."""

import tracemalloc
from itertools import combinations, permutations

import numpy as np
import pytest

from pipeline.decisions.drilling.fleet import Fleet
from pipeline.decisions.drilling.programme import DRILLING, Programme
from pipeline.plan.decision import Decision
from pipeline.plan.grid import DAY


def programme_of(days, horizon, rigs=1, required=(), breaks=(), most=None):
    wells = tuple(
        Decision(f"W{row}", DRILLING, None, int(row in required), len(days), steady=True)
        for row in range(len(days))
    )
    durations = tuple(DAY * one for one in days)
    fleet = Fleet.of(rigs, [(rig, (first * DAY, last * DAY)) for rig, first, last in breaks])
    return Programme(wells, durations, (1.0,) * len(days), fleet, horizon * DAY, (), most)


def order_of(values):
    return tuple(sorted(np.flatnonzero(values).tolist(), key=lambda row: -values[row]))


def values_of(order, count):
    return np.array([count - order.index(row) if row in order else 0.0 for row in range(count)])


def test_five_wells_of_400_days_in_1800_make_the_programmes_of_up_to_four():
    programme = programme_of([400] * 5, 1800)
    orders = [order for count in range(6) for order in permutations(range(5), count)]
    for order in orders:
        assert order_of(programme.canonical(values_of(order, 5))) == order[:4]


@pytest.mark.parametrize(
    ("days", "rigs", "required", "drilled"),
    [
        ([60, 60, 30], 1, (), (0, 2)),
        ([50, 50], 1, (), (0,)),
        ([30, 30, 30, 30], 1, (3,), (0, 1, 3)),
        ([40, 40, 40, 40, 70], 2, (4,), (0, 4, 1)),
    ],
    ids=["a shorter one fits", "ready at the very end", "room for a required one", "two rigs"],
)
def test_optional_wells_give_way(days, rigs, required, drilled):
    programme = programme_of(days, 100, rigs, required)
    assert order_of(programme.canonical(np.ones(len(days)))) == drilled


@pytest.mark.parametrize("rigs", [1, 3])
def test_any_priorities_give_a_programme_whose_wells_all_flow(rigs):
    generator = np.random.default_rng(rigs)
    programme = programme_of(generator.integers(5, 90, 40).tolist(), 300, rigs, required=(7, 30))
    last = max(second for second in programme.seconds if second < 300 * DAY)
    lows = np.array([one.low for one in programme.decisions])
    for _ in range(30):
        values = programme.canonical(generator.uniform(lows, 40))
        for one in (values, *programme.neighbours(values, generator, 10)):
            ends = {turn.row: turn.end for turn in programme.turns(one)}
            assert tuple(ends) == order_of(one)
            assert max(ends.pop(7), ends.pop(30)) < 300 * DAY
            assert max(ends.values(), default=0) <= last
            assert np.array_equal(programme.canonical(one), one)


@pytest.mark.parametrize("order", [(0,), (2, 0, 3), (4, 3, 0, 1, 2)])
def test_the_neighbours_are_all_that_one_move_reaches(order):
    expected = set()
    for row in range(5):
        rest = tuple(other for other in order if other != row)
        expected |= {rest, *((*rest[:at], row, *rest[at:]) for at in range(len(rest) + 1))}
    for a, b in combinations(range(5), 2):
        expected.add(tuple({a: b, b: a}.get(row, row) for row in order))
    programme = programme_of([1] * 5, 10, required=(0,))
    found = programme.neighbours(values_of(order, 5), np.random.default_rng(0), 100)
    assert sorted(map(order_of, found)) == sorted(one for one in expected - {order} if 0 in one)


@pytest.mark.parametrize("share", [0.5, 2], ids=["half fit", "all fit"])
def test_memory_grows_in_proportion_to_the_wells(share):
    def peak(count):
        programme = programme_of([5] * count, int(5 * count * share))
        tracemalloc.start()
        try:
            found = programme.neighbours(np.ones(count), np.random.default_rng(0), 20)
            assert {len(programme.features(one)) for one in found} == {2 * count}
            assert len({one.tobytes() for one in found}) == 20
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    peak(10)  # The first call also loads modules.
    assert peak(800) < min(8 * peak(200), 2e6)


def test_max_wells_leaves_room_for_the_required_wells():
    programme = programme_of([10] * 5, 100, required=(4,), most=3)
    assert order_of(programme.canonical(np.ones(5))) == (0, 1, 4)


@pytest.mark.parametrize("seed", range(20))
def test_no_turn_meets_a_break_or_passes_the_cap_and_each_ends_on_a_report_date(seed):
    generator = np.random.default_rng(seed)
    days, rigs = generator.choice([20, 30, 50], 6).tolist(), 1 + seed % 2
    firsts = generator.integers(-10, 200, 3).tolist()
    breaks = [(rig, first, first + 25) for rig, first in zip([None, 1, rigs], firsts, strict=True)]
    programme = programme_of(days, 400, rigs, (2,), breaks, most=4)
    for _ in range(20):
        turns = programme.turns(programme.canonical(generator.uniform([0, 0, 1, 0, 0, 0], 6)))
        assert len(turns) <= 4
        for turn in turns:
            assert turn.end - turn.start == days[turn.row] * DAY
            assert turn.end in programme.seconds
            for rig, first, last in breaks:
                assert rig not in (None, turn.rig) or not first * DAY < turn.end < last * DAY + (
                    turn.end - turn.start
                )


@pytest.mark.parametrize(
    ("days", "rigs", "breaks"),
    [([40, 20], 1, [(None, 45, 50), (None, 75, 900)]), ([80, 40, 40], 2, [])],
)
def test_no_order_puts_a_required_well_past_the_horizon(days, rigs, breaks):
    programme = programme_of(days, 100, rigs, range(len(days)), breaks)
    for order in permutations(range(len(days))):
        turns = programme.turns(values_of(order, len(days)))
        assert len(turns) == len(days)
        assert max(turn.end for turn in turns) < 100 * DAY
