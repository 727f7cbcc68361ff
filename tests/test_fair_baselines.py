"""The baselines keep to the study's rules, and are judged by what Flow did under them."""

import numpy as np
import pytest
from plain_decks import plain_npv, plain_summary
from support import WELLS, append, case_of, edit, npv_of, rows_of, set_schedule, wellopt

import pipeline

QUICK = "[simulator]\ncheck_gain = false"
STEPS = "TSTEP\n 16*120 /\n"
BREAK_EVEN = f"WECON\n 'PRO-*' 2* {370 / 460} 2* WELL /\n/\n"


def npv_of_baseline(study, name, engine="native"):
    return pipeline.simulate(study, baseline=name, engine=engine)["npv"]


def test_a_history_deck_is_measured_within_the_studys_pressure_limits(tmp_path, engine):
    case = case_of("baselines/no-bhp-limit", tmp_path)
    found = pipeline.simulate(case / "limited.toml", baseline="reactive", engine=engine)
    summary, days = plain_summary(case / "FAIR_REACTIVE.DATA"), np.linspace(240, 3890, 33)
    expected = npv_of(summary, days, {"FOPT": 440, "FWPT": -30, "FWIT": -20}, rate=0.08)
    assert found["npv"] == pytest.approx(expected, rel=1e-3)
    assert any("The baselines keep to them too" in warning for warning in found["warnings"])


LATER = "TSTEP\n 4*120 /\nWCONPROD\n 'PRO-*' OPEN LRAT {} /\n/\nTSTEP\n 12*120 /\n"


@pytest.mark.parametrize(
    ("key", "first", "later"),
    [
        ("bhp_limit = 200", "3* 60 1* 200", "3* 90 1* 200"),
        ("bhp_limit = 110", "3* 60 1* 120", "3* 90 1* 110"),
        ("rate_limits = { WRAT = 25 }", "1* 25 1* 60 1* 120", "1* 25 1* 90 1* 50"),
    ],
    ids=["tighter", "looser at first", "on another rate"],
)
def test_the_tighter_limit_holds_through_the_decks_later_records(study, key, first, later):
    deck = study.with_name("QUICKSTART.DATA")
    set_schedule(study, WELLS.replace("3* 60 1* 120", first) + LATER.format(later))
    expected = plain_npv(deck, 1920, 16)
    set_schedule(study, WELLS + LATER.format("3* 90 1* 50"))
    assert plain_npv(deck, 1920, 16) != pytest.approx(expected, rel=1e-3) or "110" in key
    edit(study, 'initial = "deck"', f'initial = "deck"\n{key}')
    assert npv_of_baseline(study, "deck") == pytest.approx(expected, rel=1e-4)


def test_a_limit_does_not_open_a_well_that_reactive_control_has_shut(study, engine):
    deck, restated = study.with_name("QUICKSTART.DATA"), WELLS[WELLS.index("WCONPROD") :]
    set_schedule(study, WELLS.replace("1* 120", "1* 200") + BREAK_EVEN + STEPS)
    expected = plain_npv(deck, 1920, 16)
    set_schedule(study, WELLS + f"TSTEP\n 120 /\n{restated}" * 16)
    edit(study, 'initial = "deck"', 'initial = "deck"\nbhp_limit = 200')
    assert npv_of_baseline(study, "reactive", engine) == pytest.approx(expected, rel=1e-3)


def test_a_range_of_pressures_limits_a_well_for_which_the_deck_has_no_limit(study):
    deck = study.with_name("QUICKSTART.DATA")
    set_schedule(study, WELLS.replace("BHP 2* 260", "RATE 200 1* 300") + STEPS)
    expected = plain_npv(deck, 1920, 16)
    set_schedule(study, WELLS.replace("BHP 2* 260", "RATE 200") + STEPS)
    append(study, '[wells."INJ-*"]\nmode = "BHP"\nmin = 220\nmax = 300')
    assert npv_of_baseline(study, "deck") == pytest.approx(expected, rel=1e-4)


def test_a_well_that_waits_for_its_rig_does_not_run_while_unavailable(tmp_path, out):
    case = case_of("baselines/baseline-dropped-drilling-available", tmp_path)
    result = pipeline.run(case / "study.toml", out)
    assert result["baseline"] == "reactive"
    assert not any("No gain is measured" in warning for warning in result["warnings"])
    assert result["warnings"][0].startswith("The best plan found is worse than reactive control")


def test_the_start_plan_changes_no_baseline(tmp_path, out):
    case = case_of("baselines/baseline-follows-start-plan", tmp_path)
    study = case / "study.toml"
    result = pipeline.run(study, out, controls=case / "start.csv", budget=1, engine="embedded")
    assert result["baselines"]["reactive"] == pytest.approx(34_871_189, rel=1e-4)
    assert result["baselines"]["deck"] == pytest.approx(npv_of_baseline(study, "deck", "embedded"))


@pytest.mark.parametrize("name", ["study", "with_limit"])
def test_reactive_control_pays_for_no_adjustment(tmp_path, name):
    case = case_of("baselines/reactive-charged-or-not", tmp_path)
    found = pipeline.simulate(case / f"{name}.toml", baseline="reactive", engine="native")
    expected = plain_npv(case / "CASE.DATA", 1600, 8, f"{BREAK_EVEN}TSTEP\n 8*200 /\n")
    assert (found["npv"], found["adjustments"]) == (pytest.approx(expected, rel=1e-4), 0)


@pytest.mark.parametrize("remedy", ["PLUG", "+CON", "NONE"])
def test_reactive_control_works_beside_a_remedy_that_flow_ignores(tmp_path, remedy):
    case = case_of("baselines/wecon-plug", tmp_path)
    edit(case / "CASE.DATA", "PLUG", remedy)
    found = npv_of_baseline(case / "study.toml", "reactive", "embedded")
    assert found == pytest.approx(29_280_081, rel=1e-4)


def test_a_gas_field_has_no_reactive_control_and_is_told_why(tmp_path, out):
    study = case_of("baselines/gas-water-reactive", tmp_path) / "study.toml"
    said = wellopt("simulate", study, "--baseline", "reactive", code=2).stderr
    assert "the field earns nothing from oil" in said
    append(study, QUICK)
    result = pipeline.run(study, out, budget=1)
    assert (list(result["baselines"]), result["baseline"]) == (["deck"], "deck")
    assert result["totals"]["FGPT"] == pytest.approx(31.6e6, rel=5e-3)
    assert any("Reactive control is no baseline here" in one for one in result["warnings"])
    edit(study, 'mode = "GRAT"', 'mode = "GRAT"\nwater_cut_limit = 0.9')
    assert "the deck has no oil" in wellopt("check", study, code=2).stderr


def test_a_sum_is_judged_on_what_flowed_and_not_on_targets_out_of_reach(study, out):
    set_schedule(study, WELLS.replace("3* 60 1* 120", "3* 200 1* 195") + STEPS)
    most = plain_summary(study.with_name("QUICKSTART.DATA")).numpy_vector("FLPR").max()
    assert most < 700
    append(study, f'{QUICK}\n[[constraints]]\nwells = "PRO-*"\nmax = 700')
    assert pipeline.run(study, out, budget=1)["baseline"] is not None
    edit(study, "max = 700", "max = 100")
    result = pipeline.run(study, out, budget=1)
    assert result["baseline"] is None
    assert any("the sum of PRO-* is" in warning for warning in result["warnings"])
    assert {row["value"] for row in rows_of(out / "controls.csv")} == {"25"}


def test_a_looser_limit_than_the_decks_is_no_gain(study, out):
    deck = study.with_name("QUICKSTART.DATA")
    set_schedule(study, WELLS + BREAK_EVEN + STEPS)
    reactive = plain_npv(deck, 1920, 16)
    set_schedule(study, WELLS.replace("1* 120", "1* 215") + STEPS)
    edit(study, 'initial = "deck"', 'initial = "deck"\nbhp_limit = 120')
    append(study, QUICK)
    result = pipeline.run(study, out, budget=1, engine="native")
    expected = {"deck": plain_npv(deck, 1920, 16), "reactive": reactive}
    assert result["baselines"] == pytest.approx(expected, rel=1e-4)
    assert any("is looser than the deck's" in warning for warning in result["warnings"])


@pytest.mark.parametrize("name", ["deck", "reactive"])
def test_the_studys_limit_takes_the_place_of_a_udq(study, name, engine):
    rule = BREAK_EVEN * (name == "reactive")
    set_schedule(study, WELLS.replace("1* 120", "1* 195") + rule + STEPS)
    expected = plain_npv(study.with_name("QUICKSTART.DATA"), 1920, 16)
    udq = WELLS.replace("WCONPROD", "UDQ\n ASSIGN FULIM 50 /\n/\nWCONPROD").replace("120", "FULIM")
    set_schedule(study, udq + STEPS)
    edit(
        study.with_name("QUICKSTART.DATA"),
        "WELLDIMS",
        "UDQDIMS\n 9*9 /\nUDADIMS\n 9 1* 9 /\nWELLDIMS",
    )
    edit(study, 'initial = "deck"', 'initial = "deck"\nbhp_limit = 195')
    assert npv_of_baseline(study, name, engine) == pytest.approx(expected, rel=1e-3)


def test_a_plan_keeps_to_the_limit_while_it_leaves_a_well_to_the_deck(study):
    udq = "UDQ\n ASSIGN FUCAP 60 /\n/\nWCONPROD\n 'PRO-3' OPEN LRAT 3* FUCAP 1* 50 /\n/\n"
    set_schedule(study, WELLS.replace("1* 120", "1* 200") + STEPS)
    expected = plain_npv(study.with_name("QUICKSTART.DATA"), 1920, 16)
    set_schedule(study, WELLS + udq + STEPS)
    edit(study, 'initial = "deck"', 'initial = "deck"\nbhp_limit = 200')
    assert pipeline.simulate(study, engine="native")["npv"] == pytest.approx(expected, rel=1e-3)
