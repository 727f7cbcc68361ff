"""Runs that a coarse model steers, and the ceiling on runs of the full deck. All on real Flow."""

import json
import re
import shutil

import numpy as np
import pytest
from support import (
    append,
    edit,
    fake_flow,
    problem_of,
    quickstart_npv,
    rates_only_quickstart,
    rerun,
    result_of,
    rows_of,
    start_wellopt,
    stored,
    wait_until,
    wellopt,
)

import pipeline
from benchmarks.history_deck import write_history_deck
from pipeline.evaluation.coarse_model import build_coarse_model
from pipeline.runs.options import Options
from pipeline.search.confirmation import retreat
from pipeline.search.ranking import misranking
from pipeline.search.score import Score
from pipeline.search.trials import Trial
from pipeline.tasks import drive

DAYS = np.arange(17) * 120
IS_COARSE = 'echo "$*" | grep -q tolerance-cnv'
NO_CHECK = "[simulator]\ncheck_gain = false"


def steered(study, budget=40):
    edit(study, "budget = 400", f"budget = {budget}\ncoarse = true\nfiner_steps = false")
    edit(study, "max_steps = 8", "max_steps = 4")
    return study


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("steered")
    study = steered(rates_only_quickstart(folder))
    wellopt("run", study, "--out", folder / "run", "--workers", 2)
    return study, folder / "run"


def test_a_few_full_runs_gain_and_the_full_deck_gives_the_npv(finished, tmp_path):
    out = finished[1]
    result, history = result_of(out), rows_of(out / "history.csv")
    assert result["gain_over_baseline"] > 0
    assert len(history) == result["simulations"] < 15
    assert 30 < result["cost"]["coarse"] < 55
    assert result["cost"]["full"] + result["cost"]["coarse"] + 1 == stored(out)  # and the survey
    full, rough = (quickstart_npv(rerun(out / n, tmp_path / n), DAYS) for n in ("best", "coarse"))
    assert full == pytest.approx(result["npv"], rel=1e-3)
    pairs = {one["npv"]: one["coarse_npv"] for one in result["coarse_model"]["both_ways"]}
    assert list(pairs) == [float(row["npv"]) for row in history]
    assert rough == pytest.approx(pairs[result["npv"]], rel=2e-3) != result["npv"]
    assert "coarse model" in (out / "report.html").read_text()


@pytest.mark.long
def test_the_note_in_coarse_has_the_options_that_the_model_ran_with(study, out, tmp_path, finished):
    calls = study.parent / "options"
    fake_flow(steered(study, 16), f"echo \"$*\" >>'{calls}'")
    append(study, 'check_gain = false\narguments = ["--tolerance-wells=1e-3"]')
    result = pipeline.run(study, out)
    loose = [call for call in calls.read_text().splitlines() if "--ds-max" in call]
    assert len(loose) == result["cost"]["coarse"]
    assert all("--tolerance-wells=1e-3" in call for call in loose)
    notes = [(run / "coarse/README.txt").read_text() for run in (out, finished[1])]
    assert ["--ds-max" in note for note in notes] == [True, False]  # The embedded Flow adds gas.
    pairs = {one["npv"]: one["coarse_npv"] for one in result["coarse_model"]["both_ways"]}
    rough = quickstart_npv(rerun(out / "coarse", tmp_path / "again"), DAYS)
    assert rough == pytest.approx(pairs[result["npv"]], rel=2e-3)


@pytest.mark.long
def test_a_killed_run_resumes_exactly(finished, out):
    study, undisturbed = finished
    process = start_wellopt("run", study, "--out", out, "--workers", 1)
    wait_until(lambda: stored(out) > stored(undisturbed) - 15)
    process.kill()
    process.communicate()
    assert stored(out) < stored(undisturbed)
    wellopt("run", study, "--out", out, "--workers", 3)
    assert result_of(out) == result_of(undisturbed)
    for name in ("history.csv", "coarse/history.csv", "schedule.inc"):
        assert (out / name).read_bytes() == (undisturbed / name).read_bytes()


@pytest.mark.long
def test_a_misleading_model_is_dropped_with_a_warning(study, out, tmp_path, monkeypatch):
    append(steered(study, 24), NO_CHECK)
    endless = shutil.copytree(study.parent, tmp_path / "endless")
    edit(endless / "QUICKSTART.DATA", "320*8 /", "320*80 /")  # Water never reaches its wells.
    other = problem_of(endless / study.name)
    monkeypatch.setattr(
        "pipeline.evaluation.coarse_check.build_coarse_model",
        lambda _, simulator, insist: build_coarse_model(other, simulator),
    )
    monkeypatch.setattr("pipeline.evaluation.coarse_check.Mismatch.size", 0)
    result = pipeline.run(study, out)
    assert result["gain_over_baseline"] >= 0
    assert result["coarse_model"]["misled"]
    assert any("ranked plans wrongly" in warning for warning in result["warnings"])


@pytest.mark.long
def test_a_limit_is_met_on_the_full_deck(study, out, tmp_path):
    append(steered(study, 30), f'[[constraints]]\nresult = "FWPR"\nmax = 20\n{NO_CHECK}')
    result = pipeline.run(study, out)
    summary = rerun(out / "best", tmp_path / "best")
    water = np.interp(DAYS, *(np.append(0, summary.numpy_vector(k)) for k in ("TIME", "FWPT")))
    assert result["feasible"]
    assert result["coarse_model"]["both_ways"][-1]["simulation"] > 2
    assert np.diff(water).max() / 120 < 20.05
    assert result["baseline"] is None  # Neither meets the limit, so the search had to.


@pytest.mark.parametrize("method", ["gps", pytest.param("cmaes", marks=pytest.mark.slow)])
@pytest.mark.long
def test_the_papers_methods_can_have_one(study, out, method):
    append(steered(study, 24), NO_CHECK)
    result = pipeline.run(study, out, method=method)
    assert result["gain"] > 0
    assert result["cost"]["coarse"] > 2 * result["simulations"]


@pytest.mark.parametrize(("coarse", "ceiling"), [("true", 9), ("false", 14)])
@pytest.mark.long
def test_the_ceiling_counts_every_run_of_the_full_deck(study, out, coarse, ceiling):
    append(study, f"coarse = {coarse}\nmax_simulations = {ceiling}")
    decks = study.parent / "decks"
    fake_flow(study, f"{IS_COARSE} || echo full >>'{decks}'")
    assert f"up to {ceiling} runs of the full deck" in wellopt("check", study).stdout
    decks.unlink(missing_ok=True)
    result = pipeline.run(study, out, budget=16)
    survey = coarse == "true"
    assert len(decks.read_text().split()) - survey == result["cost"]["full"] <= ceiling
    assert result["stop_reason"] == "max_simulations"
    assert result["gain_over_baseline"] >= 0


def test_a_ceiling_with_no_room_is_refused(study, out):
    append(study, "max_simulations = 4")
    for command in (["check", study], ["run", study, "--out", out]):
        assert "optimizer.max_simulations: should be at least 8" in wellopt(*command, code=2).stderr
    assert not stored(out)


@pytest.mark.long
def test_a_run_says_why_it_has_no_coarse_model(study, out):
    append(study, "coarse = true")
    fake_flow(study, f"{IS_COARSE} && exit 1")
    result = pipeline.run(study, out, budget=4)
    assert result["coarse_model"] is None
    assert result["simulations"] == 4
    assert any("no coarse model: Flow failed on it" in line for line in result["warnings"])


def test_a_run_says_that_its_budget_starved_the_coarse_model(study, out):
    append(study, "coarse = true\n[simulator]\ncheck_gain = false")
    result = pipeline.run(study, out, budget=6)
    assert any("left the coarse model only" in line for line in result["warnings"])


@pytest.mark.long
def test_plans_that_fail_in_full_are_retreated_from(study, out):
    steered(study, 20)
    calls = f"'{study.parent}/full'"
    first_two = f"echo >>{calls}; [ $(wc -l <{calls}) -le 2 ] && exit 1"
    fake_flow(
        study, f"if {IS_COARSE}; then touch {calls}; elif [ -e {calls} ]; then {first_two}; fi"
    )
    append(study, "check_gain = false")
    result = pipeline.run(study, out, workers=1)
    history = [row["npv"] for row in rows_of(out / "history.csv")]
    assert any("Flow failed on the simple rule" in warning for warning in result["warnings"])
    assert history.count("") == 1
    assert all(history[-2:])
    assert result["gain"] > 0.1 * result["npv"]  # The plan that failed was the baseline's.


def test_a_richer_plan_that_lost_on_common_realizations_is_not_retreated_from(study):
    problem = problem_of(study)
    best = Trial(problem.initial, Score(310, leads=True))
    richer = Trial(problem.initial + 10, Score(315, leads=False))
    assert retreat(problem.domain, best, [richer]) == []


def test_a_report_can_be_written_before_any_plan_is_known_both_ways(finished, tmp_path):
    out = shutil.copytree(finished[1], tmp_path / "early")
    data = json.loads((out / "report.json").read_text())
    data["result"]["coarse_model"]["both_ways"] = []
    (out / "report.json").write_text(json.dumps(data))
    assert "Gain over" in pipeline.report(out).read_text()


def test_plans_with_one_result_prove_no_misranking():
    pairs = [(Score(coarse), Score(min(coarse, 105))) for coarse in (100, 110, 111, 119, 120)]
    assert misranking(pairs, pairs[-1][1]) is None


@pytest.mark.long
def test_a_first_plan_is_confirmed_early_and_a_rule_out_of_reach_waits(tmp_path, out):
    study = write_history_deck(tmp_path, (20, 20, 1), months=0)
    study.write_text(re.sub(r'wells."P.*\n', "", study.read_text()))
    append(
        study, f"coarse = true\nbudget = 80\nmax_simulations = 8\nfiner_steps = false\n{NO_CHECK}"
    )
    shown = []
    result = drive.optimize(Options(study, out), [shown.append])
    stages = [stage.split(", ")[1] for stage in dict.fromkeys(one.stage for one in shown)]
    assert stages.index("the search") < stages.index("the simple rule")
    searches = (one.search for one in shown if one.search)
    first = next(one for one in searches if one.best_npv > result.initial_npv)
    assert int(re.search(r"Coarse model: (\d+)", first.stage)[1]) <= 20
    assert result.simple_rule
    assert result.cost.full <= 8
