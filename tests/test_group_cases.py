"""Decks on which a group's target once changed more than one number."""

import numpy as np
import pytest
from plain_decks import plain_summary
from support import GRID_STEPPING, case_of, plain_flow, problem_of

import pipeline


@pytest.mark.parametrize(
    ("name", "right", "npv"),
    [
        ("gconinje-none", "RIGHT", 34_295_912),
        ("gconprod-well", "RIGHT", 36_597_359),
        ("group-action", "RIGHT", 25_904_996),
        ("group-resv-dropped", "REF", 28_398_005),
        ("group-well-action", "CASE", 31_187_550),
        ("restart-groups", "RIGHT", 3_727_928),
    ],
)
def test_the_result_is_that_of_the_deck_with_the_number_written_in(tmp_path, name, right, npv):
    case = case_of(f"groups/{name}", tmp_path)
    if name == "restart-groups":
        plain_flow(case / "HIST.DATA", *GRID_STEPPING, engine="embedded")
        assert problem_of(case / "group_p.toml").decisions[0].name == "P"
    plan = case / "plan.csv" if (case / "plan.csv").exists() else None
    found = pipeline.simulate(case / "study.toml", controls=plan, engine="embedded")
    assert (found["npv"], found["feasible"]) == (pytest.approx(npv, rel=1e-3), True)
    # The decks with no gas phase need the native Flow.
    summary = plain_summary(case / f"{right}.DATA", engine="embedded" if plan else "native")
    days = summary.numpy_vector("TIME")
    start = days[-1] - problem_of(case / "study.toml").grid.days[-1]
    oil = summary.numpy_vector("FOPR") @ np.diff(days.clip(start), prepend=start)
    assert found["totals"]["FOPT"] == pytest.approx(oil, rel=1e-3)
