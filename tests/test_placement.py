"""Wells that move, on real Flow."""

import json
import shutil
from contextlib import closing

import numpy as np
import pytest
from opm.io.ecl_state import EclipseState
from opm.io.parser import ParseContext, Parser, action
from opm.io.schedule import Schedule
from support import (
    GRID_STEPPING,
    HEADER,
    append,
    edit,
    evaluating,
    npv_of,
    plain_flow,
    problem_of,
    require_flow,
    rerun,
    result_of,
    rows_of,
    wellopt,
)

import pipeline
from benchmarks.history_deck import write_history_deck
from pipeline.evaluation.coarse_model import build_coarse_model
from pipeline.evaluation.connect import connect
from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.simulator import Simulator
from pipeline.evaluation.store import Store
from pipeline.runs.example import copy_example

DAYS, PRICES = 150 * np.arange(13), {"FOPT": 400, "FWPT": -40, "FWIT": -20}
PATH = {"HEEL_X": 420, "HEEL_Y": 300, "HEEL_DEPTH": 2004, "TOE_X": 660, "TOE_Y": 420}
PATH["TOE_DEPTH"] = 2013
SEGMENTS = """WELSEGS
 'PRO-1' 2003 2003 1* ABS HF- /
 2 2 1 1 2006.6 2006.6 0.15 0.0001 /
 3 3 1 2 2012.6 2012.6 0.15 0.0001 /
 4 4 2 3 2012.7 2012.6 0.15 0.0001 /
/
COMPSEGS
 'PRO-1' /
 17 4 1 1 2003.6 2009.6 /
 17 4 2 2 2009.6 2015.6 4* 4 /
/
WSEGVALV
 'PRO-1' 4 0.9 1e-4 /
/
"""


@pytest.fixture
def field(tmp_path):
    return copy_example("placement", tmp_path / "field")


def before_controls(study, keywords):
    edit(study.parent / "CHANNEL.DATA", "WCONPROD", f"{keywords}\nWCONPROD")


def plan_with(problem, **by_well):
    plan = problem.initial.copy()
    for row, one in enumerate(problem.decisions):
        plan[row] = by_well.get(one.name.replace("-", "_"), {}).get(one.mode, plan[row])
    return plan


def rendered(study, **by_well):
    """The deck of a plan, and its wells as OPM's parser has them."""
    problem = problem_of(study)
    (path := study.with_name("MOVED.DATA")).write_text(
        problem.case(0).deck(plan_with(problem, **by_well))
    )
    deck = Parser().parse(str(path), ParseContext([("PARSE_MISSING_DIMS_KEYWORD", action.ignore)]))
    return path, {well.name: well for well in Schedule(deck, EclipseState(deck)).get_wells(0)}


def cells_of(well):
    return [(one.i + 1, one.j + 1, one.k + 1) for one in well.connections()]


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    require_flow()
    folder = tmp_path_factory.mktemp("placed")
    study = copy_example("placement", folder)
    edit(study, "[wells.INJ]", '[wells.INJ]\nmode = "RATE"\nmin = 0\nmax = 600\ninitial = "deck"')
    append(study, '[simulator]\nengine = "native"\ncheck_gain = false')
    wellopt("run", study, "--out", folder / "run", "--budget", 16)
    return study, folder / "run"


def test_plain_flow_confirms_the_npv_less_the_lengths_of_the_surveys(finished, tmp_path):
    out, lengths = finished[1], {}
    for line in (out / "surveys.dev").read_text().splitlines():
        if line.startswith("WELLNAME"):
            name, stations = line.split("'")[1], []
        elif line == "-999":
            assert stations[0] == [400, 320, 0, 0]
            lengths[name] = np.linalg.norm(np.diff(stations, axis=0)[:, :3], axis=1).sum()
        else:
            stations.append(list(map(float, line.split())))
    result = result_of(out)
    earned = npv_of(rerun(out / "best", tmp_path / "best"), DAYS, PRICES)
    assert result["npv"] == pytest.approx(earned - 2500 * sum(lengths.values()), rel=1e-5)
    assert result["gain_over_baseline"] > 0.05 * result["npv"]
    table = {row["well"]: float(row["measured_depth"]) for row in rows_of(out / "placement.csv")}
    assert table == pytest.approx(lengths, abs=0.3)
    assert sum(result["gain_split"].values()) == pytest.approx(result["gain"])


def test_the_baselines_are_the_decks_wells_and_pay_for_them(finished, tmp_path):
    study, out = finished
    deck = shutil.copy(study.parent / "CHANNEL.DATA", tmp_path / "OWN.DATA")
    earned = npv_of(plain_flow(deck, *GRID_STEPPING), DAYS, PRICES)
    paid = earned - result_of(out)["baselines"]["deck"]
    assert 3 * 2015 < paid / 2500 < 3 * 2060


@pytest.mark.parametrize("name", ["controls.csv", "controls_by_date.csv"])
def test_the_controls_file_gives_the_plan_again(finished, name):
    study, out = finished
    again = pipeline.simulate(study, controls=out / name)
    assert again["npv"] == pytest.approx(result_of(out)["npv"], rel=1e-9)


def test_the_report_draws_the_wells(finished, browser):
    browser.get((finished[1] / "report.html").as_uri())
    captions = [one.text for one in browser.find_elements("css selector", "#oil-map figcaption")]
    moved = [one["well"] for one in result_of(finished[1])["placement"] if one["moved"]]
    assert "over the oil in place" in captions[0]
    assert [name in text for name, text in zip(moved, captions[1:], strict=True)] == [True] * 3
    assert "from moving the wells" in browser.find_element("css selector", "#gain-split").text
    (oil,) = json.loads((finished[1] / "report.json").read_text())["oil_maps"]
    deck = (finished[0].parent / "CHANNEL.DATA").read_text()
    porosities = np.array(deck.split("PORO")[1].split("/")[0].split(), float).reshape(2, -1)
    assert oil["thicknesses"] == pytest.approx(6 * 0.8 * porosities.sum(axis=0), rel=0.01)


def test_a_plan_that_moves_nothing_is_the_deck(field):
    problem = problem_of(field)
    case = problem.case(0)
    assert not case.for_plan(problem.initial).is_variant
    assert "COMPDAT\n '*' 2* 1 2 OPEN 2* 0.2 /" in case.deck(problem.initial)


def test_every_layout_of_a_search_meets_the_limits(field):
    edit(field.parent / "CHANNEL.DATA", "PORO", "ACTNUM\n 100*0 220*1 100*0 220*1 /\nPORO")
    edit(field.parent / "CHANNEL.DATA", "17  4", "17  7")
    problem, generator = problem_of(field), np.random.default_rng(0)
    space, rows = problem.domain.uniform(1, problem.initial), problem.editing_rows
    layouts = set()
    for _ in range(60):
        plan = space.plan(generator.random(space.size))
        assert np.array_equal(space.plan(space.point(plan)), plan)
        heel, toe, (*second, i, j) = np.split(plan[rows, 0], [3, 6])
        line, columns = np.linspace(heel, toe, 400), 40 * np.array([second, [i, j]]) - 20
        assert np.linalg.norm(toe - heel) <= 300
        assert (line[:, 1] > 200).mean() > 0.2
        assert (columns[:, 1] > 200).all()
        assert np.linalg.norm(line[:, None, :2] - columns, axis=2).min() > 148
        assert np.linalg.norm(columns[0] - columns[1]) >= 150
        layouts.add(plan.tobytes())
    assert len(layouts) > 55


def test_records_of_a_vertical_wells_cells_follow_it(field):
    before_controls(
        field,
        "COMPDAT\n 'PRO-2' 17 13 2 2 OPEN 1* 99 0.2 1* 3 /\n/\n"
        "COMPLUMP\n 'PRO-2' 17 13 2 2 7 /\n/\nWELOPEN\n 'PRO-2' SHUT 17 13 1 /\n/",
    )
    _, wells = rendered(field, PRO_2={"I": 9, "J": 14})
    upper, lower = wells["PRO-2"].connections()
    assert cells_of(wells["PRO-2"]) == [(9, 14, 1), (9, 14, 2)]
    assert (upper.state, lower.state, lower.complnum) == ("SHUT", "OPEN", 7)
    assert lower.cf * 8.64e12 < 30
    assert cells_of(wells["INJ"]) == [(4, 8, 1), (4, 8, 2)]
    assert any("connection factors of PRO-2" in one for one in problem_of(field).warnings)


def test_lumps_segments_and_valves_follow_a_trajectory(field):
    edit(field.parent / "CHANNEL.DATA", "UNIFOUT", "WSEGDIMS\n 1 9 3 /\nUNIFOUT")
    before_controls(field, f"COMPLUMP\n 'PRO-1' 17 4 1 1 5 /\n 'PRO-1' 17 4 2 2 8 /\n/\n{SEGMENTS}")
    path, wells = rendered(field, PRO_1=PATH)
    connections = wells["PRO-1"].connections()
    assert len(connections) > 6
    assert {(one.k, one.complnum) for one in connections} == {(0, 5), (1, 8)}
    by_i = sorted(connections, key=lambda one: one.i)
    assert (by_i[0].segment_number, by_i[-1].segment_number) == (2, 4)
    assert plain_flow(path).numpy_vector("WOPT:PRO-1")[-1] > 1e4


def test_a_bore_that_comes_back_into_a_cell_is_no_lateral(field):
    edit(field.parent / "CHANNEL.DATA", "UNIFOUT", "WSEGDIMS\n 1 9 3 /\nUNIFOUT")
    before_controls(field, SEGMENTS.replace("2003.6 2009.6 /", "2003.6 2016.6 4* 2 /"))
    path, wells = rendered(field, PRO_1=PATH)
    assert len(wells["PRO-1"].connections()) > 6
    assert plain_flow(path).numpy_vector("WOPT:PRO-1")[-1] > 1e4


def test_a_lateral_is_refused_though_its_span_overlaps_no_other(field):
    edit(field.parent / "CHANNEL.DATA", "UNIFOUT", "WSEGDIMS\n 1 9 3 /\nUNIFOUT")
    lateral = SEGMENTS.replace("/\nCOMPSEGS", " 5 5 3 1 2008 2006 0.15 0.0001 /\n/\nCOMPSEGS")
    before_controls(field, lateral.replace("17 4 1 1 2003.6", "17 4 1 3 2003.6"))
    with pytest.raises(pipeline.InputError, match="the well has several laterals"):
        problem_of(field)


HORIZONTAL = (
    "COMPDAT\n" + "".join(f" 'PRO-1' {i} 4 1 1 OPEN 2* 0.2 /\n" for i in (14, 15, 16, 17)) + "/\n"
)


def as_horizontal(study):
    """PRO-1, from its heel at I = 17 to I = 14."""
    own = "COMPDAT\n 'PRO-2' 2* 1 2 OPEN 2* 0.2 /\n 'INJ' 2* 1 2 OPEN 2* 0.2 /\n/\n"
    edit(study.parent / "CHANNEL.DATA", "COMPDAT\n '*' 2* 1 2 OPEN 2* 0.2 /\n/\n", own + HORIZONTAL)
    edit(study.parent / "CHANNEL.DATA", " 3 2 1 3 /", " 3 4 1 3 /")


def test_a_horizontal_wells_zones_keep_their_share_of_the_way(field):
    as_horizontal(field)
    lumps = "".join(f" 'PRO-1' {i} 4 1 1 {1 + (i < 16)} /\n" for i in (14, 15, 16, 17))
    before_controls(field, f"COMPLUMP\n{lumps}/\nWELOPEN\n 'PRO-1' SHUT 3* 1 1 /\n/")
    in_decks_column = {"HEEL_X": 665, "HEEL_Y": 130, "TOE_X": 665, "TOE_Y": 410}
    _, wells = rendered(field, PRO_1=in_decks_column | {"HEEL_DEPTH": 2006, "TOE_DEPTH": 2006})
    found = [(one.j + 1, one.complnum, one.state) for one in wells["PRO-1"].connections()]
    assert found == [(j, 1, "SHUT") if j < 8 else (j, 2, "OPEN") for j in range(4, 12)]
    assert "COMPORD\n 'PRO-1' INPUT" in field.with_name("MOVED.DATA").read_text()


def test_a_lump_by_layer_follows_into_other_layers(field):
    edit(field.parent / "CHANNEL.DATA", "'*' 2* 1 2", "'*' 2* 1 1")
    before_controls(field, "COMPLUMP\n 'PRO-1' 0 0 1 1 4 /\n/")
    connections = rendered(field, PRO_1=PATH)[1]["PRO-1"].connections()
    assert {(one.k, one.complnum) for one in connections} == {(0, 4), (1, 4)}


def test_the_order_of_the_records_does_not_turn_a_well_over(field):
    usual = problem_of(field).initial
    records = "'*' 2* 2 2 OPEN 2* 0.2 /\n '*' 2* 1 1 OPEN"
    edit(field.parent / "CHANNEL.DATA", "'*' 2* 1 2 OPEN", records)
    assert np.array_equal(problem_of(field).initial, usual)


def test_tubing_from_the_surface_keeps_its_length(field):
    edit(field.parent / "CHANNEL.DATA", "UNIFOUT", "WSEGDIMS\n 1 9 3 /\nUNIFOUT")
    before_controls(field, SEGMENTS.replace("2003 2003", "0 0"))
    text = rendered(field, PRO_1=PATH)[0].read_text()
    first = text.split("COMPSEGS")[1].splitlines()[2].split()
    assert float(first[4]) == pytest.approx(2004, abs=0.01)


def test_each_realisations_own_wells_are_kept_clear_of(field):
    deck = field.parent / "CHANNEL.DATA"
    field.with_name("OTHER.DATA").write_text(deck.read_text().replace("'G'  4  8", "'G' 10 13"))
    edit(field, 'deck = "CHANNEL.DATA"', 'realizations.decks = ["CHANNEL.DATA", "OTHER.DATA"]')
    edit(field, "[wells.INJ]\nlocation = { i = [1, 20], j = [1, 16] }", "")
    problem = problem_of(field)
    assert "from INJ, under min_spacing in realisation" in problem.domain.breach(
        plan_with(problem, PRO_2={"I": 10, "J": 13})
    )


def test_wells_of_the_deck_that_break_a_limit_are_no_baseline(field):
    edit(field, "min_spacing = 150", "min_spacing = 400")
    said = wellopt("simulate", field, "--baseline", "deck").stderr
    assert "breaks one of the study's limits: PRO-2 is 360 from PRO-1" in said


REFUSED = {
    "shares all its cells with": ("deck", "'G' 17 13", "'G' 17  4"),
    "an action names": (
        "deck",
        "TSTEP",
        "ACTIONX\n A 1 /\n WWCT '*' > 0.5 /\n/\nCOMPDAT\n '?' 17 4 2 2 SHUT /\n/\nENDACTIO\nTSTEP",
    ),
    "is of a connection": ("study", "oil = 400", 'costs."COPT:PRO-1:17,4,1" = 1\noil = 400'),
    "location.i: goes up to 21": ("study", "i = [1, 20]", "i = [1, 21]"),
    "location.j: should be \\[low, high\\]": ("study", "j = [1, 16]", "j = [9, 2]"),
    "heel.x: is outside the grid": ("study", "heel = { x = [20, 780]", "heel = { x = [900, 990]"),
    "toe.depth: is outside the grid": ("study", "[2002, 2022]", "[20, 30]"),
    "min_spacing: .*no place": ("study", "min_spacing = 150", "min_spacing = 2000"),
    "max_dogleg: .*no path": ("study", "max_dogleg = 4 ", "max_dogleg = 0.001 "),
    "kickoff_depth: is below": ("study", "kickoff_depth = 300", "kickoff_depth = 3000"),
    "platform: should be \\[x, y\\]": ("study", "{ x = 400, y = 320 }", "[400]"),
    "trajectory: give either": ("study", "[wells.PRO-1]", "[wells.PRO-1]\nlocation = {i=1, j=1}"),
    "flows from 2030-01-01, in the history": ("study", "days =", "start = 2030-06-01\ndays ="),
    "WPIMULT .*line \\d+.*names a cell": (
        "deck",
        "TSTEP",
        "WPIMULT\n 'PRO-1' 2 17 4 1 /\n/\nTSTEP",
    ),
    "WELOPEN .*numbers the old": ("deck", "TSTEP", "WELOPEN\n 'PRO-1' SHUT 3* 2 2 /\n/\nTSTEP"),
    "completed again": (
        "deck",
        "12*150 /",
        "150 /\nCOMPDAT\n 'PRO-1' 2* 1 1 SHUT /\n/\nTSTEP\n 9 /",
    ),
    "it is not vertical": ("deck", "TSTEP", "COMPDAT\n 'INJ' 5 8 1 1 OPEN 2* 0.2 /\n/\nTSTEP"),
}


@pytest.mark.parametrize("said", REFUSED, ids=range(len(REFUSED)))
def test_what_cannot_be_done_is_refused_with_its_key(field, said):
    file, old, new = REFUSED[said]
    edit(field if file == "study" else field.parent / "CHANNEL.DATA", old, new)
    with pytest.raises(pipeline.InputError, match=rf"study.toml, line \d+: .*{said}"):
        problem_of(field)


def test_a_box_with_no_active_cell_is_refused(field):
    edit(field.parent / "CHANNEL.DATA", "PORO", "EQUALS\n ACTNUM 0 1 3 1 3 1 2 /\n/\nPORO")
    whole = field.read_text()
    edit(field, "heel = { x = [20, 780], y = [20, 620]", "heel = { x = [10, 90], y = [10, 90]")
    assert "heel: this box has no active cell" in wellopt("check", field, code=2).stderr
    field.write_text(whole.replace("i = [1, 20], j = [1, 16]", "i = [1, 3], j = [1, 3]"))
    with pytest.raises(pipeline.InputError, match=r"PRO-2.location: .*in active cells"):
        problem_of(field)


def test_a_controls_file_cannot_break_the_limits(field):
    (controls := field.with_name("near.csv")).write_text(
        f"{HEADER}INJ,0,1800,I,16\nINJ,0,1800,J,13"
    )
    with pytest.raises(pipeline.InputError, match="INJ is 40 from PRO-2, under min_spacing"):
        problem_of(field, controls)


@pytest.mark.parametrize(
    ("toe_depth", "said"), [(2008.5, "is less than 1 m from heel to toe"), (2004, "climbs at over")]
)
def test_a_well_that_could_not_be_drilled_is_no_plan(field, toe_depth, said):
    problem, ends = problem_of(field), {"HEEL_DEPTH": 2008, "TOE_DEPTH": toe_depth}
    assert f"PRO-1 {said}" in problem.domain.breach(plan_with(problem, PRO_1=ends))


def test_a_start_outside_its_box_is_moved_into_it(field):
    edit(field, "[wells.INJ]\nlocation = { i = [1, 20]", "[wells.INJ]\nlocation = { i = [8, 12]")
    problem = problem_of(field)
    assert problem.initial[-2:, 0].tolist() == [8, 8]
    assert any("initial plan moves INJ" in one for one in problem.warnings)


def test_a_well_that_is_not_drilled_costs_nothing_and_a_late_one_less(field):
    edit(field, "[wells.INJ]", "[wells.INJ]\ndrilling = { days = 300, optional = true }")
    problem = problem_of(field)
    plan, kinds = problem.initial.copy(), problem.kinds
    drilled = kinds.cash(problem.grid, plan, 0.1)["well_length"]
    plan[[one.mode == "DRILL" for one in problem.decisions]] = 0
    left_out = kinds.cash(problem.grid, plan, 0.1)["well_length"]
    assert drilled[2] == pytest.approx(-2500 * 2040 / 1.1 ** (300 / 365), rel=1e-3)
    assert (left_out[0], left_out[1:].any()) == (drilled[0], False)


@pytest.mark.long
def test_a_well_that_is_not_drilled_has_no_place_in_the_results(field, out):
    require_flow()
    rig = "drilling = { days = 30, cost = 1e9, optional = true }"
    edit(field, "[wells.PRO-2]", f"[wells.PRO-2]\n{rig}")
    append(field, "[simulator]\ncheck_gain = false")
    result = pipeline.run(field, out, budget=8)
    (oil,) = json.loads((out / "report.json").read_text())["oil_maps"]
    assert [one["well"] for one in result["placement"]] == ["PRO-1", "INJ"]
    assert [row["well"] for row in rows_of(out / "placement.csv")] == ["PRO-1", "INJ"]
    assert [one["name"] for one in oil["wells"]] == ["PRO-1", "INJ"]
    assert (out / "surveys.dev").read_text().count("WELLNAME") == 2
    assert any("keeps other wells away from PRO-2" in one for one in result["warnings"])


def test_a_well_that_stays_shut_is_warned_of(field):
    assert not problem_of(field).warnings
    edit(field.parent / "CHANNEL.DATA", "TSTEP", "WELOPEN\n 'INJ' SHUT /\n/\nTSTEP")
    assert any("The deck keeps INJ shut throughout" in one for one in problem_of(field).warnings)


def pocket_field(folder):
    """An infill producer, and two rich cells that are sealed off. They are too few for a block of
    their own, so the block that takes them in hides their walls."""
    study = write_history_deck(folder, (40, 40, 1), months=0)
    walls = "MULTX 1e-5 22 22 33 33 /\nMULTX 1e-5 24 24 33 33 /\nMULTY 1e-5 23 24 32 33 /"
    edit(folder / "HISTORY.DATA", "COPY", f"EQUALS\nPERMX 3000 23 24 33 33 /\n{walls}\n/\nCOPY")
    study.write_text(study.read_text().split("wells.")[0])
    append(study, "wells.P3.location = { i = [1, 40], j = [20, 40] }")
    append(study, "economics = { oil = 400, water_production = 60, water_injection = 30 }")
    append(study, "[optimizer]\ncoarse = true\nmax_steps = 2\nfiner_steps = false")
    return study


def test_the_coarse_model_follows_a_well_and_sees_a_pocket(tmp_path):
    problem = problem_of(pocket_field(tmp_path))
    plans = [plan_with(problem, P3={"I": i, "J": j}) for i, j in ((10, 25), (28, 30), (23, 33))]
    with evaluating(problem, tmp_path) as full:
        coarse = Evaluator(build_coarse_model(problem, full.simulator).problem, full.simulator)
        row = list(problem.deck_wells).index("P3")
        found, expected = (
            [one.volumes.wells[0, row].sum() for one in full.simulator.run(own.jobs(plans))]
            for own in (coarse, full)
        )
    assert found[:2] == pytest.approx(expected[:2], rel=0.2)
    assert max(found[2], expected[2]) < 0.15 * min(expected[:2])


@pytest.mark.long
def test_a_search_does_not_end_in_the_pocket(tmp_path, out):
    append(study := pocket_field(tmp_path), "budget = 12\n[simulator]\ncheck_gain = false")
    # In this row, blocks with no guard rate the pocket highest, and 5% too high.
    edit(study, "i = [1, 40], j = [20, 40]", "i = [15, 24], j = [33, 33]")
    result = pipeline.run(study, out)
    (i, j), pairs = result["placement"][0]["cell"], result["coarse_model"]["both_ways"]
    assert (i, j) not in ((23, 33), (24, 33))
    assert len(pairs) > 1
    # Nor was it lured there: the full deck bears out each layout that the coarse model put forward.
    assert all(one["coarse_npv"] == pytest.approx(one["npv"], rel=0.025) for one in pairs)


@pytest.mark.long
def test_an_infill_well_moves_after_a_history_that_runs_once(tmp_path, out):
    require_flow()
    study = write_history_deck(tmp_path, (20, 20, 1), months=24, seed=1)
    infill = "WELSPECS\nP5 G 10 3 1* OIL /\n/\nCOMPDAT\nP5 2* 1 1 OPEN 2* 0.2 /\n/\nWCONPROD"
    edit(tmp_path / "HISTORY.DATA", "WCONPROD", infill)
    edit(tmp_path / "HISTORY.DATA", "WELLDIMS\n6 1 2 6", "WELLDIMS\n7 1 2 7")
    box = "{ x = [10, 490], y = [10, 490], depth = [2000.5, 2003.5] }"
    edit(study, "economics", f"wells.P5.trajectory = {{ heel = {box}, toe = {box} }}\neconomics")
    append(study, "coarse = true\nbudget = 24\nfiner_steps = false")
    append(study, '[simulator]\nengine = "native"\ncheck_gain = false')
    result = pipeline.run(study, out)
    assert result["placement"][0]["moved"]
    assert result["work"]["histories"] == 1
    days, prices = 720 + 180 * np.arange(17), {"FOPT": 400, "FWPT": -60, "FWIT": -30}
    plain = npv_of(rerun(out / "best", tmp_path / "again"), days, prices, 0.08)
    assert plain == pytest.approx(result["npv"], rel=2e-3)


@pytest.mark.long
def test_a_cluster_gives_the_same_volumes(field, tmp_path):
    from distributed import LocalCluster

    problem = problem_of(field, engine="embedded")
    plans = [problem.initial, plan_with(problem, PRO_1=PATH, INJ={"I": 2})]
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, protocol="tcp://", **local) as dask,
        closing(connect(problem, 1, dask.scheduler_address)) as executor,
    ):
        remote = Evaluator(problem, Simulator(executor, Store(None), tmp_path))(plans)
    with evaluating(problem, tmp_path) as here:
        assert [one.npv for one in remote] == [one.npv for one in here(plans)]
