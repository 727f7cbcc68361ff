"""What a gain is measured from."""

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
    quickstart_npv,
    result_of,
    rows_of,
    set_schedule,
    wellopt,
)

import pipeline

DAYS = np.arange(17) * 120
STEPS = "TSTEP\n 16*120 /\n"
QUICK = "[simulator]\ncheck_gain = false"


def wecon(limits=f"2* {370 / 460} 2* WELL", wells="PRO-*"):
    return f"WECON\n '{wells}' {limits} /\n/\n"


def plain_npv(schedule, folder):
    (deck := folder / "PLAIN.DATA").write_text(
        f"{MODEL}SUMMARY\nFOPT\nFWPT\nFWIT\nSCHEDULE\n{schedule}"
    )
    return quickstart_npv(plain_flow(deck, *GRID_STEPPING), DAYS)


@pytest.mark.parametrize(("name", "expected"), [("deck", 32.45e6), ("reactive", 38.74e6)])
def test_the_quickstart_reference_values(study, engine, name, expected):
    found = pipeline.simulate(study, baseline=name, engine=engine)
    assert found["npv"] == pytest.approx(expected, rel=1e-3)
    assert not any("by itself" in warning for warning in found["warnings"])


RESTATED = WELLS[WELLS.index("WCONPROD") :]
REOPENED = wecon("2* 0.1 2* WELL") + "TSTEP\n 4*120 /\n{}" + RESTATED
OWN_LIMITS = wecon("2* 0.5 2* WELL", "PRO-1") + wecon("25", "PRO-2")


@pytest.mark.parametrize(
    ("schedule", "equivalent"),
    [
        (WELLS + f"TSTEP\n 120 /\n{RESTATED}" * 16, WELLS + wecon() + STEPS),
        (
            WELLS + OWN_LIMITS,
            WELLS + wecon() + OWN_LIMITS + wecon(f"25 1* {370 / 460} 2* WELL", "PRO-2") + STEPS,
        ),
        (
            WELLS + REOPENED.format(wecon("2* 0.99 2* WELL")),
            WELLS + REOPENED.format(wecon()) + "TSTEP\n 12*120 /\n",
        ),
    ],
    ids=[
        "a restated control opens no well again",
        "the deck's own limits stay",
        "and its reopenings",
    ],
)
def test_reactive_control(study, schedule, equivalent, tmp_path):
    set_schedule(study, schedule)
    found = pipeline.simulate(study, baseline="reactive", engine="native")["npv"]
    assert found == pytest.approx(plain_npv(equivalent, tmp_path), rel=1e-4)


def test_reactive_control_holds_through_changing_targets(study, engine):
    changes = (
        f"TSTEP\n 120 /\nWELTARG\n 'PRO-*' LRAT {60 + step / 100} /\n/\n" for step in range(16)
    )
    set_schedule(study, WELLS + "".join(changes))
    found = pipeline.simulate(study, baseline="reactive", engine=engine)["npv"]
    assert found == pytest.approx(38.74e6, rel=0.012)


def test_the_water_cut_follows_the_prices_and_the_injection(study):
    append(study, "[[economics.changes]]\ndate = 2032-08-18\noil = 140")
    assert "a water cut of 55.0% to 80.4%" in wellopt("check", study).stdout
    set_schedule(study, WELLS.replace("WATER OPEN", "WATER SHUT"))
    assert "a water cut of 70.0% to 87.0%" in wellopt("check", study).stdout


def test_the_deck_keeps_dates_that_the_study_passes_over(old_study, tmp_path):
    start = f"{WELLS}TSTEP\n 50 /\nWELTARG\n 'PRO-*' LRAT 30 /\n/\n"
    set_schedule(old_study, start)
    found = pipeline.simulate(old_study, baseline="deck", engine="native")["npv"]
    assert found == pytest.approx(plain_npv(f"{start}TSTEP\n 70 15*120 /\n", tmp_path), rel=1e-5)


def test_with_no_schedule_the_initial_plan_reacts(old_study, out):
    set_schedule(old_study, WELLS.split("WCONPROD")[0])
    append(old_study, QUICK)
    assert pipeline.run(old_study, out, budget=1)["baselines"] == {
        "reactive": pytest.approx(38.74e6, rel=1e-3)
    }
    with pytest.raises(pipeline.InputError, match="no schedule of its own"):
        pipeline.simulate(old_study, baseline="deck")


@pytest.mark.long
def test_auto_starts_from_the_best_baseline_and_the_papers_methods_do_not(study, out, tmp_path):
    append(study, QUICK)
    result = pipeline.run(study, out, budget=2)
    assert result["npv"] == pytest.approx(result["baselines"]["reactive"], rel=1e-5)
    assert float(rows_of(out / "history.csv")[0]["npv"]) == result["baselines"]["deck"]
    said = wellopt("run", study, "--out", out, "--budget", 3, "--method", "gps").stderr
    first = result_of(out)["warnings"][0]
    assert first.startswith("The best plan found is worse than reactive control: -")
    assert first.endswith("Keep reactive control: see reactive.inc.")
    assert said.split("in this call.\n")[1].startswith(first)
    pasted = plain_npv((out / "reactive.inc").read_text(), tmp_path)
    assert pasted == pytest.approx(result["baselines"]["reactive"], rel=1e-3)


def test_auto_says_a_deck_on_another_mode_in_its_own(old_study, out):
    set_schedule(old_study, WELLS.replace("LRAT 3* 60 1*", "ORAT 15 4*"))
    edit(old_study, "initial = 60", "initial = 1")
    edit(old_study, "water_production = 60", "water_production = 300")
    append(old_study, QUICK)
    result = pipeline.run(old_study, out, budget=3)
    assert result["npv"] == pytest.approx(max(result["baselines"].values()), rel=0.01)


@pytest.mark.parametrize(
    ("limit", "baseline"),
    [('wells = "PRO-*"\nequal = 240', "deck"), ('result = "FOPR"\nmax = 100', None)],
)
def test_a_baseline_that_breaks_a_limit_is_not_measured_from(study, out, limit, baseline):
    append(study, f"{QUICK}\n[[constraints]]\n{limit}")
    result = pipeline.run(study, out, budget=1)
    assert result["baselines"].keys() == {"deck", "reactive"}
    assert (result["baseline"], result["gain_over_baseline"]) == (baseline, baseline and 0)
    assert (
        "No gain is measured from reactive control: it breaks one of the study's limits."
        in result["warnings"]
    )


def test_nor_is_one_that_runs_a_well_when_it_is_not_available(study, out):
    edit(study, 'initial = "deck"', "available = { start = 2031-01-01 }")
    append(study, QUICK)
    assert pipeline.run(study, out, budget=1)["baseline"] is None


def test_an_initial_plan_that_is_not_the_deck_it_should_be_is_called_our_fault(old_study, out):
    fake_flow(old_study, "sed -i \"s/'LRAT' 1\\* 1\\* 1\\* 60/'LRAT' 3* 59/\" CASE.DATA")
    append(old_study, "check_gain = false")
    warnings = pipeline.run(old_study, out, budget=1)["warnings"]
    assert sum(warning.startswith("DO NOT TRUST THIS RUN") for warning in warnings) == 1


def test_a_baseline_that_flow_cannot_run_does_not_end_the_run(old_study, out):
    edit(old_study.with_name("QUICKSTART.DATA"), "LRAT 3* 60", "ORAT 3* 60")
    append(old_study, QUICK)
    result = pipeline.run(old_study, out, budget=1)
    assert (result["baselines"], result["gain_over_baseline"]) == ({}, None)
    assert any("Flow failed on the deck's own schedule" in w for w in result["warnings"])
