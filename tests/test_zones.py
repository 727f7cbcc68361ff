"""Zones, against plain Flow on decks that set each connection's factor or valve outright."""

import numpy as np
import pytest
from support import (
    GRID_STEPPING,
    append,
    edit,
    evaluating,
    plain_flow,
    problem_of,
    quickstart_npv,
    rerun,
    rows_of,
)

import pipeline
from pipeline.flow.job import Job
from pipeline.flow.snapshots import can_share
from pipeline.problem.baselines import initial_is_deck
from pipeline.runs.check import check_study
from pipeline.runs.example import copy_example

DAYS = np.arange(9) * 90
FACTORS = {1: 10, 2: 60, 3: 20}
LUMPS = "COMPLUMP\n 'PRO-2' 2* 1 2 4 /\n 'PRO-2' 2* 3 3 7 /\n/\n"
SEGMENTS = """WELSEGS
 'PRO-2' 2200 2200 1* ABS HF- /
 2 2 1 1 2204 2204 0.1 1e-5 /
 3 3 1 2 2209.5 2209.5 0.1 1e-5 /
 4 4 1 3 2214.5 2214.5 0.1 1e-5 /
 5 5 2 2 2204.1 2204 0.1 1e-5 /
 6 6 3 3 2209.6 2209.5 0.1 1e-5 /
/
COMPSEGS
 'PRO-2' /
 8 8 1 2 2200 2208 /
 8 8 2 3 2208 2211 /
 8 8 3 1 2211 2218 /
/
"""


def steps(count):
    return f"TSTEP\n {count}*90 /\n"


def completed(status="OPEN", **shares):
    """The connections of PRO-2, each named as k1, k2 or k3 with a share of its factor."""
    layers = ((int(name[1]), share) for name, share in shares.items())
    records = (
        f" 'PRO-2' 8 8 {k} {k} {status if share else 'SHUT'} 1* {FACTORS[k] * (share or 1)} 0.2 /\n"
        for k, share in layers
    )
    return f"COMPDAT\n{''.join(records)}/\n"


def valves(first, second):
    return f"WSEGVALV\n 'PRO-2' 5 0.8 {first} /\n 'PRO-2' 6 0.8 {second} /\n/\n"


class Layers:
    """The example's deck with PRO-2 completed by given factors, and zones only there."""

    def __init__(self, folder):
        self.study, self.deck = copy_example("zones", folder), folder / "LAYERS.DATA"
        edit(self.deck, " 'PRO-*' 2* 1 3 OPEN 2* 0.2 /\n/\n", " 'PRO-1' 2* 1 3 OPEN 2* 0.2 /\n/\n")
        edit(self.deck, "WCONINJE", completed(k1=1, k2=1, k3=1) + "WCONINJE")
        edit(self.deck, "START", "WSEGDIMS\n 1 8 4 /\nSTART")
        edit(self.deck, "SCHEDULE\n", "SUMMARY\nFOPT\nFWPT\nFWIT\nSCHEDULE\n")
        self.model = self.deck.read_text().split("TSTEP")[0]
        self.schedule(steps(8))
        text = self.study.read_text().replace("2160", "720").replace("= 24\n", "= 8\n")
        wells = text[text.index("[wells") : text.index("[economics]")]
        self.study.write_text(text.replace(wells, "[wells.PRO-2]\nzones = { min = 0, max = 1 }\n"))
        append(self.study, "[simulator]\ncheck_gain = false")

    def schedule(self, text):
        self.deck.write_text(f"{self.model}{text}END\n")

    def plain_npv(self, text, engine="native"):
        (deck := self.deck.with_name("PLAIN.DATA")).write_text(f"{self.model}{text}END\n")
        return quickstart_npv(plain_flow(deck, *GRID_STEPPING), DAYS)

    def simulated(self, plan, engine="auto"):
        (controls := self.study.with_name("plan.csv")).write_text(plan)
        return pipeline.simulate(self.study, controls=controls, engine=engine, workers=1)


@pytest.fixture
def layers(tmp_path):
    return Layers(tmp_path / "field")


def test_each_connection_is_choked_shut_and_opened_again(layers, engine):
    plan = "day,PRO-2 ZONE1,PRO-2 ZONE2\n0,1,0.1\n180,0.5,0\n360,0.2,0.02\n540,1,0.02\n"
    changes = [(1, 0.1), (0.5, 0), (0.2, 0.02), (1, 0.02)]
    expected = layers.plain_npv("".join(completed(k1=a, k2=b) + steps(2) for a, b in changes))
    assert layers.simulated(plan, engine)["npv"] == pytest.approx(expected, rel=1e-3)
    assert expected != pytest.approx(layers.plain_npv(steps(8)), rel=0.03)
    assert initial_is_deck(problem_of(layers.study))


@pytest.mark.parametrize("limit", ["", "water_cut_limit = 0.99"], ids=["alone", "with a limit"])
def test_a_well_whose_zones_are_all_shut_flows_again_with_the_next(layers, engine, limit):
    edit(layers.study, "zones =", f"{limit}\nzones =")
    plan = "day,PRO-2 ZONE1,PRO-2 ZONE2,PRO-2 ZONE3\n0,1,1,1\n180,0,0,0\n360,1,0,1\n"
    pause = "WELOPEN\n 'PRO-2' SHUT /\n/\n" + steps(2) + "WELOPEN\n 'PRO-2' OPEN /\n/\n"
    expected = layers.plain_npv(steps(2) + pause + completed(k2=0) + steps(4))
    result = layers.simulated(plan, engine)
    assert result["npv"] == pytest.approx(expected, rel=1e-3)
    assert not any("PRO-2" in text for text in result["warnings"])


def test_a_lump_is_one_zone_and_keeps_what_the_deck_does_to_it(layers, engine):
    shut, multiplied = "WELOPEN\n 'PRO-2' SHUT 0 0 1 /\n/\n", "WPIMULT\n 'PRO-2' 0.5 2* 2 /\n/\n"
    again = completed(k1=1, k2=1)
    layers.schedule(LUMPS + steps(2) + shut + multiplied + steps(3) + again + steps(3))
    plan = "day,PRO-2 ZONE4,PRO-2 ZONE7\n0,0.2,1\n90,0,1\n270,0.1,1\n"
    states = [(0.2, 0.2, 1), (0, 0, 2), (0, 0.05, 2), (0.1, 0.1, 3)]
    expected = layers.plain_npv("".join(completed(k1=a, k2=b) + steps(n) for a, b, n in states))
    assert layers.simulated(plan, engine)["npv"] == pytest.approx(expected, rel=1e-3)


def test_a_zone_with_a_valve_gets_its_area_and_one_without_a_factor(layers, engine):
    layers.schedule(SEGMENTS + valves(2e-4, 1e-4) + steps(4) + valves(2e-4, 2e-4) + steps(4))
    plan = "day,PRO-2 ZONE1,PRO-2 ZONE2,PRO-2 ZONE3\n0,1,0.1,1\n180,0,0.1,0.2\n"
    first = SEGMENTS + valves(2e-4, 1e-5) + steps(2)
    later = "WELOPEN\n 'PRO-2' SHUT 8 8 1 /\n/\nWPIMULT\n 'PRO-2' 0.2 8 8 3 /\n/\n" + steps(2)
    expected = layers.plain_npv(first + later + valves(2e-4, 2e-5) + steps(4))
    assert layers.simulated(plan, engine)["npv"] == pytest.approx(expected, rel=2e-3)
    lines, _ = check_study(layers.study, engine)
    assert [line.rpartition("by ")[2] for line in lines if " ZONE" in line] == [
        *["1 valve"] * 2,
        "WPIMULT",
    ]


@pytest.mark.parametrize("wells", [LUMPS, SEGMENTS + valves(2e-4, 1e-4)], ids=["lumps", "valves"])
def test_plans_that_share_a_past_earn_what_they_do_alone(layers, tmp_path, wells):
    layers.schedule(wells + steps(8))
    problem, npvs = problem_of(layers.study, engine="embedded"), []
    plans = [problem.initial.copy() for _ in range(4)]
    for plan, (early, late) in zip(plans, [(0.3, 0.3), (0.3, 0.05), (0.3, 0), (0, 1)], strict=True):
        plan[:, 2:], plan[:, 4:] = early, late
        plan[-1, 6:] = 0.5
    for shares in (True, False):
        own = problem_of(layers.study, engine="embedded", share_past=shares)
        with evaluating(own, tmp_path, workers=1) as evaluator:
            assert can_share(evaluator.simulator.spec, Job(own.case(0), plans[1])) == shares
            npvs.append([score.npv for score in evaluator(plans)])
    assert npvs[0] == npvs[1]
    assert len(set(npvs[0])) == 4


def test_a_connection_to_an_inactive_cell_is_no_zone(layers):
    edit(layers.deck, "MULTZ", "EQUALS\n ACTNUM 0 8 8 8 8 1 1 /\n/\nMULTZ")
    assert [one.mode for one in problem_of(layers.study).decisions[1:]] == ["ZONE2", "ZONE3"]


def test_a_well_flows_again_where_its_only_open_zone_is_inactive(layers, engine):
    edit(layers.deck, "MULTZ", "INCLUDE\n 'ACTIVE.INC' /\nMULTZ")
    layers.model = layers.deck.read_text().split("TSTEP")[0]
    for name, flag in (("ACTIVE", 0), ("OTHER", 1)):
        layers.deck.with_name(f"{name}.INC").write_text(f"ACTNUM\n 91*1 {flag} 196*1 /\n")
    append(
        layers.study, '[realizations]\nreplace = "ACTIVE.INC"\nfiles = ["ACTIVE.INC", "OTHER.INC"]'
    )
    result = layers.simulated("day,PRO-2 ZONE2,PRO-2 ZONE3\n0,1,1\n180,0,0\n360,1,1\n", engine)
    pause = "WELOPEN\n 'PRO-2' SHUT /\n/\n" + steps(2) + "WELOPEN\n 'PRO-2' OPEN /\n/\n"
    first, _ = result["realizations"]["npv"].values()
    assert first == pytest.approx(layers.plain_npv(steps(2) + pause + steps(4)), rel=2e-3)


def test_a_restart_deck_has_the_zones_of_its_file(layers):
    base = layers.deck.with_name("BASE.DATA")
    shut = "WELOPEN\n 'PRO-2' SHUT 3* 7 7 /\n/\nRPTRST\n BASIC=2 /\n"
    base.write_text(
        f"{layers.model}{LUMPS}{shut}{steps(1)}END\n".replace("UNIFOUT", "UNIFOUT\nUNIFIN")
    )
    plain_flow(base)
    model = base.read_text().split("SOLUTION")[0]
    layers.deck.write_text(f"{model}SOLUTION\nRESTART\n BASE 1 /\nSCHEDULE\n{steps(8)}END\n")
    zones = {one.mode: bool(one.periods) for one in problem_of(layers.study).decisions[1:]}
    assert zones == {"ZONE4": True, "ZONE7": False}


@pytest.mark.long
def test_a_run_on_a_coarse_model_with_a_moving_well_is_confirmed_by_plain_flow(
    layers, out, tmp_path
):
    edit(layers.study, "zones =", "location = { i = [6, 10], j = [6, 8] }\nzones =")
    edit(layers.study, "budget = 240", "budget = 24\ncoarse = true")
    result = pipeline.run(layers.study, out, workers=1)
    assert result["cost"]["coarse"] > 10
    assert any(
        row["mode"].startswith("ZONE") and row["value"] != "1"
        for row in rows_of(out / "controls.csv")
    )
    plain = quickstart_npv(rerun(out / "best", tmp_path / "again"), DAYS)
    assert result["npv"] == pytest.approx(plain, rel=2e-3)
    again = pipeline.simulate(layers.study, controls=out / "controls_by_date.csv")
    assert again["npv"] == pytest.approx(result["npv"], rel=1e-5)


ACTION = "ACTIONX\n 'A' 1 /\n FOPT > 1 /\n/\nWELOPEN\n 'PRO-2' SHUT 0 0 2 /\n/\nENDACTIO\n"
BOX = "{ x = [0, 400], y = [0, 300], depth = [2200, 2218] }"


@pytest.mark.parametrize(
    ("keys", "schedule", "cause"),
    [
        (
            "zones = { only = [2, 9] }",
            "",
            r"line \d+: wells.PRO-2.zones.only: .*no zone 9.*1, 2, 3",
        ),
        ("zones = { max = 2 }", "", "zones.max: should be less than or equal to 1"),
        ("zones = { min = 0.5, initial = 0.2 }", "", "in that order"),
        ("zones = {}", ACTION, "an action sets the connections of PRO-2"),
        ("zones = {}", "WELPI\n 'PRO-2' 20 /\n/\n", "sets the productivity of PRO-2"),
        (f"zones = {{}}\ntrajectory = {{ heel = {BOX}, toe = {BOX} }}", "", "has a `trajectory`"),
    ],
)
def test_zones_that_cannot_be_set_are_refused(layers, keys, schedule, cause):
    edit(layers.study, "zones = { min = 0, max = 1 }", keys)
    layers.schedule(schedule + steps(8))
    with pytest.raises(pipeline.InputError, match=cause):
        problem_of(layers.study)


@pytest.mark.parametrize(
    "plan", ["well,day,mode,value\nPRO-2,0,ZONE9,1\n", "day,PRO-2 ZONE9\n0,1\n", "day,PRO-2\n0,1\n"]
)
def test_a_controls_file_must_name_a_zone_that_the_well_has(layers, plan):
    with pytest.raises(pipeline.InputError, match=r"no well 'PRO-2 ZONE9'|PRO-2 on ZONE1, ZONE2"):
        layers.simulated(plan)
