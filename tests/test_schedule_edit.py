"""A deck with history, an infill well and a later shut-in, under a study of format 1."""

from datetime import datetime

import numpy as np
import pytest
from support import (
    HEADER,
    MODEL,
    WELLS,
    edit,
    evaluating,
    plain_flow,
    problem_of,
    quickstart_npv,
    set_schedule,
    wellopt,
)

import pipeline
from pipeline.flow.engine import numerical_arguments

HISTORY = f"""{WELLS}
WCONHIST
 'PRO-*' OPEN ORAT 30 0 0 /
/
DATES
 1 JUL 2030 /
 1 JAN 2031 /
/
"""
INFILL = "WELSPECS\n 'PRO-5' 'G' 8 9 1* OIL /\n/\nCOMPDAT\n 'PRO-5' 2* 1 1 OPEN 2* 0.2 /\n/\n"
FORECAST = f"""
WCONPROD
 'PRO-*' OPEN LRAT 3* 45 1* 120 /
/
TSTEP
 17 33 /
WEFAC
 'PRO-2' 0.8 /
/
TSTEP
 100 /
{INFILL}
WCONPROD
 'PRO-5' OPEN ORAT 500 4* 120 /
/
TSTEP
 100 /
WELTARG
 'PRO-*' LRAT 25 /
/
TSTEP
 80 /
WELOPEN
 'PRO-*' SHUT /
/
TSTEP
 500 /
WEFAC
 'PRO-1' 0.1 /
/
TSTEP
 100 /
"""


def ours(first, second=None):
    rates = {"PRO-1": first, "PRO-2": 70, "PRO-3": 20, "PRO-5": second}
    records = (f" '{name}' OPEN LRAT 3* {rate} 1* 120 /\n" for name, rate in rates.items() if rate)
    return f"WCONPROD\n{''.join(records)}/\n"


EQUIVALENT = f"""{HISTORY}
WCONPROD
 'PRO-4' OPEN LRAT 3* 45 1* 120 /
/
{ours(90)}TSTEP
 50 /
WEFAC
 'PRO-2' 0.8 /
/
TSTEP
 50 50 /
{INFILL}{ours(90, 35)}TSTEP
 50 /
{ours(10, 35)}TSTEP
 50 /
WELTARG
 'PRO-4' LRAT 25 /
/
TSTEP
 50 30 /
WELOPEN
 'PRO-4' SHUT /
/
TSTEP
 70 /
"""


@pytest.fixture
def field(old_study):
    set_schedule(old_study, HISTORY + FORECAST)
    edit(old_study, "days = 1920\nreport_steps = 16", "days = 400\nreport_steps = 4")
    edit(old_study, '"PRO-*"', '"PRO-[1235]"')
    edit(old_study, "max_steps = 8", "max_steps = 4")
    return old_study


def test_it_matches_a_separately_written_deck(field, engine, tmp_path):
    controls = tmp_path / "plan.csv"
    rows = (
        "1,0,200,LRAT,90",
        "1,200,400,LRAT,10",
        "2,0,400,LRAT,70",
        "3,0,400,LRAT,20",
        "5,150,400,LRAT,35",
    )
    controls.write_text(HEADER + "".join(f"PRO-{row}\n" for row in rows))
    deck = tmp_path / "EQUIVALENT.DATA"
    deck.write_text(f"{MODEL}SUMMARY\nFOPT\nFWPT\nFWIT\nSCHEDULE\n{EQUIVALENT}")
    days = 365 + np.array([0, 50, 100, 150, 200, 250, 300, 330, 400])
    expected = quickstart_npv(plain_flow(deck, *numerical_arguments("grid", [])), days)
    found = pipeline.simulate(field, controls=controls, engine=engine)
    assert found["npv"] == pytest.approx(expected, rel=1e-3)


def test_only_dates_with_events_join_the_grid(field):
    problem = problem_of(field)
    assert problem.grid.start == datetime(2031, 1, 1)
    assert problem.grid.days.tolist() == [0, 50, 100, 150, 200, 250, 300, 330, 400]
    assert problem.domain.uniform(2, problem.initial).size == 8
    assert "PRO-5" not in "".join(problem.cases()[0].controls(problem.initial)[:3])


def test_a_start_inside_the_history_cuts_it(field):
    edit(field, "days = 400", "days = 400\nstart = 2030-03-01")
    (case,) = problem_of(field).cases()
    assert case.history_steps == 1
    assert case.head.endswith("DATES\n 1 'MAR' 2030 /\n/\n")


def test_check_says_what_was_replaced_and_what_can_override(field):
    edit(
        field.parent / "QUICKSTART.DATA",
        "TSTEP\n 17",
        "GCONPROD\n 'G' LRAT 3* 100 /\n/\nTSTEP\n 17",
    )
    done = wellopt("check", field)
    assert "WCONPROD x2, WELTARG x1, WELOPEN x1" in done.stdout
    assert "past the horizon: WEFAC x1" in done.stdout
    assert "from day 150" in done.stdout
    assert "group controls can override the plan" in done.stderr


def test_lists_connections_and_actions(old_study):
    action = "ACTIONX\n A 1 /\n FOPR > 1 /\n/\nWELOPEN\n 'PRO-1' SHUT /\n/\nENDACTIO\n"
    connection = " 'PRO-2' SHUT 0 0 1 /"
    set_schedule(
        old_study,
        f"{WELLS}WLIST\n '*L' NEW PRO-1 INJ-1 /\n/\n{action}"
        f"WELOPEN\n '*L' STOP /\n{connection}\n/\n",
    )
    events = "".join(keyword.text for keyword in problem_of(old_study).cases()[0].events[0])
    assert action in events
    assert events.endswith(f"WELOPEN\n 'INJ-1' STOP /\n{connection}\n/\n")


def test_the_embedded_engine_shares_the_history_exactly(field, tmp_path):
    found = []
    for share in (True, False):
        problem = problem_of(field, engine="embedded", share_past=share)
        with evaluating(problem, tmp_path) as evaluator:
            found.append([s.npv for s in evaluator([problem.initial * x for x in (1, 0.5, 2)])])
    assert found[0] == found[1]


def test_the_history_ends_where_targets_replace_its_last_rates(field):
    set_schedule(field, f"{HISTORY}WCONHIST\n 'PRO-*' OPEN ORAT 20 0 0 /\n/\n{FORECAST}")
    assert problem_of(field).grid.start == datetime(2031, 1, 1)


def test_abandoned_and_converted_wells_are_not_taken_over_silently(old_study):
    convert = "TSTEP\n 365 /\nWCONINJE\n 'PRO-2' WATER OPEN RATE 50 1* 300 /\n/\nTSTEP\n 365 /\n"
    set_schedule(old_study, f"{WELLS}WELOPEN\n 'PRO-1' SHUT /\n/\n{convert}")
    shut, converted = problem_of(old_study).warnings
    assert "PRO-1: the study drops the deck's shut-in from 2030-01-01" in shut
    assert "PRO-2: the study drops the deck's change of role from 2031-01-01" in converted
    wellopt("init", "QUICKSTART.DATA", "--out", "own.toml", cwd=old_study.parent)
    wells = {well.name: well for well in problem_of(old_study.parent / "own.toml").wells}
    assert "PRO-1" not in wells
    assert wells["PRO-2"].periods == ((0, 365 * 86400),)


def test_the_lift_table_in_force_is_kept(old_study):
    lifted = WELLS.replace("1* 120 /", "1* 120 15 2 /")
    set_schedule(old_study, f"{lifted}WELTARG\n 'PRO-1' THP 30 /\n/\n")
    problem = problem_of(old_study)
    records = problem.cases()[0].controls(problem.initial)[0].splitlines()
    assert [record.split("120")[1] for record in records[1:3]] == [" 30 2 /", " 15 2 /"]
