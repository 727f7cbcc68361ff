"""No plan gains from a well that Flow gives up on."""

from contextlib import closing

import numpy as np
import pytest
from support import (
    GRID_STEPPING,
    MODEL,
    WELLS,
    append,
    case_of,
    edit,
    plain_flow,
    problem_of,
    quickstart_npv,
    set_schedule,
)

import pipeline
from pipeline.deck.case import Case
from pipeline.evaluation.connect import connect
from pipeline.evaluation.simulator import Simulator
from pipeline.evaluation.store import Store
from pipeline.flow.job import Job

ON_A_FLOW_THAT_KEEPS_THEM = 43.36e6


@pytest.fixture
def paused(tmp_path):
    """Its plan shuts every producer for 480 days, so Flow 2026.4 gives up on the injectors."""
    return case_of("wells/shut-by-flow", tmp_path)


def pasted(schedule, folder, engine):
    deck = folder / "PASTED.DATA"
    deck.write_text(f"{MODEL}SUMMARY\nFOPT\nFWPT\nFWIT\nSCHEDULE\n{schedule}")
    return quickstart_npv(plain_flow(deck, *GRID_STEPPING, engine=engine), np.arange(97) * 20)


def test_injectors_come_back_after_a_pause_of_all_producers(paused, out, tmp_path):
    result = pipeline.run(
        paused / "study.toml", out, controls=paused / "plan.csv", budget=1, engine="embedded"
    )
    assert result["npv"] == pytest.approx(ON_A_FLOW_THAT_KEEPS_THEM, rel=2e-3)
    schedule = (out / "schedule.inc").read_text()
    assert "WTEST" in schedule
    assert pasted(schedule, tmp_path, "native") == pytest.approx(result["npv"], rel=2e-3)


def test_so_do_wells_that_the_deck_tests_for_other_reasons(paused):
    edit(paused / "QUICKSTART.DATA", "TSTEP", "WTEST\n '*' 10 E /\n/\nTSTEP")
    found = pipeline.simulate(
        paused / "study.toml", controls=paused / "plan.csv", engine="embedded"
    )
    assert found["npv"] == pytest.approx(ON_A_FLOW_THAT_KEEPS_THEM, rel=2e-3)


def test_a_schedule_that_loses_no_well_tests_none(study, out):
    edit(study, 'initial = "deck"', "initial = 50")
    append(study, "[simulator]\ncheck_gain = false")
    pipeline.run(study, out, budget=1)
    assert "WTEST" not in (out / "schedule.inc").read_text()


def test_the_decks_own_tests_keep_their_interval_and_reasons(study):
    later = "TSTEP\n 120 /\nWTEST\n 'PRO-1' 50 PE /\n 'PRO-2' 70 G /\n/\n"
    set_schedule(study, f"{WELLS}WTEST\n 'PRO-*' 30 E 2 /\n/\n{later}")
    edit(study, 'initial = "deck"', "initial = 50")
    problem = problem_of(study)
    first, second, *rest = problem.case(0).controls(problem.initial)
    assert "'INJ-1' 1 'P' /" in first
    assert "'PRO-1' 30 'EP' 2 /" in first
    assert second == "WTEST\n 'PRO-2' 70 'GP' /\n/\n"
    assert not any(rest)


@pytest.mark.parametrize(("pause", "runs_again"), [(True, 1), (False, 0)])
def test_a_result_stored_without_such_tests_counts_only_if_it_lost_no_well(
    paused, tmp_path, monkeypatch, pause, runs_again
):
    if not pause:
        edit(paused / "plan.csv", "2032-08-18,0,0,0,0\n", "")
    problem = problem_of(paused / "study.toml", paused / "plan.csv", engine="embedded")
    with closing(connect(problem, 1, None)) as executor:
        simulator = Simulator(executor, Store(None), tmp_path)
        with monkeypatch.context() as earlier_release:
            controls = Case.controls
            earlier_release.setattr(
                Case, "controls", lambda case, plan, retest=False: controls(case, plan, False)
            )
            simulator.run([Job(problem.case(0, inert_gas=True), problem.initial)])
        simulator.run([Job(problem.case(0, inert_gas=True), problem.initial)])
    assert simulator.simulated == 1 + runs_again


def test_under_group_control_a_plan_that_loses_its_injectors_is_not_feasible(paused):
    study, plan = paused / "study.toml", paused / "plan.csv"
    edit(paused / "QUICKSTART.DATA", "TSTEP", "GCONINJE\n FIELD WATER RATE 9000 /\n/\nTSTEP")
    found = pipeline.simulate(study, controls=plan, engine="embedded")
    assert found["npv"] > 1.01 * ON_A_FLOW_THAT_KEEPS_THEM
    assert not found["feasible"]
    assert any("Flow loses INJ-1 under group control" in one for one in found["warnings"])
    assert pipeline.simulate(study, engine="embedded")["feasible"]


def test_a_restart_file_keeps_its_own_tests(study):
    history = study.with_name("HISTORY.DATA")
    tests = "WTEST\n 'PRO-1' 30 E 3 2 /\n 'PRO-2' 40 PG /\n/\nRPTRST\n BASIC=2 /\n"
    history.write_text(f"{MODEL}SCHEDULE\n{WELLS}{tests}TSTEP\n 120 /\n")
    plain_flow(history)
    model = MODEL[: MODEL.index("SOLUTION\n")].replace("UNIFOUT", "UNIFIN\nUNIFOUT")
    restarted = f"{model}SOLUTION\nRESTART\n 'HISTORY' 1 /\nSCHEDULE\nTSTEP\n 120 /\n"
    study.with_name("QUICKSTART.DATA").write_text(restarted)
    edit(study, 'initial = "deck"', "initial = 50")
    problem = problem_of(study)
    written = problem.case(0).controls(problem.initial)[0].split("WTEST")[1]
    assert "'PRO-1' 30.0 'EP' 3 2.0 /" in written
    assert "'PRO-2'" not in written
