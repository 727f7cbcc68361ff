"""A limit on how many wells flow at once, against plain Flow."""

import numpy as np
import pytest
from resdata.summary import Summary
from support import (
    EVERY_METHOD,
    WELLS,
    append,
    edit,
    problem_of,
    quickstart_npv,
    rerun,
    rows_of,
    set_schedule,
)
from test_decisions import NO_CHECK, RATES, npv_with, status, steps
from test_vectors import DAYS

import pipeline
from pipeline.runs.check import check_study

CAP = '[[constraints]]\nwells = "PRO-*"\nmax_open = {}'


def most_flowing(summary: Summary):
    rates = [summary.numpy_vector(f"{v}:PRO-{n}") for n in range(1, 5) for v in ("WOPR", "WWPR")]
    return (np.reshape(rates, (4, 2, -1)).sum(axis=1) > 1e-6).sum(axis=0).max()


@pytest.mark.parametrize("baseline", ["deck", "reactive"])
def test_a_baseline_gives_its_wells_their_turn_in_the_decks_order(study, engine, baseline):
    set_schedule(study, WELLS + steps(4) + status("PRO-2", "SHUT") + steps(12))
    append(study, CAP.format(2) + "\nend = 2033-12-11")
    rule = "WECON\n 'PRO-*' 2* 0.804348 2* WELL /\n/\n" * (baseline == "reactive")
    schedule = WELLS + rule + status("PRO-3", "SHUT") + status("PRO-4", "SHUT") + steps(4)
    schedule += status("PRO-2", "SHUT") + status("PRO-3", "OPEN") + steps(8)
    expected = npv_with(study, schedule + status("PRO-4", "OPEN") + steps(4))
    result = pipeline.simulate(study, baseline=baseline, engine=engine)
    assert result["npv"] == pytest.approx(expected, rel=2e-3)
    assert any("keep PRO-3, PRO-4 shut" in text for text in result["warnings"])
    assert not any("breaks" in text for text in result["warnings"])


@pytest.mark.parametrize("seed", range(6))
def test_every_plan_of_a_space_meets_it_with_sums_changes_and_drilling(study, seed):
    generator = np.random.default_rng(seed)
    extra = [
        '[[constraints]]\nwells = ["PRO-1", "PRO-2", "PRO-3"]\nmin = 250',
        f"[wells.PRO-1]\n{RATES}\nmax_change = 30",
        f"[wells.PRO-4]\n{RATES}\ndrilling = {{ days = 480, optional = true }}",
    ]
    append(study, "\n".join([*extra[seed % 3 :], CAP.format(2), "start = 2031-01-01" * (seed > 2)]))
    problem = problem_of(study)
    space = problem.domain.uniform(4, problem.initial)
    for point in generator.random((20, space.size)).round(1):
        plan = space.plan(point)
        assert problem.domain.breach(plan) is None
        assert np.array_equal(space.plan(space.point(plan)), plan)


@pytest.mark.parametrize("method", EVERY_METHOD)
@pytest.mark.long
def test_no_more_wells_flow_under_the_best_plan_and_auto_swaps_them(study, out, tmp_path, method):
    set_schedule(study, WELLS + "WELTARG\n 'PRO-1' LRAT 61 /\n 'PRO-4' LRAT 61 /\n/\n" + steps(16))
    edit(study, "max_steps = 8", "max_steps = 2")
    append(study, f"{CAP.format(2)}\n{NO_CHECK}")
    result = pipeline.run(study, out, method=method, budget=30, workers=1)
    summary = rerun(out / "best", tmp_path / "again")
    assert most_flowing(summary) <= 2
    assert result["feasible"]
    assert result["npv"] == pytest.approx(quickstart_npv(summary, DAYS), rel=2e-3)
    used = {row["well"] for row in rows_of(out / "controls.csv") if row["value"] != "0"}
    assert method != "auto" or used - {"PRO-1", "PRO-4"}
    assert "open wells of PRO-*" in (out / "report.html").read_text()


def test_an_action_that_opens_one_too_many_makes_a_plan_infeasible(study):
    edit(study, '"PRO-*"', '"PRO-[123]"')
    action = f"ACTIONX\n 'A' 1 /\n FOPT > 50000 /\n/\n{status('PRO-4', 'OPEN')}ENDACTIO\n"
    set_schedule(study, WELLS + status("PRO-4", "SHUT") + action + steps(16))
    append(study, CAP.format(3))
    result = pipeline.simulate(study)
    assert not result["feasible"]
    assert any("more than 3 of PRO-* flow at once" in text for text in result["warnings"])


def test_wells_with_no_targets_meet_it_if_few_enough_can_be_drilled(study):
    edit(study, RATES, "drilling = { days = 120, optional = true }")
    append(study, f"{CAP.format(2)}\n[drilling]\nmax_wells = 2")
    assert pipeline.simulate(study, baseline="deck")["feasible"]
    edit(study, "max_wells = 2", "max_wells = 3")
    with pytest.raises(pipeline.InputError, match=r"or lower drilling\.max_wells"):
        problem_of(study)


def test_check_lists_it_and_a_controls_file_cannot_pass_it(study, tmp_path):
    append(study, CAP.format(3))
    lines, _ = check_study(study, "embedded")
    assert "  open wells of PRO-*: at most 3, counting PRO-1, PRO-2, PRO-3, PRO-4" in lines
    (controls := tmp_path / "plan.csv").write_text("day,PRO-4\n0,0\n240,50\n")
    with pytest.raises(
        pipeline.InputError, match=r"day 240 it has 4 wells of PRO-.* max_open is 3"
    ):
        problem_of(study, controls)


@pytest.mark.parametrize(
    ("low", "table", "cause"),
    [
        (10, CAP.format(3), r"line \d+: constraints\[1\].max_open: no plan can meet it"),
        (0, CAP.format(1).replace("PRO-*", "*"), "none of those shuts INJ-1, INJ-2"),
        (0, CAP.format(1).replace("PRO-*", "PRO-9"), "no well 'PRO-9'"),
        (0, CAP.format(1) + '\n[[constraints]]\nwells = "PRO-*"\nmin = 300', "no plan meets all"),
        (0, CAP.format(1) + "\nmax = 100", "each its own"),
        (0, CAP.format(1.5), "max_open: should be a valid integer"),
    ],
)
def test_a_limit_that_no_plan_can_meet_is_refused(study, low, table, cause):
    edit(study, "min = 0", f"min = {low}")
    append(study, table)
    with pytest.raises(pipeline.InputError, match=cause):
        problem_of(study)
