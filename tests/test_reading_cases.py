"""Small inputs that must be read as Flow reads them, or refused in the user's own terms."""

import json
import os
import re

import pytest
from support import (
    GRID_STEPPING,
    append,
    case_of,
    edit,
    plain_flow,
    problem_of,
    require_flow,
    wellopt,
)

import pipeline
from pipeline.runs.check import check_study
from pipeline.runs.init import write_study


def study_of(name, tmp_path):
    folder = case_of(f"reading/{name}", tmp_path)
    if (folder / "BASE.DATA").exists():
        plain_flow(folder / "BASE.DATA", *GRID_STEPPING)
    return folder / "study.toml"


@pytest.mark.parametrize(
    ("name", "expected"),
    [
        ("slash-on-keyword-line", 70_608),
        ("blank-title-gas", 18_270),
        ("paths-twice", 95_327),
        ("two-unit-keywords", 729_600),
        ("endaction", 78_857),
        ("double-quotes", 95_327),
        ("equil-defaulted-record", 95_327),
        ("gas-above-contact", 95_533),
        ("pvt-m", 95_324),
    ],
)
def test_it_gives_what_plain_flow_gave(name, expected, engine, tmp_path):
    # Flow 2026.4 refuses that deck's tables.
    chosen = "auto" if (name, engine) == ("blank-title-gas", "embedded") else engine
    totals = pipeline.simulate(study_of(name, tmp_path), engine=chosen)["totals"]
    assert totals["FOPT"] == pytest.approx(expected, rel=1e-3 if engine == "native" else 0.01)


def test_the_search_and_best_agree_under_two_unit_keywords(tmp_path):
    study = study_of("two-unit-keywords", tmp_path)
    append(study, "check_gain = false")
    result = pipeline.run(study, tmp_path / "run", budget=1)
    assert result["totals"]["FOPT"] == pytest.approx(729_600, rel=1e-3)


def test_a_linked_deck_finds_its_includes_beside_the_real_file(tmp_path):
    folder = study_of("paths-twice", tmp_path).parent
    (tmp_path / "CASE.DATA").symlink_to(folder / "CASE.DATA")
    (tmp_path / "a").symlink_to(folder / "b")
    study = (folder / "study.toml").rename(tmp_path / "study.toml")
    assert pipeline.simulate(study)["totals"]["FOPT"] == pytest.approx(95_327, rel=1e-3)


@pytest.mark.parametrize(
    "name",
    ["rsconst", "auto-engine-options", "restart-separate-files", "restart-skiprest-no-wells"],
)
def test_auto_goes_on_to_an_engine_that_works(name, tmp_path):
    require_flow()
    done = wellopt("simulate", study_of(name, tmp_path), "--json")
    assert json.loads(done.stdout)["engine"] == "native"
    assert json.loads(done.stdout)["totals"]["FOPT"] > 3e4
    assert re.search("embedded engine cannot (start|run)", done.stderr)


def test_with_no_other_engine_the_cause_and_the_remedy_are_named(tmp_path):
    study = study_of("rsconst", tmp_path)
    for command in ("check", "simulate"):
        said = wellopt(command, study, code=2, env=os.environ | {"PATH": "/nowhere"}).stderr
        assert "RSCONST" in said
        assert "apt-get install libopm-simulators-bin" in said


def test_a_resumed_run_keeps_its_engine(study, out, monkeypatch):
    require_flow()
    append(study, "[simulator]\ncheck_gain = false")
    with monkeypatch.context() as patch:
        patch.setattr("pipeline.flow.choose._beyond_embedded", lambda deck: "anything today")
        assert pipeline.run(study, out, budget=1)["engine"] == "native"
    assert pipeline.run(study, out, budget=2)["engine"] == "native"


def test_a_missing_terminator_is_named_with_its_line(tmp_path):
    study = study_of("missing-terminator", tmp_path)
    lines = study.with_name("A.DATA").read_text().splitlines()
    said = wellopt("check", study, code=2).stderr
    assert f"A.DATA, line {lines.index('WCONPROD') + 1}: WCONPROD: has no closing slash" in said


@pytest.mark.parametrize("shared", [False, True])
def test_exit_in_an_action_ends_the_simulation_at_once(shared, tmp_path):
    study = study_of("exit-hangs-embedded", tmp_path)
    append(study, '[simulator]\ntimeout = 30\nengine = "embedded"')
    with pytest.raises(pipeline.SimulationError, match="stopped on day 1440 of 1920"):
        pipeline.compare(study, tmp_path / "out") if shared else pipeline.simulate(study)


def test_a_users_luigi_settings_change_nothing(tmp_path):
    study = study_of("luigi-cfg", tmp_path)
    append(study.with_name("luigi.cfg"), "[Optimize]\nbudget=7\n[ParseSummary]\nplan=best")
    assert "NPV" in wellopt("simulate", study, cwd=study.parent).stdout
    edit(study.with_name("CASE.DATA"), "320*0.22", "300*0.22")
    assert "PORO" in wellopt("run", study, "--out", "run", code=1, cwd=study.parent).stderr


def test_failed_and_absent_realisations_are_named(engine, tmp_path):
    study = study_of("failed-realisation-unnamed", tmp_path)
    said = wellopt("simulate", study, "--engine", engine, code=1).stderr
    assert (
        f"realization-1 is left out: there is no file {study.parent}/realization-1/iter-0/poro.inc"
        in said
    )
    assert "Realisation realization-2" in said
    assert f"{study.parent}/realization-2/iter-0/poro.inc" in said
    assert "include/" not in said
    assert "Realisation realization-2" in wellopt("check", study, "--engine", engine, code=2).stderr


@pytest.mark.parametrize(
    ("old", "new", "keyword"),
    [("320*0.22", "300*0.22", "PORO"), ("LRAT 3* 60", "LRAT 3* 60 1* 120 10 7 /", "WCONPROD")],
)
def test_flows_own_errors_give_the_users_file_and_line(study, engine, old, new, keyword):
    edit(deck := study.with_name("QUICKSTART.DATA"), old, new)
    place = f"{deck}, line {deck.read_text().splitlines().index(keyword) + 1}"
    with pytest.raises(pipeline.SimulationError) as failed:
        pipeline.simulate(study, engine=engine)
    with pytest.raises(pipeline.InputError) as refused:
        check_study(study, engine)
    assert place in str(failed.value)
    assert place in str(refused.value)


def test_a_deck_of_a_thousand_years_is_taken(tmp_path):
    study = study_of("end-after-3000", tmp_path)
    write_study(study.with_name("CASE.DATA"), study)
    assert "to 3125-" in wellopt("check", study).stdout


@pytest.mark.parametrize(
    ("addition", "message"),
    [
        ("[compare]\nconfigurations = [[16, 2]]", "above optimizer.max_steps"),
        ('[compare]\nstarts = ["gone.csv"]', "there is no file 'gone.csv'"),
        ('[compare]\nstarts = ["study.toml"]', "no line is the header"),
        ("[compare]\nfixed_steps = [1000]", "4000 variables"),
        ('[simulator]\nstore = "study.toml"', "cannot be opened as a store"),
    ],
)
def test_check_refuses_what_run_or_compare_would(study, addition, message):
    append(study, addition)
    with pytest.raises(pipeline.InputError, match=message):
        check_study(study, None)


@pytest.mark.parametrize(
    ("name", "first", "last"),
    [
        ("dates", 150, 20),
        ("dates2", 150, 150),
        ("long", 150, 150),
        ("note", 23.84809424, 23.84809424),
        ("unit", 150, 150),
        ("wide", 150, 20),
        ("wideday", 150, 20),
    ],
)
def test_spreadsheet_controls(name, first, last, tmp_path):
    study = study_of("spreadsheet-controls", tmp_path)
    plan = problem_of(study, study.with_name(f"{name}.csv")).initial
    assert plan[0].tolist() == [first] * 2 + [last] * 6
    assert (plan[1:] == 60).all()
