"""Other people's decks, read where they lie."""

import re
import shutil

import numpy as np
import pytest
from support import (
    GRID_STEPPING,
    TOTALS,
    append,
    edit,
    evaluating,
    npv_of,
    plain_flow,
    problem_of,
    public_deck,
    require_flow,
    totals_of,
    wellopt,
)

import pipeline
from benchmarks.fields import study_of
from pipeline.evaluation.evaluator import Evaluator
from pipeline.plan.controls_output import write_controls
from pipeline.runs.example import copy_example
from pipeline.runs.init import write_study

slow = pytest.mark.slow


def on_the_decks_dates(deck, folder):
    """The study that `init` writes, and its initial plan with the deck's report dates."""
    wellopt("init", deck, cwd=folder)
    study, controls = folder / "study.toml", folder / "dates.csv"
    edit(study, "report_steps = 32", "report_steps = 1")
    edit(study, "max_steps = 8", "initial_steps = 1\nmax_steps = 1")
    problem = problem_of(study)
    timeline = problem.realizations[0].schedule.timeline
    problem = problem.on_grid(
        problem.grid.including(problem.grid.second_of(b.time) for b in timeline)
    )
    write_controls(
        controls, problem.initial, problem.decisions, problem.grid, problem.domain.existing
    )
    return study, controls


@pytest.mark.parametrize(
    ("name", "engine"),
    [
        ("spe1/SPE1CASE1.DATA", "embedded"),
        ("spe1/SPE1CASE2_2P.DATA", "native"),
        ("spe1/SPE1_FMT.DATA", "embedded"),
        ("spe1/SPE1_NONUNIF.DATA", "native"),
        pytest.param("punq_s3/PUNQS3.DATA", "embedded", marks=slow),
        pytest.param("spe1/SPE1CASE2.DATA", "embedded", marks=slow),
        pytest.param("spe5/SPE5CASE1.DATA", "native", marks=slow),
        pytest.param("spe9/SPE9.DATA", "embedded", marks=slow),
        pytest.param("spe9/SPE9_CP_GROUP_FIXED.DATA", "embedded", marks=slow),
        pytest.param("egg/EGG_MODEL_FLOW.DATA", "native", marks=slow),
    ],
)
def test_init_then_simulate_is_plain_flow(name, engine, tmp_path):
    deck = public_deck(name)
    study, controls = on_the_decks_dates(deck, tmp_path)
    found = pipeline.simulate(study, controls=controls, engine=engine)["totals"]
    # The copy only asks for the totals, in a form that resdata reads.
    copy = shutil.copytree(deck.parent, tmp_path / "copy", copy_function=shutil.copyfile)
    copy.chmod(0o755)
    for path in (copy / deck.name, *copy.glob("*.BASE")):
        text = re.sub(r"(?m)^FMTOUT", "", path.read_text(errors="replace"))
        path.write_text(re.sub(r"(?m)^SUMMARY.*", "\n".join(["SUMMARY", *TOTALS]), text))
    expected = totals_of(plain_flow(copy / deck.name, *GRID_STEPPING, engine=engine))
    assert expected["FOPT"] > 1e5
    assert found == pytest.approx(expected, rel=0.005, abs=1)


@slow
def test_drogon_reference_values(tmp_path):
    deck = public_deck("drogon/realization-0/iter-0/eclipse/model/FORECAST-0.DATA")
    study, controls = on_the_decks_dates(deck, tmp_path)
    found = pipeline.simulate(study, controls=controls, engine="embedded")["totals"]
    expected = {"FOPT": 9.413e6, "FGPT": 1.654e9, "FWPT": 1.119e7, "FWIT": 1.610e7, "FGIT": 0}
    assert found == pytest.approx(expected, rel=0.005)


def test_field_units_survive_a_shared_past(tmp_path):
    study = tmp_path / "study.toml"
    write_study(public_deck("spe1/SPE1CASE1.DATA"), study)
    problem = problem_of(study, engine="embedded")
    with evaluating(problem, tmp_path) as evaluator:
        assert evaluator([problem.initial])[0].npv == pipeline.simulate(study)["npv"]


def test_solvent_needs_the_native_engine(tmp_path):
    require_flow()
    study = tmp_path / "study.toml"
    write_study(public_deck("spe5/SPE5CASE1.DATA"), study)
    refusal = wellopt("simulate", study, "--engine", "embedded", code=2).stderr
    assert "cannot run SOLVENT. Use --engine native" in refusal
    result = pipeline.simulate(study)
    assert result["engine"] == "native"
    assert result["totals"]["FOPT"] > 1e6


def test_spe1_reference_values(tmp_path, engine):
    study = tmp_path / "study.toml"
    study.write_text(
        f'deck = "{public_deck("spe1/SPE1CASE1.DATA")}"\n'
        "[horizon]\ndays = 1440\nreport_steps = 48\n"
        '[wells.PROD]\nmode = "ORAT"\nvalue = 12000\nbhp_limit = 1000\n[wells.INJ]\nmode = "RATE"\n'
        'value = 100000\nbhp_limit = 9014\n[economics]\n[simulator]\ntime_stepping = "adaptive"\n'
    )
    totals = pipeline.simulate(study, engine=engine)["totals"]
    expected = {"FOPT": 17_279_960, "FGPT": 54_470_856, "FGIT": 144_000_000}
    assert {key: totals[key] for key in expected} == pytest.approx(expected, rel=0.005)


def test_a_restart_earns_only_what_comes_after_it(tmp_path, engine):
    folder = shutil.copytree(public_deck("spe1"), tmp_path / "spe1", copy_function=shutil.copyfile)
    folder.chmod(0o755)
    deck, study = folder / "SPE1CASE2_RESTART.DATA", tmp_path / "study.toml"
    assert "no file 'SPE1CASE2.UNRST'" in wellopt("init", deck, "--out", study, code=2).stderr
    whole = plain_flow(folder / "SPE1CASE2.DATA")
    write_study(deck, study)
    assert problem_of(study).grid.start.year == 2019
    oil = np.interp([1825, 3650], whole.numpy_vector("TIME"), whole.numpy_vector("WOPT:PROD"))
    totals = pipeline.simulate(study, engine=engine)["totals"]
    assert totals["FOPT"] == pytest.approx(oil[1] - oil[0], rel=0.01)


@slow
def test_egg_reference_value(tmp_path, engine):
    study = tmp_path / "study.toml"
    write_study(public_deck("egg/EGG_MODEL_FLOW.DATA"), study)
    append(study, '[simulator]\ntime_stepping = "adaptive"')
    assert pipeline.simulate(study, engine=engine)["totals"]["FOPT"] == pytest.approx(
        505_662, rel=0.005
    )


@slow
def test_a_robust_run_on_egg(tmp_path, out, monkeypatch):
    require_flow()
    egg, study = public_deck("egg"), tmp_path / "study.toml"
    study.write_text(f"""deck = "{egg}/EGG_MODEL_FLOW.DATA"
[horizon]
days = 720
report_steps = 4
[wells."INJECT*"]
mode = "RATE"
min = 0
max = 160
initial = 79.5
[[constraints]]
wells = "INJECT*"
equal = 636
[realizations]
replace = "PERM.INC"
files = "{egg}/realizations/realization-[123]/PERM.INC"
[economics]
oil = 440
water_production = 30
water_injection = 20
[optimizer]
initial_steps = 1
max_steps = 1
budget = 13
coarse = false
""")
    plans, evaluate = [], Evaluator.__call__
    monkeypatch.setattr(
        Evaluator, "__call__", lambda self, batch: plans.extend(batch) or evaluate(self, batch)
    )
    result = pipeline.run(study, out, engine="native")
    assert result["realizations"]["after"]["mean"] > result["realizations"]["before"]["mean"]
    assert np.shape(plans) == (13, 8, 4)
    assert np.abs(np.sum(plans, axis=1) - 636).max() < 1e-6


@slow
def test_the_papers_gps_on_the_five_spot(tmp_path, out):
    study = copy_example("five_spot", tmp_path / "five_spot")
    result = pipeline.run(study, out, budget=400)
    assert result["npv"] >= 2.6 * result["initial_npv"]


@slow
def test_the_papers_gps_on_punq(punq, out):
    result = pipeline.run(punq, out)
    edit(punq, "initial = 100", "initial = 200")
    assert result["npv"] >= pipeline.simulate(punq)["npv"]


@slow
def test_spe9s_groups_gain_above_a_floor_on_pressure(tmp_path, out):
    public_deck("spe9")
    result = pipeline.run(study := study_of("spe9_groups", tmp_path), out)
    floor = problem_of(study).study.file.constraints[0].min
    flow = plain_flow(next((out / "best").glob("*.DATA")), *GRID_STEPPING, engine="embedded")
    days = problem_of(study).grid.days
    prices = {"FOPT": 70, "FGPT": 2, "FWPT": -5, "FWIT": -3}
    assert result["gain_over_baseline"] > 0
    assert npv_of(flow, days, prices) == pytest.approx(
        result["npv"], abs=result["gain_over_baseline"] / 10
    )
    assert flow.numpy_vector("FPR").min() > floor * (1 - 1e-5)
