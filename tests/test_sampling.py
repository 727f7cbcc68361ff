"""The search by samples alone, on a stand-in ensemble whose optimum is known."""

from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats
from test_optimizers import GRID, WELLS

from pipeline.plan.space import Domain
from pipeline.problem.economics import risk_weights
from pipeline.results.result import EnsembleGain
from pipeline.runs.ensemble_gain import ensemble_warnings, mean_gain
from pipeline.search import effort
from pipeline.search.confirmation import Confirmation
from pipeline.search.ensemble import Ensemble
from pipeline.search.ranking import Misranking, misranking
from pipeline.search.samples import Runs, SampledModel
from pipeline.search.score import FAILED, Score
from pipeline.search.trials import Trials
from pipeline.study.search import Optimizer

COUNT = 40
USUAL = np.array([[80.0] * 4 + [10] * 4, [70] * 4 + [30] * 4, [25] * 8])
QUIRKS = np.random.default_rng(0).standard_normal(COUNT)
POOR = np.argsort(QUIRKS)[: COUNT // 5]
INITIAL = np.full((3, 8), 50.0)


def bowl(plan, member, spread=10):
    wanted = USUAL + spread * QUIRKS[member]
    return Score(1e5 + 1e5 * QUIRKS[member] - ((plan - wanted) ** 2).sum())


def limited(plan, member):
    excess = plan[0] * (1 + 0.1 * QUIRKS[member]) / 70 - 1
    return Score(bowl(plan, member).npv, np.maximum(excess, 0).sum(), excess=excess)


def mean(plan):
    return np.mean([bowl(plan, member).npv for member in range(COUNT)])


def search(one=bowl, room=240, level=1.0, coarse=None, charge=0, domain=None, **settings):
    runs, batches, samples, initial = set(), [], [], settings.pop("initial", INITIAL)
    shares = partial(risk_weights, weights=np.full(COUNT, 1 / COUNT), level=level)

    def cost(plan):
        return charge * np.count_nonzero(np.diff(plan))

    def each(pairs):
        new = {(plan.tobytes(), member) for plan, member in pairs} - runs
        runs.update(new)
        batches.extend([len(new)] if new else [])
        scores = [(one(plan, member), cost(plan)) for plan, member in pairs]
        return [replace(s, npv=s.npv - paid, adjustment_cost=paid) for s, paid in scores]

    def whole(plan):
        scores = each([(plan, member) for member in range(COUNT)])
        if any(score.failed for score in scores):
            return FAILED
        npvs = np.array([score.npv for score in scores])
        excess = np.max([score.excess for score in scores], axis=0)
        return Score(shares(npvs) @ npvs, np.maximum(excess, 0).sum(), cost(plan), excess)

    def left():
        return room + COUNT - len(runs)

    domain = domain or Domain(WELLS, GRID, adjustments_cost=charge > 0)
    optimizer = effort.in_plans(Optimizer(max_steps=4, **settings), 12, COUNT, samples=True)
    trials = Trials(lambda plans: list(map(whole, plans)), initial, 2)
    npvs = np.array([one(initial, member).npv for member in range(COUNT)])
    cheap = (lambda pairs: [coarse(*pair) for pair in pairs]) if coarse else each
    size = effort.Sampling.within(np.inf if coarse else left() - COUNT, optimizer, 12)
    model = SampledModel(
        domain,
        Ensemble(npvs, QUIRKS[:, None], shares),
        Runs(each, cheap, bool(coarse), cost, left),
        optimizer,
        size,
    )
    model.on_sample = samples.append
    most = 1 + effort.valuations(optimizer)
    loop = Confirmation(
        domain,
        model,
        trials,
        optimizer,
        effort.sampled_rounds(size.plans),
        lambda: min(left() // COUNT, most - len(trials.rows)),
    )
    *_, last = loop.climb(model.opening, [])
    assert len(runs) <= room + COUNT
    assert len({plan for plan, _ in runs}) <= optimizer.budget
    return SimpleNamespace(best=last.best, model=model, samples=samples, batches=batches)


def test_the_runs_of_six_plans_find_the_optimum_and_leave_realisations_unseen():
    found = search()
    best = found.best
    attainable = mean(USUAL + 10 * QUIRKS.mean()) - mean(INITIAL)
    assert best.score.npv - mean(INITIAL) > 0.97 * attainable
    assert len({member for sample in found.samples for member in sample.scores}) <= 0.8 * COUNT
    assert np.array_equal(search().best.plan, best.plan)


@pytest.mark.parametrize(("runs", "steps"), [(20, 2), (119, 2), (120, 4), (239, 4), (240, 8)])
def test_a_finer_scale_needs_ten_samples_for_each_variable(runs, steps):
    size = effort.Sampling(plans=runs, members=1)
    assert size.finest_steps(Optimizer(max_steps=8), Domain(WELLS, GRID)) == steps


def test_cvar_serves_the_poor_realisations():
    best = search(level=0.2).best
    assert (best.plan - USUAL)[:, :4].mean() == pytest.approx(10 * QUIRKS[POOR].mean(), abs=4)


def test_a_limit_holds_in_every_realisation():
    best = search(limited, room=300).best
    highest = 70 / (1 + 0.1 * QUIRKS.max())
    assert 0.9 * highest < best.plan[0].max() <= highest


@pytest.mark.parametrize(("room", "budget"), [(56, 1000), (90, 12), (500, 40)])
def test_a_small_ceiling_or_budget_is_kept_and_still_gains(room, budget):
    assert search(room=room, budget=budget).best.score.npv > mean(INITIAL)


def test_dear_adjustments_are_left_out():
    assert not np.diff(search(charge=2e4, room=160).best.plan).any()


def test_it_retreats_from_plans_that_fail_on_one_realisation():
    best = search(fails_on_one, room=420, budget=200).best
    assert best.score.npv > mean(INITIAL)


def test_misleading_coarse_models_are_found_out():
    found = search(coarse=lambda plan, member: bowl(100 - plan, member), room=300, budget=120)
    pairs = list(found.model.both_ways.values())
    assert misranking(pairs, found.best.score) is Misranking.WRONG_ORDER


@pytest.mark.parametrize("method", ["gps", "pso", "cmaes"])
def test_the_papers_methods_search_on_a_sample_that_stays(method):
    found = search(method=method, room=600, pso={"population": 12})
    assert len({tuple(sample.scores) for sample in found.samples}) == 1
    assert found.best.score.npv - mean(INITIAL) > 0.3 * (mean(USUAL) - mean(INITIAL))


def test_parallel_widens_the_batches():
    assert np.median(search(parallel=16).batches) == 16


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


def test_a_candidate_that_fails_says_nothing_against_the_coarse_models():
    found = search(fails_on_one, coarse=bowl, room=200, budget=100)
    pairs = list(found.model.both_ways.values())
    assert found.best.score.npv > mean(INITIAL) + 1
    assert not misranking(pairs, found.best.score)
    assert not any(full.failed for _, full in pairs)


def test_coarse_models_that_always_fail_give_no_ranking():
    found = search(coarse=lambda plan, member: FAILED, room=3000, budget=30)
    assert misranking(list(found.model.both_ways.values()), found.best.score) is Misranking.NO_ORDER


def test_a_limit_that_cannot_be_met_is_broken_least():
    def too_high(plan, member):
        excess = 0.1 + plan[0] / 50
        return Score(bowl(plan, member).npv, excess.sum(), excess=excess)

    assert search(too_high, room=3000, budget=250).best.score.violation < 2
