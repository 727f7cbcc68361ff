from datetime import date

import numpy as np
import openpyxl
import pytest
from support import HEADER, WELLS, append, edit, problem_of, set_schedule

from pipeline import InputError
from pipeline.plan.controls_output import write_controls, write_controls_by_date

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
        "Date,PRO-1\n2030-01-01,12.5\n2032-08-18,0\n",
        "Date;PRO-1 LRAT (m³/day);PRO-2;Total\n"
        "01.01.2030;12,5;60;72,5\n18.08.2032;0;;60\nSum;12,5;60;72,5\n",
        "DATE,PRO-1,PRO-2\n,Sm3/d,Sm3/d\n01-JAN-2030,12.5,60\n18-Aug-32,0,60\n",
        "Well,Time (days),LRAT\nPRO-1,960,0\nPRO-1,0,12.5 Sm3/d\n",
        "well,from,to,rate\nPRO-1,1/1/2030,8/18/2032,12.5\nPRO-1,8/18/2032,,0\n",
        ",PRO-1\n1 'JAN' 2030,12.5\n2032-08-18 00:00:00,0\n",
        "date,PRO-1\n2030-01-01,12.5 Sm3/d\n2032-08-18,0 Sm3/d\n",
        "note,date,day,PRO-1\n#1 pump,2030-01-01,0,12.5\nTotal shutdown,2032-08-18,960,0\n",
        'date,"PRO-1\n(Sm3/d)","PRO-2\n(Sm3/d)"\n,-,-\n2030-01-01,12.5,60\n2032-08-18,0,60\n',
        "well,date,mode,rate,bhp,status\nPRO-1,0,LRAT,12.5,,OPEN\nPRO-1,960,LRAT,0,,SHUT\n",
        f"# converted from stb/d to Sm3/d\n{CLEAN}#PRO-1,0,5,LRAT,1\n",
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
        (CLEAN.replace("1920", "2000"), "is not within the horizon"),
        (f"{HEADER}PRO-1,0,1920,LRAT,1.500\n".replace(",", ";"), "'1.500' is ambiguous"),
        (CLEAN.replace("value", "amount"), "needs one column 'value'"),
        (CLEAN.replace("mode", "kind").replace("LRAT,0", "ORAT,0"), "line 3: mode is 'ORAT'"),
        ("date,PRO-1\n01/02/2030,5\n", "'01/02/2030' leaves day and month in doubt"),
        ("date,PRO-1\n2030-02-30,5\n", "is not a date"),
        ("date,PRO-1,PRO-9\n2030-01-01,5,5\n", "controls no well 'PRO-9'"),
        ("date,PRO-1\n2030-01-01,5\n2030-01-01,6\n", "has two rows"),
        ("date,PRO-1 (bar)\n2030-01-01,5\n", "'bar' cannot be converted to Sm³/d"),
        ("date,PRO-1\n,t/d\n2030-01-01,5\n", "'t/d' cannot be converted"),
        ("date,PRO-1,unit\n2030-01-01,5,buckets\n", "'buckets' cannot be converted"),
        ("date,PRO-1 (Sm3/d)\n,stb/d\n2030-01-01,5\n", "is given in both"),
        ("Rates in stb/d\ndate,PRO-1\n2030-01-01,5\n", "line 1 speaks of stb/d"),
        ("Rates in STB per day\ndate,PRO-1\n2030-01-01,5\n", "speaks of STB per day"),
        ("Rates in 1000 Sm3/d\ndate,PRO-1\n2030-01-01,5\n", "speaks of 1000 Sm3/d"),
        ("date (rates in BPD),PRO-1\n2030-01-01,5\n", "speaks of BPD"),
        ("date,PRO-1,PRO-2\n,stb/d,\n2030-01-01,5,5\n", "PRO-2 is in Sm³/d, but"),
        (",ORAT\ndate,PRO-1\n2030-01-01,5\n", "mode is 'ORAT'"),
        ("date,PRO-1\n2030-01-01,5\n#REF!,6\n", "not '#REF!'"),
        ("date,PRO-1\n1900,5\n", "could be a year or a day"),
        ("well,date,value,status\nPRO-1,0,5,SHUT\n", "needs a value of 0"),
        ("well,start,stop,value\nPRO-1,0,240,5\n", "has no row for day 240"),
        ("time,PRO-1\nmonths,\n0,5\n", "not months"),
        ("Time in months\ntime,PRO-1\n0,5\n", "not months"),
        ("time (years),PRO-1\n0,5\n1,6\n", "must be days or dates, not years"),
        (HEADER, "no rows"),
        ("", "no line is the header"),
        (b"PK\x03\x04", "workbook"),
    ],
)
def test_a_fault_is_named(study, content, message):
    with pytest.raises(InputError) as raised:
        plan_from(study, content)
    assert message in str(raised.value)


@pytest.mark.parametrize(
    "content",
    [
        "unit,stb/d\ndate,PRO-1\n2030-01-01,1000\n",
        "well,date,value,UOM\nPRO-1,2030-01-01,1000,barrels/day\n",
        "date,PRO-1 [stb/d]\n2030-01-01,1000\n",
        "date,PRO-1\nunit,bbl/day\n2030-01-01,1000\n",
        "well,date,value,remark\nPRO-1,2030-01-01,1000,STB/D\n",
    ],
)
def test_a_unit_is_converted(study, content):
    assert plan_from(study, content)[0] == pytest.approx(158.9873)


def test_a_workbook(study):
    book, path = openpyxl.Workbook(), study.with_name("plan.xlsx")
    book.active.append(["Notes only"])
    sheet = book.create_sheet("Plan")
    for row in (
        ["North flank"],
        ["Date", "PRO-1"],
        [date(2030, 1, 1), 12.345],
        [date(2032, 8, 18), 0],
        ["Total", "=SUM(B3:B4)"],
    ):
        sheet.append(row)
    book.save(path)
    assert problem_of(study, path).initial[0].tolist() == [12.345] * 8 + [0] * 8
    for cell in ("B3", "B4"):
        sheet[cell].number_format = '0.0 "stb/d"'
    book.save(path)
    assert problem_of(study, path).initial[0, 0] == pytest.approx(12.345 * 0.1589873)
    sheet["B3"].number_format = sheet["B4"].number_format = "General"
    sheet["B4"] = "=B3/2"
    book.save(path)
    with pytest.raises(InputError, match="sheet 'Plan', row 4: value should be a plain number"):
        problem_of(study, path)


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
    write_controls_by_date(path, plan, problem.wells, problem.grid, plan < 0, problem.units)
    assert path.read_text().startswith("date,'=1+1 LRAT (Sm3/d),")
    assert (problem_of(study, path).initial == plan).all()
