"""`wellopt run` and its folder, on real Flow."""

import json
import shlex
import shutil
import signal
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import psutil
import pytest
from support import (
    BIN,
    HEADER,
    MODEL,
    WELLS,
    alive,
    append,
    edit,
    fake_flow,
    plain_flow,
    quickstart_npv,
    rates_only_quickstart,
    result_of,
    rows_of,
    start_wellopt,
    stored,
    wait_until,
    wellopt,
)

import pipeline
from pipeline.tasks import Optimize

BUDGET = ("--budget", 60)


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    folder = tmp_path_factory.mktemp("finished")
    study = rates_only_quickstart(folder)
    done = wellopt("run", study, "--out", folder / "run", *BUDGET, "--workers", 2)
    return study, folder / "run", done


def test_the_run_folder_agrees_with_itself(finished):
    _, out, done = finished
    result, history = result_of(out), rows_of(out / "history.csv")
    assert result["npv"] > result["baselines"]["reactive"] > 1.15 * result["initial_npv"]
    assert result["gain_over_baseline"] == result["npv"] - result["baselines"]["reactive"]
    assert sum(result["gain_over_baseline_parts"].values()) == pytest.approx(
        result["gain_over_baseline"]
    )
    assert result["gain_check"]["baselines"] == pytest.approx(
        {"deck": 33.98e6, "reactive": 41.57e6}, rel=1e-3
    )
    assert "\nGain over reactive control: +" in done.stderr
    assert result["npv"] in [float(row["npv"]) for row in history]
    assert result["npv"] <= result["scales"][-1]["npv"] <= float(history[-1]["best_npv"])
    assert result["simulations"] == len(history) == sum(s["simulations"] for s in result["scales"])
    assert [scale["steps"] for scale in result["scales"]] == [2, 4, 8]
    assert float(history[0]["npv"]) == result["initial_npv"]
    assert sum(result["gain_parts"].values()) == pytest.approx(result["gain"])
    assert result["gain_check"]["report_steps"] == 64
    assert 0 < abs(result["gain_check"]["gain"] / result["gain"] - 1) < 0.5
    assert json.loads((out / "manifest.json").read_text())["engine"]["name"] == result["engine"]
    assert "on a finer time grid" in done.stderr
    assert "\x1b" not in done.stderr
    assert not done.stdout


def test_the_controls_give_the_reported_npv(finished):
    study, out, _ = finished
    for name in ("controls.csv", "controls_by_date.csv"):
        assert pipeline.simulate(study, controls=out / name)["npv"] == result_of(out)["npv"]


def test_best_and_the_pasted_schedule_run_under_plain_flow(finished, tmp_path):
    _, out, _ = finished
    best = shutil.copytree(out / "best", tmp_path / "moved")
    command = next(
        line for line in (best / "README.txt").read_text().splitlines() if " flow " in line
    )
    _, deck, *arguments = shlex.split(command)
    pasted = tmp_path / "PASTED.DATA"
    pasted.write_text(
        f"{MODEL}SUMMARY\nFOPT\nFWPT\nFWIT\nSCHEDULE\n{(out / 'schedule.inc').read_text()}"
    )
    assert WELLS.split("WCON")[0] in pasted.read_text()
    for path in (best / deck, pasted):
        npv = quickstart_npv(plain_flow(path, *arguments), np.arange(17) * 120)
        assert npv == pytest.approx(result_of(out)["npv"], rel=1e-3)


def test_a_finished_run_is_left_alone_and_lost_files_come_back(finished):
    study, out, _ = finished
    stamp = (out / "result.json").stat().st_mtime_ns
    assert "Flow ran 0 times" in wellopt("run", study, "--out", out, *BUDGET).stderr
    assert (out / "result.json").stat().st_mtime_ns == stamp
    before = result_of(out)
    shutil.rmtree(out / "best")
    assert "Flow ran 0 times" in wellopt("run", study, "--out", out, *BUDGET).stderr
    assert (out / "best/QUICKSTART.DATA").exists()
    assert result_of(out) == before


@pytest.mark.parametrize(
    "how", [pytest.param(signal.SIGKILL, marks=pytest.mark.slow), signal.SIGINT]
)
@pytest.mark.long
def test_a_stopped_run_resumes_exactly(finished, out, how):
    study, undisturbed, _ = finished
    process = start_wellopt("run", study, "--out", out, *BUDGET, "--workers", 1)
    wait_until(lambda: stored(out) > 20)
    assert "already using this folder" in wellopt("run", study, "--out", out, code=2).stderr
    children = psutil.Process(process.pid).children(recursive=True)
    process.send_signal(how)
    message = process.communicate(timeout=30)[1]
    wait_until(lambda: not alive(children), 10)
    if how == signal.SIGINT:
        assert process.returncode == 130
        assert f"To resume, run it again:\n  wellopt run {study}" in message
    assert 'id="in-progress"' in pipeline.report(out).read_text()
    missing = stored(undisturbed) - stored(out)
    resumed = wellopt("run", study, "--out", out, *BUDGET, "--workers", 3)
    assert f"Flow ran {missing} times" in resumed.stderr
    assert (out / "history.csv").read_bytes() == (undisturbed / "history.csv").read_bytes()


CTRL_C_IN_A_COLLECTION = """
import gc, signal
from pipeline.cli import main
def press(*_):
    if signal.getsignal(signal.SIGTERM) is signal.default_int_handler and collections.pop():
        gc.callbacks.remove(press)
        signal.raise_signal(signal.SIGINT)
collections = [True, False, False]
gc.callbacks.append(press)
main()
"""


def test_a_ctrl_c_that_python_drops_still_stops_the_run(study, out):
    arguments = ["run", study, "--out", out, "--budget", "12"]
    command = [sys.executable, "-c", CTRL_C_IN_A_COLLECTION, *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=False)
    assert done.returncode == 130, done.stderr


def test_a_shared_store_changes_only_the_time(finished, out):
    study, first, _ = finished
    done = wellopt("run", study, "--out", out, *BUDGET, "--store", first / "store.sqlite")
    assert "Flow ran 0 times" in done.stderr
    assert result_of(out) == result_of(first)


@pytest.mark.long
def test_new_prices_need_no_simulation_and_an_edited_include_does(study, out):
    (study.parent / "poro.inc").write_text("PORO\n 320*0.22 /\n")
    edit(study.parent / "QUICKSTART.DATA", "PORO\n 320*0.22 /", "INCLUDE\n poro.inc /")
    calls = fake_flow(study, "")
    first, paid = pipeline.run(study, out, budget=1), calls()
    task = Optimize(study=str(study), out=str(out), budget=1)
    assert task.complete()
    edit(study, "oil = 400", "oil = 500")
    assert not task.complete()
    second = pipeline.run(study, out, budget=1)
    assert second["npv"] > first["npv"]
    assert result_of(out / "previous") == first
    assert calls() == paid + 3  # reactive control at the new water cut: both grids, and its map
    edit(study.parent / "poro.inc", "0.22", "0.11")
    assert not task.complete()
    assert pipeline.run(study, out, budget=1)["npv"] < second["npv"]


@pytest.mark.slow
def test_a_raised_budget_carries_on(study, out):
    edit(study, "max_steps = 8", "max_steps = 2")
    append(study, "[simulator]\ncheck_gain = false")
    pipeline.run(study, out, method="cmaes", budget=15)
    first, paid = rows_of(out / "history.csv"), stored(out)
    pipeline.run(study, out, method="cmaes", budget=25)
    assert rows_of(out / "history.csv")[:15] == first
    assert stored(out) - paid in (10, 11)  # the new best plan is also run with full output


@pytest.mark.slow
@pytest.mark.parametrize("method", ["pso", "cmaes"])
def test_the_stochastic_methods_gain_at_two_scales(study, out, method):
    edit(study, "max_steps = 8", "max_steps = 4\npso.population = 12\ncmaes.sigma = 0.1")
    result = pipeline.run(study, out, method=method, budget=120)
    assert result["initial_npv"] < result["scales"][0]["npv"] < result["scales"][1]["npv"]


@pytest.mark.long
def test_a_run_can_start_from_an_earlier_plan_but_not_overwrite_it(finished, out):
    study, first, _ = finished
    controls = first / "controls.csv"
    assert (
        pipeline.run(study, out, controls=controls, budget=3)["initial_npv"]
        == result_of(first)["npv"]
    )
    with pytest.raises(pipeline.InputError, match="this run would overwrite it"):
        pipeline.run(study, first, controls=controls)


@pytest.mark.long
def test_the_days_of_a_starting_plan_stay_in_the_controls(study, out):
    start = study.parent / "start.csv"
    start.write_text(f"{HEADER}PRO-1,0,100,LRAT,60\nPRO-1,100,1920,LRAT,60\n")
    result = pipeline.run(study, out, controls=start, budget=4)
    assert pipeline.simulate(study, controls=out / "controls.csv")["npv"] == result["npv"]


def test_foreign_and_future_files_are_refused_untouched(study, out):
    (out / "best").mkdir(parents=True)
    with pytest.raises(pipeline.InputError, match="best: would be overwritten"):
        pipeline.run(study, out)
    (out / "best").rmdir()
    with closing(sqlite3.connect(out / "store.sqlite")) as database:
        database.executescript("CREATE TABLE theirs (x); PRAGMA user_version = 2")
        with pytest.raises(pipeline.InputError, match="not a wellopt store"):
            pipeline.run(study, out)
        database.execute(f"PRAGMA application_id = {int.from_bytes(b'wopt')}")
        with pytest.raises(pipeline.InputError, match="a later wellopt"):
            pipeline.run(study, out)


def luigi(study, out, *extra):
    command = ["--module", "pipeline.tasks", "Optimize", "--study", study, "--out", out, *extra]
    return subprocess.run(
        [BIN / "luigi", *map(str, command), "--local-scheduler"], capture_output=True, text=True
    )


@pytest.mark.parametrize("processes", [1, 2])
@pytest.mark.long
def test_luigi_gives_the_same_run(finished, out, processes):
    study, first, _ = finished
    done = luigi(study, out, *BUDGET, "--store", first, "--workers", processes)
    assert done.returncode == 0, done.stderr
    assert "3 OptimizeScale" in done.stderr
    assert result_of(out) == result_of(first)


def test_luigi_exits_with_an_error_when_a_task_does(study, out):
    edit(study.parent / "QUICKSTART.DATA", "320*0.22", "300*0.22")
    assert luigi(study, out).returncode == 1
    edit(study, "oil =", "oill =")
    assert luigi(study, out).returncode == 2
