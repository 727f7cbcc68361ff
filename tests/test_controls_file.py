import numpy as np
import pytest
from support import HEADER, WELLS, append, edit, problem_of, set_schedule

from pipeline import InputError
from pipeline.plan.controls_file import write_controls

CLEAN = f"{HEADER}PRO-1,0,960,LRAT,12.5\nPRO-1,960,1920,LRAT,0\n"


def plan_from(study, content):
    path = study.parent / "controls.csv"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return problem_of(study, path).initial


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace("\n", "\r\n").encode("utf-16"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", "\t"),
        CLEAN.replace("12.5", '"12,5"'),
        CLEAN.replace(",", " , ").swapcase(),
        CLEAN.replace("\n", "\n\n,,,,\n"),
        CLEAN.replace("960,LRAT", "960.004,LRAT"),
        f"sep=,\nPlan for the north flank, May\n{CLEAN}",
        "Value,Well,Note,Mode,End Day,Start Day\n0,PRO-1,,LRAT,1920,960\n12.5,PRO-1,x,LRAT,960,0\n",
    ],
)
def test_ordinary_forms_give_the_same_plan(study, content):
    plan = plan_from(study, content)
    assert plan[0].tolist() == [12.5] * 8 + [0] * 8
    assert (plan[1:] == 60).all()


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (
            CLEAN.replace("PRO-1,0", "PRO1,0"),
            "line 2: the study controls no well 'PRO1'. Did you mean 'PRO-1'",
        ),
        (CLEAN.replace("12.5", "nan"), "line 2: value should be a plain number"),
        (CLEAN.replace("12.5", ""), "line 2: value should be a plain number"),
        (CLEAN.replace("12.5", "12,5"), "line 2: there is a cell with no heading"),
        (CLEAN.replace("12.5", "999"), "outside the study's bounds"),
        (CLEAN.replace("LRAT,0", "ORAT,0"), "line 3: mode is 'ORAT'"),
        (CLEAN.replace("0,960", "0,900"), "PRO-1 has no row for day 900 to 960"),
        (CLEAN.replace("0,960", "0,999"), "PRO-1 has two rows for day 960 to 999"),
        (CLEAN.replace("1920", "1000"), "no row for day 1000 to 1920"),
        (CLEAN.replace("1920", "2000"), "not a period within the horizon"),
        (f"{HEADER}PRO-1,0,1920,LRAT,1.500\n".replace(",", ";"), "'1.500' is ambiguous"),
        (CLEAN.replace("mode", "kind"), "needs one column 'mode'"),
        (HEADER, "no rows"),
        ("", "no line is the header"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_a_fault_is_named(study, content, message):
    with pytest.raises(InputError) as raised:
        plan_from(study, content)
    assert message in str(raised.value)


def test_a_change_between_report_times_gets_its_own_report_step(study):
    assert plan_from(study, CLEAN.replace("960", "100"))[0].tolist() == [12.5] + [0] * 16


def test_a_plan_that_breaks_a_sum_is_refused(study):
    append(study, '[[constraints]]\nwells = "PRO*"\nmin = 190')
    with pytest.raises(InputError, match="is 180 on day 960, but must be at least 190"):
        plan_from(study, CLEAN)


def test_a_name_that_looks_like_a_formula_is_guarded_and_read_back(study):
    set_schedule(study, WELLS.replace("PRO-", "=1+"))
    edit(study, "PRO-", "=1+")
    problem = problem_of(study)
    plan = np.random.default_rng(1).integers(200, size=problem.initial.shape) / 4
    path = study.parent / "controls.csv"
    write_controls(path, plan, problem.wells, problem.grid, np.zeros(plan.shape, bool))
    assert path.read_text().splitlines()[1].startswith("'=1+1,")
    assert (problem_of(study, path).initial == plan).all()
