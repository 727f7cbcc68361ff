"""Runs on ensembles by samples, and with realisations that fail. All on real Flow."""

import numpy as np
import pytest
from support import (
    GRID_STEPPING,
    append,
    edit,
    evaluating,
    fake_flow,
    plain_flow,
    problem_of,
    quickstart_npv,
    result_of,
    rows_of,
    start_wellopt,
    stored,
    wait_until,
    wellopt,
    without_water_cuts,
)
from test_coarse_run import IS_COARSE

import pipeline
from benchmarks.realizations import quickstart_ensemble
from pipeline.evaluation.objective import Objective
from pipeline.evaluation.stand_ins import StandIns
from pipeline.flow.volumes import Volumes
from pipeline.search.trials import Trials

NO_CHECK = "[simulator]\ncheck_gain = false"
HEAD = "$(sed -n 2p CASE.DATA | cut -d\\' -f2)"


def ensemble_of(folder, count, optimizer="", realizations=""):
    study = without_water_cuts(quickstart_ensemble(folder / "field", count))
    edit(study, "report_steps = 16", "report_steps = 4")
    edit(study, "max_steps = 8", f"max_steps = 2\n{optimizer}")
    edit(study, "[realizations]", f"[realizations]\n{realizations}")
    return study


def broken(study, number):
    (study.parent / f"realization-{number}/PERM.INC").write_text("PERMX\n 7*100 /\n")


def failing_once_changed(study, number):
    """That realisation fails under every plan that the deck does not have."""
    append(study.parent / f"realization-{number}/PERM.INC", "-- fragile")
    fragile = f"grep -q fragile $(grep -o 'include/.*PERM.INC' {HEAD})"
    return fake_flow(study, f"{fragile} && [ $(grep -c WCONPROD CASE.DATA) -gt 1 ] && exit 1")


@pytest.mark.long
def test_a_run_by_samples_keeps_its_ceiling_and_values_every_realisation(tmp_path, out):
    study = ensemble_of(tmp_path, 8, "max_simulations = 52")
    process = start_wellopt("run", study, "--out", out, "--workers", 1)
    wait_until(lambda: stored(out) >= 20)
    process.kill()
    process.communicate()
    said = wellopt("run", study, "--out", out).stderr
    result = result_of(out)
    ensemble, npvs = result["ensemble"], result["realizations"]
    assert stored(out) == result["cost"]["full"] == 52
    assert result["gain"] > 0
    assert len(rows_of(out / "history.csv")) == result["simulations"] == 2
    deck = out / "best/realization-5/QUICKSTART.DATA"
    plain = quickstart_npv(plain_flow(deck, *GRID_STEPPING), np.arange(5) * 480)
    assert npvs["after"]["npv"]["realization-5/PERM.INC"] == pytest.approx(plain, rel=1e-3)
    gains = {
        name: npv - npvs["baseline"]["npv"][name] for name, npv in npvs["after"]["npv"].items()
    }
    assert ensemble["gains"] == pytest.approx(gains)
    assert ensemble["overall"]["mean"] == pytest.approx(result["gain_over_baseline"])
    unused = gains.keys() - {row["realization"] for row in rows_of(out / "samples.csv")}
    assert set(ensemble["unused_names"]) == unused != set()
    assert ensemble["unused"]["mean"] == pytest.approx(np.mean([gains[name] for name in unused]))
    assert len(result["gain_check"]["sample"]["realizations"]) == 4
    assert f"On the {len(unused)} that the search did not use" in said
    assert "Not used by it" in (out / "report.html").read_text()


@pytest.mark.long
def test_samples_run_on_coarse_models(tmp_path, out):
    study = ensemble_of(tmp_path, 6, "coarse = true\nmax_simulations = 18")
    append(study, NO_CHECK)
    result = pipeline.run(study, out, budget=12)
    assert result["cost"]["full"] == 18
    assert result["cost"]["coarse"] > 30
    assert result["gain"] > 0
    assert [pair["npv"] for pair in result["coarse_model"]["both_ways"]] == [
        result["initial_npv"],
        result["npv"],
    ]


def test_the_ceiling_is_named_where_the_coarse_models_fail(tmp_path, out):
    study = ensemble_of(tmp_path, 6, "coarse = true\nmax_simulations = 18")
    fake_flow(study, f"{IS_COARSE} && exit 1")
    append(study, "check_gain = false")
    result = pipeline.run(study, out, budget=12)
    assert result["cost"]["full"] <= 18
    assert result["stop_reason"] == "max_simulations"


@pytest.mark.parametrize(
    ("optimizer", "realizations", "cause"),
    [
        ("max_simulations = 51", "", "should be at least 52: 16 for the initial plan"),
        ("", "min_success = 9", "min_success: there are only 8"),
    ],
)
def test_bad_input_is_refused_before_any_simulation(tmp_path, out, optimizer, realizations, cause):
    with pytest.raises(pipeline.InputError, match=cause):
        pipeline.run(ensemble_of(tmp_path, 8, optimizer, realizations), out, engine="embedded")
    assert not out.exists()


def test_check_holds_a_ceiling_against_compare_only_if_the_study_has_one(tmp_path):
    study = ensemble_of(tmp_path, 8, "max_simulations = 52")
    assert "up to 52 runs" in wellopt("check", study).stdout
    append(study, '[compare]\nmethods = ["auto"]')
    assert "at least 64 for a trial of `compare`" in wellopt("check", study, code=2).stderr


@pytest.mark.long
def test_failures_are_set_aside_or_named_and_never_raise_the_gain(tmp_path, out):
    study = ensemble_of(tmp_path, 4, realizations="min_success = 4")
    broken(study, 0)
    failing_once_changed(study, 2)
    append(study, "check_gain = false")
    said = wellopt("run", study, "--out", out, "--budget", 4, code=1).stderr
    assert "realization-0" in said
    assert "Only 3 of 4 realisations work" in said
    assert stored(out) == 3
    edit(study, "min_success = 4", "min_success = 2")
    result = pipeline.run(study, out, budget=4)
    assert (result["ensemble"]["set_aside"], result["ensemble"]["failed"]) == (
        ["realization-0/PERM.INC"],
        ["realization-2/PERM.INC"],
    )
    assert any(
        "realization-2/PERM.INC failed under the best plan" in text for text in result["warnings"]
    )
    edit(study, "realization-*/", "realization-[13]/")
    for controls, key in ((None, "initial_npv"), (out / "controls.csv", "npv")):
        assert result[key] == pytest.approx(pipeline.simulate(study, controls=controls)["npv"])


def with_a_poor_fragile_realization(folder):
    """Only that one breaks the limit."""
    study = ensemble_of(folder, 2, realizations="min_success = 1")
    (study.parent / "realization-1/PERM.INC").write_text("PERMX\n 320*3 /\n")
    failing_once_changed(study, 1)
    append(study, "check_gain = false")
    append(study, '[[constraints]]\nresult = "FLPR"\nmin = 100\nend = 2031-04-26')
    return study


def test_a_failure_does_not_mend_a_broken_limit(tmp_path, out):
    result = pipeline.run(with_a_poor_fragile_realization(tmp_path), out, budget=4)
    assert result["ensemble"]["failed"] == ["realization-1/PERM.INC"]
    assert not result["feasible"]
    assert any("No feasible plan" in text for text in result["warnings"])


def test_compare_names_a_failure_and_has_no_baseline_that_breaks_a_limit(tmp_path, out):
    study = with_a_poor_fragile_realization(tmp_path)
    append(study, '[compare]\nmethods = ["auto"]\ntrials = 1')
    said = wellopt("compare", study, "--out", out, "--budget", 4).stderr
    assert "realization-1/PERM.INC failed under its best plan" in said
    assert 'id="baselines"' not in (out / "compare.html").read_text()


def test_a_plan_that_fails_somewhere_wins_only_if_it_wins_elsewhere(tmp_path):
    study = ensemble_of(tmp_path, 2, realizations="min_success = 1")
    (study.parent / "realization-1/PERM.INC").write_text("PERMX\n 320*3 /\n")
    failing_once_changed(study, 1)
    problem = problem_of(study)
    plans = [problem.initial, problem.initial - 50, problem.initial - 10]
    with evaluating(problem, tmp_path) as evaluator:
        usual, worse, better = (evaluator([plan])[0].npv for plan in plans)
        on_the_good_one = [score.npv for score in evaluator.each([(plan, 0) for plan in plans])]
    changes = np.diff(on_the_good_one)[0], on_the_good_one[2] - on_the_good_one[0]
    assert changes[0] < 0 < changes[1]
    assert (worse - usual, better - usual) == pytest.approx((changes[0], changes[1] / 2))


def test_simulate_names_a_realisation_that_fails(tmp_path):
    study = ensemble_of(tmp_path, 3, realizations="min_success = 2")
    broken(study, 1)
    for baseline in (None, "deck"):
        result = pipeline.simulate(study, baseline=baseline)
        assert list(result["realizations"]["npv"]) == [f"realization-{n}/PERM.INC" for n in (0, 2)]
        assert "realization-1/PERM.INC failed" in result["warnings"][0]


def test_a_failure_cannot_hide_a_loss_that_a_better_plan_shows(tmp_path):
    problem = problem_of(ensemble_of(tmp_path, 3, realizations="min_success = 2"))
    stand_ins, empty = StandIns(Objective(problem)), np.zeros((8, 6, 4))
    oil = [[100, 100, 100], [None, 105, 105], [0, 106, 106], [90, 108, 108]]

    def volumes(amount):
        return (
            amount
            if amount is None
            else Volumes(np.eye(5, 4) * [amount, 0, 0, 0], empty[:5, 0], empty[:5], empty, empty)
        )

    def evaluate(plans):
        return [stand_ins.score(plan, list(map(volumes, oil[int(plan[0, 0])]))) for plan in plans]

    trials = Trials(evaluate, 0 * problem.initial, 2)
    trials.allowance, leaders = 4, []
    for number in (1, 2, 3):
        trials([0 * problem.initial + number])
        leaders.append(trials.best.plan[0, 0])
    assert leaders == [1, 1, 3]
