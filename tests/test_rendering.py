"""Properties of rendered decks, checked with OPM's own parser."""

from datetime import timedelta

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from opm.io.ecl_state import EclipseState
from opm.io.parser import Parser
from opm.io.schedule import Schedule
from support import problem_of

SEEDS = st.integers(0, 2**32)


def study_with(study, days, report_steps, first, split, mode="LRAT", injector="RATE"):
    study.write_text(
        f'deck = "QUICKSTART.DATA"\n[horizon]\ndays = {days}\nreport_steps = {report_steps}\n'
        f'[wells."PRO-*"]\nmode = "{mode}"\nmin = {100 * (mode == "BHP")}\nmax = 212.345\n'
        f'[wells."INJ-*"]\nmode = "{injector}"\nmin = 1\nmax = 1e7\n[economics]\noil = 1\n'
        f"[optimizer]\ninitial_steps = {first}\nsplit = {split}\nmax_steps = {first * split}\n"
    )
    return problem_of(study)


def random_plan(problem, steps, seed):
    space = problem.domain.uniform(steps, problem.initial)
    return space.plan(np.random.default_rng(seed).uniform(-0.2, 1.2, space.size))


@given(
    days=st.floats(10, 20000),
    report_steps=st.integers(1, 13),
    mode=st.sampled_from(["LRAT", "ORAT", "WRAT", "RESV", "BHP"]),
    injector=st.sampled_from(["RATE", "RESV", "BHP"]),
    seed=SEEDS,
)
def test_a_schedule_parses_back(study, days, report_steps, mode, injector, seed):
    problem = study_with(study, days, report_steps, 2, 3, mode, injector)
    plan = random_plan(problem, 6, seed)
    text = problem.cases()[0].deck(plan)
    deck = Parser().parse_string(text)
    schedule = Schedule(deck, EclipseState(deck))
    grid = problem.grid
    assert schedule.reportsteps == [grid.start + timedelta(seconds=s) for s in grid.seconds]
    for name, status, control in (("WCONPROD", 1, 2), ("WCONINJE", 2, 3)):
        keywords = [keyword for keyword in deck if keyword.name == name]
        wells = [
            (row, w) for row, w in enumerate(problem.wells) if bool(w.injects) == (status == 2)
        ]
        assert len(keywords) == grid.steps
        for step, keyword in enumerate(keywords):
            for (row, well), record in zip(wells, keyword, strict=True):
                items = {item.name(): item for item in record}
                assert (record[0].get_str(0), record[control].get_str(0)) == (well.name, well.mode)
                assert items[well.mode].get_uda(0).get_double() == pytest.approx(
                    plan[row, step], rel=1e-14
                )
                assert record[status].get_str(0) == ("OPEN" if plan[row, step] else "SHUT")
    assert max(map(len, text.splitlines())) <= 132


@given(days=st.floats(10, 20000), first=st.integers(1, 4), split=st.integers(2, 5), seed=SEEDS)
def test_splitting_a_plan_never_changes_its_deck(study, days, first, split, seed):
    problem = study_with(study, days, 7, first, split)
    plan = random_plan(problem, first, seed)
    coarse, fine = (problem.domain.uniform(steps, plan) for steps in (first, first * split))
    assert (fine.point(plan) == np.repeat(coarse.point(plan), split)).all()  # equation 6
    (case,) = problem.cases()
    assert case.deck(fine.plan(fine.point(plan))) == case.deck(plan)
