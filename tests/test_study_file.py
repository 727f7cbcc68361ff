import re
from typing import get_args

import pytest
from pydantic import BaseModel
from support import ROOT, append, edit, problem_of, wellopt

from pipeline import InputError
from pipeline.decisions.registry import study_model
from pipeline.runs.entries import entries_of
from pipeline.study.load import load_study


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("max = 200", "mxa = 200", "line 11: wells.PRO-*.mxa: unknown key. Did you mean 'max'?"),
        ("[economics]", "[economic]", "line 15: economic: unknown key. Did you mean 'economics'?"),
        (
            '"PRO-*"',
            "PRO-11",
            "line 8: wells.PRO-11: the deck has no such well. Did you mean 'PRO-1'",
        ),
        ("max = 200", "max = nan", "line 11: wells.PRO-*.max: should be a finite number"),
        ("max = 200", "max = true", "should be a number, not true or false"),
        ("min = 0", "min = 300", "line 8: wells.PRO-*: min (300) is above max (200)"),
        ("min = 0", "min = -1", "line 10: wells.PRO-*.min: should be greater than or equal to 0"),
        ("initial = 60", "initial = 600", "initial (600) is outside"),
        ('"LRAT"', '"RATE"', "line 9: wells.PRO-*.mode: PRO-1 is a producer"),
        ('"LRAT"', '"GRAT"', "flow of gas; the deck has none"),
        ('"LRAT"', "LRAT", "Put text in quotes"),
        ("= 0.1", "= 0,1", "decimal point"),
        ("= 0.1", "= 10", "write 0.1 for 10%"),
        (
            "days = 1920",
            'end = "01/02/2035"',
            "line 5: horizon.end: write the date as year-month-day",
        ),
        ("days = 1920", "end = 2020-01-01", "is not after the start"),
        ("days = 1920", "days = 9\nend = 2035-01-01", "give either days or end"),
        ("days = 1920", "days = 9\nstart = 2001-01-01", "the deck begins later"),
        ("report_steps = 16", "report_steps = 10000000", "less than or equal to 2000"),
        ("max_steps = 8", "max_steps = 1", "max_steps (1) is below initial_steps (2)"),
        ("QUICKSTART.DATA", "GONE.DATA", "line 2: deck: there is no file 'GONE.DATA'"),
        ("seed = 1", '[[constraints]]\nwells = "PRO*"\nmin = 900', "allow a sum of 0 to 800"),
        (
            "seed = 1",
            '[[constraints]]\nwells = "PRO*"\nmax = 9\n[[constraints]]\nwells = "PRO-1"\nmin = 50',
            "no plan meets all",
        ),
        ("initial = 60", 'initial = "dek"', "wells.PRO-*.initial: as a word, it should be 'deck'"),
        ("bhp_limit = 120", "bhp_limit = -1", "line 13: wells.PRO-*.bhp_limit: should be greater"),
        ("bhp_limit = 120", "available.from = 2031-01-01", "wells.PRO-*.available.from: unknown"),
        ("bhp_limit = 120", "rate_limits.RATE = 5", "PRO-1 has no such rate as RATE"),
        ("bhp_limit = 120", "rate_limits.LRAT = 5", "LRAT is the target"),
        ("seed = 1", '[wells."P*"]\nmode = "LRAT"\nvalue = 1', "PRO-1 is also covered by 'PRO-*'"),
    ],
)
def test_a_fault_is_named_with_its_place(old_study, old, new, message):
    edit(old_study, old, new)
    with pytest.raises(InputError) as raised:
        problem_of(old_study)
    assert str(raised.value).startswith(str(old_study))
    assert message in str(raised.value)


def test_bad_input_exits_with_2_and_writes_nothing(study, out):
    edit(study, "oil =", "oill =")
    assert "Did you mean 'oil'" in wellopt("run", study, "--out", out, code=2).stderr
    assert not out.exists()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_saved_on_windows(study, encoding):
    clean = load_study(study).file
    study.write_bytes(f"# Måns\n{study.read_text()}".replace("\n", "\r\n").encode(encoding))
    assert load_study(study).file == clean


def test_other_letter_case_and_quoted_values(study):
    clean = problem_of(study)
    for old, new in {
        "[horizon]\ndays = 1920": '[Horizon]\nEnd = "2035-04-05"',
        '"PRO-*"': '"pro-*"',
        'mode = "LRAT"': 'MODE = "lrat"',
        "max = 200": 'max = "200"',
        "QUICKSTART.DATA": "quickstart.data",
    }.items():
        edit(study, old, new)
    assert (problem_of(study).wells, problem_of(study).grid) == (clean.wells, clean.grid)


def test_an_exact_name_wins_and_defaults_come_from_the_deck(study):
    append(study, '[wells.PRO-2]\nmode = "ORAT"\nmin = 10\nmax = 30')
    append(study, '[wells.INJ-1]\nmode = "RATE"\nvalue = 5')
    problem = problem_of(study)
    assert problem.cases()[0].controls(problem.initial, retest=False)[0] == (
        "WCONPROD\n 'PRO-2' 'OPEN' 'LRAT' 20 1* 1* 60 1* 120 /\n/\n"
        "WCONINJE\n 'INJ-1' 'WATER' 'OPEN' 'BHP' 5 1* 260 /\n/\n"
    )


def test_the_grid_is_the_union_of_report_steps_and_finest_scale(study):
    edit(study, "report_steps = 16", "report_steps = 3")
    edit(study, "max_steps = 8", "max_steps = 2")
    assert problem_of(study).grid.days.tolist() == [0, 640, 960, 1280, 1920]


POINTS = ("placement.platform", *(f"wells.trajectory.{key}" for key in ("heel", "toe", "initial")))


def sections_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from sections_in(argument)


def test_the_reference_lists_exactly_the_keys_of_the_code():
    def tables(kind, prefix=""):
        for name, field in kind.model_fields.items():
            inner = list(sections_in(field.annotation))
            if inner and prefix + name not in ("compare.settings", "wells.available", *POINTS):
                yield from tables(inner[0], f"{prefix}{name}.")
            else:
                yield prefix + name, field.default

    documented, table = {}, ""
    for line in (ROOT / "docs/study-file.md").read_text().splitlines():
        if heading := re.match(r"##+ `\[+([a-z.]+?)(?:\.NAME)?\]+`", line):
            table = f"{heading[1]}."
        elif row := re.match(r"\| `([a-z_.]+)` \| (.*?) \|", line):
            documented[table + row[1]] = row[2]
    keys = dict(tables(study_model()))
    assert documented.keys() == keys.keys()
    for key, default in keys.items():
        if isinstance(default, bool | str):
            assert documented[key].strip('`"').lower() == str(default).lower(), key
        elif isinstance(default, int | float):
            assert float(documented[key].strip("`")) == default, key


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("decks/*/experiments/*.toml")), ids=lambda p: p.stem
)
def test_each_experiment_states_its_cost(path):
    study = load_study(path)
    each = study.file.compare.budget_per_variable
    cost = sum(
        each * 4 * entry.settings.scales[-1] if each else entry.settings.budget
        for entry in entries_of(study)
        if entry.settings.method != "gps" or entry.settings.seed == 1
    )
    assert f"at most {cost:,} simulations" in path.read_text()


def test_check_says_what_a_comparison_costs():
    said = wellopt("check", ROOT / "decks/five_spot/experiments/small.toml").stdout
    assert "Compare: 72 trials of up to 300 plans" in said
