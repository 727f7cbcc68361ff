"""Real Flow on both local engines, and faults caused by a `flow` that misbehaves."""

import os
import threading
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
import pytest
from support import (
    HEADER,
    WELLS,
    alive,
    append,
    edit,
    evaluating,
    fake_flow,
    five_spot_reference,
    problem_of,
    public_deck,
    result_of,
    rows_of,
    set_schedule,
    wait_until,
    wellopt,
)

import pipeline
from pipeline import SimulationError
from pipeline.flow.job import Job
from pipeline.flow.snapshots import pasts, plan_batch


@pytest.mark.parametrize(
    "name", ["good", *(pytest.param(name, marks=pytest.mark.slow) for name in ("medium", "bad"))]
)
def test_five_spot_reference_values(tmp_path, name, engine):
    found, expected = five_spot_reference(tmp_path, name, engine)
    assert found == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize(("rate", "expected"), [(100, 1.21239e9), (200, 2.00924e9)])
def test_punq_reference_values(punq, engine, rate, expected):
    edit(punq, "initial = 100", f"initial = {rate}")
    append(punq, '[simulator]\ntime_stepping = "adaptive"')
    assert pipeline.simulate(punq, engine=engine)["npv"] == pytest.approx(expected, rel=0.01)


def test_a_well_reopens_after_a_zero_rate(study, engine, tmp_path):
    controls = tmp_path / "plan.csv"
    controls.write_text(
        f"{HEADER}PRO-1,0,480,LRAT,20\nPRO-1,480,960,LRAT,0\nPRO-1,960,1920,LRAT,20\n"
    )
    result = pipeline.simulate(study, controls=controls, engine=engine)
    well = result["wells"]["PRO-1"]
    assert well["WOPT"] + well["WWPT"] == pytest.approx(20 * 1440, rel=1e-4)
    assert not [warning for warning in result["warnings"] if "PRO-1" in warning]


@pytest.mark.parametrize(
    ("producer", "injector"),
    [
        (("LRAT", 5000), ("gas", "RATE", 9000)),
        (("ORAT", 5000), ("gas", "RESV", 9000)),
        (("GRAT", 5000), ("gas", "BHP", 5500)),
        (("RESV", 5000), ("water", "RATE", 900)),
        (("BHP", 4000), ("water", "RESV", 900)),
        (("LRAT", 900), ("water", "BHP", 5500)),
    ],
)
def test_every_mode_is_obeyed(tmp_path, producer, injector):
    path = tmp_path / "study.toml"
    path.write_text(
        f'deck = "{public_deck("spe1/SPE1CASE1.DATA")}"\n[horizon]\ndays = 320\n[economics]\n'
        '[wells.PROD]\nmode = "{}"\nvalue = {}\n'.format(*producer)
        + '[wells.INJ]\ninjects = "{}"\nmode = "{}"\nvalue = {}\n'.format(*injector)
    )
    problem = problem_of(path)
    with evaluating(problem, tmp_path) as evaluator:
        volumes, _ = evaluator.simulator.require([Job(evaluator.cases[0], problem.initial)], "")[0]
    for well, row in zip(problem.wells, problem.rows, strict=True):
        found = volumes.pressures[0, row] if well.mode == "BHP" else volumes.delivered(well, row)
        assert found[-1] == pytest.approx(well.low, rel=0.02)


@pytest.mark.parametrize(
    "events",
    [
        "",
        "ACTIONX\n A 9 /\n WWCT 'PRO-1' > 0.3 /\n/\nWELTARG\n 'INJ-1' BHP 240 /\n/\nENDACTIO\n",
        "WECON\n 'PRO-1' 2* 0.5 2* WELL /\n/\nTSTEP\n 700 /\nWPIMULT\n 'PRO-2' 0.5 /\n/\n",
    ],
    ids=["plain", "action", "economic limit"],
)
def test_shared_pasts_give_the_same_volumes_as_whole_runs(study, tmp_path, events):
    set_schedule(study, WELLS + events)
    found = []
    for share, workers in ((False, 2), (True, 1), (True, 3)):
        problem = problem_of(study, engine="embedded", share_past=share)
        plans = [problem.initial.copy() for _ in range(5)]
        for index, (step, rate) in enumerate([(0, 70), (5, 0), (5, 150), (11, 0), (15, 9)]):
            plans[index][index % 4, step : step + 3] = rate
        with evaluating(problem, tmp_path, workers) as evaluator:
            outcomes = evaluator.simulator.run([Job(evaluator.cases[0], plan) for plan in plans])
            snapshots = len(evaluator.simulator.executor._workspace.engine._snapshots)
        assert snapshots == (3 if share else 0)
        found.append(np.array([outcome.volumes.wells for outcome in outcomes]))
    assert (found[0] == found[1]).all()
    assert (found[0] == found[2]).all()


def test_a_water_rate_is_obeyed_once_there_is_water(old_study):
    append(old_study, '[wells.PRO-1]\nmode = "WRAT"\nvalue = 20')
    assert pipeline.simulate(old_study)["wells"]["PRO-1"]["WWPT"] == pytest.approx(
        20 * 1920, rel=0.1
    )


def test_the_job_that_shares_most_goes_first(study):
    problem = problem_of(study)
    jobs = [Job(problem.cases()[0], problem.initial.copy()) for _ in range(4)]
    for job, step in zip(jobs, (8, 0, 12, 12), strict=True):
        job.plan[0, step] = 1 + jobs.index(job)
    order, forks = plan_batch(jobs)
    assert order == [3, 1, 0, 2]
    assert forks == {pasts(jobs[3])[step] for step in (0, 8, 12)}


def test_killed_simulator_processes_are_replaced(study, tmp_path):
    problem = problem_of(study, engine="embedded")
    others = psutil.Process().children(recursive=True)
    with evaluating(problem, tmp_path) as evaluator:
        expected = evaluator([problem.initial])[0].npv
        for process in set(psutil.Process().children(recursive=True)) - set(others):
            process.kill()
        evaluator.simulator.store._database.execute("DELETE FROM simulations")
        assert evaluator([problem.initial])[0].npv == expected


def test_an_order_that_dies_with_its_snapshot_is_no_failure_of_the_plan(study, tmp_path):
    problem = problem_of(study, engine="embedded")
    with evaluating(problem, tmp_path) as evaluator:
        evaluator([problem.initial])
        origin = psutil.Process(evaluator.simulator.executor._workspace.engine._process.pid)
        # Each takes the order while it is frozen, and dies without acting on it.
        for delay, processes in ((0.5, alive(origin.children(recursive=True))), (1.5, [origin])):
            for process in processes:
                with suppress(psutil.NoSuchProcess):  # a watcher that was just ending
                    process.suspend()
                    threading.Timer(delay, process.kill).start()
        assert not evaluator([problem.initial / 2])[0].failed


def test_a_deck_that_flow_rejects_exits_with_1_and_keeps_the_log(study, engine):
    edit(study.parent / "QUICKSTART.DATA", "320*0.22", "300*0.22")
    message = wellopt("simulate", study, "--engine", engine, code=1).stderr
    assert "PORO" in message
    assert "PORO" in Path(message.split("Flow's log: ")[1].strip()).read_text()


def test_a_time_out_ends_the_simulation(study, engine, tmp_path):
    edit(study, "report_steps = 16", "report_steps = 1000")
    problem = problem_of(study, engine=engine, timeout=0.3)
    others = psutil.Process().children(recursive=True)
    with evaluating(problem, tmp_path) as evaluator:
        with pytest.raises(SimulationError, match=r"stopped after 0\.3 s"):
            evaluator([problem.initial])
        ours = set(psutil.Process().children(recursive=True)) - set(others)
    wait_until(lambda: not alive(ours), 5)


def test_a_time_out_takes_the_children_of_a_wrapper_too(study):
    fake_flow(study, f"sleep 600 & echo $! >'{study.parent}/pid'; wait")
    append(study, "timeout = 0.5")
    wellopt("simulate", study, code=1)
    pid = int((study.parent / "pid").read_text())
    wait_until(lambda: not psutil.pid_exists(pid) or not alive([psutil.Process(pid)]), 5)


def test_a_run_that_stops_early_fails_although_flow_exits_with_0(study):
    fake_flow(study, 'sed -i "s/ 2033 \\//&\\n\\/\\nEND/" CASE.DATA')
    assert "Flow stopped on day 1200 of 1920" in wellopt("simulate", study, code=1).stderr


def test_a_run_that_finishes_and_then_aborts_counts(study):
    fake_flow(study, 'flow "$@"; exit 134')
    assert pipeline.simulate(study)["npv"] > 0


@pytest.mark.long
def test_one_failure_is_recorded_and_a_whole_batch_ends_the_run(study, out):
    # Calls 1 to 15 are the initial plan, the baselines and the simple rule.
    fake_flow(study, '[ "$n" = 18 ] || [ "$n" -gt 28 ] && { echo "Error: no luck"; exit 1; }')
    arguments = ("run", study, "--out", out, "--method", "gps", "--budget", 28, "--workers", 1)
    message = wellopt(*arguments, code=1).stderr
    assert "A whole batch" in message
    assert "Error: no luck" in message
    fake_flow(study, "")
    wellopt(*arguments)
    # Calls 18 and 29 failed in batches that went on. The batch that ended the run was tried again.
    assert result_of(out)["failed_simulations"] == 2
    assert [row["npv"] for row in rows_of(out / "history.csv")].count("") == 2


@pytest.mark.slow
def test_one_failed_step_of_auto_does_not_end_the_run(study, out):
    # Calls 1 to 16 are the starting plans, the baselines and the survey; the next four are a step.
    fake_flow(study, '[ "$n" -gt 16 ] && [ "$n" -le 20 ] && exit 1')
    assert pipeline.run(study, out, budget=44, workers=1)["failed_simulations"] == 4


def test_a_missing_flow_is_bad_input_and_the_embedded_engine_needs_none(study):
    environment = os.environ | {"PATH": "/nowhere"}
    assert (
        "apt-get install"
        in wellopt("simulate", study, "--engine", "native", code=2, env=environment).stderr
    )
    assert "Engine: embedded" in wellopt("simulate", study, env=environment).stderr


def test_warnings_name_the_well_and_the_dates(old_study, engine):
    set_schedule(old_study, f"{WELLS}WECON\n 'PRO-1' 2* 0.3 2* WELL /\n/\n")
    edit(old_study, '"PRO-*"', '"PRO-[234]"')
    edit(old_study, "bhp_limit = 120", "bhp_limit = 215")
    warnings = "\n".join(pipeline.simulate(old_study, engine=engine)["warnings"])
    assert "PRO-1 was shut by an economic limit after 203" in warnings
    assert (
        "PRO-3 did not deliver its LRAT target because of its pressure limit of 215 bar, "
        "from 2030-01-01" in warnings
    )


def test_a_controlled_well_that_flow_shuts_is_reported(study, engine):
    set_schedule(study, f"{WELLS}TSTEP\n 960 /\nWELTARG\n 'PRO-1' BHP 400 /\n/\n")
    warnings = pipeline.simulate(study, engine=engine)["warnings"]
    cause = "PRO-1 did not flow, as its pressure limit of 400 bar is above the reservoir's pressure"
    assert any(warning.startswith(cause) for warning in warnings)


def test_long_names_keep_their_own_volumes(study, engine):
    set_schedule(study, WELLS.replace("PRO-", "PRODUCER_").replace("_1", "_9"))
    edit(study, "PRO-", "PRODUCER_")
    append(study, '[wells.PRODUCER_2]\nmode = "LRAT"\nvalue = 10')
    wells = pipeline.simulate(study, engine=engine)["wells"]
    liquid = [wells[name]["WOPT"] + wells[name]["WWPT"] for name in ("PRODUCER_9", "PRODUCER_2")]
    assert liquid == pytest.approx([60 * 1920, 10 * 1920], rel=1e-4)
