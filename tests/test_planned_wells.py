"""A changed plan beside the deck's own decisions, and the keys that overrule the deck."""

import pytest
from support import HEADER, WELLS, append, edit, problem_of, set_schedule, wellopt

import pipeline

WECON = "WECON\n 'PRO-1' 2* {} 2* WELL /\n/\n"
ACTION = "ACTIONX\n A 1 /\n WWCT 'PRO-1' > 0.3 /\n/\nWELOPEN\n '?' SHUT /\n/\nENDACTIO\n"


def simulated(study, engine, *rows):
    """The result with these rows for PRO-1, and that well's liquid."""
    controls = study.with_name("plan.csv")
    controls.write_text(HEADER + "".join("PRO-1,{},{},LRAT,{}\n".format(*row) for row in rows))
    result = pipeline.simulate(study, controls=controls if rows else None, engine=engine)
    return result, result["wells"]["PRO-1"]["WOPT"] + result["wells"]["PRO-1"]["WWPT"]


@pytest.mark.parametrize(
    ("events", "engine", "cause"),
    [
        (WECON.format(0.3), "embedded", "an economic limit"),
        (ACTION, "embedded", "an action"),
        (ACTION, "native", "an action"),
        ("TSTEP\n 480 /\nWELOPEN\n 'PRO-1' SHUT 0 0 1 /\n/\n", "native", "the closing of its"),
    ],
    indirect=["engine"],
)
def test_new_targets_leave_a_well_shut(study, events, engine, cause):
    set_schedule(study, WELLS + events)
    result, liquid = simulated(study, engine, (0, 720, 60), (720, 960, 0), (960, 1920, 90))
    assert liquid == pytest.approx(60 * 480, rel=1e-4)
    assert any(f"PRO-1 was shut by {cause}" in warning for warning in result["warnings"])
    assert not any("by itself" in warning for warning in result["warnings"])


def test_a_flow_that_reopens_such_a_well_is_warned_of(study, engine):
    set_schedule(study, WELLS + WECON.format(0.3))
    result, liquid = simulated(study, engine, (0, 960, 60), (960, 1920, 90))
    warned = any("tries PRO-1 again" in warning for warning in result["warnings"])
    assert warned == (liquid > 1.01 * 60 * 480)


def test_a_well_under_an_economic_limit_returns_from_a_zero_rate(study, engine):
    set_schedule(study, WELLS.replace("1* OIL /", "1* OIL 2* SHUT NO /") + WECON.format(0.99))
    rows = (0, 240, 0), (240, 480, 20), (480, 960, 0), (960, 1920, 20)
    assert simulated(study, engine, *rows)[1] == pytest.approx(20 * 1200, rel=1e-4)


def test_an_injector_under_an_action_takes_a_rate_that_the_deck_never_gave_it(study, engine):
    set_schedule(study, WELLS + ACTION.replace("'?' SHUT", "'INJ-1' SHUT").replace("0.3", "2"))
    append(study, '[wells.INJ-1]\nmode = "RATE"\nmin = 0\nmax = 500\ninitial = "deck"')
    controls = study.with_name("plan.csv")
    controls.write_text(f"{HEADER}INJ-1,0,120,RATE,500\nINJ-1,120,1920,RATE,0\n")
    injected = pipeline.simulate(study, controls=controls, engine=engine)["wells"]["INJ-1"]["WWIT"]
    assert 100 * 120 < injected < 500 * 120


def test_a_rate_of_zero_in_the_deck_is_a_shut_in(study, engine):
    target = "TSTEP\n 480 /\nWELTARG\n 'PRO-1' LRAT {} /\n/\n"
    set_schedule(study, WELLS + target.format(0) + target.format(60))
    assert simulated(study, engine, (0, 1920, 20))[1] == pytest.approx(20 * 1440, rel=1e-4)


def test_dates_overrule_the_deck_both_ways(study):
    set_schedule(study, f"{WELLS}TSTEP\n 500 /\nWELOPEN\n 'PRO-1' SHUT /\n/\n")
    assert simulated(study, "embedded", (0, 1920, 20))[1] == pytest.approx(20 * 500, rel=1e-4)
    dates = "available = { start = 2031-01-01, end = 2033-01-01 }"
    append(study, f'[wells.PRO-1]\nmode = "LRAT"\nvalue = 20\n{dates}')
    assert simulated(study, "embedded")[1] == pytest.approx(20 * 731, rel=1e-4)


def test_other_limits_take_the_place_of_the_decks(study):
    set_schedule(study, WELLS.replace("LRAT 3* 60", "LRAT 5 2* 60"))
    assert simulated(study, "embedded")[0]["wells"]["PRO-1"]["WOPT"] == pytest.approx(5 * 1920)
    edit(study, 'initial = "deck"', 'initial = "deck"\nrate_limits = { orat = 2 }')
    result, _ = simulated(study, "embedded")
    assert result["wells"]["PRO-1"]["WOPT"] == pytest.approx(2 * 1920)
    assert (
        "PRO-1 did not deliver its LRAT target because of its ORAT limit" in result["warnings"][0]
    )


def test_passing_a_max_that_stands_for_no_limit_is_warned_of(study):
    set_schedule(study, WELLS.replace("LRAT 3* 60", "BHP 3* 1*"))
    result, liquid = simulated(study, "embedded")
    assert liquid > 200 * 1920
    assert result["warnings"][0].startswith("PRO-1 passed its max of 200")
    changed = simulated(study, "embedded", (0, 960, 200), (960, 1920, 10))[1]
    assert changed == pytest.approx(210 * 960, rel=1e-3)
    append(study, '[[constraints]]\nwells = "PRO-1"\nmax = 200')
    assert simulated(study, "embedded")[1] == pytest.approx(200 * 1920, rel=1e-3)


def test_a_changed_well_of_a_history_stays_shut_by_an_action(study):
    set_schedule(study, f"{WELLS}WCONHIST\n 'PRO-*' OPEN LRAT 60 /\n/\n{ACTION}")
    liquid = simulated(study, "embedded", (0, 960, 60), (960, 1920, 59))[1]
    assert liquid == pytest.approx(60 * 480, rel=1e-4)


@pytest.mark.parametrize(
    "start",
    [
        "TSTEP\n 2000 /\nWCONPROD\n 'PRO-1' OPEN LRAT 3* 60 1* 120 /\n/\n",
        "ACTIONX\n A 1 /\n FOPT > 1e9 /\n/\nWCONPROD\n 'PRO-1' OPEN LRAT 3* 60 /\n/\nENDACTIO\n",
    ],
    ids=["after the horizon", "in an action"],
)
def test_a_well_that_the_deck_starts_later_is_not_run_sooner(study, start):
    set_schedule(study, WELLS.replace("'PRO-*' OPEN LRAT", "'PRO-2' OPEN LRAT") + start)
    edit(study, 'initial = "deck"', "initial = 60")
    assert simulated(study, "embedded")[1] == 0


def test_a_well_that_an_action_converts_is_left_to_the_deck(study):
    set_schedule(
        study, WELLS + ACTION.replace("WELOPEN\n '?' SHUT", "WCONINJE\n '?' WATER OPEN BHP 2* 260")
    )
    result, _ = simulated(study, "embedded", (0, 960, 60), (960, 1920, 59))
    assert result["wells"]["PRO-1"]["WWIT"] > 0
    assert result["warnings"][0].startswith("An action decides whether or how PRO-1 runs")


def test_a_well_shut_before_the_horizon_is_not_blamed_on_flow(study):
    set_schedule(study, WELLS + WECON.format(0.3) + "TSTEP\n 8*120 /\n")
    edit(study, "days = 1920", "days = 960\nstart = 2032-08-18")
    assert "PRO-1 was shut by an economic limit, from 2032" in str(
        pipeline.simulate(study)["warnings"]
    )


def test_in_format_1_a_pause_survives_a_minimum_rate(old_study):
    set_schedule(old_study, f"{WELLS}WECON\n 'PRO-1' 0.1 /\n/\n")
    liquid = simulated(old_study, "embedded", (0, 240, 20), (240, 480, 0), (480, 1920, 20))[1]
    assert liquid == pytest.approx(20 * 1680, rel=1e-4)


def test_a_control_step_spans_the_decks_shut_ins(study):
    stops = (
        "TSTEP\n 100 /\nWELOPEN\n 'PRO-1' SHUT /\n/\nTSTEP\n 20 /\nWELOPEN\n 'PRO-1' OPEN /\n/\n"
    )
    set_schedule(study, WELLS + stops * 15)
    problem = problem_of(study)
    assert problem.domain.uniform(2, problem.initial).size == 8


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            "value = 5\navailable = { start = 2029-01-01 }",
            "available: 2029-01-01 to 2035-04-05 is out",
        ),
        (
            "value = 5\navailable = { end = 2040-01-01 }",
            "available: 2030-01-01 to 2040-01-01 is out",
        ),
        ('min = 0\nmax = 50\ninitial = "deck"', "initial: the deck has PRO-1 at LRAT 60 on 2030"),
    ],
)
def test_bad_input_is_named_before_any_simulation(study, out, table, message):
    append(study, f'[wells.PRO-1]\nmode = "LRAT"\n{table}')
    said = wellopt("run", study, "--out", out, code=2).stderr
    assert f"{study}, line " in said
    assert f"wells.PRO-1.{message}" in said
    assert not out.exists()


def test_the_decks_targets_need_a_deck_that_has_some(study):
    set_schedule(study, WELLS.split("WCONPROD")[0])
    with pytest.raises(pipeline.InputError, match="initial: the deck never controls PRO-1"):
        problem_of(study)
