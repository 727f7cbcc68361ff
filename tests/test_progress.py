"""What a run says while it works."""

import os
import re
from types import SimpleNamespace

import pytest
from support import append, edit, evaluating, fake_flow, problem_of, require_flow, wellopt

import pipeline
from benchmarks.history_deck import write_history_deck
from pipeline.deck.case import Role
from pipeline.evaluation.tally import RunKind, Tally
from pipeline.flow import watch
from pipeline.flow.choose import choose_engine
from pipeline.flow.job import LOG_NAME, Job
from pipeline.problem.build import build_problem
from pipeline.runs.options import Options
from pipeline.runs.stages import Course, Stage
from pipeline.runs.strategy import Strategy
from pipeline.study.load import load_study
from pipeline.tasks import drive

NO_TERMINAL = os.environ | {"TERM": "dumb"}


def slowly(study, word, seconds):
    """Real Flow, whose log arrives with a pause after each line that has `word`."""
    pause = f'case $line in *"{word}"*) sleep {seconds};; esac'
    fake_flow(study, f'flow "$@" | while read -r line; do echo "$line"; {pause}; done; exit')


@pytest.mark.long
def test_a_run_goes_through_its_numbered_stages_and_foresees_its_end(study, out):
    shown = []
    drive.optimize(Options(study, out, budget=12), [shown.append])
    assert list(dict.fromkeys(one.stage for one in shown)) == [
        "Stage 1 of 7, the initial plan",
        "Stage 2 of 7, the baselines",
        "Stage 3 of 7, the simple rule",
        "Stage 4 of 7, the search",
        "Stage 5 of 7, choosing on finer time steps",
        "Stage 6 of 7, the best plan",
        "Stage 7 of 7, the check on a finer time grid",
    ]
    later = [str(one) for one in shown if not one.stage.startswith("Stage 1")]
    assert all(re.search(r"The whole run may take \d+ \w+ more$", line) for line in later)


def test_the_time_left_is_that_of_the_runs_left_at_their_own_pace(study):
    edit(study, "budget = 400", "budget = 400\nmax_simulations = 30\nfiner_steps = false")
    problem = build_problem(load_study(study))
    spec = choose_engine(problem.engine_request())
    course = Course(problem, Strategy.of(problem, problem.study.file.optimizer, spec))
    own, finer, tally = RunKind(Role.FULL, 16, False), RunKind(Role.FULL, 64, False), Tally()
    pace = SimpleNamespace(slots=2, unfinished={}, seconds_each={})
    assert course.seconds_left(tally, pace, []) is None
    # Four of the 30 runs are on the finer grid: two baselines, the simple rule and the best plan.
    tally.kinds[own], pace.seconds_each = 6, {own: 100, finer: 300}
    assert course.seconds_left(tally, pace, []) == (20 * 100 + 4 * 300) / 2
    course.begin(Stage.BEST, tally)
    assert course.seconds_left(tally, pace, []) == 4 * 300 / 2


def test_the_first_tiny_time_steps_give_no_time_left(study, tmp_path, monkeypatch):
    problem, watcher, clock = build_problem(load_study(study)), watch.Watch(), [0]
    monkeypatch.setattr(watch, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    lefts = []
    with watcher.over(tmp_path, Job(problem.case(0), problem.initial)):
        for clock[0], day in ((10, 0), (20, 0.01), (110, 480)):
            with (tmp_path / LOG_NAME).open("a") as log:
                log.write(f"Starting time step 0, stepsize 1 days, at day {day}/600\n")
            lefts.append(watcher.underway()[0].seconds_left)
    assert lefts == [None, None, 300]


@pytest.mark.long
def test_a_long_simulation_shows_its_name_its_date_and_the_time_left(study):
    slowly(study, "Report step", 0.55)
    said = wellopt("simulate", study, env=NO_TERMINAL).stderr
    assert re.search(r"at 203\S+ of 2035-04-05, about 0:00:0\d left, in the initial plan\n", said)
    assert "crawls" not in said


@pytest.mark.long
def test_a_simulation_that_crawls_is_named_once(study):
    slowly(study, "Timestep chopped", 0.05)
    append(study, 'arguments = ["--newton-max-iterations=2"]')
    said = wellopt("simulate", study, "--baseline", "reactive", env=NO_TERMINAL).stderr
    assert said.count("Warning: Flow crawls in reactive control: it has cut") == 1


@pytest.mark.parametrize("engine", ["native", "embedded"])
def test_one_with_far_more_cuts_than_the_initial_plan_is_given_up(study, tmp_path, engine):
    require_flow()
    hampering = ["--newton-max-iterations=2", "--ds-max=0.02"]
    problem = problem_of(study, engine=engine, arguments=hampering)
    with evaluating(problem, tmp_path) as evaluator:
        simulator, jobs = evaluator.simulator, evaluator.jobs([problem.initial])
        simulator.usual_cuts = 0
        assert "given up after more than 60 cut" in simulator.run(jobs)[0].error
        simulator.run(jobs)
        assert simulator.simulated == 1
        simulator.usual_cuts = 1000
        assert simulator.run(jobs)[0].volumes
        simulator.usual_cuts = 0  # What the store now holds must not change the answer.
        assert "given up" in simulator.run(jobs)[0].error


@pytest.mark.long
def test_a_large_decks_baseline_that_never_ends_is_given_up(tmp_path):
    study = write_history_deck(tmp_path, (72, 70, 1), months=1)
    append(study, "max_simulations = 4\nbudget = 2")
    chopping = "while :; do echo 'Timestep chopped to 1 days'; sleep 0.01; done"
    fake_flow(study, f'grep -q WECON "$1" && {{ {chopping}; }}')
    append(study, "check_gain = false")
    result = pipeline.run(study, tmp_path / "run")
    assert any("Flow failed on reactive control" in one for one in result["warnings"])
    assert any("given up" in log.read_text() for log in (tmp_path / "run/failures").iterdir())
