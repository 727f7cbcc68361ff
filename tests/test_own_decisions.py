"""Decisions of the user's own, against plain Flow on decks with the values written in."""

import re

import numpy as np
import pytest
from support import (
    EVERY_METHOD,
    GRID_STEPPING,
    ROOT,
    WELLS,
    append,
    edit,
    evaluating,
    npv_of,
    plain_flow,
    problem_of,
    quickstart_npv,
    require_flow,
    rerun,
    rows_of,
    set_schedule,
    wellopt,
)
from test_decisions import NO_CHECK, RATES, npv_with, steps
from test_vectors import DAYS, plainly

import pipeline
from pipeline.plan.controls_output import write_controls
from pipeline.problem.baselines import initial_is_deck
from pipeline.runs.check import check_study
from pipeline.runs.example import copy_example
from pipeline.runs.options import Options
from pipeline.runs.run import Run

LIFT_DAYS = np.arange(13) * 90


def as_template(study, *replacements):
    """The study's deck as a template, beside the deck itself."""
    (template := study.with_name("FIELD.DATA.j2")).write_text(
        study.with_name("QUICKSTART.DATA").read_text()
    )
    edit(study, "QUICKSTART.DATA", template.name)
    for old, new in replacements:
        edit(template, old, new)


def snippet(name, text, keys="min = 0\nmax = 2\ninitial = 1"):
    return f"[decisions.{name}]\n{keys}\nkeywords = '''\n{text}\n'''"


def simulated(study, plan, **options):
    (controls := study.with_name("plan.csv")).write_text(plan)
    return pipeline.simulate(study, controls=controls, workers=1, **options)


def test_variables_in_props_and_in_a_planned_wells_control_are_those_written_in(study, engine):
    as_template(study, ("1.2e-4 3 0", "1.2e-4 {{ oil }} 0"), ("1* 120 /", "1* {{ least }} /"))
    append(study, "[decisions.oil]\nchoices = [3, 1.5]\n[variables]\nleast = 120")
    append(study, '[decisions.least]\nmin = 100\nmax = 230\nunit = "bar"')
    assert initial_is_deck(problem_of(study))
    wells = WELLS.replace("1* 120 /", "1* 207.5 /")
    later = "WCONPROD\n 'PRO-3' OPEN LRAT 3* 150 1* 207.5 /\n/\n"
    set_schedule(study, wells + steps(4) + later + steps(12))
    edit(study.with_name("QUICKSTART.DATA"), "1.2e-4 3 0", "1.2e-4 1.5 0")
    expected = quickstart_npv(plainly(study), DAYS)
    plan = "day;oil;least (bar);PRO-3\n0;1,5;207,5;60\n480;;;150\n"
    assert simulated(study, plan, engine=engine)["npv"] == pytest.approx(expected, rel=2e-3)


def test_a_variable_may_decide_on_which_of_the_decks_dates_something_happens(study):
    shut = "WELOPEN\n 'INJ-1' SHUT /\n/\n"
    loop = f"{{% for n in range(32) %}}\n{{% if n == turn %}}\n{shut}{{% endif %}}\nTSTEP\n 60 /\n"
    as_template(study, (steps(16), loop + "{% endfor %}\n"))
    append(study, "[decisions.turn]\nchoices = [31, 2, 7]")
    set_schedule(study, f"{WELLS}TSTEP\n 7*60 /\n{shut}TSTEP\n 25*60 /\n")
    edit(
        deck := study.with_name("QUICKSTART.DATA"),
        "SCHEDULE",
        "SUMMARY\nFOPT\nFWPT\nFWIT\nSCHEDULE",
    )
    expected = quickstart_npv(plain_flow(deck, *GRID_STEPPING), np.arange(33) * 60)
    assert simulated(study, "day,turn\n0,7\n")["npv"] == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize("method", EVERY_METHOD)
@pytest.mark.long
def test_every_method_finds_the_best_of_a_few_texts_and_writes_it_as_text(study, out, method):
    texts = {"tight (old)": 6, "=light": 1, "heavy, 5%": 3}
    table = "{" + ", ".join(f"'{text}': {value}" for text, value in texts.items()) + "}"
    as_template(study, ("1.2e-4 3 0", f"1.2e-4 {{{{ {table}[crude] }}}} 0"))
    edit(study, f'[wells."PRO-*"]\n{RATES}', f"[decisions.crude]\nchoices = {list(texts)}")
    append(study, NO_CHECK)
    result = pipeline.run(study, out, method=method, budget=4, workers=1)
    assert [row["value"] for row in rows_of(out / "controls.csv")] == ["'=light"]
    assert "<td>=light</td>" in (out / "report.html").read_text()
    for name in ("controls.csv", "controls_by_date.csv"):
        assert pipeline.simulate(study, controls=out / name)["npv"] == pytest.approx(result["npv"])
    for index, text in enumerate(texts):
        (controls := out.with_name("plan.csv")).write_text(f'day,crude\n0,"{text}"\n')
        assert problem_of(study, controls).initial[0, 0] == index


@pytest.mark.long
def test_a_coarse_model_follows_a_variable_of_the_schedule_and_not_one_of_the_rock(study, out):
    as_template(study, ("2* 260 /", "2* {{ pressure }} /"), ("320*180", "320*{{ rock }}"))
    edit(study, f'[wells."PRO-*"]\n{RATES}', "[decisions.pressure]\nmin = 225\nmax = 300")
    edit(study, "budget = 400", "budget = 12\ncoarse = true")
    append(study, f"{NO_CHECK}\n[variables]\nrock = 180\npressure = 226")
    result = pipeline.run(study, out, workers=1)
    (row,) = rows_of(out / "controls.csv")
    assert result["cost"]["coarse"] > 5
    assert f"2* {row['value']} /" in (out / "coarse/FIELD.DATA").read_text()
    expected = npv_with(study, WELLS.replace("2* 260", f"2* {row['value']}") + steps(16))
    assert result["npv"] == pytest.approx(expected, rel=2e-3)
    assert result["gain"] > 0
    append(study, "[decisions.rock]\nmin = 100\nmax = 200")
    said = "no coarse model, as the deck has a GRID section that changes with the decision rock"
    assert any(said in line for line in check_study(study, "embedded")[0])


def test_a_snippet_multiplies_from_the_previous_value(study, engine):
    append(
        study,
        snippet(
            "acid",
            "WPIMULT\n 'INJ-1' {{ value / previous }} 2* 1 /\n/",
            "min = 0.01\nmax = 1\ninitial = 1",
        ),
    )
    first, second = (f"WPIMULT\n 'INJ-1' {factor} /\n/\n" for factor in (0.01, 10))
    expected = npv_with(study, WELLS + first + steps(4) + second + steps(12))
    result = simulated(study, "day,acid\n0,0.01\n480,0.1\n", engine=engine)
    assert result["npv"] == pytest.approx(expected, rel=2e-3)


@pytest.fixture
def lift(tmp_path):
    return copy_example("lift_gas", tmp_path / "lift")


def lift_npv(summary):
    times, rates = (summary.numpy_vector(key) for key in ("TIME", "FGLIR"))
    used = np.interp(
        LIFT_DAYS, np.append(0, times), np.append(0, rates * np.diff(times, prepend=0)).cumsum()
    )
    cost = 0.05 * np.diff(used) @ 1.1 ** (-LIFT_DAYS[1:] / 365)
    return npv_of(summary, LIFT_DAYS, {"FOPT": 400, "FWPT": -60, "FWIT": -30}) - cost


def test_lift_gas_outlasts_the_records_of_the_deck_and_of_the_plan(lift, engine):
    deck, control = (
        lift.with_name("LIFT.DATA"),
        "WCONPROD\n '{}' OPEN LRAT 3* {} 1* 80 20 1 {} /\n/\n",
    )
    edit(deck, "OPEN THP 5*", "OPEN LRAT 3* 900 1*")
    edit(deck, "SCHEDULE\n", "SUMMARY\nFOPT\nFWPT\nFWIT\nFGLIR\nSCHEDULE\n")
    model = deck.read_text().split("TSTEP")[0]
    quarters = "TSTEP\n 4*90 /\n"
    deck.write_text(model + quarters + control.format("P2", 800, 10000) + quarters * 2)
    append(lift, '[wells.P1]\nmode = "LRAT"\nmin = 0\nmax = 900\ninitial = "deck"')
    first = control.format("P1", 900, 20000) + control.format("P2", 900, 4000)
    schedule = [first, control.format("P2", 800, 4000), control.format("P1", 700, 20000)]
    (plain := deck.with_name("PLAIN.DATA")).write_text(
        model + "".join(one + quarters for one in schedule)
    )
    plan = "day,lift_1,lift_2,P1\n0,20000,4000,900\n720,20000,4000,700\n"
    expected = lift_npv(plain_flow(plain, *GRID_STEPPING, engine=engine))
    result = simulated(lift, plan, engine=engine)
    assert result["npv"] == pytest.approx(expected, rel=2e-3)
    assert not result["feasible"]


def test_plans_of_snippets_that_share_a_past_earn_what_they_do_alone(lift, tmp_path):
    append(lift, documented("fluid"))
    npvs = []
    for shares in (True, False):
        problem = problem_of(lift, engine="embedded", share_past=shares)
        plans = [problem.initial.copy() for _ in range(3)]
        plans[1][0, 6:], plans[2][1, 9:] = 5000, 0
        plans[2][-1, 6:10] = 1
        with evaluating(problem, tmp_path, workers=1) as evaluator:
            npvs.append([score.npv for score in evaluator(plans)])
    assert npvs[0] == npvs[1]
    assert len(set(npvs[0])) == 3


@pytest.mark.long
def test_the_example_of_lift_gas_gains_within_its_limit(lift, out, tmp_path):
    append(lift, NO_CHECK)
    result = pipeline.run(lift, out, budget=24, workers=1)
    summary = rerun(out / "best", tmp_path / "again", result["engine"])
    assert result["gain_over_baseline"] > 0
    assert summary.numpy_vector("FGLIR").max() <= 30_000.5
    assert result["npv"] == pytest.approx(lift_npv(summary), rel=1e-4)


def documented(name):
    """The manual's table for that decision."""
    page = (ROOT / "docs/own-decisions.md").read_text()
    return re.search(rf"```toml\n(\[decisions\.{name}\].*?)```", page, re.DOTALL)[1]


def test_water_and_gas_alternate_by_a_choice(lift, engine):
    append(lift, documented("fluid"))
    edit(
        deck := lift.with_name("LIFT.DATA"),
        "SCHEDULE\n",
        "SUMMARY\nFOPT\nFWPT\nFWIT\nFGLIR\nSCHEDULE\n",
    )
    gas = "WCONINJE\n 'INJ' GAS OPEN RATE 60000 1* 260 /\n/\n"
    water = "WCONINJE\n 'INJ' WATER OPEN BHP 2* 235 /\n/\n"
    quarters = "TSTEP\n 4*90 /\n"
    (plain := deck.with_name("PLAIN.DATA")).write_text(
        deck.read_text().split("TSTEP")[0] + quarters + gas + quarters + water + quarters
    )
    result = simulated(lift, "day,fluid\n0,water\n360,Gas\n720,water\n", engine=engine)
    assert result["totals"]["FGIT"] > 1e7
    expected = lift_npv(plain_flow(plain, *GRID_STEPPING, engine=engine))
    assert result["npv"] == pytest.approx(expected, rel=2e-3)


def test_polymer_is_a_snippet_with_a_price(lift):
    require_flow()
    deck = lift.with_name("LIFT.DATA")
    edit(deck, "METRIC", "POLYMER\nMETRIC")
    edit(deck, "THP 5* 80 20 1 10000", "LRAT 3* 100 1* 120")
    tables = (
        "PLYVISC\n 0 1\n 2 8 /\nPLYROCK\n 0.05 1.2 2000 2 0.00003 /\nPLYADS\n 0 0\n 2 0.00003 /\n"
    )
    edit(deck, "SOLUTION", f"{tables}PLMIXPAR\n 1 /\nPLYMAX\n 2 0 /\nSOLUTION")
    edit(lift, "FGLIR = 0.05", "FCIT = 4")
    append(lift, documented("polymer"))
    result = simulated(lift, "day,polymer\n0,0\n180,1.5\n720,0\n")
    slug, water = (f"WPOLYMER\n 'INJ' {value} 0 /\n/\n" for value in (1.5, 0))
    edit(deck, " 12*90 /\n", f" 2*90 /\n{slug}TSTEP\n 6*90 /\n{water}TSTEP\n 4*90 /\n")
    edit(deck, "SCHEDULE", "SUMMARY\nFOPT\nFWPT\nFWIT\nFCIT\nSCHEDULE")
    summary = plain_flow(deck, *GRID_STEPPING)
    assert summary.numpy_vector("FCIT")[-1] > 1e5
    prices = {"FOPT": 400, "FWPT": -60, "FWIT": -30, "FCIT": -4}
    assert result["npv"] == pytest.approx(npv_of(summary, LIFT_DAYS, prices), rel=2e-3)


def test_a_snippet_begins_when_its_well_does(study):
    head, completion = (
        "WELSPECS\n 'NEW' 'G' 5 9 1* OIL /\n/\n",
        "COMPDAT\n 'NEW' 2* 1 1 OPEN 2* 0.2 /\n/\n",
    )
    control = "WCONPROD\n 'NEW' OPEN LRAT 3* 50 1* 120 /\n/\n"
    set_schedule(study, WELLS + steps(3) + head + completion + steps(1) + control + steps(12))
    append(study, snippet("rate", "WELTARG\n 'NEW' LRAT {{ 50 * value }} /\n/"))
    assert problem_of(study).decisions[-1].periods == ((480 * 86400, 1920 * 86400),)


EFFICIENCY = "WEFAC\n 'INJ-1' {{ value / 2 }} /\n/"


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (snippet("x", EFFICIENCY + "\nTSTEP\n 1 /"), "x.keywords: .*TSTEP adds dates"),
        (
            snippet(
                "x", EFFICIENCY + "\n{% if value > 1.9 %}\nDATES\n 1 JAN 2040 /\n/\n{% endif %}"
            ),
            "value = 2 .*DATES adds dates",
        ),
        (snippet("x", EFFICIENCY + "\nINCLUDE\n 'study.toml' /"), "INCLUDE reads other files"),
        (snippet("x", "WEFAC\n 'INJ-1' {{ value /\n/"), "x.keywords: its line"),
        (snippet("x", "WEFAC\n 'INJ-1' {{ value }} /"), "WEFAC: has no closing slash"),
        (
            snippet("x", "WEFAC\n 'INJ-1' much{{ value }} /\n/".replace("WEFAC", "WPIMULT")),
            "Flow cannot read WPIMULT",
        ),
        (snippet("x", EFFICIENCY.replace("WEFAC", "XEFAC")), "Flow cannot read XEFAC"),
        (snippet("x", EFFICIENCY.replace("/ 2", "/ previous")), "previous = 0: division by zero"),
        (snippet("x", EFFICIENCY.replace("value", "valeu")), "'valeu' is undefined"),
        (snippet("x", EFFICIENCY.replace("value / 2", "value.__class__")), "unsafe"),
        (snippet("x", EFFICIENCY.replace("value / 2", "'nan' | float")), "has nan"),
        (snippet("x", EFFICIENCY.replace("{{ value / 2 }}", "1")), "the same at every value"),
        (
            snippet("x", EFFICIENCY.replace("INJ-1", "INJ-9")),
            "'INJ-9', and the deck has no such well",
        ),
        (snippet("x", EFFICIENCY.replace("INJ-1", "*NONE")), "no such well"),
        (
            snippet("x", EFFICIENCY.replace("INJ-1", "INJ*")) + "\n" + snippet("y", EFFICIENCY),
            "y.keywords: it sets the WEFAC of INJ-1, as x does",
        ),
        (
            snippet("x", "GCONPROD\n 'G*' ORAT {{ value }} /\n/")
            + '\n[groups.G]\nmode = "LRAT"\nvalue = 9',
            "undo what groups.G decides",
        ),
        (
            snippet("x", EFFICIENCY.replace("2", "x")) + "\n[variables]\nx = 1",
            "'x' is undefined. A snippet has",
        ),
        (snippet("x", "GEFAC\n 'H' {{ value }} /\n/"), "no such group"),
        (
            snippet("x", "WELTARG\n 'PRO-1' LRAT {{ value }} /\n/"),
            r"undo what wells.PRO-\* decides for PRO-1",
        ),
        (snippet("value", EFFICIENCY), "decisions.value: that is the name of a column"),
        (snippet("x", EFFICIENCY, "min = 0"), "give both min and max"),
        (
            snippet("x", EFFICIENCY, "min = 0\nmax = 1\ninitial = 3"),
            "x.initial: should be a number from 0 to 1",
        ),
        (
            snippet("x", EFFICIENCY, "choices = [1, 2]\ninitial = 3"),
            "x.initial: is none of the choices",
        ),
        (snippet("x", EFFICIENCY, 'choices = ["a\\nDATES"]'), "has a line break"),
        ("[decisions.x]\nmin = 0\nmax = 1", "decisions.x: its value changes nothing in the deck"),
        ("[decisions.lift-gas]\nmin = 0\nmax = 1", "a name has only letters"),
        (
            "[decisions.days]\nmin = 100\nmax = 120",
            "decisions.days: it changes the schedule's dates",
        ),
    ],
)
def test_bad_input_names_the_file_the_key_and_the_cause(study, table, cause):
    if "decisions.days" in table:
        as_template(study, ("16*120", "16*{{ days }}"))
    append(study, table)
    with pytest.raises(pipeline.InputError, match=rf"study.toml, line \d+: .*{cause}"):
        problem_of(study)


def test_check_lists_them_and_refuses_a_bad_one_with_code_2(lift):
    assert "lift_1: 0 to 30000 Sm3/d, starting at 10000" in wellopt("check", lift).stdout
    edit(lift, "'P3'", "'P4'")
    assert "decisions.lift_3.keywords" in wellopt("check", lift, code=2).stderr


def test_a_negative_value_is_written_as_a_number(study, tmp_path):
    append(study, snippet("x", EFFICIENCY.replace("/ 2", "/ -2"), "min = -2\nmax = -0.5"))
    problem, path = problem_of(study), tmp_path / "plan.csv"
    write_controls(path, problem.initial, problem.decisions, problem.grid, problem.initial > 99)
    assert rows_of(path)[-1]["value"] == "-1.25"
    assert (problem_of(study, path).initial == problem.initial).all()


def test_an_edit_that_only_another_value_shows_makes_a_new_run(study):
    as_template(
        study, ("260 /\n/\n", "260 /\n/\n{% if high %}\nINCLUDE\n 'HIGH.INC' /\n{% endif %}\n")
    )
    (included := study.with_name("HIGH.INC")).write_text("WEFAC\n 'INJ-1' 0.5 /\n/\n")
    append(study, "[decisions.high]\nchoices = [false, true]")
    seen = {Run(Options(study)).fingerprint}
    edit(included, "0.5", "0.6")
    seen.add(Run(Options(study)).fingerprint)
    edit(study.with_name("FIELD.DATA.j2"), "{% endif %}", "WEFAC\n 'INJ-2' 0.5 /\n/\n{% endif %}")
    assert len(seen | {Run(Options(study)).fingerprint}) == 3


def test_a_snippet_follows_a_record_that_a_variable_moves(study):
    undoing = "{% if n == when %}\nWEFAC\n 'INJ-1' 0.1 /\n/\n{% endif %}\n"
    loop = f"{{% for n in range(16) %}}\n{undoing}{steps(1)}{{% endfor %}}\n"
    as_template(study, (steps(16), loop))
    append(study, f"[decisions.when]\nchoices = [2, 9]\n{snippet('x', EFFICIENCY)}")
    problem = problem_of(study)
    (plan := problem.initial.copy())[-2] = 1
    by_step = problem.case(0).schedule(plan).split("DATES")
    assert [step for step, text in enumerate(by_step) if "'INJ-1' 0.5" in text] == [0, 9]


def test_a_choice_between_the_bounds_is_tried_before_the_search(study):
    shut = "{% if x == 'b' %}\nWELOPEN\n 'PRO-1' SHUT /\n/\n{% endif %}\n"
    as_template(study, (steps(16), steps(8) + shut + steps(8)))
    append(study, '[decisions.x]\nchoices = ["a", "b", "c"]')
    with pytest.raises(pipeline.InputError, match="dates between which the study sets PRO-1"):
        problem_of(study)


def test_a_variable_that_cannot_matter_is_refused_or_named(study):
    as_template(study, ("END", "WEFAC\n 'INJ-1' {{ x }} /\n/\nEND"))
    append(study, "[decisions.x]\nmin = 0.1\nmax = 1")
    with pytest.raises(pipeline.InputError, match="changes nothing in the deck up to the end"):
        problem_of(study)
    edit(study.with_name("FIELD.DATA.j2"), "3* 60", "3* {{ 60 * x }}")
    assert any("no effect on the LRAT of PRO-1" in text for text in problem_of(study).warnings)


def test_a_variable_that_only_a_snippet_uses_is_no_slip(study):
    append(study, snippet("x", EFFICIENCY.replace("2", "most")) + "\n[variables]\nmost = 2")
    assert problem_of(study).warnings == []
