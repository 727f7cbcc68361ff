"""Limits and prices on any summary vector, against plain Flow."""

import numpy as np
import pytest
from support import (
    GRID_STEPPING,
    WELLS,
    append,
    edit,
    evaluating,
    plain_flow,
    problem_of,
    quickstart_npv,
    set_schedule,
)

import pipeline
from pipeline.problem.baselines import break_even
from pipeline.runs.warnings import baseline_warnings

DAYS = np.arange(17) * 120
DISCOUNT = 1.1 ** (-DAYS[1:] / 365)


def plainly(study, requests=""):
    deck = study.parent / "PLAIN.DATA"
    summary = f"SUMMARY\nFOPT\nFWPT\nFWIT\n{requests}\nSCHEDULE\n"
    deck.write_text((study.parent / "QUICKSTART.DATA").read_text().replace("SCHEDULE\n", summary))
    return plain_flow(deck, *GRID_STEPPING)


def at_reports(summary, key):
    return np.interp(DAYS[1:], summary.numpy_vector("TIME"), summary.numpy_vector(key))


def test_prices_on_vectors_and_open_wells(study):
    set_schedule(study, f"{WELLS}TSTEP\n 4*120 /\nWELOPEN\n 'PRO-3' SHUT /\n/\nTSTEP\n 12*120 /\n")
    prices = (
        'revenues = { "wopt:PRO-[12]" = 7, FWIP = 3 }\ncosts."GWIR:G" = 11\nwell_cost_per_day = 100'
    )
    edit(study, "[economics]", f"[economics]\n{prices}")
    flow = plainly(study, "WOPT\n/\nFWIP")
    totals = 7 * (at_reports(flow, "WOPT:PRO-1") + at_reports(flow, "WOPT:PRO-2"))
    totals += 3 * (at_reports(flow, "FWIP") - flow.numpy_vector("FWIP")[0]) - 11 * at_reports(
        flow, "FWIT"
    )
    more = (np.diff(totals, prepend=0) - 100 * 120 * np.repeat([6, 5], [4, 12])) @ DISCOUNT
    found = pipeline.simulate(study, engine="native")["npv"]
    assert found - quickstart_npv(flow, DAYS) == pytest.approx(more, rel=1e-4)


def test_limits_on_vectors_hold_between_their_dates(study, engine, tmp_path):
    keys = ["FPR", "RPR:1", "BPR:3,4,1", "WBHP:PRO-3", "GWPR:G", "COPR:PRO-1:19,3,1"]
    flow = plainly(study, "FPR\nRPR\n/\nBPR\n 3 4 1 /\n/\nWBHP\n/\nGWPR\n/\nCOPR\n 'PRO-1' /\n/")
    for key in keys:
        append(
            study,
            f'[[constraints]]\nresult = "{key}"\nmax = 10\nstart = 2031-04-26\nend = 2032-08-18',
        )
    problem = problem_of(study, engine=engine)
    with evaluating(problem, tmp_path) as evaluator:
        (score,) = evaluator([problem.initial])
    expected = np.concatenate([at_reports(flow, key)[4:8] for key in keys])
    assert 10 * (score.excess + 1) == pytest.approx(expected, rel=2e-3, abs=0.02)


def test_a_shut_well_meets_a_floor_on_its_pressure_and_the_others_are_named(study):
    set_schedule(study, f"{WELLS}WELOPEN\n 'PRO-1' SHUT /\n/\nTSTEP\n 16*120 /\n")
    append(study, '[[constraints]]\nresult = "WBHP:PRO-[13]"\nmin = 240')
    result = pipeline.simulate(study)
    assert not result["feasible"]
    assert [text[:30] for text in result["warnings"] if "WBHP" in text] == [
        "WBHP:PRO-3 is not at least 240"
    ]


@pytest.mark.parametrize(
    ("vector", "cause"),
    [
        ("FPRR", "no summary vector 'FPRR'. Did you mean 'FPR'"),
        ("WBHP", "write it as WBHP:WELL"),
        ("WBHP:PRO1", "no well 'PRO1'. Did you mean 'PRO-1'"),
        ("GOPR:H", "no group 'H'"),
        ("RPR:2", "from 1 to 1"),
        ("BPR:21,1,1", "20 x 16 x 1"),
        ("FNIT", "no SOLVENT"),
        ("FGOR", "no GAS"),
        ("FU_NONE", "no summary vector"),
        ("AAQR:1", "Flow does not write AAQR:1"),
        ("ROFT:1", "write it as ROFT:FROM,TO"),
        ("ROFT:1,2", "from 1 to 1"),
        ("ROFT:1,1", "two different regions"),
        ("WOPRL:PRO-1", "write it as WOPRL:WELL:N"),
        ("GPR:FIELD", "no network node"),
        ("RGIP_LOW:1", "no GAS"),
        ("ROIP_LOW:1", "Flow does not write ROIP_LOW:1"),
        ("FOEIW", "Flow does not write FOEIW"),
    ],
)
def test_a_vector_that_is_not_given_is_never_read_as_zero(study, vector, cause):
    append(study, f'[[constraints]]\nresult = "{vector}"\nmax = 1')
    with pytest.raises(
        pipeline.InputError, match=rf"line \d+: constraints\[1\].result: .*({cause})"
    ):
        pipeline.simulate(study)


@pytest.mark.parametrize(
    "lines",
    [
        '[[constraints]]\nresult = "GWPR:PLATFORM_B"\nmax = 1',
        '[[constraints]]\nresult = "COPR:INJECTOR_2:11,12,1"\nmax = 1',
        '[groups.PLATFORM_B]\nmode = "LRAT"\nvalue = 1',
    ],
)
def test_names_that_a_summary_cuts_alike_are_refused(study, lines):
    groups = "GRUPTREE\n PLATFORM_A FIELD /\n PLATFORM_B FIELD /\n G PLATFORM_B /\n/\n"
    set_schedule(study, groups + WELLS.replace("INJ-", "INJECTOR_"))
    append(study, lines)
    with pytest.raises(pipeline.InputError, match=r"cannot tell \w+_[B2] from \w+_[A1]"):
        problem_of(study)


def test_format_1_keeps_a_limit_on_a_missing_phase_and_warns(study):
    edit(study, "format_version = 2", "format_version = 1")
    append(study, '[[constraints]]\nresult = "FGPR"\nmax = 1')
    assert "no effect: the deck has no GAS" in " ".join(problem_of(study).warnings)


def test_the_wells_of_a_pattern_that_have_no_lift_table_are_named(study):
    axes = " 1 2200 LIQ WCT GOR THP ' ' METRIC BHP /\n 1 400 /\n 10 50 /\n 0 /\n 0 /\n 0 /\n"
    table = f"VFPPROD\n{axes} 1 1 1 1 110 120 /\n 2 1 1 1 150 160 /\n"
    lifted = "WCONPROD\n 'PRO-1' OPEN LRAT 3* 60 1* 120 10 1 /\n 'PRO-3' SHUT /\n/\n"
    set_schedule(study, WELLS + table + lifted)
    append(study, '[[constraints]]\nresult = "WTHP:PRO-[123]"\nmin = 5')
    warnings = pipeline.simulate(study)["warnings"]
    assert [text.split(".")[0] for text in warnings if "zeros" in text] == [
        "Flow wrote only zeros for WTHP:PRO-2"
    ]


def test_a_rate_that_leaves_out_efficiency_factors_has_no_price(study):
    set_schedule(study, f"{WELLS}WEFAC\n 'PRO-1' 0.5 /\n/\nTSTEP\n 16*120 /\n")
    edit(study, "[economics]", '[economics]\ncosts."WWPR:PRO-*" = 1')
    with pytest.raises(pipeline.InputError, match=r"WEFAC\. Price the total, WWPT"):
        problem_of(study)


def test_reactive_control_heeds_prices_on_liquids_and_names_the_others(study):
    edit(study, "water_production = 60", "costs = { FWPT = 50, FLPR = 10, FWIP = 1 }")
    assert break_even(problem := problem_of(study)) == pytest.approx((390 - 30) / (390 + 60))
    assert any("without regard to FWIP," in text for text in baseline_warnings(problem, []))
