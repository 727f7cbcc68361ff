"""The search for a layout alone: the wells and limits of the example, with a stand-in for Flow."""

import numpy as np
import pytest
from support import edit, problem_of

from pipeline.runs.example import copy_example
from pipeline.search.confirmation import Confirmation
from pipeline.search.correction import CorrectedModel
from pipeline.search.effort import coarse_rounds
from pipeline.search.ladder import Ladder
from pipeline.search.score import Score
from pipeline.search.trials import Trials
from pipeline.study.search import Optimizer

SPOTS = np.array([[140, 500], [660, 140], [380, 260]])
"""Where the stand-in wants PRO-1, PRO-2 and INJ. Each is far from where it starts."""


@pytest.fixture(scope="module")
def problem(tmp_path_factory):
    return problem_of(copy_example("placement", tmp_path_factory.mktemp("field")))


def layout_of(problem, plan):
    return plan[problem.domain.sited, 0]


def places(layouts):
    """The x and y of each well's middle, on cells of 40 m."""
    middles = (layouts[..., 0:2] + layouts[..., 3:5]) / 2
    return np.stack([middles, 40 * layouts[..., 6:8] - 20, 40 * layouts[..., 8:] - 20], axis=-2)


def misses(problem, plan):
    return np.linalg.norm(places(layout_of(problem, plan)) - SPOTS, axis=1)


def stand_in(problem):
    def score(plan):
        earnings = 1e6 - 1e3 * misses(problem, plan)
        return Score(earnings.sum(), earnings=earnings.astype(np.float32))

    return lambda plans: list(map(score, plans))


def test_moves_keep_to_the_bounds_and_the_length_and_mostly_take_one_well(problem):
    domain, start = problem.domain, layout_of(problem, problem.initial)
    ((siting, rows),) = domain.sitings
    generator, layouts = np.random.default_rng(0), np.tile(start, (400, 1))
    once = siting.moved(layouts, generator)
    counts = (places(once) != places(start)).any(axis=2).sum(axis=1)
    assert (counts == 1).mean() > 0.5
    assert (counts > 1).mean() > 0.1
    for _ in range(20):
        layouts = siting.moved(layouts, generator)
        assert ((layouts >= domain.low[rows]) & (layouts <= domain.high[rows])).all()
        assert (layouts[:, 6:] == layouts[:, 6:].round()).all()
        assert np.linalg.norm(layouts[:, :3] - layouts[:, 3:6], axis=1).max() <= 300
    assert (np.ptp(places(layouts), axis=0) > [700, 550]).all()


def test_moves_keep_to_bounds_that_are_not_round(tmp_path):
    study = copy_example("placement", tmp_path)
    edit(study, "heel = { x = [20, 780], y = [20, 620]", "heel = { x = [600.4, 700.6], y = 140.25")
    problem = problem_of(study)
    ((siting, rows),), start = problem.domain.sitings, layout_of(problem, problem.initial)
    layouts = siting.moved(np.tile(start, (400, 1)), np.random.default_rng(0))
    assert ((layouts >= problem.domain.low[rows]) & (layouts <= problem.domain.high[rows])).all()


def test_a_pattern_is_the_same_whichever_producer_is_where(problem):
    ((siting, _),) = problem.domain.sitings

    def apart(first, second):
        groups = siting.features(np.array([first, second], dtype=float))
        return [np.linalg.norm(one - other) for one, other in groups]

    layout = [140, 500, 2003, 140, 500, 2015, 17, 4, 10, 7]
    swapped = apart(layout, [660, 140, 2003, 660, 140, 2015, 4, 13, 10, 7])
    moved = apart(layout, [660, 500, 2003, 660, 500, 2015, 17, 4, 10, 7])
    of_places, of_patterns = 0, slice(3, 5)
    assert swapped[of_places] > moved[of_places] > 0.3
    assert swapped[of_patterns] == pytest.approx([0, 0], abs=1e-9)
    assert min(moved[of_patterns]) > 0.3


def test_auto_takes_each_well_across_the_field(problem):
    trials = Trials(stand_in(problem), problem.initial, 1)
    settings = Optimizer(initial_steps=1, max_steps=1, budget=80)
    (scale,) = Ladder(problem.domain, trials, settings).climb(settings.budget)
    assert misses(problem, problem.initial).min() > 200
    assert misses(problem, scale.best.plan).max() < 60
    assert not any(problem.domain.breach(trial.plan) for trial in trials.trials)


def test_the_layouts_that_one_round_confirms_are_different(problem):
    domain, settings = problem.domain, Optimizer(initial_steps=1, max_steps=1, budget=100)
    cheap, full = (Trials(stand_in(problem), problem.initial, 1) for _ in range(2))
    model, rounds = CorrectedModel(domain, cheap, settings.budget), coarse_rounds(settings, 2)
    loop = Confirmation(domain, model, full, settings, rounds, lambda: 3 - len(full.rows))
    list(loop.climb(settings.budget, []))
    _, first, second = (layout_of(problem, trial.plan) for trial in full.trials)
    assert (first != second).sum() >= 3
    assert (np.abs(places(first) - places(second)) >= 20).sum() >= 2


def test_a_trajectory_within_the_same_columns_is_the_same_layout(problem):
    def moved_by(*offsets):
        plan, rows = problem.initial.copy(), np.flatnonzero(problem.domain.sited)[:6]
        plan[rows] += np.c_[list(offsets)]
        return problem.domain.has_other_sites(plan, problem.initial)

    assert not moved_by(9, 9, 2, -9, 9, 2)
    assert moved_by(50, 50, 0, 50, 50, 0)
