"""Constraints and realisations, on real Flow."""

import numpy as np
import pytest
from support import append, edit, evaluating, fake_flow, problem_of, rows_of

import pipeline


@pytest.fixture
def ensemble(study):
    for number, porosity in ((1, 0.12), (2, 0.22), (10, 0.3)):
        (study.parent / f"poro_{number}.inc").write_text(f"PORO\n 320*{porosity} /\n")
    edit(study.parent / "QUICKSTART.DATA", "PORO\n 320*0.22 /", "INCLUDE\n poro_2.inc /")
    append(
        study, '[realizations]\nreplace = "poro_2.inc"\nfiles = "poro_*.inc"\nweights = [1, 1, 2]'
    )
    return study


def test_mean_and_cvar(ensemble):
    result = pipeline.simulate(ensemble)
    assert list(result["realizations"]["npv"]) == ["poro_1.inc", "poro_2.inc", "poro_10.inc"]
    low, middle, high = result["realizations"]["npv"].values()
    assert low < middle < high
    assert result["npv"] == pytest.approx((low + middle + 2 * high) / 4)
    append(ensemble, 'objective = "cvar"\ncvar_level = 0.5')
    assert pipeline.simulate(ensemble)["npv"] == pytest.approx((low + middle) / 2)


def test_realisations_of_a_template(study):
    deck = (study.parent / "QUICKSTART.DATA").rename(study.parent / "Q.DATA.j2")
    edit(deck, "0.22", "{{ porosity }}")
    edit(study, "QUICKSTART.DATA", deck.name)
    for porosity in (0.1, 0.3):
        append(study, f"[[realizations.cases]]\nvariables.porosity = {porosity}")
    first, second = problem_of(study).cases()
    assert first.head.replace("320*0.1 ", "320*0.3 ") == second.head != first.head


def test_a_file_that_the_deck_does_not_include_is_refused(ensemble):
    edit(ensemble, 'replace = "poro_2', 'replace = "perm')
    with pytest.raises(pipeline.InputError, match=r"includes no file 'perm\.inc'"):
        problem_of(ensemble)


def test_a_plan_fails_with_its_worst_realisation(ensemble, tmp_path):
    head = "$(sed -n 2p CASE.DATA | cut -d\\' -f2)"
    fake_flow(ensemble, f"grep -q poro_1.inc {head} && grep -q ' 77 ' CASE.DATA && exit 1")
    problem = problem_of(ensemble)
    with evaluating(problem, tmp_path) as evaluator:
        usual, unlucky = evaluator([problem.initial, problem.initial + 17])
    assert unlucky.failed
    assert not usual.failed


@pytest.mark.slow
def test_a_robust_run_under_constraints(ensemble, out):
    edit(ensemble, "max_steps = 8", "max_steps = 2")
    append(ensemble, '[[constraints]]\nwells = "PRO-*"\nequal = 160')
    append(ensemble, '[[constraints]]\nresult = "FWPR"\nmax = 1')
    result = pipeline.run(ensemble, out, budget=14)
    assert not result["feasible"]
    assert "No feasible plan was found" in result["warnings"][0]
    assert any("FWPR is not at most 1" in warning for warning in result["warnings"])
    totals = [float(row["after"]) for row in rows_of(out / "report_data/constraint_1.csv")]
    assert np.allclose(totals, 160)
    spread = result["realizations"]["after"]
    assert spread["p10"] < spread["p50"] < spread["p90"]
    assert len(list((out / "best").glob("realization-[012]/*.DATA"))) == 3
    assert 'id="spread"' in (out / "report.html").read_text()


@pytest.mark.slow
def test_a_limit_on_the_water_rate_is_met(study, out):
    append(study, '[[constraints]]\nresult = "FWPR"\nmax = 40')
    result = pipeline.run(study, out, budget=70)
    rows = rows_of(out / "report_data/field.csv")
    assert result["feasible"]
    assert max(float(row["water_produced_per_day_before"]) for row in rows) > 100
    assert max(float(row["water_produced_per_day_after"]) for row in rows) <= 40.001
    assert result["npv"] > result["initial_npv"]
