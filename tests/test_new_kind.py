"""A kind of decision that is one module and one line of the registry, against plain Flow."""

import shutil
from dataclasses import replace

import numpy as np
import pytest
from distributed import LocalCluster
from support import (
    GRID_STEPPING,
    append,
    edit,
    evaluating,
    plain_flow,
    problem_of,
    quickstart_npv,
    rows_of,
)
from test_vectors import DAYS
from toy_kind import Toy

import pipeline
from pipeline.decisions import registry
from pipeline.deck.case import Role
from pipeline.flow.job import Job
from pipeline.flow.snapshots import can_share, pasts
from pipeline.problem.baselines import initial_is_deck
from pipeline.runs.check import check_study

PRICE = 2e5
VISCOSITY = f'[knobs.viscosity]\nmin = 0.5\nmax = 3\ninitial = 0.5\ncost = {PRICE}\nunit = "cP"'
CHANNEL = "[knobs.channel]\nmin = 100\nmax = 1500\ninitial = 1500"
COLUMN = "[wells.INJ-2]\ncolumn = { min = 8, max = 14 }"
SKIN = "[wells.INJ-1]\nskin = { min = -2, max = 0 }"
PLACES = {
    "viscosity": ("4.5e-5 {} 0 /", 0.5),
    "channel": ("PERMX {}  5 12", 1500),
    "column": ("'INJ-2' 'G' {} 12", 11),
}
"""Where the quickstart's deck has each, with its own value."""


@pytest.fixture(autouse=True)
def registered(monkeypatch):
    monkeypatch.setattr(registry, "KINDS", [*registry.KINDS, Toy])


def deck_with(study, name, **values):
    """The quickstart's deck, with other text in some of the `PLACES`."""
    deck = shutil.copy(study.parent / "QUICKSTART.DATA", study.parent / name)
    for key, value in values.items():
        place, own = PLACES[key]
        edit(deck, place.format(own), place.format(value))
    return deck


def with_toys(study, *tables, rates=False):
    knobs = {name: f"{{{{ {name} }}}}" for name in PLACES if f"knobs.{name}" in "".join(tables)}
    deck_with(study, "TOY.DATA.j2", **knobs)
    edit(study, "QUICKSTART.DATA", "TOY.DATA.j2")
    edit(study, '"PRO-*"', "PRO-1")
    edit(study, "initial_steps = 2\nsplit = 2\nmax_steps = 8", "initial_steps = 1\nmax_steps = 1")
    if not rates:
        edit(study, '[wells.PRO-1]\nmode = "LRAT"\nmin = 0\nmax = 200\ninitial = "deck"', "")
    append(study, "\n".join([*tables, "[simulator]\ncheck_gain = false"]))


def flow_npv(deck, viscosity=0.5):
    if "FOPT" not in deck.read_text():
        edit(deck, "SCHEDULE\n", "SUMMARY\nFOPT\nFWPT\nFWIT\nSCHEDULE\n")
    return quickstart_npv(plain_flow(deck, *GRID_STEPPING), DAYS) - PRICE * (viscosity - 0.5)


def toys_of(out):
    return {row["toy"]: float(row["value"]) for row in rows_of(out / "toys.csv")}


def plan_with(problem, **values):
    plan, labels = problem.initial.copy(), [one.name for one in problem.decisions]
    for name, value in values.items():
        plan[labels.index(name)] = value
    return plan


@pytest.mark.parametrize("method", ["gps", "pso", "cmaes", "auto"])
def test_every_method_gains_by_it_and_plain_flow_confirms_that(study, out, tmp_path, method):
    with_toys(study, VISCOSITY, COLUMN, "[optimizer.pso]\npopulation = 4", rates=True)
    result = pipeline.run(study, out, method=method, budget=9, workers=1)
    viscosity, column = (toys_of(out)[name] for name in ("viscosity KNOB", "INJ-2 COLUMN"))
    assert result["gain"] > 0
    assert (viscosity, column) != (0.5, 11)
    assert result["gain_parts"]["toy_costs"] == pytest.approx(-PRICE * (viscosity - 0.5))
    best = shutil.copytree(out / "best", tmp_path / "again") / "TOY.DATA"
    assert PLACES["viscosity"][0].format(viscosity) in best.read_text()
    assert PLACES["column"][0].format(int(column)) in best.read_text()
    assert flow_npv(best, viscosity) == pytest.approx(result["npv"], rel=2e-3)
    again = pipeline.simulate(study, controls=out / "controls.csv", workers=1)
    assert again["npv"] == pytest.approx(result["npv"], rel=1e-5)
    page = (out / "report.html").read_text()
    assert 'id="toys"' in page
    assert f"{viscosity:.10g} cP" in page


def test_edits_of_grid_props_and_wells_are_those_that_a_user_would_make(study, engine, tmp_path):
    with_toys(study, VISCOSITY, CHANNEL, COLUMN, SKIN)
    (controls := tmp_path / "plan.csv").write_text(
        "day,viscosity KNOB (cP),channel KNOB,INJ-2 COLUMN,INJ-1 SKIN\n"
        "0,2,200,8,0\n480,2,200,8,-2\n"
    )
    deck = deck_with(study, "PLAIN.DATA", viscosity=2, channel=200, column=8)
    later = "COMPDAT\n 'INJ-1' 2* 1 1 OPEN 2* 0.2 1* -2 /\n/\n"
    edit(deck, "TSTEP\n 16*120 /", f"TSTEP\n 4*120 /\n{later}TSTEP\n 12*120 /")
    result = pipeline.simulate(study, controls=controls, engine=engine, workers=1)
    assert result["npv"] == pytest.approx(flow_npv(deck, viscosity=2), rel=2e-3)


def test_a_run_from_an_edited_deck_measures_its_gain_from_the_users_own(study, out, tmp_path):
    with_toys(study, VISCOSITY, COLUMN)
    (controls := tmp_path / "plan.csv").write_text("day,viscosity KNOB,INJ-2 COLUMN\n0,2,9\n")
    assert initial_is_deck(problem_of(study))
    assert not initial_is_deck(problem_of(study, controls))
    result = pipeline.run(study, out, controls=controls, budget=1, workers=1)
    own = flow_npv(deck_with(study, "PLAIN.DATA"))
    assert result["baselines"]["deck"] == pytest.approx(own, rel=2e-3)
    assert "4.5e-5 2.0 0 /" in (out / "initial/TOY.DATA").read_text()
    schedule = (out / "schedule.inc").read_text()
    assert "-- Replace PVTW (" in schedule
    assert "\n 'INJ-2' 'G' 9 12" in schedule
    assert any("Pasting schedule.inc is not enough" in text for text in result["warnings"])


def test_a_plan_that_edits_nothing_renders_as_in_a_study_without_the_kind(study):
    with_toys(study, COLUMN, rates=True)
    problem = problem_of(study)
    edit(study, COLUMN, "")
    ours, plain = (Job(one.case(0), one.initial) for one in (problem, problem_of(study)))
    assert pasts(ours) == pasts(plain)


def test_only_a_plan_without_edits_is_simulated_as_the_decks_own_schedule(study):
    with_toys(study, VISCOSITY, "[wells.PRO-2]\nwater_cut_limit = { min = 0.5, max = 1 }")
    restated = "WCONPROD\n 'PRO-2' OPEN LRAT 3* 60 1* 120 /\n/\n"
    edit(study.parent / "TOY.DATA.j2", " 16*120 /\n", f" 8*120 /\n{restated}TSTEP\n 8*120 /\n")
    problem = problem_of(study)
    own, edited = (problem.case(0).deck(plan_with(problem, viscosity=one)) for one in (0.5, 2))
    assert restated in own
    assert restated not in edited
    assert "4.5e-5 2.0 0 /" in edited


def test_plans_share_a_past_only_under_the_same_edits_also_on_a_cluster(study, tmp_path):
    with_toys(study, VISCOSITY, CHANNEL, rates=True)
    problem, late = problem_of(study, engine="embedded"), 60 + 30 * (np.arange(16) >= 12)
    edits = [{}, {"viscosity": 2}, {"channel": 200}]
    plans = [plan_with(problem, **own, **{"PRO-1": rate}) for own in edits for rate in (60, late)]
    histories = [pasts(Job(problem.case(0), plan)) for plan in plans]
    assert len({history[0] for history in histories}) == len(edits)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, protocol="tcp://", **local) as dask,
        evaluating(problem, tmp_path, cluster=dask.scheduler_address) as evaluator,
    ):
        shared = [score.npv for score in evaluator(plans)]
        evaluator(plans)
        assert evaluator.simulator.simulated == evaluator.simulator.tally[Role.FULL] == 6
    unshared = problem_of(study, engine="embedded", share_past=False)
    with evaluating(unshared, tmp_path, workers=1) as whole:
        assert shared == [score.npv for score in whole(plans)]
    assert len(set(shared)) == 6


def test_keywords_that_a_running_simulator_may_not_take_share_no_past(study, tmp_path):
    with_toys(study, SKIN, rates=True)
    problem = problem_of(study, engine="embedded")
    plans = [plan_with(problem, **{"PRO-1": 90}), problem.initial.copy()]
    plans[1][-1, 4:] = -1
    with evaluating(problem, tmp_path, workers=1) as evaluator:
        jobs = [Job(evaluator.cases[0], plan) for plan in plans]
        assert [can_share(evaluator.simulator.spec, job) for job in jobs] == [True, False]


@pytest.mark.long
def test_an_ensemble_on_coarse_models_follows_an_edit_of_props(study, out, tmp_path):
    cases = [f"[[realizations.cases]]\nvariables.channel = {value}" for value in (1500, 400)]
    with_toys(study, VISCOSITY, *cases)
    edit(study.parent / "TOY.DATA.j2", "PERMX 1500  5 12", "PERMX {{ channel }}  5 12")
    edit(study, "budget = 400", "budget = 8\ncoarse = true")
    result = pipeline.run(study, out, workers=1)
    (viscosity,) = toys_of(out).values()
    assert viscosity > 0.5
    assert result["cost"]["coarse"] > 2
    npvs = [
        flow_npv(deck_with(study, "PLAIN.DATA", viscosity=viscosity, channel=channel), viscosity)
        for channel in (1500, 400)
    ]
    assert result["npv"] == pytest.approx(np.mean(npvs), rel=2e-3)
    coarse = (out / "coarse/realization-1/TOY.DATA").read_text()
    assert all(text in coarse for text in (f"4.5e-5 {viscosity} 0 /", "PERMX 400", "\nNNC\n"))


@pytest.mark.parametrize(
    ("table", "reason"),
    [
        (CHANNEL, "a GRID section that changes with the decision channel KNOB"),
        (SKIN, "skins that change in time"),
    ],
    ids=["grid", "keywords"],
)
def test_check_lists_it_and_says_why_it_has_no_coarse_model(study, table, reason):
    with_toys(study, table)
    edit(study, "budget = 400", "coarse = true")
    lines, _ = check_study(study, "embedded")
    assert any(f"no coarse model, as the deck has {reason}" in line for line in lines)
    assert " from " in lines[lines.index("Toys:") + 1]


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ("[knobs.x]\nmin = 0\nmax = 1\ninitial = 0", r"line \d+: knobs.x: no template"),
        ("[knobs.x]\nmin = 0\nmax = 1", "knobs.x.initial: is missing"),
        ("[knob.x]", "knob: unknown key.*knobs"),
        ("[wells.INJ-1]\nskin = { min = 0, mx = 1 }", "wells.INJ-1.skin.mx: unknown key.*max"),
        (
            f"{SKIN}\nmax = 3",
            "Only water_cut_limit, drilling, .* column and skin go without it",
        ),
    ],
)
def test_bad_input_names_its_key(study, table, cause):
    with_toys(study, table)
    with pytest.raises(pipeline.InputError, match=cause):
        problem_of(study)


def test_an_edit_of_dates_is_refused_before_any_simulation(study):
    with_toys(study, "[knobs.x]\nmin = 120\nmax = 130\ninitial = 120")
    edit(study.parent / "TOY.DATA.j2", "16*120", "16*{{ x }}")
    with pytest.raises(pipeline.InputError, match="with x KNOB, a plan would change the schedule"):
        problem_of(study)


def test_an_edit_has_one_value_throughout(study, tmp_path):
    with_toys(study, VISCOSITY)
    (controls := tmp_path / "plan.csv").write_text("day,viscosity KNOB\n0,1\n120,2\n")
    with pytest.raises(pipeline.InputError, match="viscosity KNOB must have one value throughout"):
        problem_of(study, controls)


def test_a_kind_cannot_edit_a_section_that_it_has_not_declared(study):
    with_toys(study, COLUMN)
    problem = problem_of(study)
    toy = problem.kinds.find(Toy)[0]
    mistaken = replace(toy, decisions=(replace(toy.decisions[0], edits=("PROPS",)),))
    with pytest.raises(ValueError, match="edits SCHEDULE"):
        replace(problem.kinds, members=(mistaken,)).edited(problem.deck, (9.0,))
