"""No plan gains from a well that Flow gives up on."""

from contextlib import closing
from dataclasses import replace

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
from pipeline.evaluation.connect import connect
from pipeline.evaluation.simulator import Simulator
from pipeline.evaluation.store import Store
from pipeline.files import digest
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


@pytest.mark.parametrize(
    ("pause", "shut_in", "runs_again"), [(True, "SHUT", 1), (True, "STOP", 1), (False, "SHUT", 0)]
)
def test_a_result_of_an_earlier_release_counts_only_if_it_lost_no_well(
    paused, tmp_path, pause, shut_in, runs_again
):
    edit(paused / "QUICKSTART.DATA", "1* WATER /", f"1* WATER 2* {shut_in} /")
    if not pause:
        (paused / "plan.csv").write_text("day,PRO-1\n0,50\n")
    problem = problem_of(paused / "study.toml", paused / "plan.csv", engine="embedded")
    case, store = problem.case(0, inert_gas=True), Store(None)
    untested = Job(replace(case, retests=("",) * case.grid.steps), problem.initial)
    with closing(connect(problem, 1, None)) as executor:
        ((_, older),) = executor.run([untested])
        store.put(digest(executor.spec.identity, case.digest, *untested.controls), older)
        simulator = Simulator(executor, store, tmp_path)
        simulator.run([Job(case, problem.initial)])
    assert simulator.simulated == runs_again


GROUP = "GCONINJE\n FIELD WATER RATE 9000 /\n/\n"


@pytest.mark.parametrize(
    ("keywords", "shut_in"),
    [
        (GROUP, "SHUT"),
        (GROUP, "STOP"),
        (f"{GROUP}WECON\n '*' 2* 0.9999 2* WELL /\n/\n", "SHUT"),
        ("WTEST\n '*' 3650 E /\n/\n", "SHUT"),
    ],
    ids=["under group control", "only stopped", "beside an idle rule", "tested too seldom"],
)
def test_a_plan_that_loses_its_injectors_for_good_is_not_feasible(paused, keywords, shut_in):
    edit(paused / "QUICKSTART.DATA", "TSTEP", f"{keywords}TSTEP")
    edit(paused / "QUICKSTART.DATA", "1* WATER /", f"1* WATER 2* {shut_in} /")
    study, plan = paused / "study.toml", paused / "plan.csv"
    found = pipeline.simulate(study, controls=plan, engine="embedded")
    assert found["npv"] > 1.01 * ON_A_FLOW_THAT_KEEPS_THEM
    assert not found["feasible"]
    assert any("Flow loses INJ-1" in one for one in found["warnings"])


def test_a_run_warns_if_the_deck_itself_loses_a_well_that_plans_bring_back(paused, out):
    pause = "TSTEP\n 240 /\nWELOPEN\n 'PRO-*' SHUT /\n/\nTSTEP\n 720 /\nWELOPEN\n 'PRO-*' /\n/\n"
    edit(paused / "QUICKSTART.DATA", "TSTEP", f"{pause}TSTEP")
    warnings = pipeline.run(paused / "study.toml", out, budget=1, engine="embedded")["warnings"]
    assert any("this Flow cannot run INJ-1, INJ-2" in one for one in warnings)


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
