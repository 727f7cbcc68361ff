"""A history is simulated once in a run. Plain Flow from the start says what is right."""

import json
import logging
import shutil
import signal
from contextlib import closing

import numpy as np
import pytest
from resdata.summary import Summary
from support import (
    append,
    edit,
    fake_flow,
    npv_of,
    plain_flow,
    problem_of,
    require_flow,
    rerun,
    result_of,
    start_wellopt,
    stored,
    wait_until,
    wellopt,
)

import pipeline
from benchmarks.history_deck import write_history_deck
from pipeline.evaluation import restart_check
from pipeline.evaluation.coarse_check import checked_coarse_model
from pipeline.evaluation.connect import connect
from pipeline.evaluation.simulator import Simulator
from pipeline.evaluation.store import Store
from pipeline.flow.job import LOG_NAME
from pipeline.runs.opening import open_search, restart_warnings
from pipeline.runs.strategy import Strategy

MONTHS = 24
DAYS = 30 * MONTHS + 180 * np.arange(17)
PRICES = {"FOPT": 400, "FWPT": -60, "FWIT": -30}
SHORT = "coarse = true\nbudget = 20\nfiner_steps = false\n"
COUNTING = """
import os, sys
if sys.argv[0].endswith("embedded_worker.py") or "embedded_worker.py" in " ".join(sys.orig_argv):
    import opm.simulators

    class Counting(opm.simulators.BlackOilSimulator):
        def step(self):
            if self.current_step() == 1:
                with open(os.environ["HISTORIES"], "a") as file:
                    file.write("x")
            return super().step()

    opm.simulators.BlackOilSimulator = Counting
"""


@pytest.fixture
def field(tmp_path):
    return write_history_deck(tmp_path / "field", (20, 20, 1), MONTHS)


def counting_histories(study, engine, monkeypatch):
    """The number of simulations that have begun the deck's second report step."""
    tally = study.parent / "histories"
    tally.touch()
    if engine == "native":
        noting = f"grep -q 'Report step  *1/.* day 30/' flow.log && printf x >>'{tally}'"
        fake_flow(study, f'flow "$@"; status=$?; {noting}; exit $status')
    else:
        append(study, '[simulator]\nengine = "embedded"')
        (study.parent / "sitecustomize.py").write_text(COUNTING)
        monkeypatch.setenv("PYTHONPATH", str(study.parent))
        monkeypatch.setenv("HISTORIES", str(tally))
    return lambda: len(tally.read_text())


def opened(study, logs, **simulator):
    """The strategy, the initial plan's NPV and that of a plan with half its rates."""
    problem = problem_of(study, **simulator)
    with closing(connect(problem, 2)) as executor:
        strategy = Strategy.of(problem, problem.study.file.optimizer, executor.spec)
        evaluator, strategy = open_search(problem, Simulator(executor, Store(None), logs), strategy)
        return strategy, *(one.npv for one in evaluator([problem.initial, problem.initial / 2]))


@pytest.mark.long
@pytest.mark.parametrize("engine", ["native", "embedded"])
def test_it_runs_once_also_across_a_kill(field, out, tmp_path, engine, monkeypatch):
    require_flow()
    append(field, SHORT)
    histories = counting_histories(field, engine, monkeypatch)
    process = start_wellopt("run", field, "--out", out, "--workers", 1)
    wait_until(lambda: (out / "best_so_far.csv").exists() and stored(out) > 8)
    process.send_signal(signal.SIGKILL)
    process.communicate()
    so_far = shutil.copy(out / "best_so_far.csv", tmp_path)
    wellopt("run", field, "--out", out, "--workers", 1)
    result = result_of(out)
    assert histories() == result["work"]["histories"] == 1
    assert result["gain_check"]["gain_over_baseline"] > 0
    assert result["cost"]["full"] + result["cost"]["coarse"] == stored(out)
    assert not (out / "best_so_far.csv").exists()
    assert pipeline.simulate(field, controls=so_far)["npv"] >= 0.999 * result["initial_npv"]

    whole = rerun(out / "best", tmp_path / "best")
    assert npv_of(whole, DAYS, PRICES, 0.08) == pytest.approx(result["npv"], rel=1e-3)
    kept = Summary(str(out / "best/HISTORY.SMSPEC"))
    assert kept.last_report == whole.last_report == MONTHS + 16
    for key in ("TIME", "FOPT", "WWPT:P2"):
        ours, theirs = (one.numpy_vector(key, report_only=True) for one in (kept, whole))
        assert ours == pytest.approx(theirs, rel=2e-3, abs=1e-3 * theirs[-1])

    rough = rerun(out / "coarse", tmp_path / "coarse", engine)
    pairs = {one["npv"]: one["coarse_npv"] for one in result["coarse_model"]["both_ways"]}
    assert npv_of(rough, DAYS, PRICES, 0.08) == pytest.approx(pairs[result["npv"]], rel=2e-3)
    assert "\nRESTART\n" in (out / "coarse/HISTORY.DATA").read_text()


@pytest.mark.long
def test_a_comparison_runs_it_once(field, out, monkeypatch):
    append(field, "finer_steps = false")
    histories = counting_histories(field, "native", monkeypatch)
    pipeline.compare(field, out, methods=["gps", "pso"], trials=1, budget=3, workers=1)
    assert histories() == 1


def test_cut_steps_after_a_restart_are_warned_of(field, tmp_path):
    require_flow()
    found = []
    for arguments in ([], ["--newton-max-iterations=2", "--ds-max=0.02"]):
        problem = problem_of(field, engine="native", arguments=arguments, restart_tolerance=0.4)
        with closing(connect(problem, 1)) as executor:
            strategy = Strategy.of(problem, problem.study.file.optimizer, executor.spec)
            evaluator, _ = open_search(
                problem, Simulator(executor, Store(None), tmp_path), strategy
            )
            found.append(len(restart_warnings(evaluator, problem.initial / 2)))
            assert not restart_warnings(evaluator, problem.initial)
    assert found == [0, 1]


def test_a_restart_that_is_off_is_not_used(field, tmp_path, caplog):
    require_flow()
    caplog.set_level(logging.INFO, "wellopt")
    used, *restarted = opened(field, tmp_path, engine="native")
    refused, *whole = opened(field, tmp_path, engine="native", restart_tolerance=1e-12)
    assert (used.restarts, refused.restarts) == (True, False)
    assert "more than simulator.restart_tolerance" in caplog.text
    assert restarted == pytest.approx(whole, rel=1e-3)


@pytest.mark.parametrize(
    "keywords",
    [
        "WECON\n'P1' 2* 0.0001 2* WELL /\n/",
        "ACTIONX\nA 1 /\nFOPT > 5000 /\n/\nWEFAC\n'P2' 0.3 /\n/\nENDACTIO",
        "WPIMULT\n'P3' 0.01 /\n/",
        "GCONPROD\nFIELD LRAT 3* 1e4 RATE /\n/",
    ],
    ids=lambda text: text.split()[0],
)
@pytest.mark.parametrize("engine", ["native", pytest.param("embedded", marks=pytest.mark.long)])
def test_what_the_history_has_done_still_holds(field, tmp_path, keywords, engine):
    require_flow()
    deck = field.parent / "HISTORY.DATA"
    deck.write_text(deck.read_text().replace("TSTEP", f"{keywords}\nTSTEP", 1))
    append(field, "coarse = true")
    _, *found = opened(field, tmp_path, engine=engine)
    _, *whole = opened(field, tmp_path, engine=engine, share_past=False)
    assert found == pytest.approx(whole, rel=2e-3)


@pytest.mark.parametrize("key", ["FOPT", "FWIP", "WOPT:P1"])
def test_a_restart_loses_nothing_that_has_a_price(field, tmp_path, key):
    require_flow()
    edit(field, "discount_rate", f'revenues."{key}" = 100, discount_rate')
    strategy, *found = opened(field, tmp_path, engine="native")
    _, *whole = opened(field, tmp_path, engine="native", share_past=False)
    assert strategy.restarts
    assert found == pytest.approx(whole, rel=1e-3)


def test_a_realisation_with_rules_of_its_own_is_among_those_tested(field, tmp_path):
    require_flow()
    deck = (field.parent / "HISTORY.DATA").read_text()
    rules = "WECON\n'P1' 2* 0.9999 2* WELL /\n/\nGCONINJE\nFIELD WATER RATE 14 /\n/\nTSTEP"
    for number in range(5):
        own = deck.replace("TSTEP", rules, 1) if number == 2 else f"-- {number}\n{deck}"
        field.with_name(f"R{number}.DATA").write_text(own)
    edit(field, 'deck = "HISTORY.DATA"', 'realizations.decks = "R?.DATA"')
    assert 2 in restart_check.tested_members(problem_of(field))
    assert not opened(field, tmp_path, engine="native")[0].restarts


def test_a_deck_that_restarts_has_the_rest_of_its_history_run_once(field, tmp_path):
    deck = field.parent / "HISTORY.DATA"
    base = shutil.copy(deck, deck.with_name("BASE.DATA"))
    edit(base, "SCHEDULE", "SCHEDULE\nRPTRST\nBASIC=2 /")
    plain_flow(base)
    edit(deck, "UNIFOUT", "UNIFOUT\nUNIFIN")
    edit(deck, "EQUIL\n2000 200 2500 0 /", "RESTART\nBASE 10 /")
    edit(deck, "SCHEDULE", "SCHEDULE\nSKIPREST")
    strategy, *found = opened(field, tmp_path, engine="native")
    _, *whole = opened(field, tmp_path, engine="native", share_past=False)
    assert strategy.restarts
    assert found == pytest.approx(whole, rel=1e-3)


@pytest.mark.parametrize("engine", ["native", "embedded"])
def test_the_coarse_model_starts_from_the_state_at_the_horizon(tmp_path, engine):
    require_flow()
    append(field := write_history_deck(tmp_path, (20, 20, 2), months=60), "coarse = true")
    problem = problem_of(field, engine=engine)
    with closing(connect(problem, 2)) as executor:
        simulator = Simulator(executor, Store(None), tmp_path)
        strategy = Strategy.of(problem, problem.study.file.optimizer, executor.spec)
        evaluator, _ = open_search(problem, simulator, strategy)
        (initial,) = simulator.run(evaluator.jobs([problem.initial]))
        checked = checked_coarse_model(problem, simulator, [initial.volumes], insist=True)
    assert b"Report step  1/" in initial.files[LOG_NAME]
    assert [runs for kind, runs in simulator.tally.kinds.items() if kind.with_history] == [1]
    assert abs(checked.worst.production) < 0.1
    assert checked.model.blocks < 200  # The first, which mixes water and oil, is 12% high.


def test_a_ceiling_without_room_for_the_test_of_a_restart_is_still_taken(tmp_path):
    require_flow()
    field = write_history_deck(tmp_path, months=1)
    append(field, 'max_simulations = 3\n[simulator]\nengine = "native"\ncheck_gain = false')
    assert "the history is in each" in wellopt("check", field).stdout
    edit(field, "max_simulations = 3", "max_simulations = 4")
    assert "the history is simulated once" in wellopt("check", field).stdout


def test_an_initial_plan_that_only_adds_a_pressure_limit_is_the_baseline(field):
    """Where the deck ends with its history, both go on at the last observed rates."""
    deck = field.parent / "HISTORY.DATA"
    deck.write_text(deck.read_text().split("WCONPROD")[0])
    edit(field, 'mode = "RATE"', 'mode = "RATE", bhp_limit = 230')
    initial, baseline = (
        json.loads(wellopt("simulate", field, "--json", *more).stdout)
        for more in ((), ("--baseline", "deck"))
    )
    problem = problem_of(field)
    assert "WCONINJE" not in problem.case(0).schedule(problem.initial)
    assert initial["npv"] == baseline["npv"]
