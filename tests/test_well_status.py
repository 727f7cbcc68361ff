"""Whether a well runs, as sums, costs and warnings see it."""

import pytest
from plain_decks import plain_npv
from support import (
    WELLS,
    append,
    case_of,
    edit,
    evaluating,
    problem_of,
    rows_of,
    set_schedule,
    wellopt,
)

import pipeline
from pipeline.evaluation.stand_ins import StandIns
from pipeline.flow.job import Job


def refusal(study):
    with pytest.raises(pipeline.InputError) as error:
        problem_of(study)
    return str(error.value)


def test_a_pressure_target_that_lets_nothing_flow_is_named_as_the_cause(tmp_path, engine):
    case = case_of("wells/bhp-shut", tmp_path)
    found = pipeline.simulate(case / "study.toml", controls=case / "plan.csv", engine=engine)
    (warning,) = (one for one in found["warnings"] if "INJ-2" in one)
    assert "the plan's BHP of 220 bar is below the reservoir's pressure there" in warning


@pytest.mark.parametrize(
    ("condition", "is_refused"),
    [
        ("WWCT 'PRO-*' < 0.5", True),
        ("WWCT 'PRO-*' > 0.9 OR /\n WOPR 'PRO-*' .LE. 1", True),
        ("WWCT 'PRO-*' > 0.9", False),
        ("WWCT 'PRO-*' > 0.9 AND /\n WOPR 'PRO-*' < 1", False),
        ("WWCT 'PRO-1' < 0.5", False),
    ],
)
def test_an_action_that_could_open_an_undrilled_well_is_refused(tmp_path, condition, is_refused):
    case = case_of("wells/drill-action-question", tmp_path)
    edit(case / "CASE.DATA", "WWCT 'PRO-*' < 0.5", condition)
    if is_refused:
        assert "an action could open PRO-3 before it is drilled" in refusal(case / "study.toml")
    else:
        found = pipeline.simulate(case / "study.toml", controls=case / "undrilled.csv")
        assert not any(found["wells"]["PRO-3"].values())


def test_a_well_at_a_rate_of_zero_takes_no_lift_gas(tmp_path):
    case = case_of("wells/lift-gas-zero-rate", tmp_path)
    found = pipeline.simulate(case / "study.toml", controls=case / "plan.csv", engine="native")
    lifted = [4] * 4 + [3] * 4
    lift = sum(0.2 * 5000 * 120 * n / 1.1 ** (120 * k / 365) for k, n in enumerate(lifted, 1))
    assert found["npv"] == pytest.approx(plain_npv(case / "RIGHT.DATA", 960, 8) - lift, rel=1e-3)


def test_it_takes_it_again_when_it_resumes(tmp_path):
    case = case_of("wells/lift-gas-zero-rate", tmp_path)
    (case / "plan.csv").write_text("day,PRO-1\n0,60\n240,0\n480,60\n")
    problem = problem_of(case / "study.toml", case / "plan.csv")
    controls = problem.case(0).controls(problem.initial)
    assert "'LIFT' 0 /" in controls[2]
    assert "'LIFT' 5000 /" in controls[4]


def test_a_minimum_liquid_rate_does_not_end_a_pause_for_good(tmp_path):
    case = case_of("wells/wecon-min-liquid", tmp_path)
    found = pipeline.simulate(case / "study.toml", controls=case / "pause.csv", engine="embedded")
    assert found["npv"] == pytest.approx(32_241_055, rel=1e-3)


def test_a_later_welopen_that_undoes_a_water_cut_limit_is_warned_of(tmp_path):
    study = case_of("wells/water-cut-undone-by-welopen", tmp_path) / "study.toml"
    (warning,) = problem_of(study).warnings
    assert "shut PRO-4 by 2032-09-27, the deck's WELOPEN of that date opens it again" in warning


def test_a_ramp_needs_as_many_steps_as_its_limits_do(tmp_path):
    case = case_of("wells/ramp-refused", tmp_path)
    for controls in (None, case / "start.csv"):
        problem = problem_of(case / "study.toml", controls)
        sums = problem.initial.sum(axis=0)
        assert sums[0] <= 120 + 1e-9
        assert sums[4:].min() >= 320 - 1e-9
        assert abs(problem.initial[:, 1:] - problem.initial[:, :-1]).max() <= 20 + 1e-9
    edit(case / "study.toml", "max_change = 20", "max_change = 10")
    assert "no plan meets all of these together" in refusal(case / "study.toml")


@pytest.mark.parametrize("method", ["auto", "cmaes"])
@pytest.mark.long
def test_a_search_passes_over_plans_too_simple_for_the_limits(tmp_path, out, method):
    study = case_of("wells/ramp-traceback", tmp_path) / "study.toml"
    pipeline.run(study, out, method=method)
    rows = rows_of(out / "controls_by_date.csv")
    sums = [sum(float(value) for key, value in row.items() if key != "date") for row in rows]
    assert sums[0] <= 120 + 1e-9
    assert sums[-1] >= 320 - 1e-9


def test_wells_that_a_rule_shuts_do_not_meet_a_sum(tmp_path, out):
    study = case_of("wells/sum-met-by-shut-wells", tmp_path) / "study.toml"
    result = pipeline.run(study, out, engine="native")
    assert (result["baseline"], result["feasible"]) == ("deck", True)
    liquid = result["totals"]["FOPT"] + result["totals"]["FWPT"]
    assert liquid == pytest.approx(280 * 1600, rel=1e-3)
    edit(study, "min = 0.5, max = 0.99", "min = 0.5, max = 0.8")
    found = pipeline.simulate(study)
    assert not found["feasible"]
    assert any("the sum of PRO-* is below 280" in warning for warning in found["warnings"])


def test_a_sum_counts_no_flow_twice(tmp_path):
    study = case_of("wells/sum-pattern-counts-group", tmp_path) / "study.toml"
    assert "the flow of PRO-1 would count twice" in refusal(study)
    edit(study, 'wells = "PRO*"', 'wells = ["PRO", "FIELD"]')
    append(study, '[groups.FIELD]\nmode = "LRAT"\nmin = 0\nmax = 400\ninitial = 20')
    assert "the flow of PRO-1 would count twice" in refusal(study)


def test_a_sum_passes_over_no_flow_that_it_names(tmp_path):
    study = case_of("wells/sum-pattern-skips-deck-wells", tmp_path) / "study.toml"
    assert "'PRO-*' also names PRO-3, PRO-4" in refusal(study)
    edit(study, 'wells = "PRO-*"', 'wells = "*-[12]"')
    assert "at most 150, counting PRO-1, PRO-2\n" in wellopt("check", study).stdout


def test_nor_over_a_well_whose_target_is_a_udq(study):
    udq = "UDQ\n ASSIGN FUCAP 60 /\n/\n"
    set_schedule(study, f"{WELLS}{udq}WCONPROD\n 'PRO-1' OPEN LRAT 3* FUCAP 1* 120 /\n/\n")
    append(study, '[[constraints]]\nwells = "PRO-*"\nmax = 200')
    assert "a UDQ or an action sets the target of PRO-1" in refusal(study)


def test_an_action_that_overrules_the_plan_is_named(study):
    opens = "WCONPROD\n 'PRO-*' OPEN LRAT 3* 90 1* 120 /\n/\n"
    set_schedule(study, f"{WELLS}ACTIONX\n 'A' /\n FOPT > 1000 /\n/\n{opens}ENDACTIO\n")
    (plan := study.with_name("plan.csv")).write_text("day,PRO-1\n0,0\n")
    warnings = "\n".join(pipeline.simulate(study, controls=plan)["warnings"])
    assert "An action of the deck runs PRO-1 while the plan has it shut" in warnings
    assert "An action of the deck runs PRO-2 above the plan's target" in warnings


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("[economics]", '[[constraints]]\nwells = "PRO-*"\nmax = 240\n[economics]', "is above 240"),
        ("max = 200", "max = 200\nbhp_limit = 150", "PRO-3 passes its bhp_limit of 150"),
        ("max = 200", "max = 200\nrate_limits = { WRAT = 30 }", "passes its WRAT limit of 30"),
        ("max = 200", "max = 200\navailable = { end = 2030-05-01 }", "outside its available"),
    ],
)
def test_a_limit_that_an_action_breaks_binds_a_plan_as_it_does_a_baseline(study, old, new, said):
    opens = "WCONPROD\n 'PRO-*' OPEN LRAT 3* 90 1* 50 /\n/\n"
    set_schedule(study, f"{WELLS}ACTIONX\n 'A' /\n YEAR > 2030 /\n/\n{opens}ENDACTIO\n")
    edit(study, old, new)
    found = pipeline.simulate(study)
    assert not found["feasible"]
    assert any(said in warning for warning in found["warnings"])


def test_a_failed_realisation_does_not_make_a_plan_break_a_sum(tmp_path):
    case = case_of("ensembles/ensemble-order-refused", tmp_path)
    edit(study := case / "study.toml", 'initial = "deck"', "initial = 70\nwater_cut_limit = 0.999")
    edit(study, "[realizations]", "[realizations]\nmin_success = 1")
    append(study, '[[constraints]]\nwells = "PRO-*"\nmin = 200')
    problem = problem_of(study)
    first, second = problem.initial.copy(), problem.initial.copy()
    first[0] = second[1] = 0
    with evaluating(problem, tmp_path) as evaluator:
        jobs = [Job(one, plan) for plan in (first, second) for one in evaluator.cases]
        results = [outcome.volumes for outcome in evaluator.simulator.run(jobs)]
    scores = StandIns(evaluator.objective)
    assert scores.score(first, results[:2]).violation == 0
    assert scores.score(second, [results[2], None]).violation == 0


def test_a_start_from_the_decks_pressures_says_where_it_leaves_an_available_well_shut(study):
    set_schedule(study, f"{WELLS}TSTEP\n 120 /\nWELOPEN\n 'INJ-1' SHUT /\n/\n")
    append(study, '[wells.INJ-1]\nmode = "BHP"\nmin = 220\nmax = 300\ninitial = "deck"')
    append(study, 'available = "always"')
    (warning,) = problem_of(study).warnings
    assert warning.startswith("From 2030-05-01 the deck gives no BHP for INJ-1 to start from")


def test_a_well_for_which_a_priced_udq_has_no_value_is_named(study):
    set_schedule(study, f"{WELLS}UDQ\n ASSIGN WUOIL 'PRO-1' 2 /\n UNITS WUOIL SM3/DAY /\n/\n")
    edit(study, "[economics]", '[economics]\ncosts = { "WUOIL:PRO-*" = 1 }')
    warnings = pipeline.simulate(study)["warnings"]
    assert any("only zeros for WUOIL:PRO-2" in warning for warning in warnings)
