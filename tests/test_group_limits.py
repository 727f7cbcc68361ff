"""A group's target leaves its other limits alone: dated ones, a restart file's and an action's."""

from datetime import datetime

import pytest
from random_schedules import keyword
from support import GRID_STEPPING, HEADER, ROOT, append, edit, plain_flow, problem_of, totals_of
from test_decisions import steps

import pipeline
from pipeline.deck.groups import wells_under

MODEL = (ROOT / "tests/cases/groups/MODEL.DATA").read_text()
"""The quickstart with gas, up to its wells' controls. They are in the groups I and P."""
FIELD = (
    MODEL
    + keyword("WCONINJE", "'INJ-*' WATER OPEN BHP 2* 260")
    + keyword("WCONPROD", "'PRO-*' OPEN GRUP 3* 120 1* 120")
)
LIQUID = keyword("WCONPROD", "'PRO-*' OPEN LRAT 3* 60 1* 120")


def produce(record):
    return keyword("GCONPROD", record)


def inject(record):
    return keyword("GCONINJE", record)


def action(body):
    return f"ACTIONX\n WATCAP 1 /\n FWPR > 30 /\n/\n{body}ENDACTIO\n"


def study_of(folder, decks, group, mode, start='min = 0\nmax = 2000\ninitial = "deck"'):
    names = [f"R{at}.DATA" for at in range(len(decks))]
    for name, deck in zip(names, decks, strict=True):
        (folder / name).write_text(deck)
    (study := folder / "study.toml").write_text(
        f"format_version = 2\n[realizations]\ndecks = {names}\n"
        "[horizon]\ndays = 960\nreport_steps = 8\n[economics]\noil = 400\nwater_production = 60\n"
        f"[optimizer]\ninitial_steps = 2\nmax_steps = 2\n"
        f'[groups."{group}"]\nmode = "{mode}"\n{start}'
    )
    return study


def plan_of(folder, *rows):
    (controls := folder / "plan.csv").write_text(HEADER + "\n".join(rows))
    return controls


def plain(folder, deck, engine, since=0, name="RIGHT"):
    (path := folder / f"{name}.DATA").write_text(deck)
    return totals_of(plain_flow(path, *GRID_STEPPING, engine=engine), since)


def close_to(totals):
    return pytest.approx(totals, rel=1e-3, abs=1)


WATER_CAP = produce("P ORAT 150 3* RATE") + action(produce("P ORAT 150 40 2* RATE"))
CASES = {
    "a cap on injection with no mode": (
        LIQUID + inject("FIELD WATER 1* 200 2* 1.0") + steps(8),
        ["FIELD,0,960,VREP,1.1"],
        LIQUID + inject("FIELD WATER VREP 200 2* 1.1") + steps(8),
        None,
    ),
    "a limit on the reservoir volume with no action": (
        LIQUID + produce("P ORAT 1000 3* NONE 6* 120") + steps(8),
        ["P,0,960,ORAT,999"],
        LIQUID + produce("P ORAT 999 3* NONE 6* 120") + steps(8),
        None,
    ),
    "a target for liquid beside a limit that shuts wells": (
        produce("P ORAT 200 150 2* WELL") + steps(8),
        ["P,0,960,LRAT,590"],
        produce("P ORAT 200 150 2* WELL") + steps(8),
        "items 11 to 13",
    ),
    "a target for oil beside a limit that shuts wells": (
        LIQUID + produce("P LRAT 1* 500 1* 200 WELL") + steps(8),
        ["P,0,960,ORAT,1000"],
        LIQUID + produce("P LRAT 1* 500 1* 200 WELL") + steps(8),
        "items 11 to 13",
    ),
    "a rate that only some versions heed": (
        produce("P ORAT 150 20 2* NONE") + steps(8),
        ["P,0,960,LRAT,250"],
        produce("P ORAT 150 2* 250 RATE") + steps(8),
        "heed its WRAT under the action NONE",
    ),
    "a limit that an action sets": (
        WATER_CAP + steps(8),
        ["P,0,720,ORAT,150", "P,720,960,ORAT,20"],
        WATER_CAP + steps(6) + produce("P ORAT 20 40 2* RATE") + steps(2),
        "a time step late",
    ),
    "an action that changes only the target": (
        produce("P ORAT 150 3* RATE") + action(produce("P ORAT 90 3* RATE")) + steps(8),
        ["P,0,720,ORAT,150", "P,720,960,ORAT,20"],
        produce("P ORAT 150 3* RATE")
        + action(produce("P ORAT 90 3* RATE"))
        + steps(6)
        + produce("P ORAT 20 3* RATE")
        + steps(2),
        None,
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_a_target_changes_one_number_or_is_refused(name, engine, tmp_path):
    schedule, rows, right, too_old = CASES[name]
    group, _, _, mode, _ = rows[0].split(",")
    study, plan = study_of(tmp_path, [FIELD + schedule], group, mode), plan_of(tmp_path, *rows)
    if too_old and engine == "native":
        with pytest.raises(pipeline.InputError, match=rf"R0.DATA, line \d+: .*{too_old}.*2026.4"):
            pipeline.simulate(study, controls=plan, engine=engine)
    else:
        found = pipeline.simulate(study, controls=plan, engine=engine)["totals"]
        assert found == close_to(plain(tmp_path, FIELD + right, engine))


def restarted(folder, history, engine):
    plain(folder, f"{FIELD}RPTRST\n BASIC=2 /\n{history}{steps(4)}", engine, name="HIST")
    return (
        MODEL.split("SCHEDULE")[0].replace("SUMMARY", "RESTART\n HIST 4 /\nSUMMARY") + "SCHEDULE\n"
    )


def test_a_restart_files_groups_and_limits_hold(engine, tmp_path):
    tree = keyword("GRUPTREE", "P NORTH")
    deck = restarted(tmp_path, tree + produce("NORTH ORAT 180 60 2* RATE"), engine)
    study = study_of(tmp_path, [deck + steps(8)], "NORTH", "ORAT")
    problem = problem_of(study)
    assert problem.initial.tolist() == [[180] * 8]
    assert wells_under(problem.realizations[0].schedule, "NORTH") == {f"PRO-{n}" for n in "1234"}
    plan = plan_of(tmp_path, "NORTH,0,960,ORAT,170")
    right = plain(tmp_path, deck + produce("NORTH ORAT 170 60 2* RATE") + steps(8), engine, 480)
    assert pipeline.simulate(study, controls=plan, engine=engine)["totals"] == close_to(right)


@pytest.mark.parametrize(
    ("history", "cause"),
    [
        (WATER_CAP.replace("> 30", "> 3000"), "HIST.UNRST: .* may have acted before the horizon"),
        (keyword("UDQ", "ASSIGN FU_W 50") + produce("P ORAT 150 FU_W 2* RATE"), "may be a UDQ"),
    ],
)
def test_what_a_restart_file_hides_is_refused(history, cause, tmp_path):
    study = study_of(tmp_path, [restarted(tmp_path, history, "native") + steps(8)], "P", "ORAT")
    with pytest.raises(pipeline.InputError, match=cause):
        problem_of(study)


def test_a_runs_schedule_keeps_an_actions_limit_in_plain_flow(tmp_path, out):
    study = study_of(tmp_path, [FIELD + WATER_CAP + steps(8)], "P", "ORAT")
    edit(study, "max = 2000", "max = 300")
    append(study, "[simulator]\ncheck_gain = false")
    plan = plan_of(tmp_path, "P,0,480,ORAT,250", "P,480,960,ORAT,240")
    pipeline.run(study, out, budget=4, controls=plan)
    schedule = (out / "schedule.inc").read_text()
    pasted = plain(tmp_path, f"{MODEL.split('SCHEDULE')[0]}SCHEDULE\n{schedule}", "embedded")
    assert pipeline.simulate(study, controls=out / "controls.csv")["totals"] == close_to(pasted)


@pytest.mark.long
def test_each_realisation_keeps_its_own_records_and_dates(tmp_path):
    def decks(first, second):
        return [
            FIELD + produce(f"P ORAT {first} 30 2* RATE") + steps(8),
            FIELD + LIQUID + steps(3) + produce(f"P ORAT {second} 2* 200 RATE") + steps(5),
        ]

    def mean(decks):
        one, two = (plain(tmp_path, deck, "embedded") for deck in decks)
        return close_to({key: (one[key] + two[key]) / 2 for key in one})

    study = study_of(tmp_path, decks(150, 110), "P", "ORAT")
    result = pipeline.simulate(study)
    assert result["totals"] == mean(decks(150, 110))
    assert any("ORAT of P differs between the decks" in text for text in result["warnings"])
    first, second = decks(90, 90)
    second = second.replace(LIQUID, LIQUID + produce("P ORAT 90 3* RATE"))
    result = pipeline.simulate(study, controls=plan_of(tmp_path, "P,0,960,ORAT,90"))
    assert result["totals"] == mean([first, second])


def test_a_group_that_begins_later_in_the_first_realisation_is_planned_in_the_others(tmp_path):
    tree = keyword("GRUPTREE", "P NORTH")
    decks = [FIELD + steps(4) + tree + steps(4), FIELD + tree + steps(8)]
    problem = problem_of(study_of(tmp_path, decks, "NORTH", "ORAT", "value = 70"))
    late, early = (case.controls(problem.initial, retest=False) for case in problem.cases())
    assert [(step, " 70 " in text) for step, text in enumerate(late) if text] == [(4, True)]
    assert [(step, " 70 " in text) for step, text in enumerate(early) if text] == [(0, True)]


def test_the_wells_under_a_group_follow_the_tree_through_time(tmp_path):
    moves = keyword("WELSPECS", "PRO-1 SOUTH 19 3 1* OIL") + keyword("GRUPTREE", "SOUTH I")
    study = study_of(tmp_path, [FIELD + steps(4) + moves + steps(4)], "P", "ORAT")
    schedule, moved = problem_of(study).realizations[0].schedule, datetime(2031, 4, 26)
    assert wells_under(schedule, "I") == {"INJ-1", "INJ-2", "PRO-1"}
    assert wells_under(schedule, "I", end=moved) == {"INJ-1", "INJ-2"}
    assert wells_under(schedule, "P", start=moved) == {"PRO-2", "PRO-3", "PRO-4"}
    assert len(wells_under(schedule, "FIELD")) == 6


@pytest.mark.parametrize(
    ("schedules", "group", "mode", "cause"),
    [
        ([""], "I", "RESV", "No well under I produces.*add injects"),
        ([""], "P", "RATE", "No well under P injects water"),
        ([keyword("GPMAINT", "I WINJ 1 1* 220 40 70")], "I", "RATE", "GPMAINT sets this flow"),
        ([keyword("GRUPTREE", "P N"), ""], "N", "ORAT", "in realisation R1, .* no such group"),
        (["", produce("P ORAT 5000")], "P", "ORAT", "in realisation R1, .* outside min to max"),
        ([action(produce("P ORAT FU_T 40 2* RATE"))], "P", "ORAT", "makes its ORAT the UDQ FU_T"),
    ],
)
def test_a_target_that_cannot_act_is_refused(schedules, group, mode, cause, tmp_path):
    study = study_of(tmp_path, [FIELD + text + steps(8) for text in schedules], group, mode)
    with pytest.raises(pipeline.InputError, match=rf"study.toml, line \d+: groups.*{cause}"):
        problem_of(study)


def test_a_target_that_is_idle_or_shuts_wells_is_named(tmp_path):
    study = study_of(tmp_path, [FIELD + produce("P ORAT 200 150 2* WELL") + steps(8)], "?", "WRAT")
    warnings = " ".join(problem_of(study).warnings)
    assert "No well under I produces" in warnings
    assert "shut wells when P passes its WRAT" in warnings


def test_an_action_with_no_number_for_the_target_gets_the_plans(tmp_path):
    """Without one, Flow would leave the group at a target of 0."""
    deck = FIELD + produce("P ORAT 150 3* RATE") + action(produce("P ORAT 140 3* RATE")) + steps(8)
    totals = pipeline.simulate(study_of(tmp_path, [deck], "P", "LRAT", "value = 130"))["totals"]
    assert totals["FWPT"] > 30 * 120
    assert totals["FOPT"] + totals["FWPT"] == pytest.approx(130 * 960, rel=1e-3)


def test_an_action_that_ends_a_limit_is_named(tmp_path):
    schedule = produce("P ORAT 150 40 2* RATE") + action(produce("P ORAT 140 3* RATE")) + steps(8)
    warnings = problem_of(study_of(tmp_path, [FIELD + schedule], "P", "ORAT")).warnings
    assert any("no longer cuts P back to a limit on WRAT" in text for text in warnings)
