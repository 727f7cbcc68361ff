"""The water-cut limits of `init` and the examples: they start as the deck, and can react."""

import tomllib

import pytest
from support import (
    HEADER,
    MODEL,
    OWN_SCHEDULE,
    WELLS,
    append,
    edit,
    problem_of,
    set_schedule,
)
from test_decisions import npv_with, status, steps
from test_init import wells_of, write_deck, write_set

import pipeline
from pipeline.flow.job import Job
from pipeline.problem.baselines import DECK, baseline_schedule, break_even, initial_is_deck
from pipeline.runs.example import copy_example
from pipeline.runs.init import write_study

OPEN_RANGE = {"min": 0.5, "max": 1}


@pytest.fixture
def shipped(tmp_path):
    return copy_example("quickstart", tmp_path / "field")


def wecon(items, wells="PRO-1"):
    return f"WECON\n '{wells}' {items} /\n/\n"


def wconprod(items, wells="PRO-1"):
    return f"WCONPROD\n '{wells}' OPEN {items} /\n/\n"


def later(keywords, first=""):
    return f"{WELLS}{first}{steps(3)}{keywords}{steps(13)}"


def study_from_init(folder, schedule, model=MODEL):
    write_study(write_deck(folder / "Q.DATA", schedule, model), study := folder / "study.toml")
    return study


def limits_of(study):
    return {key: table.get("water_cut_limit") for key, table in wells_of(study).items()}


def assert_starts_as_the_deck(study):
    problem = problem_of(study)
    deck = baseline_schedule(problem, DECK)
    assert initial_is_deck(problem)
    assert problem.case(0).deck(problem.initial) == deck.case(0).deck(deck.initial)
    ours, theirs = (Job(one.case(0), one.initial) for one in (problem, deck))
    assert (ours.case.digest, ours.controls) == (theirs.case.digest, theirs.controls)
    assert not [warning for warning in problem.warnings if "water cut" in warning]


def at_water_cut(study, water_cut):
    rows = (f"PRO-{number},0,1920,WCUT,{water_cut}\n" for number in range(1, 5))
    (plan := study.with_name("plan.csv")).write_text(HEADER + "".join(rows))
    return plan


@pytest.mark.parametrize(
    ("name", "file"), [("quickstart", "study.toml"), ("five_spot", "study_400bar.toml")]
)
def test_an_example_has_limits_and_starts_as_its_deck(tmp_path, name, file):
    study = copy_example(name, tmp_path).with_name(file)
    assert [one.mode for one in problem_of(study).decisions].count("WCUT") == 4
    assert_starts_as_the_deck(study)


@pytest.mark.parametrize(
    "schedule", [OWN_SCHEDULE, later(wconprod("LRAT 3* 90 1* 120", "PRO-*"))], ids=["one", "two"]
)
def test_the_decks_targets_at_break_even_are_reactive_control(shipped, schedule):
    set_schedule(shipped, schedule)
    plan = at_water_cut(shipped, 370 / 460)
    npv = pipeline.simulate(shipped, controls=plan, engine="embedded")["npv"]
    reactive = pipeline.simulate(shipped, baseline="reactive", engine="embedded")["npv"]
    assert npv == pytest.approx(reactive, rel=1e-6)
    initial = pipeline.simulate(shipped, engine="embedded")["npv"]
    assert initial == pytest.approx(npv_with(shipped, schedule), rel=1e-3)
    assert npv > 1.1 * initial


def test_the_drilling_example_starts_as_reactive_control(tmp_path):
    study = copy_example("drilling", tmp_path)
    assert break_even(problem_of(study)) == pytest.approx(0.91, abs=5e-4)
    npv = pipeline.simulate(study)["npv"]
    assert npv == pytest.approx(pipeline.simulate(study, baseline="reactive")["npv"], rel=1e-4)
    assert npv > pipeline.simulate(study, baseline="deck")["npv"]


def test_a_limit_that_returns_to_the_decks_is_taken_away(shipped, engine):
    (plan := shipped.with_name("plan.csv")).write_text("day,PRO-1 WCUT\n0,0.8\n120,1\n")
    assert (
        "WECON" in problem_of(shipped, plan).case(0).controls(problem_of(shipped, plan).initial)[1]
    )
    npv = pipeline.simulate(shipped, controls=plan, engine=engine)["npv"]
    assert npv == pytest.approx(npv_with(shipped, OWN_SCHEDULE), rel=1e-3)


def test_a_limit_is_not_the_decks_if_that_only_closes_connections(study):
    set_schedule(study, WELLS + wecon("2* 0.9 2* CON") + steps(16))
    append(study, "[wells.PRO-1]\nwater_cut_limit = 0.9")
    problem = problem_of(study)
    assert "0.9 2* 'WELL'" in problem.case(0).controls(problem.initial)[0].replace("1* 1*", "2*")


@pytest.mark.parametrize(
    ("schedule", "expected"),
    [
        (OWN_SCHEDULE, OPEN_RANGE),
        (later(wconprod("LRAT 3* 90 1* 120", "PRO-*")), OPEN_RANGE),
        (later(wconprod("LRAT 3* 60 1* 120")).replace("3*120", "350"), OPEN_RANGE),
        (later(wconprod("LRAT 3* WUL 1* 120"), "UDQ\n ASSIGN WUL 8 /\n/\n"), OPEN_RANGE),
        (later(status("PRO-1", "SHUT")), OPEN_RANGE),
        (later("", wecon("5")), OPEN_RANGE),
        (later("", wecon("2* 0.7 2* NONE")), OPEN_RANGE),
        (later("", wecon("2* 0.95 2* WELL")), {"min": 0.5, "max": 0.95}),
        (later("", wecon("2* 0.4 2* WELL")), {"min": 0.2, "max": 0.4}),
        (later(wecon("1 1* .9 2* WELL"), wecon("2* 0.9 2* WELL")), {"min": 0.5, "max": 0.9}),
    ],
    ids=range(10),
)
def test_init_starts_from_the_decks_own_limit(tmp_path, schedule, expected):
    study = study_from_init(tmp_path, schedule)
    limits = limits_of(study)
    assert (limits.get("PRO-1") or limits["PRO-*"], limits["INJ-*"]) == (expected, None)
    assert_starts_as_the_deck(study)


ACTION = f"ACTIONX\n A 1 /\n FOPR < 50 /\n/\n{status('PRO-1', 'OPEN')}ENDACTIO\n"


@pytest.mark.parametrize(
    ("schedule", "reason"),
    [
        (later("WCONINJE\n 'PRO-1' WATER OPEN RATE 50 1* 300 /\n/\n"), "they also inject"),
        (later("", ACTION), "an action or WCYCLE could undo it"),
        (later("", "WCYCLE\n 'PRO-1' 100 20 /\n/\n"), "an action or WCYCLE could undo it"),
        (later("", wecon("2* 0.9 2* CON")), "closes connections"),
        (later("", wecon("3* 500 1* CON")), "closes connections"),
        (later("", "UDQ\n ASSIGN WUW 0.9 /\n/\n" + wecon("2* WUW 2* WELL")), "has a UDQ"),
        (later(wecon("2* 0.9 2* WELL")), "differs between dates"),
        (later(status("PRO-1", "OPEN")), "would open them again"),
        (later(wconprod("LRAT 3* 90 1* 120"), wecon("5")), "would open them again"),
    ],
    ids=range(9),
)
def test_init_says_why_a_producer_gets_no_limit(tmp_path, schedule, reason):
    study = study_from_init(tmp_path, schedule)
    assert (limits_of(study)["PRO-1"], limits_of(study)["PRO-2"]) == (None, OPEN_RANGE)
    (comment,) = (line for line in study.read_text().splitlines() if line.startswith("# No water"))
    assert reason in comment
    assert comment.endswith(": PRO-1")
    assert_starts_as_the_deck(study)


@pytest.mark.parametrize(
    ("old", "new", "control", "reason"),
    [
        ("\nWATER\n", "\nGAS\n", "ORAT 60 4* 120", "the deck has no water"),
        ("\nOIL\n", "\nGAS\n", "GRAT 2* 6000 2* 120", "the deck has no oil"),
        ("\nOIL\n", "\nOIL\nGAS\n", "GRAT 2* 6000 2* 120", "they run on a gas rate"),
    ],
)
def test_init_gives_no_limit_where_water_does_not_decide(tmp_path, old, new, control, reason):
    schedule = WELLS.split("WCONINJE")[0] + wconprod(control, "PRO-*") + steps(16)
    study = study_from_init(tmp_path, schedule, MODEL.replace(old, new))
    assert limits_of(study) == {"PRO-*": None}
    assert f"# No water_cut_limit, as {reason}" in study.read_text()
    assert_starts_as_the_deck(study)


def test_init_gives_no_limit_that_would_change_one_of_the_realisations(tmp_path):
    last = write_set(tmp_path, "pred", range(2))[-1]
    edit(last, "TSTEP", wecon("2* 0.9 2* WELL") + "TSTEP")
    write_study(tmp_path, study := tmp_path / "study.toml")
    assert "between dates or realisations: PRO-1\n" in study.read_text()
    assert initial_is_deck(problem_of(study))


@pytest.mark.parametrize(
    ("most", "max_steps", "limit"), [(52, 8, OPEN_RANGE), (51, 4, OPEN_RANGE), (15, 2, None)]
)
def test_init_counts_the_limits_among_the_variables(tmp_path, monkeypatch, most, max_steps, limit):
    monkeypatch.setattr("pipeline.runs.init.MAX_VARIABLES", most)
    study = study_from_init(tmp_path, OWN_SCHEDULE)
    assert tomllib.loads(study.read_text())["optimizer"]["max_steps"] == max_steps
    assert limits_of(study)["PRO-*"] == limit
    assert problem_of(study).domain.variables(max_steps) <= most
