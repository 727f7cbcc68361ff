"""What a run says against its own gain."""

import pytest
from support import append, case_of, edit, result_of, wellopt

import pipeline
from pipeline.results.result import GainCheck, Result
from pipeline.runs.warnings import finer_grid_warnings

QUICK = "[simulator]\ncheck_gain = false"


@pytest.mark.long
def test_runaway_pressures_are_the_first_thing_that_a_run_says(tmp_path, out):
    case = case_of("baselines/no-bhp-limit", tmp_path)
    append(case / "study.toml", QUICK)
    said = wellopt("run", case / "study.toml", "--out", out, "--budget", 2).stderr
    first = result_of(out)["warnings"][0]
    assert first.startswith("Pressures leave any sensible range under the best plan: INJ-")
    assert said.split("in this call.\n")[1].startswith(first)
    reactive = pipeline.simulate(case / "study.toml", baseline="reactive")["warnings"][0]
    assert "under reactive control: INJ-1 reaches 6,89" in reactive


def test_so_is_a_producer_at_the_pressure_of_the_atmosphere(study):
    assert pipeline.simulate(study)["warnings"] == []
    edit(study.with_name("QUICKSTART.DATA"), "3* 60 1* 120", "3* 200")
    first = pipeline.simulate(study)["warnings"][0]
    assert "PRO-3 falls to the pressure of the atmosphere" in first


def test_a_best_plan_that_loses_money_is_called_so(study, out):
    edit(study, "water_injection = 30", "water_injection = 3000")
    append(study, QUICK)
    result = pipeline.run(study, out, budget=1)
    assert result["npv"] < 0
    assert any(one.startswith("The best plan found loses money") for one in result["warnings"])


@pytest.mark.parametrize(
    ("gain", "on_finer_grid", "expected"),
    [
        (100, 140, None),
        (100, 160, "The gain changes by more than half"),
        (100, 40, "Only 40% of the gain survives"),
        (100, -5, "On a finer time grid, the plan is worse"),
        (-100, -30, "The gain changes by more than half"),
        (-100, 80, "The gain changes by more than half"),
        (-100, -170, "The gain changes by more than half"),
        (0, 0.05, None),
    ],
)
def test_a_gain_that_changes_much_on_the_finer_grid(gain, on_finer_grid, expected):
    common = {"baselines": {"deck": 1000}, "baseline": "deck", "feasible": True}
    check = GainCheck.model_construct(npv=1000 + on_finer_grid, **common)
    result = Result.model_construct(npv=1000 + gain, gain_check=check, **common)
    warnings = finer_grid_warnings(result, check)
    assert [one[: len(expected or "")] for one in warnings] == ([expected] if expected else [])
