"""Plain Flow judges what a group's target does to schedules that nobody has looked at."""

import os

import numpy as np
import pytest
from random_groups import STEPS, RandomField
from random_schedules import STEP_DAYS
from support import GRID_STEPPING, HEADER, TOTALS, evaluating, plain_flow, problem_of, totals_of

import pipeline
from pipeline.deck.vectors import FIELD_TOTALS
from pipeline.flow.job import Job

SEEDS = range(int(os.environ.get("WELLOPT_SEEDS", 3)))
REFUSALS = (
    "That needs Flow 2026.4",
    "would undo what an action sets",
    "may be a UDQ",
    "which is no number",
)
STAYS_ON_A_LIMIT = "Flow stays on it until the next dated record"


def write_study(field, folder, initial):
    start = np.datetime64("2030-01-01") + field.first * STEP_DAYS
    decks = ", ".join(f'"R{at}/CASE.DATA"' for at in range(len(field.schedules)))
    (study := folder / "study.toml").write_text(
        f"format_version = 2\n[realizations]\ndecks = [{decks}]\n"
        f"[horizon]\nstart = {start}\ndays = {STEPS * STEP_DAYS}\nreport_steps = {STEPS}\n"
        f'[groups.{field.group}]\nmode = "{field.mode}"\nmin = 0\nmax = 1000\ninitial = {initial}\n'
        + 'injects = "water"\n' * (field.keyword == "GCONINJE")
        + "[economics]\noil = 400\n[optimizer]\ninitial_steps = 1\nmax_steps = 1\n"
    )
    return study


def plain_totals(field, folder, engine, edited):
    """Writes each realisation's deck. Returns its totals with the schedule as `edited`."""
    totals = []
    for at, steps in enumerate(field.schedules):
        (own := folder / f"R{at}").mkdir()
        base = "BASE" if field.restarts else None
        if base:
            (own / "BASE.DATA").write_text(field.history(steps))
            plain_flow(own / "BASE.DATA", *GRID_STEPPING, engine=engine)
        (own / "CASE.DATA").write_text(field.deck(steps, base))
        (own / "RIGHT.DATA").write_text(field.deck(edited(steps), base))
        summary = plain_flow(own / "RIGHT.DATA", *GRID_STEPPING, engine=engine)
        totals.append(totals_of(summary, field.first * STEP_DAYS))
    return totals


def simulated(study, controls, engine):
    """The totals of each realisation as a search gets them, and their mean as `simulate` does."""
    try:
        result = pipeline.simulate(study, controls=controls, engine=engine)
    except pipeline.InputError as error:
        reason = next((reason for reason in REFUSALS if reason in str(error)), None)
        assert reason, error
        assert engine == "native" or reason != REFUSALS[0]
        pytest.skip(f"refused: {error}")
    problem = problem_of(study, controls, engine=engine)
    with evaluating(problem, study.parent, workers=1) as evaluator:
        outcomes = evaluator.simulator.run([Job(case, problem.initial) for case in evaluator.cases])
    each = [dict(zip(FIELD_TOTALS, one.volumes.field.sum(axis=1), strict=True)) for one in outcomes]
    return each, result


def assert_agree(found, expected):
    each, result = found
    close = [pytest.approx(totals, rel=1e-3, abs=1) for totals in expected]
    warned = " ".join(text for text in result["warnings"] if STAYS_ON_A_LIMIT in text)
    unlike = [at for at, totals in enumerate(each) if totals != close[at]]
    if unlike and all(f"R{at}/CASE.DATA" in warned for at in unlike):
        pytest.xfail("a restated record takes a group off an ended limit, and a UDQ does not")
    assert each == close
    means = {key: np.mean([totals[key] for totals in expected]) for key in TOTALS}
    assert result["totals"] == pytest.approx(means, rel=1e-3, abs=1)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_target_changes_one_number(seed, engine, tmp_path):
    field = RandomField(seed, recent=engine == "embedded")
    expected = plain_totals(field, tmp_path, engine, field.planned)
    rows = (
        f"{field.group},{at * STEP_DAYS},{(at + 1) * STEP_DAYS},{field.mode},{value}\n"
        for at, value in enumerate(field.plan)
    )
    (controls := tmp_path / "plan.csv").write_text(HEADER + "".join(rows))
    assert_agree(simulated(write_study(field, tmp_path, 1), controls, engine), expected)


@pytest.mark.parametrize("seed", SEEDS[::4])
def test_the_decks_own_plan_is_each_realisations_deck(seed, engine, tmp_path):
    field = RandomField(seed, recent=engine == "embedded")
    expected = plain_totals(field, tmp_path, engine, list)
    assert_agree(simulated(write_study(field, tmp_path, '"deck"'), None, engine), expected)
