"""The optimisers alone with a drilling programme and with limits on changes, on stand-ins."""

from dataclasses import replace

import numpy as np
import pytest
import test_sampling
from test_optimizers import GRID, WELLS, bowl, every_method, search

from pipeline.decisions.drilling.fleet import Fleet
from pipeline.decisions.drilling.programme import DRILLING, Programme
from pipeline.plan.decision import Decision
from pipeline.plan.grid import DAY
from pipeline.plan.space import Domain
from pipeline.search.ladder import Ladder
from pipeline.search.score import Score
from pipeline.search.trials import Trials
from pipeline.study.search import Optimizer

CANDIDATES = tuple(Decision(name, DRILLING, None, 0, 4, steady=True) for name in "WXYZ")
PROGRAMME = Programme(CANDIDATES, (DAY,) * 4, (0.0,) * 4, Fleet.of(1), 8 * DAY, ())
DAILY, COST = np.array([500, 3000, 9000, 6000]), 8000
BEST_PRIORITIES = [0, 2, 4, 3]


def worth(plan):
    held = np.array(list(PROGRAMME.held(GRID, plan[-4:]).values()))
    return float(DAILY @ (8 - held) - COST * (held < 8).sum()) + (
        bowl(plan[:3]).npv if len(plan) > 4 else 0
    )


def setting(wells):
    rows = slice(len(wells), len(wells) + 4)
    domain = Domain([*wells, *CANDIDATES], GRID, choices=[(PROGRAMME, rows)])
    return domain, np.vstack([np.full((len(wells), 8), 50.0), PROGRAMME.initial(GRID)])


@every_method
@pytest.mark.parametrize("wells", [[], WELLS], ids=["alone", "with rates"])
def test_every_method_improves_a_programme_and_auto_finds_the_best(method, wells):
    domain, initial = setting(wells)
    trials = Trials(lambda plans: [Score(worth(plan)) for plan in plans], initial, 2)
    settings = Optimizer(method=method, max_steps=4, budget=120, pso={"population": 12})
    best = list(Ladder(domain, trials, settings).climb(settings.budget))[-1].best.plan
    assert worth(best[-4:]) > worth(initial[-4:])
    assert not np.ptp(best[-4:], axis=1).any()
    if method == "auto":
        assert best[-4:, 0].tolist() == BEST_PRIORITIES
        assert not wells or bowl(best[:3]).npv > 0.85e5


@pytest.mark.parametrize("wells", [[], WELLS], ids=["alone", "with rates"])
def test_samples_choose_a_programme(wells):
    domain, initial = setting(wells)

    def one(plan, member):
        return Score(worth(plan) * (0.75 + member / 80))

    best = test_sampling.search(one, room=200, domain=domain, initial=initial).best
    assert best.plan[-4:, 0].tolist() == BEST_PRIORITIES
    assert not wells or bowl(best.plan[:3]).npv > bowl(initial[:3]).npv


def test_too_many_dates_are_rounded_up_with_a_warning():
    candidates = CANDIDATES * 2
    programme = Programme(
        candidates, tuple(DAY * 2**n for n in range(8)), (0.0,) * 8, Fleet.of(1), 400 * DAY, ()
    )
    assert len(programme.seconds) == 64
    assert "wait up to 4 days" in programme.warnings[0]
    assert not PROGRAMME.warnings


@every_method
def test_no_plan_changes_faster_than_allowed(method):
    domain = Domain([replace(well, max_change=15) for well in WELLS], GRID)
    scales, trials, asked = search(method, domain=domain, budget=90, max_steps=4)
    assert 14 < np.abs(np.diff(asked)).max() <= 15 + 1e-6
    assert scales[-1].best.score.npv > trials.initial.score.npv
