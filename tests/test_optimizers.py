"""The methods and the ladder alone, on stand-in objectives."""

import logging
from dataclasses import replace
from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipeline.plan.decision import Decision
from pipeline.plan.grid import DAY, Grid
from pipeline.plan.limits import SumLimit, too_large_change
from pipeline.plan.space import Domain
from pipeline.plan.values import adjustments
from pipeline.search.ladder import Ladder
from pipeline.search.methods.cmaes import EvolutionStrategy
from pipeline.search.score import FAILED, Score
from pipeline.search.trials import Trials
from pipeline.study.search import Cmaes, Optimizer

GRID = Grid(datetime(2030, 1, 1), tuple(range(0, 9 * DAY, DAY)))
WELLS = [Decision(name, "LRAT", None, 0, 100) for name in "ABC"]
WANTED = np.array([[120.0] * 3 + [-20] * 5, [70] * 4 + [30] * 4, [40] * 8])
BEST = np.clip(WANTED, 0, 100)
every_method = pytest.mark.parametrize("method", ["gps", "pso", "cmaes", "auto"])


def bowl(plan):
    return Score(1e5 - float(((plan - WANTED) ** 2).sum()))


def search(method, objective=bowl, domain=None, **settings):
    domain = domain or Domain(WELLS, GRID)
    asked = []

    def evaluate(plans):
        asked.extend(plans)
        return list(map(objective, plans))

    defaults = {"method": method, "max_steps": 8, "budget": 1500, "pso": {"population": 20}}
    optimizer = Optimizer(**defaults | settings)
    space = domain.uniform(1, np.full((len(domain.decisions), 8), 50.0))
    trials = Trials(evaluate, space.plan(np.full(space.size, 0.5)), optimizer.initial_steps)
    return list(Ladder(domain, trials, optimizer).climb(optimizer.budget)), trials, asked


@every_method
def test_it_finds_the_optimum_and_never_falls(method):
    scales, trials, asked = search(method)
    first = trials.initial.score.npv
    npvs = [scale.best.score.npv for scale in scales]
    assert npvs == sorted(npvs)
    assert npvs[-1] - first > (0.8 if method == "pso" else 0.98) * (bowl(BEST).npv - first)
    assert (
        len({plan.tobytes() for plan in asked}) == len(asked) == sum(s.simulations for s in scales)
    )
    assert 0 <= np.min(asked) <= np.max(asked) <= 100


@every_method
def test_a_small_budget_is_kept_and_shared_between_scales(method):
    scales, _, asked = search(method, budget=25)
    assert len(asked) <= 25
    assert [scale.steps for scale in scales] == [2, 4, 8]


@every_method
def test_the_seed_alone_decides_and_nothing_global_is_touched(method, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    handlers = list(logging.root.handlers)
    histories = []
    for disturbance, seed in ((1, 0), (2, 0), (2, 5)):
        np.random.seed(disturbance)
        histories.append(search(method, budget=150, seed=seed)[1].rows)
        assert np.random.random() == np.random.RandomState(disturbance).random()
    assert histories[0] == histories[1]
    assert (histories[0] != histories[2]) == (method != "gps")
    assert logging.root.handlers == handlers
    assert not list(tmp_path.iterdir())


@every_method
def test_failures_rank_below_losses(method):
    def objective(plan):
        return FAILED if plan[0, 0] > 80 else Score(bowl(plan).npv - 1e9)

    scales, trials, _ = search(method, objective, budget=300)
    assert any(row.npv is None for row in trials.rows)
    assert scales[-1].best.plan[0, 0] <= 80
    assert scales[-1].best.score.npv > trials.initial.score.npv


@every_method
def test_a_feasible_plan_is_found_and_outranks_richer_ones(method):
    def objective(plan):
        excess = plan[:2].sum(axis=0) / 80 - 1
        return Score(bowl(plan).npv, float(np.maximum(excess, 0).sum()), excess=excess)

    scales, trials, _ = search(method, objective, budget=500)
    best = scales[-1].best
    assert trials.initial.score.violation
    assert best.plan[:2].sum(axis=0).max() <= 80
    assert best.score.npv > trials.initial.score.npv


@every_method
def test_every_plan_meets_overlapping_sums(method):
    everyone, pair = np.ones((3, 8), bool), np.repeat([[True], [True], [False]], 8, axis=1)
    limits = [SumLimit("all", everyone, 130, 130), SumLimit("pair", pair, 60, 105)]
    scales, trials, asked = search(method, domain=Domain(WELLS, GRID, limits), budget=200)
    assert not any(limit.breach(plan, GRID) for plan in asked for limit in limits)
    assert scales[-1].best.score.npv > trials.initial.score.npv


@pytest.mark.parametrize(
    ("max_change", "sums"), [(5, []), (None, [(130, 130)]), (None, [(140, np.inf)])]
)
def test_a_target_that_is_not_reached_is_not_lowered_out_of_the_limits(max_change, sums):
    def objective(plan):
        """The wells run dry in the second half."""
        return replace(bowl(plan), delivered=np.minimum(plan, [100] * 4 + [10] * 4))

    wells = [replace(one, max_change=max_change) for one in WELLS]
    limits = [SumLimit("all", np.ones((3, 8), bool), *bounds) for bounds in sums]
    scales, trials, asked = search("auto", objective, Domain(wells, GRID, limits), budget=16)
    assert not any(limit.breach(plan, GRID) for plan in asked for limit in limits)
    assert not any(too_large_change(wells, plan, GRID) for plan in asked)
    assert scales[-1].best.score.npv > trials.initial.score.npv


@given(st.integers(0, 2**32))
def test_projection_gives_the_nearest_feasible_point(seed):
    generator = np.random.default_rng(seed)
    wells = [
        Decision(str(n), "LRAT", None, 5, generator.uniform(50, 300), ((DAY * (n == 2), 9 * DAY),))
        for n in range(3)
    ]
    space = Domain(wells, GRID, [SumLimit("", GRID.existing(wells), 90, 90)]).uniform(
        2, np.zeros((3, 8))
    )
    point = generator.uniform(-1, 2, space.size)
    nearest = space.feasible(point)
    assert space.domain.limits[0].breach(space.plan(point), GRID) is None
    for other in map(space.feasible, generator.random((20, space.size))):
        assert (point - nearest) @ (other - nearest) < 1e-6


@every_method
def test_one_variable_and_a_flat_objective(method):
    domain = Domain(WELLS[:1], GRID)
    for seed in range(6):
        rising = search(
            method,
            lambda p: Score(p[0, 0]),
            domain,
            initial_steps=1,
            max_steps=1,
            seed=seed,
            budget=120,
        )
        assert rising[0][0].best.score.npv > 95
    assert search(method, lambda _: Score(0), domain, budget=100)[0][-1].best.plan.tolist() == [
        [50] * 8
    ]


@pytest.mark.parametrize(
    ("first", "split", "expected"),
    [
        (1, 2, [1, 2, 4, 8, 16, 32]),
        (2, 4, [2, 8, 32]),
        (1, 4, [1, 4, 16]),
        (2, 3, [2, 6, 18]),
        (2, 5, [2, 10]),
    ],
)
def test_scales_and_their_tightening_tolerances(first, split, expected):
    settings = Optimizer(initial_steps=first, split=split, max_steps=32)
    assert settings.scales == expected
    tolerances = [settings.tolerance(level) for level in range(len(expected))]
    assert (np.diff(tolerances) < 0).all()


def test_the_ladder_stops_when_a_scale_adds_too_little():
    scales, _, _ = search("gps", npv_tolerance=0.5)
    assert [(s.steps, s.ladder_stop) for s in scales] == [(2, None), (4, "npv_change")]


def test_cmaes_has_the_population_of_table_5_and_takes_its_settings():
    for size, population in ((4, 8), (8, 10), (32, 14), (128, 18)):
        assert (
            len(EvolutionStrategy(np.zeros(size), Cmaes(), np.random.default_rng(1)).ask())
            == population
        )
    usual = search("cmaes", budget=100)[1].rows
    for settings in ({"parents": 2}, {"weights": "equal"}, {"weights": "linear", "population": 7}):
        assert search("cmaes", budget=100, cmaes=settings)[1].rows != usual


def test_auto_needs_a_fraction_of_the_simulations_of_gps():
    def needed(method):
        rows = search(method)[1].rows
        target = rows[0].npv + 0.99 * (bowl(BEST).npv - rows[0].npv)
        return next(count for count, row in enumerate(rows) if row.best_npv >= target)

    assert needed("auto") < needed("gps") / 3


def test_auto_splits_only_the_wells_that_gain_by_it():
    plan = search("auto")[0][-1].best.plan
    assert adjustments(plan, np.ones((3, 8), bool)).sum(axis=1).tolist() == [1, 1, 0]


def test_a_cost_on_adjustments_removes_those_that_do_not_pay():
    def objective(plan):
        cost = 5000.0 * adjustments(plan, np.ones((3, 8), bool)).sum()
        return Score(bowl(plan).npv - cost, adjustment_cost=cost)

    plan = search("auto", objective, Domain(WELLS, GRID, adjustments_cost=True))[0][-1].best.plan
    assert adjustments(plan, np.ones((3, 8), bool)).sum(axis=1).tolist() == [1, 0, 0]


@pytest.mark.parametrize("method", ["pso", "cmaes"])
def test_carrying_the_spread_over_gains_more_at_the_finer_scales(method):
    def final(carry_over, seed):
        return search(method, budget=400, carry_over=carry_over, seed=seed)[0][-1].best.score.npv

    carried, afresh = (np.median([final(c, seed) for seed in range(5)]) for c in (True, False))
    assert carried > afresh


def test_wide_batches_need_far_fewer_rounds():
    def rounds(**settings):
        trials = search("auto", budget=400, **settings)[1]
        first = trials.initial.score.npv
        wanted = first + 0.99 * (bowl(BEST).npv - first)
        batches = [row.batch for row in trials.rows if row.best_npv < wanted]
        assert len(batches) < len(trials.rows)
        return np.ceil(np.bincount(batches) / 32).sum()

    assert rounds(parallel=32) < rounds() / 2


def test_parallel_raises_the_population_of_cmaes():
    rows = search("cmaes", parallel=32, budget=200)[1].rows
    assert sum(row.batch == 1 for row in rows) == 32
