"""Rates, totals and levels, and vectors of regions, networks and UDQs, against plain Flow."""

import numpy as np
import pytest
import resfo
from support import (
    GRID_STEPPING,
    WELLS,
    append,
    edit,
    evaluating,
    plain_flow,
    problem_of,
    require_flow,
    set_schedule,
)

import pipeline
from pipeline.deck.definitions import is_summary_vector
from pipeline.deck.vector_kinds import _KINDS, Kind, kind_of
from pipeline.deck.vectors import Vector, requests
from pipeline.evaluation.cash import Cash
from pipeline.flow.job import Job

DAYS = np.arange(17) * 120
DISCOUNT = 1.1 ** (-DAYS[1:] / 365)
REGIONS = "REGIONS\nFIPNUM\n 160*1 160*2 /\nFIPUPR\n 100*1 220*2 /\nSOLUTION\n"
DIMENSIONS = "REGDIMS\n 2 2 /\nUDQDIMS\n 10 10 4 9 4 4 4 4 4 /\nNETWORK\n 5 4 /\nUNIFOUT"


def set_deck(study, events="", steps="TSTEP\n 16*120 /\n"):
    """The quickstart with two sets of regions."""
    set_schedule(study, WELLS + events + steps)
    deck = study.parent / "QUICKSTART.DATA"
    edit(deck, "SOLUTION\n", REGIONS)
    edit(deck, "UNIFOUT", DIMENSIONS)
    return deck


def columns_of_plain_flow(deck, summary, engine="native"):
    """The unit and values of each keyword's first column."""
    plain = deck.with_name("PLAIN.DATA")
    plain.write_text(deck.read_text().replace("SCHEDULE\n", f"SUMMARY\n{summary}\nSCHEDULE\n"))
    plain_flow(plain, *GRID_STEPPING, engine=engine)
    header = {name.strip(): array for name, array in resfo.read(plain.with_suffix(".SMSPEC"))}
    rows = [row for name, row in resfo.read(plain.with_suffix(".UNSMRY")) if "PARAMS" in name]
    keywords, units = (np.char.strip(header[name].astype(str)) for name in ("KEYWORDS", "UNITS"))
    columns = list(
        zip(keywords, zip(units, np.array(rows, dtype=float).T, strict=True), strict=True)
    )
    return dict(reversed(columns))


def worth_of_rise(columns, keyword, first=None):
    values = columns[keyword][1]
    at_reports = np.interp(DAYS[1:], columns["TIME"][1], values)
    return np.diff(at_reports, prepend=values[0] if first is None else first) @ DISCOUNT


def worth_at_a_price_of_1(study, texts, engine, logs):
    edit(study, "[economics]", "[economics]\n" + "\n".join(f'revenues."{t}" = 1' for t in texts))
    problem = problem_of(study, engine=engine)
    with evaluating(problem, logs) as evaluator:
        volumes, _ = evaluator.simulator.require([Job(evaluator.cases[0], problem.initial)], "")[0]
    cash = Cash(problem)
    parts = dict(
        zip(
            cash.parts,
            cash(problem.initial, volumes, problem.adjustments(problem.initial)).sum(axis=1),
            strict=True,
        )
    )
    return [parts[text] for text in texts]


def test_the_kinds_agree_with_the_units_in_flows_summary(study):
    deck = set_deck(study, steps="TSTEP\n 0.01 /\n")
    # The wheel's simulator needs a gas phase.
    edit(deck, "WATER\nMETRIC", "WATER\nGAS\nMETRIC")
    gas = "PVDG\n 20 0.06 0.013\n 400 0.003 0.03 /\nSGOF\n 0 0 1 0\n 0.79 0.9 0 0 /\n"
    edit(deck, "SWOF\n", f"{gas}SWOF\n")
    edit(deck, "2600 0 /", "2600 0 1000 /")
    keywords = [owner + quantity for owner in "FW" for quantity in _KINDS if quantity[0] != "T"]
    vectors = [Vector(keyword) for keyword in keywords if is_summary_vector(keyword)]
    vectors += [Vector(keyword, "", (1,)) for keyword in ("ROIP_UPR", "RPR__UPR", "ROPT_UPR")]
    vectors += [Vector(keyword, "", (3, 4, 1)) for keyword in ("BWPR", "BWIP", "BFLOWI")]
    vectors += [Vector(keyword, "", (1, 2)) for keyword in ("ROFR", "ROFT", "RWFT-")]
    summary = "".join(vector.request.text for vector in vectors)
    columns = columns_of_plain_flow(deck, summary, "embedded")
    units = {key: unit for key, (unit, _) in columns.items() if key not in ("TIME", "YEARS")}
    assert len(units) > 250
    for keyword, unit in units.items():
        kind = kind_of(keyword.removesuffix("__1"))
        assert (kind is Kind.RATE) == unit.endswith("/DAY"), keyword
        assert (kind is Kind.PRESSURE) == (unit == "BARSA"), keyword
        if kind is Kind.TOTAL:
            assert unit in ("SM3", "RM3", "KG", "KJ"), keyword


def test_prices_follow_the_kind_and_not_the_end_of_the_name(study, engine, tmp_path):
    udqs = (
        "UDQ\n DEFINE FU_FUEL 0.1 * FOPR /\n UNITS FU_FUEL 'SM3/DAY' /\n"
        " DEFINE FU_SOLD FOPT / 4 /\n DEFINE FU_TOLD FOPR * FOPR / (FOPR + 1E-9) /\n/\n"
    )
    deck = set_deck(study, f"COMPLUMP\n 'PRO-1' 0 0 1 1 7 /\n/\n{udqs}")
    append(study, '[vector_kinds]\nfu_told = "rate"')
    summary = "FOPT\nFWIP\nFWIPR\nFOIP\nROIP_UPR\n 1 /\nRWIP_UPR\n 2 /\nFPR\nRHPV\n 1 /\n"
    flow = columns_of_plain_flow(deck, f"{summary}ROFT\n 1 2 /\n/\nWOPT\n 'PRO-1' /")
    oil, between_regions = (worth_of_rise(flow, keyword, 0) for keyword in ("FOPT", "ROFT"))
    expected = {
        "FWIPR": worth_of_rise(flow, "FWIPR"),
        "FMWPR": 0,
        "FMWIN": 0,
        "ROIP_UPR:1": worth_of_rise(flow, "ROIP_UPR"),
        "RWIP_UPR:2": worth_of_rise(flow, "RWIP_UPR"),
        "RHPV:1": worth_of_rise(flow, "RHPV"),
        "ROFT:1,2": between_regions,
        "ROFR:2-1": -between_regions,
        "WOPTL:PRO-1:7": worth_of_rise(flow, "WOPT", 0),
        "FU_FUEL": 0.1 * oil,
        "FU_SOLD": oil / 4,
        "FU_TOLD": oil,
    }
    found = worth_at_a_price_of_1(study, list(expected), engine, tmp_path)
    assert dict(zip(expected, found, strict=True)) == pytest.approx(expected, rel=5e-3)


def test_a_region_set_has_no_zeros_between_report_steps(study):
    require_flow()
    set_deck(study)
    append(study, '[[constraints]]\nresult = "ROIP_UPR:2"\nmin = 50000')
    assert pipeline.simulate(study, engine="native")["feasible"]


def test_a_node_has_a_pressure_only_while_it_is_in_the_network(study, engine, tmp_path):
    network = (
        "TSTEP\n 4*120 /\nGRUPTREE\n H PLAT /\n/\n"
        "BRANPROP\n H MANIF 9999 /\n MANIF PLAT 9999 /\n/\n"
        "NODEPROP\n PLAT 15 /\n MANIF /\n H /\n/\n"
    )
    edit(set_deck(study, network, "TSTEP\n 12*120 /\n"), "12 1 2 12", "12 1 4 12")
    append(study, '[[constraints]]\nresult = "GPR:MANIF"\nmin = 20')
    problem = problem_of(study, engine=engine)
    with evaluating(problem, tmp_path) as evaluator:
        (score,) = evaluator([problem.initial])
    assert score.excess == pytest.approx([-1] * 4 + [(20 - 15) / 20] * 12, abs=1e-4)
    edit(study, "GPR:MANIF", "GPR:MANIFOLD")
    with pytest.raises(pipeline.InputError, match=r"no network node 'MANIFOLD'\. Did you mean"):
        problem_of(study)


@pytest.mark.parametrize(
    ("records", "kind"),
    [
        ("DEFINE FU_X FWPR /\n UNITS FU_X 'STB/D' /", Kind.RATE),
        ("DEFINE FU_X FOPR * FWCT /\n UNITS FU_X SM3/DAY /", Kind.RATE),
        ("DEFINE FU_X (FOPR + 2*FWPR) / 3 - 1.5E-2 * SUM(WOPR 'PRO*') /", Kind.RATE),
        ("ASSIGN FU_K 2 /\n DEFINE FU_Y FOPR /\n DEFINE FU_X FU_K * FU_Y /", Kind.RATE),
        ("DEFINE FU_X FOPT - ROIP 1 /", Kind.LEVEL),
        ("DEFINE FU_X FU_X + FOPR * TIMESTEP /\n UNITS FU_X SM3 /", Kind.LEVEL),
        ("DEFINE FU_X FU_X + FOPR * TIMESTEP /", None),
        ("DEFINE FU_X FOPT / TIME /", None),
        ("DEFINE FU_X FWIR / (FOPR + 1) /", None),
        ("DEFINE FU_X 1 / FOPR /", None),
        ("DEFINE FU_X FOPT + FOPR /", None),
        ("DEFINE FU_X FOPR /\n UNITS FU_X SM3 /", None),
        ("DEFINE FU_X FOPR / 24 /\n UNITS FU_X 'SM3/HR' /", None),
        ("ASSIGN FU_X 5 /", None),
    ],
)
def test_a_udq_has_the_kind_of_its_units_and_terms_or_the_user_is_asked(study, records, kind):
    set_deck(study, f"UDQ\n {records}\n/\n")
    append(study, '[[constraints]]\nresult = "FU_X"\nmax = 1')
    assert problem_of(study).vectors[0].kind is kind
    edit(study, "[economics]", "[economics]\ncosts.FU_X = 1")
    if kind is None:
        with pytest.raises(pipeline.InputError, match=r'\[vector_kinds\], set FU_X = "rate"'):
            problem_of(study)
        append(study, '[vector_kinds]\nFU_X = "level"')
    assert problem_of(study).vectors[0].kind is (kind or Kind.LEVEL)


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('FOPT = "rate"', "Flow gives FOPT as a total"),
        ('FU_NONE = "rate"', "no summary vector 'FU_NONE'"),
        ('FOPT = "flow"', "'rate' or 'level'"),
    ],
)
def test_a_kind_that_cannot_be_meant_is_refused(study, line, cause):
    append(study, f"[vector_kinds]\n{line}")
    with pytest.raises(pipeline.InputError, match=rf"line \d+: vector_kinds\.\w+: .*{cause}"):
        problem_of(study)


def test_a_udq_is_not_zero_before_the_deck_defines_it(study):
    set_deck(study, "TSTEP\n 4*120 /\nUDQ\n DEFINE FU_X FOPT /\n/\n", "TSTEP\n 12*120 /\n")
    append(study, '[[constraints]]\nresult = "FU_X"\nmin = 1000')
    assert pipeline.simulate(study)["feasible"]
    edit(study, "[economics]", "[economics]\nrevenues.FU_X = 1")
    with pytest.raises(pipeline.InputError, match="defines FU_X only from 2031-04-26"):
        problem_of(study)


@pytest.mark.parametrize("text", ["RPR__UPR:1", "BWPR:1,1,1", "WWCTH:PRO-1"])
def test_pressures_and_ratios_have_no_price(study, text):
    set_deck(study)
    edit(study, "[economics]", f'[economics]\nrevenues."{text}" = 1')
    with pytest.raises(pipeline.InputError, match="is no amount"):
        problem_of(study)


def test_the_requests_that_released_stores_are_keyed_by_stay():
    vectors = [Vector("FWIPR"), Vector("WOPT", "P1"), Vector("RPR__UPR", "", (2,))]
    assert "".join(keyword.text for keyword in requests(vectors)) == (
        "FWIPR\n-- FWIPR\nWOPT\n /\n-- WOPT:P1\nWOPR\n /\n-- WOPR:P1\n"
        "RPR__UPR\n 2 /\n-- RPR__UPR:2\n"
    )
