"""The search by samples alone, on a stand-in ensemble whose optimum is known."""

from functools import partial

import numpy as np
import pytest
from scipy import stats
from test_optimizers import GRID, WELLS

from pipeline.plan.space import Domain
from pipeline.problem.economics import risk_weights
from pipeline.results.result import EnsembleGain
from pipeline.runs.ensemble_gain import ensemble_warnings, mean_gain
from pipeline.search.sampled.ensemble import Ensemble
from pipeline.search.sampled.search import SampledSearch
from pipeline.search.score import FAILED, Score
from pipeline.search.steered.flaws import Flaw
from pipeline.search.trials import Trials
from pipeline.study.search import Optimizer

COUNT = 40
USUAL = np.array([[80.0] * 4 + [10] * 4, [70] * 4 + [30] * 4, [25] * 8])
QUIRKS = np.random.default_rng(0).standard_normal(COUNT)
POOR = np.argsort(QUIRKS)[: COUNT // 5]
INITIAL = np.full((3, 8), 50.0)


def bowl(plan, member, spread=10):
    wanted = USUAL + spread * QUIRKS[member]
    return Score(
        1e5 + 1e5 * QUIRKS[member] - ((plan - wanted) ** 2).sum(), traits=plan.mean(axis=1)
    )


def limited(plan, member):
    excess = plan[0] * (1 + 0.1 * QUIRKS[member]) / 70 - 1
    return Score(bowl(plan, member).npv, np.maximum(excess, 0).sum(), excess=excess)


def mean(plan):
    return np.mean([bowl(plan, member).npv for member in range(COUNT)])


def search(one=bowl, room=240, level=1.0, coarse=None, charge=0, **settings):
    runs, batches = set(), []
    shares = partial(risk_weights, weights=np.full(COUNT, 1 / COUNT), level=level)

    def cost(plan):
        return charge * np.count_nonzero(np.diff(plan))

    def each(pairs):
        runs.update((plan.tobytes(), member) for plan, member in pairs)
        batches.append(len(pairs))
        return [one(plan, member) for plan, member in pairs]

    def whole(plan):
        scores = each([(plan, member) for member in range(COUNT)])
        if any(score.failed for score in scores):
            return FAILED
        npvs = np.array([score.npv for score in scores])
        excess = np.max([score.excess for score in scores], axis=0)
        return Score(shares(npvs) @ npvs - cost(plan), np.maximum(excess, 0).sum(), excess=excess)

    trials = Trials(lambda plans: list(map(whole, plans)), INITIAL, 2)
    ensemble = Ensemble(QUIRKS[:, None], shares, cost, each, each, lambda: room + COUNT - len(runs))
    rough = coarse and (lambda pairs: [coarse(*pair) for pair in pairs])
    optimizer = Optimizer(max_steps=4, **settings)
    found = SampledSearch(
        Domain(WELLS, GRID, adjustments_cost=charge > 0), trials, ensemble, optimizer, [], rough
    )
    (scale,) = found.climb()
    assert len(runs) <= room + COUNT
    assert len({plan for plan, _ in runs}) <= optimizer.budget
    return scale.best, found, batches


def test_the_runs_of_six_plans_find_the_optimum_and_leave_realisations_unseen():
    best, found, _ = search()
    attainable = mean(USUAL + 10 * QUIRKS.mean()) - mean(INITIAL)
    assert best.score.npv - mean(INITIAL) > 0.97 * attainable
    assert len({sample.member for sample in found.samples}) <= 0.8 * COUNT
    assert np.array_equal(search()[0].plan, best.plan)


def test_cvar_serves_the_poor_realisations():
    best, *_ = search(level=0.2)
    assert (best.plan - USUAL)[:, :4].mean() == pytest.approx(10 * QUIRKS[POOR].mean(), abs=4)


def test_a_limit_holds_in_every_realisation():
    best, *_ = search(limited, room=300)
    highest = 70 / (1 + 0.1 * QUIRKS.max())
    assert 0.9 * highest < best.plan[0].max() <= highest


@pytest.mark.parametrize(("room", "budget"), [(56, 1000), (90, 12), (500, 40)])
def test_a_small_ceiling_or_budget_is_kept_and_still_gains(room, budget):
    assert search(room=room, budget=budget)[0].score.npv > mean(INITIAL)


def test_dear_adjustments_are_left_out():
    assert not np.diff(search(charge=2e4, room=160)[0].plan).any()


def test_it_retreats_from_plans_that_fail_on_one_realisation():
    best, *_ = search(fails_on_one, room=420, budget=200)
    assert best.score.npv > mean(INITIAL)


def test_misleading_coarse_models_are_given_up():
    best, found, _ = search(
        coarse=lambda plan, member: bowl(100 - plan, member), room=300, budget=120
    )
    assert found.flaw is Flaw.WRONG_ORDER
    assert best.score.npv > mean(INITIAL)


def test_parallel_widens_the_batches():
    assert np.median(search(parallel=16)[2]) == 16


def test_the_interval_is_students():
    gain = mean_gain(1e3 * QUIRKS, np.ones(COUNT))
    assert gain.interval == pytest.approx(stats.ttest_1samp(1e3 * QUIRKS, 0).confidence_interval())
    assert gain.losing_share == pytest.approx((QUIRKS < 0).mean())
    assert mean_gain(QUIRKS[:1], np.ones(1)).interval is None


@pytest.mark.parametrize(("elsewhere", "warned"), [(9, False), (2, True), (-1, True)])
def test_a_plan_that_only_fits_its_sample_is_shown_up(elsewhere, warned):
    gains = QUIRKS + np.repeat([10, elsewhere], COUNT // 2)
    parts = {"overall": gains, "used": gains[:20], "unused": gains[20:]}
    means = {name: mean_gain(part, np.ones(len(part))) for name, part in parts.items()}
    gain = EnsembleGain(**means, gains={}, unused_names=[], set_aside=[], failed=[], samples=1)
    assert any("only fit its sample" in text for text in ensemble_warnings(gain)) == warned
    under_cvar = gain.model_copy(update={"held_out_gain": elsewhere})
    assert bool(ensemble_warnings(under_cvar, in_tail=5)) == (elsewhere < 0)


def fails_on_one(plan, member):
    return FAILED if member == 7 and plan[0, 0] > 70 else bowl(plan, member)


def test_a_favourite_that_fails_is_no_flaw_of_the_coarse_models():
    best, found, _ = search(fails_on_one, coarse=bowl, room=200, budget=100)
    assert best.score.npv > mean(INITIAL) + 1
    assert not found.flaw
    assert not any(full.failed for _, full in found.both_ways.values())


def test_the_budget_holds_after_coarse_models_that_always_fail():
    best, found, _ = search(coarse=lambda plan, member: FAILED, room=3000, budget=30)
    assert found.flaw
    assert best.score.npv > mean(INITIAL) + 1


def test_a_limit_that_cannot_be_met_is_broken_least():
    def too_high(plan, member):
        excess = 0.1 + plan[0] / 50
        return Score(bowl(plan, member).npv, excess.sum(), excess=excess)

    assert search(too_high, room=3000, budget=250)[0].score.violation < 2
