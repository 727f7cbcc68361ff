"""Other people's decks, read where they lie."""

import json
import shutil

import numpy as np
import pytest
from support import (
    append,
    edit,
    evaluating,
    plain_flow,
    problem_of,
    public_deck,
    require_flow,
    wellopt,
)

import pipeline
from pipeline.evaluation.evaluator import Evaluator
from pipeline.runs.example import copy_example
from pipeline.runs.init import write_study

slow = pytest.mark.slow


@pytest.mark.parametrize(
    "name",
    [
        *(f"spe1/SPE1{case}.DATA" for case in ("CASE1", "CASE2", "CASE2_2P", "_FMT", "_NONUNIF")),
        "punq_s3/PUNQS3.DATA",
        pytest.param("spe9/SPE9.DATA", marks=slow),
        pytest.param("spe9/SPE9_CP_GROUP_FIXED.DATA", marks=slow),
        pytest.param("egg/EGG_MODEL_FLOW.DATA", marks=slow),
    ],
)
def test_init_then_simulate(name, tmp_path):
    wellopt("init", public_deck(name), cwd=tmp_path)
    result = json.loads(wellopt("simulate", "study.toml", "--json", cwd=tmp_path).stdout)
    assert result["totals"]["FOPT"] > 1e5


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
