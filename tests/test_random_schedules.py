"""Plain Flow and OPM's parser judge what a plan does to a schedule that nobody has looked at."""

import os

import numpy as np
import pytest
from opm.io.ecl_state import EclipseState
from opm.io.parser import Parser
from opm.io.schedule import Schedule
from random_schedules import MODEL, STEP_DAYS, STEPS, RandomSchedule
from support import GRID_STEPPING, edit, evaluating, plain_flow, problem_of, totals_of

import pipeline
from pipeline.deck.planned_well import NO_LIMIT
from pipeline.deck.vectors import WELL_RATES
from pipeline.flow.job import Job
from pipeline.runs.init import write_study

SEEDS = range(int(os.environ.get("WELLOPT_SEEDS", 6)))
ITEMS = {"ORAT": "oil_rate", "LRAT": "liquid_rate", "RESV": "resv_rate", "BHP": "bhp_target"}


def field_of(seed, engine, folder):
    """The deck, its study, and the day on which the horizon starts. Every third is a restart."""
    schedule, deck = RandomSchedule(seed, cycles=engine == "embedded"), folder / "CASE.DATA"
    first = schedule.history
    deck.write_text(schedule.text())
    if seed % 3 == 2:
        first = 3
        (folder / "BASE.DATA").write_text(schedule.text(f"{MODEL}RPTRST\n BASIC=2 /\n"))
        plain_flow(folder / "BASE.DATA", *GRID_STEPPING, engine=engine)
        model = MODEL.replace("SUMMARY", f"RESTART\n BASE {first} /\nSUMMARY")
        deck.write_text(schedule.text(f"{model}SKIPREST\n"))
    write_study(deck, study := folder / "study.toml")
    steps = schedule.history + STEPS - first
    edit(study, "report_steps = 32", f"report_steps = {steps}")
    edit(study, "max_steps = 8", f"initial_steps = {steps}\nmax_steps = {steps}")
    return deck, study, first


@pytest.mark.parametrize("seed", SEEDS)
def test_the_initial_plan_is_the_deck(seed, engine, tmp_path):
    deck, study, first = field_of(seed, engine, tmp_path)
    expected = totals_of(plain_flow(deck, *GRID_STEPPING, engine=engine), first * STEP_DAYS)
    assert expected["FOPT"] > 0
    assert pipeline.simulate(study, engine=engine)["totals"] == pytest.approx(
        expected, rel=1e-3, abs=1
    )


@pytest.mark.parametrize("seed", [seed for seed in range(100, 100 + len(SEEDS)) if seed % 3 != 2])
def test_a_changed_plan_keeps_the_limits_and_shut_ins(seed, engine, tmp_path):
    deck, study, first = field_of(seed, engine, tmp_path)
    problem = problem_of(study, engine=engine)
    space = problem.domain.uniform(STEPS // 2, problem.initial)
    plan = space.plan(np.random.default_rng(seed).uniform(-0.2, 1, space.size))
    (case,) = problem.cases()
    with evaluating(problem, tmp_path) as evaluator:
        volumes, _ = evaluator.simulator.require([Job(case, plan)], "")[0]
    own, planned = (schedule_of(text) for text in (deck.read_text(), case.deck(plan)))
    named = {
        (well.name, step): (well.mode, plan[row, step])
        for row, well in enumerate(problem.wells)
        for step in np.flatnonzero(problem.domain.existing[row])
    }
    checked = 0
    for step in range(STEPS):
        for well in own.get_wells(first + step):
            row = list(problem.deck_wells).index(well.name)
            rates = dict(zip(WELL_RATES, volumes.rates[:, row, step], strict=True))
            ours = planned.get_well(well.name, first + step)
            assert ours.isproducer() == well.isproducer()
            assert well.status() == "OPEN" or ours.status() == well.status()
            assert well.status() != "SHUT" or not any(rates.values())
            if well.isproducer():
                mode, target = named.get((well.name, step), ("", 0))
                expected, found = (limits_of(s, well.name, first + step) for s in (own, planned))
                if mode and expected and found:
                    expected[ITEMS[mode]] = target
                assert found == pytest.approx(expected) or (mode and not expected)
                checked += bool(mode and expected)
    assert checked


def schedule_of(text):
    deck = Parser().parse_string(text)
    return Schedule(deck, EclipseState(deck))


def limits_of(schedule, well, step):
    try:
        limits = schedule.get_production_properties(well, step)
    except (RuntimeError, ValueError, TypeError):  # One of them is a UDQ.
        return {}
    return {name: 0 if limit == NO_LIMIT else limit for name, limit in limits.items()}


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if seed % 3 != 2][::2])
def test_shared_pasts_stay_exact(seed, tmp_path):
    _, study, _ = field_of(seed, "embedded", tmp_path)
    found = []
    for share in (False, True):
        problem = problem_of(study, engine="embedded", share_past=share)
        space = problem.domain.uniform(STEPS, problem.initial)
        point = np.random.default_rng(seed).uniform(-0.2, 1, space.size)
        plans = [space.plan(np.where(space.first < step, point, 0.4)) for step in (STEPS, 8, 3)]
        with evaluating(problem, tmp_path, workers=1) as evaluator:
            jobs = [Job(evaluator.cases[0], plan) for plan in plans]
            found.append([one.wells for one, _ in evaluator.simulator.require(jobs, "").values()])
            assert bool(evaluator.simulator.executor._workspace.engine._snapshots) == share
    assert np.array_equal(*found)
