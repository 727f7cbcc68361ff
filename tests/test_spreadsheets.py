"""Plans as people and spreadsheets save them: each is read as it was meant, or refused."""

import io
import json
import zipfile
from datetime import datetime

import numpy as np
import openpyxl
import pytest
from openpyxl.chart import BarChart, Reference
from openpyxl.comments import Comment
from openpyxl.styles import Font
from openpyxl.utils.datetime import CALENDAR_MAC_1904
from support import GRID_STEPPING, WELLS, edit, plain_flow, quickstart_npv, set_schedule, wellopt

from pipeline import InputError
from pipeline.plan.controls_file import overlaid, read_controls
from pipeline.plan.decision import Decision
from pipeline.plan.grid import DAY, Grid
from pipeline.plan.units import UNITS

START, HALFWAY = datetime(2030, 1, 1), datetime(2032, 8, 18)
PRODUCERS = [Decision(f"PRO-{number}", "LRAT", None, 0, 1e7) for number in (1, 2, 3, 4)]
ROWS = [
    ["date", "PRO-1", "PRO-2", "PRO-3", "PRO-4"],
    [START, 60, 60, 60, 60],
    [HALFWAY, 10, 20, 30, 40],
]
PLAN = [[60, 10], [60, 20], [60, 30], [60, 40]]
BARREL, CUBIC_FOOT = 42 * 231 * 0.0254**3, 0.3048**3


@pytest.fixture
def read(tmp_path):
    """Each well's target at the start and on day 960, or -1 where the file gives none."""

    def plan_of(content, wells=PRODUCERS, units="METRIC", days=1920):
        path, grid = tmp_path / "plan", Grid(START, (0, 960 * DAY, days * DAY))
        if isinstance(content, openpyxl.Workbook):
            content.save(path)
        else:
            path.write_bytes(content if isinstance(content, bytes) else content.encode())
        intervals = read_controls(path, wells, grid, UNITS[units])
        return overlaid(np.full((len(wells), 2), -1.0), intervals, wells, grid).tolist()

    return plan_of


def book_of(rows=ROWS, merged=(), number_format=None, **options):
    book = openpyxl.Workbook(**options)
    for row in rows:
        book.active.append(row)
    for cells in merged:
        book.active.merge_cells(cells)
    for row in book.active["B2:E3"] if number_format else ():
        for cell in row:
            cell.number_format = number_format
    return book


def with_xml(book, old, new):
    """The workbook as another program would have saved it."""
    saved, edited = io.BytesIO(), io.BytesIO()
    book.save(saved)
    with zipfile.ZipFile(saved) as source, zipfile.ZipFile(edited, "w") as target:
        assert any(old in source.read(name) for name in source.namelist())
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(old, new))
    return edited.getvalue()


def test_a_zero_merged_across_wells_shuts_them_all_as_in_plain_flow(study):
    book_of([*ROWS[:2], [HALFWAY, 0]], ["B3:E3"]).save(path := study.with_name("plan.xlsx"))
    said = wellopt("simulate", study, "--controls", path, "--engine", "native", "--json")
    set_schedule(study, f"{WELLS}TSTEP\n 8*120 /\nWELOPEN\n 'PRO-*' SHUT /\n/\nTSTEP\n 8*120 /\n")
    edit(
        deck := study.with_name("QUICKSTART.DATA"),
        "SCHEDULE",
        "SUMMARY\nFOPT\nFWPT\nFWIT\nSCHEDULE",
    )
    summary = plain_flow(deck, *GRID_STEPPING)
    expected = quickstart_npv(summary, range(0, 1921, 120))
    assert json.loads(said.stdout)["npv"] == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize(
    ("rows", "merged"),
    [
        ([ROWS[0], [START, 60], ROWS[2]], ["B2:E2"]),
        ([["Liquid rates"], *ROWS, ["Agreed in May"]], ["A1:H1", "A5:E5"]),
        ([ROWS[0], [None, "Sm3/d"], *ROWS[1:]], ["A1:A2", "B2:E2"]),
        ([["date", "Wells"], [None, *ROWS[0][1:]], *ROWS[1:]], ["A1:A2", "B1:E1"]),
        ([*ROWS[:2], [], ROWS[2]], [f"{column}2:{column}3" for column in "ABCDE"]),
        (
            [
                ["well", "date", "value"],
                *(
                    row
                    for at in (1, 2, 3, 4)
                    for row in ([f"PRO-{at}", START, 60], [None, HALFWAY, 10 * at])
                ),
            ],
            ["A2:A3", "A4:A5", "A6:A7", "A8:A9"],
        ),
    ],
)
def test_a_merged_cell_stands_for_all_that_it_covers(read, rows, merged):
    assert read(book_of(rows, merged)) == PLAN


def test_a_merge_hides_what_was_under_it(read):
    merge = b'</sheetData><mergeCells><mergeCell ref="B3:%s"/></mergeCells>'
    assert read(with_xml(book_of(), b"</sheetData>", merge % b"E3")) == [[60, 10]] * 4
    with pytest.raises(InputError, match="limit of 20,000,000 merged cells"):
        read(with_xml(book_of(), b"</sheetData>", merge % b"XFD1048576"))


def test_far_rows_and_columns_are_read_or_refused(read):
    book = book_of()
    book.active.move_range("E1:E3", cols=3000)
    book.active.move_range("A3:ELA3", rows=199_998)
    assert read(book) == PLAN
    with pytest.raises(InputError, match="limit of 1,048,576 rows"):
        read(with_xml(book_of(), b'<row r="3"', b'<row r="2000000"'))


def test_charts_and_other_ways_to_store_dates(read):
    book = book_of(iso_dates=True)
    for sheet in (book.active, book.create_chartsheet()):
        (chart := BarChart()).add_data(Reference(book.active, 2, 1, 5, 3))
        sheet.add_chart(chart)
    assert read(book) == PLAN
    for first, second in ((START, HALFWAY), (46022, 46982)):
        book = book_of([ROWS[0], [first, *ROWS[1][1:]], [second, *ROWS[2][1:]]])
        book.epoch = CALENDAR_MAC_1904
        assert read(book) == PLAN


def test_a_formula_counts_only_once_it_is_worked_out(read):
    book = book_of([*ROWS[:2], [HALFWAY, "=B2-50", 20, 30, 40]])
    assert read(with_xml(book, b"<v />", b"<v>10</v>")) == PLAN
    for content in (book, with_xml(book, b"<v />", b"<v>0</v>")):
        with pytest.raises(InputError, match="row 3: value should be a plain number, not '=B2-50'"):
            read(content)
    book.calculation.fullCalcOnLoad = False
    assert read(with_xml(book, b"<v />", b"<v>0</v>"))[0] == [60, 0]


@pytest.mark.parametrize(
    ("number_format", "factor"),
    [
        ("#,##0.00", 1),
        ("0.00E+00", 1),
        ('_(* #,##0_);_(* \\(#,##0\\);_(* "-"_);_(@_)', 1),
        ('[Blue]0.0;[Red]-0.0;"shut"', 1),
        ('0.0,"k"', 1),
        ('0 "Sm³/d"', 1),
        ('0 "stb/d"', BARREL),
        ('General" bopd"', BARREL),
        (r"0\ \b\b\l\/\d", BARREL),
        ("0 [$bpd-409]", BARREL),
        ('0.0" kbpd"', 1000 * BARREL),
    ],
)
def test_the_unit_of_a_number_format_is_converted(read, number_format, factor):
    assert read(book_of(number_format=number_format)) == pytest.approx(factor * np.array(PLAN))


@pytest.mark.parametrize(
    "number_format",
    [
        '0.0 "Mstb/d"',
        '0.0 "MBOPD"',
        '0.0, "stb/d"',
        "0.0,",
        "0%",
        '0 "k"',
        '0 "buckets"',
        '0 "bbl"',
    ],
)
def test_any_other_number_format_is_refused(read, number_format):
    with pytest.raises(InputError, match=r"row 2: .* cannot be converted to Sm³/d"):
        read(book_of(number_format=number_format))


def test_a_number_format_of_times(read):
    book = book_of([["time", "PRO-1"], [0, 5], [960, 6]])
    book.active["A3"].number_format = '0 "days"'
    assert read(book)[0] == [5, 6]
    book.active["A3"].number_format = '0 "months"'
    with pytest.raises(InputError, match=r"a day number or a date, not '960 \[months"):
        read(book)


def test_a_share_may_be_a_percentage(read):
    group = [Decision("G", "VREP", "water", 0, 100)]
    book = book_of([["date", "G"], [START, 0.9], [HALFWAY, 1.125]], number_format="0%")
    for content in (book, "day,G\n0,90%\n960,112.5 %\n", "day,G VREP (%)\n0,90\n960,112.5\n"):
        assert read(content, group) == [[0.9, 1.125]]


def test_a_stored_number_has_no_thousands_separator(read):
    assert read(book_of([["day", "PRO-1"], [0, 1.125], [960, "1.150,5"]]))[0] == [1.125, 1150.5]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda book: setattr(book.active, "title", "Rates bpd"), "in its name, speaks of bpd"),
        (
            lambda book: setattr(book.active["B1"], "comment", Comment("in stb/d", "")),
            "in a comment or a text box, speaks of stb/d",
        ),
        (
            lambda book: book.create_sheet("Notes").append(["All rates are in bbl/d"]),
            "sheet 'Notes', row 1 speaks of bbl/d",
        ),
        (
            lambda book: setattr(book.active["C3"], "font", Font(strike=True)),
            "row 3: a cell is struck through",
        ),
    ],
)
def test_what_is_said_outside_the_cells_is_heeded(read, change, message):
    change(book := book_of())
    with pytest.raises(InputError, match=message):
        read(book)


@pytest.mark.parametrize(
    ("heading", "message"),
    [("date", "a hidden sheet.* and"), ("Datum", "both at"), ("Päivä", "only header is on a hid")],
)
def test_a_hidden_sheet_does_not_stand_in_for_the_one_that_is_shown(read, heading, message):
    book = book_of()
    old, new = book.active, book.create_sheet("new")
    for row in ([heading, "PRO-1"], [START, 1]):
        new.append(row)
    book.active, old.sheet_state = new, "hidden"
    with pytest.raises(InputError, match=message):
        read(book)


def test_hidden_cells_and_unread_numbers_draw_a_warning(read, caplog):
    assert read(book_of()) == PLAN
    assert not caplog.text
    for dimensions, key, row in (("row_dimensions", 3, 3), ("column_dimensions", "C", 2)):
        getattr((book := book_of()).active, dimensions)[key].hidden = True
        assert read(book) == PLAN
        assert f"row {row}: hidden cells are read" in caplog.messages[-1]
    assert read("well,day,value,factor\nPRO-1,0,5,1000\n")[0] == [5, 5]
    assert "column 'factor' are not read" in caplog.messages[-1]


@pytest.mark.parametrize(
    "unit",
    [
        *("Mstb/d", "MSTBD", "MBOPD", "kbpd", "kbd", "Mbpd", "BFPD", "BBLS", "STBPD", "stb/day"),
        *("e3m3/d", "kSm3/d", "MSm3/d", "m3/h", "MMCFD", "MCFD", "bbl/D", "stb", "bbl", "boe/d"),
        *("tonnes", "l/s", "MMbbl", "drums/day", "thousands", "%"),
        *("bbls per day", "barrels per day", "barrels a day", "Sm3/d x 1000", "'000 Sm3/d"),
        *("thousand Sm3/d", "10³ m³/d", "Sm3 per month", "Sm3/d (000s)", "field units"),
        *("cubic metres per hour", "Sm3/d, converted from Sm3/d to stb/d"),
    ],
)
def test_another_unit_in_a_title_is_refused(read, unit):
    with pytest.raises(InputError, match=r"line 3: PRO-1 is in Sm³/d, but .*line 1 speaks of"):
        read(f"Liquid rates in {unit}\ndate,PRO-1\n2030-01-01,1.2\n")


@pytest.mark.parametrize(
    "title",
    [
        "Liquid rates in Sm3/d",
        "Rates in cubic metres a day (metric units)",
        "Liquid in Sm³/day; gas in MSm3/d; pressures in psi",
        "NPV 35 million USD at 70 USD/bbl or $70 per barrel (in millions of USD)",
        "STOIIP 35 MMstb; cf. plan B of Acme Ltd; a 1000 x 1000 m grid",
        "Annual plan to raise the oil rate; the rig costs 300 kUSD/day; at most 2,000 Sm3/d",
    ],
)
def test_a_title_that_leaves_no_doubt_is_passed_over(read, title):
    assert read(f'"{title}"\ndate,PRO-1\n2030-01-01,1.2\n')[0] == [1.2, 1.2]


@pytest.mark.parametrize(
    ("unit", "mode", "units", "factor"),
    [
        ("kbd", "LRAT", "METRIC", 1000 * BARREL),
        ("BFPD", "LRAT", "METRIC", BARREL),
        ("thousand barrels a day", "ORAT", "FIELD", 1000),
        ("e3m3/d", "GRAT", "FIELD", 1 / CUBIC_FOOT),
        ("10^3 Sm3/d", "LRAT", "METRIC", 1000),
        ("m³/h", "LRAT", "METRIC", 24),
        ("MCFD", "GRAT", "METRIC", 1000 * CUBIC_FOOT),
        ("MMscf/d", "GRAT", "FIELD", 1000),
        ("rb/day", "RESV", "METRIC", BARREL),
        ("MPa", "BHP", "FIELD", 145.037738),
        ("barsa", "BHP", "PVT-M", 1 / 1.01325),
    ],
)
def test_the_unit_of_a_heading_is_converted(read, unit, mode, units, factor):
    plan = read(f"day,P ({unit})\n0,2\n", [Decision("P", mode, None, 0, 1e7)], units)
    assert plan[0][0] == pytest.approx(2 * factor)


@pytest.mark.parametrize(
    "content",
    [
        'day,PRO-1\n0,"1,150.5"\n960,"1,200"\n',
        'day,PRO-1\n0,1150.5\n960,"1,200"\n',
        "day;PRO-1\n0;1.150,5\n960;1.200\n",
        "day\tPRO-1\n0\t1\u202f150,5\n960\t1\xa0200\n",
        "day;PRO-1\n0;1'150.5\n960;1'200\n",
        "date,PRO-1\n47484,1150.5\n48444,1200\n",
        "date,PRO-1\n1/1/2030 12:00:00 AM,1150.5\n8/18/2032 12:00 AM,1200\n",
        "date,time,PRO-1\n2030-01-01,00:00,1150.5\n2032-08-18,00:00,1200\n2032-08-18,18:00,7\n",
        "day,PRO-1 \uff08Sm3/d\uff09\n0,\uff11150.5\u200b\n960,1200\n",
        'day,PRO-1,note\n0,1150.5,"\n960,1200,"\n',
        'day,PRO-1,note\n0,1150.5,"one\ntwo\nthree"\n960,1200,was 500 stb/d\n',
        "well,day,value,note\nPRO-1,0,1150.5,1000 Sm3/d\nPRO-1,960,1200,\n",
    ],
)
def test_numbers_and_dates_as_spreadsheets_save_them(read, content):
    assert read(content)[0] == [1150.5, 1200]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('day,PRO-1\n0,"1,200"\n', "'1,200' is ambiguous"),
        ("day;PRO-1\n0;12.5\n960;1,200\n", "'1,200' is ambiguous"),
        ('day,PRO-1\n0,"1,15.5"\n', "should be a plain number"),
        ("day,PRO-1\n0,10²\n", "should be a plain number"),
        ("day,PRO-1,PRO-2\n0,5,5\n960,1,200,\n", "line 3: has more cells than the header"),
        ("date,PRO-1\n46022,5\n", "as a serial date 2025-12-31, is not within the horizon"),
        ("start,PRO-1\n2030,5\n2032,6\n", "could be a year or a day"),
        ("year,month,day,PRO-1\n2030,1,1,5\n2032,8,18,6\n", "may be the day of the month"),
        ("day,PRO-1\n0,5\nAll rates in stb/d\n", "line 3 speaks of stb/d"),
        ("day,PRO-1,note\n0,5,rates in bpd\n", "line 2 speaks of bpd"),
        ("day,PRO-1,Total (stb/d)\n0,5,5\n", "line 1 speaks of stb/d"),
        ("day,PRO-1\n0,5\nTotal (stb/d),5\n", "line 3 speaks of stb/d"),
        ("Rates in stb/d\nday,PRO-1 (Sm3/d)\n0,5\n", "State the unit once"),
        ("Rates (x1000)\nday,PRO-1 (stb/d)\n0,5\n", "speaks of x1000"),
        ("Monthly volumes in Sm3\nday,PRO-1\n0,5\n", "speaks of Monthly volumes"),
        ("Oil rates in Sm3/d\nday,PRO-1\n0,5\n", "on LRAT, but .* speaks of ORAT"),
        ("day,PRO-1 (Mstb/d)\n0,5\n", "cannot be converted"),
        ("day,PRO-1 (Sm3/d x 1000)\n0,5\n", "cannot be converted"),
        ("well,day,value,action\nPRO-1,0,5,Shut in\n", "needs a value of 0"),
    ],
)
def test_what_could_be_misread_is_refused(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_an_empty_cell_draws_a_warning_while_the_plan_runs_its_well(read, caplog):
    content = "day,A,B\n0,5,6\n960,0,\n"
    always, ending = (
        [Decision("A", "LRAT", None, 0, 9), Decision("B", "LRAT", None, 0, 9, ((0, end * DAY),))]
        for end in (1920, 960)
    )
    assert read(content, ending) == [[5, 0], [6, -1]]
    assert not caplog.text
    assert read(content, always) == [[5, 0], [6, 6]]
    assert "line 3: B has an empty cell" in caplog.text


def test_in_a_long_horizon_a_serial_date_could_be_a_day(read):
    with pytest.raises(InputError, match="a day or the serial number of 2030-01-01"):
        read("time,PRO-1\n47484,5\n", days=73000)
    assert read("day,PRO-1\n0,4\n47484,5\n", days=73000)[0] == [4, 4]
