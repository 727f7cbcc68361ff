"""Small decks whose schedules a plan must keep, judged by plain Flow."""

from datetime import datetime

import pytest
from support import (
    GRID_STEPPING,
    HEADER,
    append,
    case_of,
    edit,
    plain_flow,
    problem_of,
    totals_of,
)

import pipeline
from pipeline.runs.init import write_study


def study_of(name, tmp_path):
    folder = case_of(f"schedules/{name}", tmp_path)
    if (folder / "BASE.DATA").exists():
        plain_flow(folder / "BASE.DATA", *GRID_STEPPING)
    if not (folder / "study.toml").exists():
        write_study(folder / "CASE.DATA", folder / "study.toml")
    return folder / "study.toml"


@pytest.mark.parametrize(
    ("name", "total", "expected"),
    [
        ("bhp-mode-rate-cap", "FWPT", 295_179),
        ("ramp-up", "FOPT", 165_052),
        ("limits-dropped", "FWPT", 102_237),
        ("bhp-limit-lowered", "FOPT", 164_266),
        ("wag-pair", "FOPT", 175_080),
        ("wecon-reopened", "FWPT", 50_116),
        ("udq-bhp-limit", "FWPT", 932_969),
        ("dead-history-well", "FWPT", 596_744),
    ],
)
def test_the_study_of_init_gives_what_plain_flow_gave(name, total, expected, tmp_path):
    study = study_of(name, tmp_path)
    if name == "limits-dropped":
        edit(study, "report_steps = 32", "report_steps = 8")
    append(study, '[simulator]\ntime_stepping = "adaptive"')
    result = pipeline.simulate(study, engine="native")
    assert result["totals"][total] == pytest.approx(expected, rel=2e-3)
    if name == "wecon-reopened":
        assert sum("was shut by an economic limit" in w for w in result["warnings"]) == 4


def test_a_gain_from_wells_that_flow_gave_up_is_warned_of(tmp_path):
    study = study_of("bhp-limit-lowered", tmp_path)
    append(study, "[simulator]\ncheck_gain = false")
    warnings = pipeline.run(study, tmp_path / "run", budget=1, engine="embedded")["warnings"]
    assert any("this Flow cannot run INJ-1, INJ-2, PRO-1" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("name", "engine", "expected"),
    [
        ("action-shut-no-effect", "native", 90_289),
        ("action-shut-no-effect", "embedded", 90_289),
        ("wcycle-no-effect", "embedded", 55_403),
        ("action-wlist", "embedded", 99_354),
        ("wconinje-rv", "native", 62_690),
        ("restart-bhp-limit", "native", 34_386),
        ("vfp-defined-later", "native", 90_897),
    ],
    indirect=["engine"],
)
@pytest.mark.parametrize("version", [1, 2])
def test_a_study_of_either_format_gives_what_plain_flow_gave(
    name, engine, expected, version, tmp_path
):
    study = study_of(name, tmp_path)
    edit(study, "deck =", f"format_version = {version}\ndeck =")
    result = pipeline.simulate(study, engine=engine)
    assert result["totals"]["FOPT"] == pytest.approx(expected, rel=2e-3)
    assert not [warning for warning in result["warnings"] if "by itself" in warning]


@pytest.mark.parametrize(
    ("name", "since", "mode"),
    [
        ("group-only", 0, "LRAT"),
        ("thp-wells", 0, "LRAT"),
        ("udq-target", 0, None),
        ("restart-no-skiprest", 240, "LRAT"),
    ],
)
def test_init_offers_a_rate_or_says_why_not(name, since, mode, tmp_path):
    folder = study_of(name, tmp_path).parent
    write_study(folder / "CASE.DATA", study := folder / "own.toml")
    modes = {well.name: well.mode for well in problem_of(study).wells if well.periods}
    assert modes.get("PRO-1") == mode
    assert mode or "a UDQ sets their target: PRO-1, PRO-2" in study.read_text()
    summary = plain_flow(folder / "CASE.DATA", *GRID_STEPPING)
    expected = totals_of(summary)["FOPT"] - (
        totals_of(plain_flow(folder / "BASE.DATA", *GRID_STEPPING))["FOPT"] if since else 0
    )
    found = pipeline.simulate(study, engine="native")["totals"]["FOPT"]
    assert found == pytest.approx(expected, rel=2e-3)


def test_a_rate_under_group_control_decides_something_and_the_group_holds(tmp_path):
    study, plan = study_of("group-only", tmp_path), tmp_path / "plan.csv"
    plan.write_text(f"{HEADER}PRO-1,0,1920,LRAT,10\n")
    result = pipeline.simulate(study, controls=plan)
    well, totals = result["wells"]["PRO-1"], result["totals"]
    assert well["WOPT"] + well["WWPT"] == pytest.approx(10 * 1920, rel=0.01)
    assert totals["FOPT"] + totals["FWPT"] == pytest.approx(240 * 1920, rel=0.01)


def test_one_observed_well_in_a_forecast_is_no_history(tmp_path):
    study = study_of("late-history-well", tmp_path)
    assert problem_of(study).grid.start == datetime(2031, 4, 26)
    edit(study.with_name("CASE.DATA"), "STOP ORAT 0", "OPEN ORAT 20")
    assert problem_of(study).grid.start == datetime(2031, 4, 26)


def test_a_dead_well_stays_dead_under_a_pattern(tmp_path):
    study = study_of("dead-history-well", tmp_path)
    assert "at zero rate: PRO-1" in study.read_text()
    append(study, '[wells.PRO-1]\nmode = "LRAT"\nvalue = 50')
    assert pipeline.simulate(study)["wells"]["PRO-1"]["WWPT"] < 1


@pytest.mark.parametrize(("name", "deck_npv"), [("bhp-mode-rate-cap", 50e6), ("ramp-up", None)])
@pytest.mark.long
def test_a_study_of_the_released_init_ends_with_keep_the_baseline(name, deck_npv, tmp_path):
    study = case_of(f"schedules/{name}", tmp_path) / "format_1.toml"
    append(study, "[simulator]\ncheck_gain = false")
    result = pipeline.run(study, tmp_path / "run", budget=8)
    assert result["gain"] > 0 > result["npv"] - result["baselines"]["deck"]
    assert result["gain_over_baseline"] == result["npv"] - max(result["baselines"].values())
    assert result["warnings"][0].startswith("The best plan found is worse than")
    assert deck_npv is None or result["baselines"]["deck"] == pytest.approx(deck_npv, rel=0.03)


def test_format_1_names_what_it_drops_and_the_lines_keep_it(tmp_path):
    study = case_of("schedules/limits-dropped", tmp_path) / "study.toml"
    study.write_text(
        'deck = "CASE.DATA"\n[horizon]\ndays = 1920\nreport_steps = 8\n[economics]\n[optimizer]\n'
        'max_steps = 8\n[wells."PRO-*"]\nmode = "LRAT"\nmin = 0\nmax = 120\ninitial = 60\n'
    )
    dropped = pipeline.simulate(study, engine="native")
    warnings = [warning for warning in dropped["warnings"] if "drops" in warning]
    assert len(warnings) == 6
    assert warnings[0].startswith("PRO-1: the study drops the deck's WRAT limit of 20 from 2030")
    assert warnings[2].startswith("PRO-2: the study drops the deck's shut-in from 2032-08-18")
    assert warnings[4].startswith("PRO-3: the study drops the deck's BHP limit of 235 from 2032")
    totals = dropped["totals"]
    assert totals["FOPT"] + totals["FWPT"] == pytest.approx(240 * 1920, rel=1e-3)
    lines = {warning.split("set ")[1].split(' in [wells."PRO-*"]')[0] for warning in warnings}
    append(study, "\n".join(lines))
    kept = pipeline.simulate(study, engine="native")
    assert not [warning for warning in kept["warnings"] if "drops" in warning]
    expected = totals_of(plain_flow(study.with_name("CASE.DATA"), *GRID_STEPPING))
    assert {key: kept["totals"][key] for key in expected} == pytest.approx(expected, rel=1e-3)
