"""The simple rule and the choice on finer steps, judged by plain Flow on the pasted schedules."""

import re

import numpy as np
import pytest
from support import (
    GRID_STEPPING,
    MODEL,
    WELLS,
    append,
    edit,
    fake_flow,
    plain_flow,
    problem_of,
    quickstart_npv,
    require_flow,
    result_of,
    rows_of,
    set_schedule,
    wellopt,
)

import pipeline
from pipeline.problem.simple_rule import SimpleRules
from pipeline.runs.example import copy_example

SUMMARY = "SUMMARY\nFOPT\nFWPT\nFWIT\nSCHEDULE\n"


def plain_npv(schedule, steps, folder):
    """On so many equal report steps, into which each of the schedule's is cut."""
    days, path = np.linspace(0, 1920, steps + 1), folder / "PASTED.DATA"
    parts = re.split(r"DATES\n.*?/\n/\n", schedule, flags=re.S)[:-1]
    step = f"TSTEP\n {steps // len(parts)}*{1920 // steps} /\n"
    path.write_text(MODEL + SUMMARY + "".join(part + step for part in parts))
    return quickstart_npv(plain_flow(path, *GRID_STEPPING), days)


def by_hand(rule):
    """As an engineer would write it."""
    wells = WELLS.replace("LRAT 3* 60", f"LRAT 3* {rule['targets']['PRO-1']}")
    return f"{wells}WECON\n 'PRO-*' 2* {rule['water_cut']} 2* WELL /\n/\nDATES\n/\n/\n"


@pytest.fixture(scope="module")
def reacting(tmp_path_factory):
    require_flow()
    folder = tmp_path_factory.mktemp("reacting")
    study = copy_example("quickstart", folder)
    edit(study, "max_steps = 8", "max_steps = 4")
    edit(study, "budget = 400", "budget = 36")
    said = wellopt("check", study).stdout
    return pipeline.run(study, folder / "run", engine="native"), folder / "run", said


@pytest.mark.long
def test_the_rule_is_what_an_engineer_would_write(reacting, tmp_path):
    result, out, _ = reacting
    own, finer = result["simple_rule"], result["gain_check"]["simple_rule"]
    assert own["npv"] >= result["baselines"]["reactive"]
    assert own["npv"] == pytest.approx(plain_npv(by_hand(own), 16, tmp_path), rel=1e-3)
    written = (out / "simple_rule.inc").read_text()
    assert written.count("DATES") == 64
    for schedule in (by_hand(finer), written):
        assert finer["npv"] == pytest.approx(plain_npv(schedule, 64, tmp_path), rel=1e-3)


@pytest.mark.long
def test_the_plan_is_chosen_on_the_finer_steps_and_is_no_worse_than_the_rule(reacting, tmp_path):
    result, out, _ = reacting
    check, schedule = result["gain_check"], (out / "schedule.inc").read_text()
    assert check["npv"] >= check["simple_rule"]["npv"] > 1.015 * check["baselines"]["reactive"]
    assert check["npv"] == pytest.approx(plain_npv(schedule, 64, tmp_path), rel=1e-3)
    assert result["npv"] == pytest.approx(plain_npv(schedule, 16, tmp_path), rel=1e-3)
    assert [scale["steps"] for scale in check["scales"]] == [2, 4]
    assert check["scales"][-1]["npv"] == check["npv"]


@pytest.mark.long
def test_the_rule_counts_in_the_budget_and_all_in_what_check_says(reacting):
    result, out, said = reacting
    npvs = [float(row["npv"]) for row in rows_of(out / "history.csv")]
    assert len(npvs) <= 36
    assert result["simple_rule"]["npv"] in npvs[:13]
    assert result["cost"]["full"] <= int(re.search(r"up to (\d+) runs", said)[1])


@pytest.mark.long
def test_a_plan_that_fails_on_the_finer_steps_stands_unchecked(study, out, tmp_path):
    append(study, "finer_steps = true")
    fake_flow(study, 'for a; do grep -qs "31 .JAN. 2030" "$a" && exit 1; done')
    wellopt("run", study, "--out", out, "--budget", 16)
    result, history = result_of(out), rows_of(out / "history.csv")
    assert result["gain_check"] is None
    assert any(one.startswith("The gain is unchecked") for one in result["warnings"])
    assert result["npv"] == pytest.approx(float(history[-1]["best_npv"]), rel=1e-3)
    pasted = plain_npv((out / "simple_rule.inc").read_text(), 16, tmp_path)
    assert result["simple_rule"]["npv"] == pytest.approx(pasted, rel=1e-3)


@pytest.mark.long
def test_a_rule_that_the_study_cannot_express_is_told_first(study, out, tmp_path):
    append(study, "[simulator]\ncheck_gain = false")
    edit(study, 'initial = "deck"', "initial = 200")
    wellopt("run", study, "--out", out, "--method", "gps", "--budget", 3)
    result = result_of(out)
    assert "A simple rule beats the best plan found" in result["warnings"][0]
    pasted = plain_npv((out / "simple_rule.inc").read_text(), 16, tmp_path)
    assert result["simple_rule"]["npv"] == pytest.approx(pasted, rel=1e-3)


def test_the_highest_level_of_a_producer_on_pressure_is_its_lowest_pressure(study):
    edit(study, 'mode = "LRAT"\nmin = 0\nmax = 200', 'mode = "BHP"\nmin = 120\nmax = 200')
    edit(study, 'initial = "deck"', "initial = 180")
    rules = SimpleRules(problem_of(study))
    opened, initial, *_ = rules.guesses()
    assert [set(rules.targets(one).values()) for one in (opened, initial)] == [{120}, {180}]


def test_a_rule_keeps_to_a_limit_on_a_sum(study):
    append(study, '[[constraints]]\nwells = "PRO-*"\nmax = 300')
    rules = SimpleRules(problem_of(study))
    assert list(rules.targets(rules.guesses()[0]).values()) == [75] * 4


def test_a_study_with_nothing_for_a_rule_to_set_has_none(tmp_path):
    assert not SimpleRules(problem_of(copy_example("drilling", tmp_path))).levels


def test_finer_steps_need_the_check_that_reports_them(study):
    append(study, "finer_steps = true\n[simulator]\ncheck_gain = false")
    assert "optimizer.finer_steps: needs `check_gain" in wellopt("check", study, code=2).stderr


def test_a_well_that_never_flows_needs_no_limit_for_the_rule_to_be_a_plan(tmp_path):
    study = copy_example("quickstart", tmp_path)
    tested = "WELSPECS\n 'OLD' 'G' 5 5 1* OIL /\n/\nCOMPDAT\n 'OLD' 2* 1 1 OPEN 2* 0.2 /\n/\n"
    for status, are_plans in (("SHUT", True), ("OPEN", False)):
        control = f"WCONPROD\n 'OLD' {status} LRAT 3* 10 1* 100 /\n/\n"
        set_schedule(study, f"{WELLS}{tested}{control}TSTEP\n 16*120 /\n")
        assert SimpleRules(problem_of(study)).are_plans == are_plans
