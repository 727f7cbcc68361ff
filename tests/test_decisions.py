"""Water-cut limits and drilling, against plain Flow on decks that say the same."""

import numpy as np
import pytest
from support import (
    WELLS,
    append,
    edit,
    evaluating,
    problem_of,
    quickstart_npv,
    rows_of,
    set_schedule,
)
from test_vectors import DAYS, plainly

import pipeline
from pipeline.problem.baselines import break_even

RATES = 'mode = "LRAT"\nmin = 0\nmax = 200\ninitial = "deck"'
NO_CHECK = "[simulator]\ncheck_gain = false"


def npv_with(study, schedule):
    """By plain Flow. The study's deck stays as it was."""
    deck = study.parent / "QUICKSTART.DATA"
    own = deck.read_text()
    set_schedule(study, schedule)
    npv = quickstart_npv(plainly(study), DAYS)
    deck.write_text(own)
    return npv


def steps(count):
    return f"TSTEP\n {count}*120 /\n"


def status(name, word):
    return f"WELOPEN\n '{name}' {word} /\n/\n"


@pytest.mark.parametrize("rates", [RATES, ""], ids=["beside a rate", "alone"])
def test_a_water_cut_limit_shuts_a_well_for_good(study, engine, rates):
    later = "WCONPROD\n 'PRO-*' OPEN LRAT 3* 60 1* 119 /\n/\n"
    set_schedule(study, WELLS + steps(12) + later + steps(4))
    edit(study, RATES, f"{rates}\nwater_cut_limit = 0.6")
    expected = npv_with(study, f"{WELLS}WECON\n 'PRO-*' 2* 0.6 2* WELL /\n/\n{steps(16)}")
    result = pipeline.simulate(study, engine=engine)
    # Flow 2022.10 tries a shut well again at the deck's later target, and the run says so.
    retried = engine == "native" and any("again" in text for text in result["warnings"])
    assert retried or result["npv"] == pytest.approx(expected, rel=2e-3)
    assert not any("shut by" in text for text in result["warnings"])


def test_a_remedy_that_the_water_cut_takes_over_is_named(study):
    set_schedule(study, f"{WELLS}WECON\n 'PRO-1' 3* 500 1* CON /\n/\n{steps(16)}")
    edit(study, RATES, "water_cut_limit = 0.9")
    assert sum("PRO-1 now shut the well" in text for text in problem_of(study).warnings) == 1


@pytest.mark.parametrize("rates", [RATES, ""], ids=["beside a rate", "alone"])
def test_a_record_that_would_undo_a_shut_in_is_named(study, rates):
    own = "WECON\n 'PRO-1' 1 /\n/\n"
    later = "WCONPROD\n 'PRO-*' OPEN LRAT 3* 60 1* 119 /\n/\n"
    set_schedule(study, WELLS + own + steps(3) + later + steps(13))
    edit(study, RATES, f"{rates}\nwater_cut_limit = 0.6")
    (warning,) = (text for text in problem_of(study).warnings if "opens it again" in text)
    assert "PRO-1 by 2030-12-27" in warning


def with_drilling(study, rigs=1):
    edit(study, '"PRO-*"', "PRO-1")
    edit(study, RATES, f"{RATES}\ndrilling = {{ days = 240, cost = 1e6 }}")
    append(study, '[wells."PRO-[23]"]\ndrilling = { days = 120, cost = 2e6, optional = true }')
    append(study, f"[drilling]\nrigs = {rigs}")


def test_a_programme_opens_its_wells_in_turn_and_pays_for_them(study, engine, tmp_path):
    with_drilling(study)
    (controls := tmp_path / "plan.csv").write_text(
        "day,PRO-1 DRILL,PRO-2 DRILL,PRO-3 DRILL\n0,1,0,2\n"
    )
    shut = "".join(status(f"PRO-{number}", "SHUT") for number in (1, 2, 3))
    turns = steps(1) + status("PRO-3", "OPEN") + steps(2) + status("PRO-1", "OPEN") + steps(13)
    costs = 2e6 / 1.1 ** (120 / 365) + 1e6 / 1.1 ** (360 / 365)
    result = pipeline.simulate(study, controls=controls, engine=engine)
    assert result["npv"] == pytest.approx(npv_with(study, WELLS + shut + turns) - costs, rel=2e-3)
    assert result["warnings"] == []


def test_the_baseline_drills_all_in_the_decks_order_with_two_rigs(study):
    with_drilling(study, rigs=2)
    shut = "".join(status(f"PRO-{number}", "SHUT") for number in (1, 2, 3))
    turns = (
        steps(1)
        + status("PRO-2", "OPEN")
        + steps(1)
        + status("PRO-1", "OPEN")
        + status("PRO-3", "OPEN")
    )
    costs = 2e6 / 1.1 ** (120 / 365) + 3e6 / 1.1 ** (240 / 365)
    expected = npv_with(study, WELLS + shut + turns + steps(14)) - costs
    assert pipeline.simulate(study, baseline="deck")["npv"] == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    "breaks", ["{ start = 2030-03-01, end = 2030-08-29 }", '["2030-03-01", 2030-08-29]']
)
def test_the_baseline_keeps_to_a_rigs_break_and_to_max_wells(study, breaks):
    with_drilling(study)
    append(study, f"max_wells = 2\nbreaks = [{breaks}]")
    shut = "".join(status(f"PRO-{number}", "SHUT") for number in (1, 2, 3))
    turns = steps(4) + status("PRO-1", "OPEN") + steps(1) + status("PRO-2", "OPEN") + steps(11)
    costs = 1e6 / 1.1 ** (480 / 365) + 2e6 / 1.1 ** (600 / 365)
    expected = npv_with(study, WELLS + shut + turns) - costs
    assert pipeline.simulate(study, baseline="deck")["npv"] == pytest.approx(expected, rel=2e-3)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ("max_wells = 0", "drilling.max_wells: no plan can meet it, as PRO-1 must be drilled"),
        ("breaks = [[2030-06-01, 2030-01-01]]", r"drilling.breaks\[1\]: end is not after start"),
        ("breaks = [{ start = 2030-01-01, end = 2030-06-01, rig = 2 }]", "there is no rig 2"),
        ("breaks = [[2030-06-01, 2040-01-01]]", "PRO-1.drilling: .*shorten the breaks"),
    ],
)
def test_rigs_that_no_plan_can_keep_to_are_refused(study, keys, cause):
    with_drilling(study)
    append(study, keys)
    with pytest.raises(pipeline.InputError, match=cause):
        problem_of(study)


def with_too_many_candidates(study):
    edit(study, RATES, "drilling = { days = 720, cost = 1e6, optional = true }")


def npv_of_drilling(study, first, second, wells=WELLS):
    shut = "".join(status(f"PRO-{number}", "SHUT") for number in (1, 2, 3, 4))
    turns = steps(6) + status(first, "OPEN") + steps(6) + status(second, "OPEN") + steps(4)
    costs = 1e6 / 1.1 ** (720 / 365) + 1e6 / 1.1 ** (1440 / 365)
    return npv_with(study, wells + shut + turns) - costs


@pytest.mark.long
def test_a_run_chooses_among_more_wells_than_there_is_time_for(study, out):
    with_too_many_candidates(study)
    edit(study, "max_steps = 8", "max_steps = 2")
    append(study, NO_CHECK)
    wells = f"{WELLS}WCONPROD\n 'PRO-1' OPEN LRAT 3* 1 1* 120 /\n/\n"
    set_schedule(study, wells + steps(16))
    result = pipeline.run(study, out, budget=6, workers=1)
    expected = npv_of_drilling(study, "PRO-1", "PRO-2", wells)
    assert result["baselines"]["deck"] == pytest.approx(expected, rel=2e-3)
    first, second = (one["well"] for one in result["drilling"] if one["rig"])
    assert result["gain"] > 0
    assert result["npv"] == pytest.approx(npv_of_drilling(study, first, second, wells), rel=2e-3)
    chosen = [row["well"] for row in rows_of(out / "controls.csv") if row["value"] != "0"]
    assert chosen == sorted([first, second])


def test_a_controls_file_with_too_many_wells_pays_only_for_those_that_fit(study, tmp_path):
    with_too_many_candidates(study)
    (controls := tmp_path / "plan.csv").write_text(
        "day,PRO-1 DRILL,PRO-2 DRILL,PRO-4 DRILL\n0,1,2,3\n"
    )
    result = pipeline.simulate(study, controls=controls)
    assert result["npv"] == pytest.approx(npv_of_drilling(study, "PRO-4", "PRO-2"), rel=2e-3)
    assert "The horizon has no time to drill PRO-1: left out." in result["warnings"]


def test_a_score_caps_only_the_rates_that_can_go_unmet(study, tmp_path):
    with_drilling(study)
    append(study, '[wells.INJ-1]\nmode = "BHP"\nmin = 230\nmax = 260')
    append(study, '[wells.PRO-4]\nwater_cut_limit = 0.9\n[groups.G]\nmode = "LRAT"\nvalue = 999')
    problem = problem_of(study)
    with evaluating(problem, tmp_path, workers=1) as evaluator:
        (score,) = evaluator([problem.initial])
    rows = dict(zip((one.label for one in problem.decisions), score.delivered, strict=True))
    assert rows.pop("PRO-1")[:3] == pytest.approx([np.inf, np.inf, 60])  # Drilled by day 240.
    assert rows.pop("G LRAT")[:3] == pytest.approx([60, 60, 120])
    assert {"INJ-1", "PRO-2", "PRO-4 WCUT", "PRO-1 DRILL"} < rows.keys()
    assert np.isposinf(list(rows.values())).all()


def test_a_well_has_no_adjustments_before_it_is_drilled(study, tmp_path):
    with_drilling(study)
    (controls := tmp_path / "plan.csv").write_text("day,PRO-1 LRAT\n0,10\n120,20\n240,60\n480,70\n")
    free = pipeline.simulate(study, controls=controls)["npv"]
    edit(study, "[economics]", "[economics]\ncontrol_change_cost = 1e5")
    result = pipeline.simulate(study, controls=controls)
    assert result["adjustments"] == 1
    assert free - result["npv"] == pytest.approx(1e5 / 1.1 ** (480 / 365))


@pytest.mark.parametrize("prices", ["", "[[economics.changes]]\ndate = 2032-08-18\noil = 300"])
def test_a_limit_on_the_water_cut_is_no_adjustment(study, prices):
    edit(study, RATES, f"{RATES}\nwater_cut_limit = {{ min = 0.5, max = 0.99 }}")
    append(study, prices)
    assert len(set(break_even(problem_of(study)))) == 1 + bool(prices)
    free = pipeline.simulate(study, baseline="reactive")["npv"]
    edit(study, "[economics]", "[economics]\ncontrol_change_cost = 1e5")
    assert pipeline.simulate(study, baseline="reactive")["npv"] == free


def with_a_shut_candidate(study, initial, later=""):
    shut = "WCONPROD\n 'PRO-1' SHUT LRAT 3* 60 1* 120 /\n/\n"
    set_schedule(study, WELLS + shut + steps(4) + later + steps(12))
    edit(study, '"PRO-*"', "PRO-1")
    drilling = "drilling = { days = 240, cost = 1e6 }"
    edit(study, 'initial = "deck"', f'initial = {initial}\navailable = "always"\n{drilling}')


@pytest.mark.parametrize("baseline", ["deck", "reactive"])
def test_the_baselines_open_a_drilled_well_that_the_deck_keeps_shut(study, baseline):
    with_a_shut_candidate(study, 60)
    limit = "WECON\n 'PRO-*' 2* 0.8043478 2* WELL /\n/\n" * (baseline == "reactive")
    turn = status("PRO-1", "SHUT") + steps(2) + status("PRO-1", "OPEN") + steps(14)
    expected = npv_with(study, WELLS + limit + turn) - 1e6 / 1.1 ** (240 / 365)
    assert pipeline.simulate(study, baseline=baseline)["npv"] == pytest.approx(expected, rel=2e-3)


def test_a_run_says_that_its_baselines_drill_a_well_in_vain(study, out):
    with_a_shut_candidate(study, '"deck"')
    append(study, NO_CHECK)
    assert "pay to drill PRO-1" in " ".join(pipeline.run(study, out, budget=2)["warnings"])


def test_a_drilled_well_that_nothing_can_open_is_refused(study):
    with_a_shut_candidate(study, 60)
    edit(study, 'available = "always"', "")
    with pytest.raises(pipeline.InputError, match=r"never runs PRO-1.*available"):
        problem_of(study)


def test_a_drilled_well_that_only_the_plan_opens_early_is_named(study):
    with_a_shut_candidate(study, 60, later=status("PRO-1", "OPEN"))
    assert "until 2031-04-26 in the baselines" in " ".join(problem_of(study).warnings)


@pytest.mark.long
def test_a_run_with_every_kind_is_reproduced_from_both_its_tables(study, out):
    with_drilling(study)
    edit(study, RATES, f"{RATES}\nmax_change = 20\nwater_cut_limit = {{ min = 0.5, max = 0.99 }}")
    edit(study, "max_steps = 8", "max_steps = 2")
    append(study, f'[groups.G]\nmode = "LRAT"\nmin = 50\nmax = 400\ninitial = "deck"\n{NO_CHECK}')
    result = pipeline.run(study, out, budget=16)
    assert result["gain"] > 0
    assert sum(result["gain_parts"].values()) == pytest.approx(result["gain"])
    rows = rows_of(out / "controls.csv")
    assert {row["mode"] for row in rows} == {"LRAT", "WCUT", "DRILL"}
    assert [row["well"] for row in rows_of(out / "drilling.csv")] == [
        one["well"] for one in result["drilling"]
    ]
    plans = [
        problem_of(study, out / name).initial for name in ("controls.csv", "controls_by_date.csv")
    ]
    assert np.array_equal(*plans)
    assert np.abs(np.diff(plans[0][0])).max() <= 20 + 1e-6
    assert pipeline.simulate(study, controls=out / "controls.csv")["npv"] == pytest.approx(
        result["npv"]
    )
    page = (out / "report.html").read_text()
    assert all(text in page for text in ("The drilling programme", "Group G on LRAT", "water-cuts"))
    assert all(word in (out / "schedule.inc").read_text() for word in ("WECON", "SHUT"))


@pytest.mark.parametrize(
    ("lines", "cause"),
    [
        ("[wells.INJ-1]\nwater_cut_limit = 0.9", "water_cut_limit: INJ-1 produces no water"),
        ("[wells.PRO-1]\nwater_cut_limit = 90", "water_cut_limit.*less than or equal to 1"),
        ("[wells.PRO-1]\nmax = 5\nwater_cut_limit = 0.9", "mode is missing"),
        ('[wells."INJ-*"]\ndrilling.days = 1000', "does not fit.*INJ-2 is ready on day 2000"),
        ("[wells.INJ-1]\ndrilling = { days = 1920, optional = true }", "takes 1920 days of 1920"),
    ],
)
def test_bad_input_names_its_key(study, lines, cause):
    append(study, lines)
    with pytest.raises(pipeline.InputError, match=cause):
        problem_of(study)


def test_a_well_that_has_flowed_cannot_be_drilled(study):
    with_drilling(study)
    edit(study, "days = 1920", "start = 2030-05-01\ndays = 1800")
    with pytest.raises(pipeline.InputError, match="drilling: PRO-1 already flows on 2030-01-01"):
        problem_of(study)


def test_the_decks_own_say_in_a_drilled_well_is_named(study):
    with_drilling(study)
    set_schedule(
        study, WELLS + status("PRO-1", "SHUT") + steps(3) + status("PRO-1", "OPEN") + steps(13)
    )
    assert "keeps PRO-1 from flowing until 2030-12-27" in " ".join(problem_of(study).warnings)
    action = f"ACTIONX\n A 1 /\n FOPR < 50 /\n/\n{status('PRO-2', 'OPEN')}ENDACTIO\n"
    set_schedule(study, WELLS + action + steps(16))
    with pytest.raises(pipeline.InputError, match="an action could open PRO-2"):
        problem_of(study)


def test_a_controls_file_must_keep_to_max_change(study, tmp_path):
    edit(study, RATES, f"{RATES}\nmax_change = 20")
    (controls := tmp_path / "plan.csv").write_text("day,PRO-2\n0,60\n120,80\n240,59\n")
    with pytest.raises(pipeline.InputError, match="PRO-2 changes by 21 on day 240"):
        problem_of(study, controls)
