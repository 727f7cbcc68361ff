"""What a run says of each rung, from a real run's result with its figures replaced."""

import re
import shutil

import pytest
from support import edit, wellopt
from test_pages import captions_of

import pipeline
from pipeline.cli.closing import closing_message
from pipeline.results.earnings import rule_settings
from pipeline.results.report import ReportData
from pipeline.results.result import Result, SimpleRule
from pipeline.results.verdict import SENSELESS_PRESSURES, verdict
from pipeline.runs.example import copy_example
from pipeline.runs.warnings import with_gain_warnings

SAMPLE = {"realizations": ["a", "b", "c"], "gain_on_own_grid": 200}


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    study = copy_example("quickstart", tmp_path_factory.mktemp("earnings"))
    edit(study, "report_steps = 16", "report_steps = 8")
    wellopt("run", study, "--out", study.parent / "run", "--budget", 8)
    return study.parent / "run"


def rule(npv, **changes):
    levels = {"producers": 1, "injectors": 0.4, "water_cut": 0.804}
    targets = {"PRO-1": 200, "PRO-2": 200, "<b>": 90}
    return {"npv": npv, "feasible": True, "targets": targets, **levels, **changes}


@pytest.fixture
def result_with(folder):
    """Reactive control earns 1,000 on the study's grid and 2,000 on the finer one."""

    def build(finer=(), **own):
        content = Result.read(folder / "result.json").model_dump()
        ended = {"simulations": 1, "stop_reason": "budget"}
        check = content["gain_check"] | {
            "report_steps": 32,
            "npv": 2200,
            "initial_npv": 1600,
            "baselines": {"deck": 1600, "reactive": 2000},
            "simple_rule": rule(2100),
            "scales": [
                {"steps": 2, "npv": 2150, "adjustments": 3},
                {"steps": 4, "npv": 2200, "adjustments": 7},
            ],
            "candidates": 9,
        }
        content |= {
            "npv": 1200,
            "initial_npv": 800,
            "baselines": {"deck": 800, "reactive": 1000},
            "simple_rule": rule(1050),
            "adjustments": 7,
            "scales": [
                {"steps": 2, "npv": 1100, "adjustments": 4, **ended},
                {"steps": 4, "npv": 1250, "adjustments": 11, **ended},
            ],
            "gain_check": check | dict(finer),
            "warnings": [],
        }
        return with_gain_warnings(Result.model_validate(content | own))

    return build


def table_of(result):
    lines = closing_message(result)
    rows = (re.split(r"\s{2,}", line) for line in lines[lines.index("") + 3 :])
    return {title: cells for title, *cells in rows if cells}


def test_the_table_has_each_rung_on_both_grids(result_with):
    assert list(table_of(result_with()).items()) == [
        ("The initial plan", ["800", "-20.00%", "1,600", "-20.00%"]),
        ("The deck's own schedule", ["800", "-20.00%", "1,600", "-20.00%"]),
        ("Reactive control", ["1,000", "+0.00%", "2,000", "+0.00%"]),
        ("The simple rule", ["1,050", "+5.00%", "2,100", "+5.00%"]),
        ("2 control steps", ["1,100", "+10.00%", "4", "2,150", "+7.50%", "3"]),
        ("4 control steps", ["1,250", "+25.00%", "11", "2,200", "+10.00%", "7"]),
        ("The best plan", ["1,200", "+20.00%", "7", "2,200", "+10.00%", "7"]),
    ]


def test_a_rule_with_other_settings_on_the_finer_grid_has_its_own_row(result_with):
    result = result_with({"simple_rule": rule(2100, water_cut=0.9)})
    assert table_of(result)["The simple rule"] == ["1,050", "+5.00%"]
    assert table_of(result)["The rule, tuned again"] == ["2,100", "+5.00%"]
    assert re.findall(r"water cut of (\S+%)", str(closing_message(result))) == ["80.4%", "90.0%"]


def test_the_table_marks_what_breaks_a_limit(result_with):
    result = result_with(gain_check=None, baseline="deck", simple_rule=rule(1300, feasible=False))
    marked = [title for title, cells in table_of(result).items() if cells[0].startswith("*")]
    assert marked == ["Reactive control", "The simple rule"]
    assert "* Breaks one of the study's limits." in closing_message(result)


def test_a_gain_over_a_loss_is_no_percentage(result_with):
    result = result_with(gain_check=None, baselines={"reactive": -100})
    assert table_of(result)["The best plan"] == ["1,200", "+1,300", "7"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ((1, None, 1), "producers at the most flow that their bounds allow; no limit on the water"),
        ((None, 0.125, None), "injectors 12.5% of the way from their least flow to their most"),
        ((0, None, 0.9), "least flow that their bounds allow; each producer shut at a water cut"),
    ],
)
def test_a_rules_settings_in_words(settings, words):
    changes = dict(zip(("producers", "injectors", "water_cut"), settings, strict=True))
    assert words in rule_settings(SimpleRule(**rule(1, **changes)))


@pytest.mark.parametrize(
    ("finer", "gain"),
    [
        ({}, "+200 (+10.0%), NPV 2,000 -> 2,200, on a finer time grid (32 steps)."),
        ({"sample": SAMPLE}, "on a finer time grid (32 steps, in 3 realisations)."),
        ({"candidates": 0}, "+200 (+20.0%), NPV 1,000 -> 1,200."),
        ({"baseline": "deck", "baselines": {"deck": 1600}}, "+200 (+20.0%), NPV 1,000 -> 1,200."),
    ],
    ids=["chosen", "sample", "checked", "baseline failed"],
)
def test_a_run_leads_with_the_grid_on_which_the_plan_was_chosen(result_with, finer, gain):
    first = closing_message(result_with(finer))[0]
    assert first.startswith("Gain over reactive control: ")
    assert first.endswith(gain)


@pytest.mark.parametrize(
    ("own", "finer", "expected"),
    [
        (1200, 2110, []),
        (1200, 2900, []),
        (1200, 2090, ["Most of the gain on the study's time grid is an error"]),
        (990, 2090, ["On the study's time grid, which schedule.inc and best/ have, the plan is"]),
        (1200, 1990, ["The best plan found is worse than reactive control: -10", "Most of"]),
    ],
)
def test_warnings_on_a_plan_that_was_chosen_on_the_finer_grid(result_with, own, finer, expected):
    result = result_with({"npv": finer, "simple_rule": None}, npv=own, simple_rule=None)
    assert all(
        text.startswith(start) for text, start in zip(result.warnings, expected, strict=True)
    )


@pytest.mark.parametrize(
    ("own", "finer", "expected"),
    [
        (
            rule(1050),
            rule(2300),
            "+100 (+4.5%), NPV 2,200 -> 2,300, on a finer time grid (32 steps)",
        ),
        (rule(1260), None, "+60 (+5.0%), NPV 1,200 -> 1,260"),
        (rule(1260), rule(2100), None),
        (rule(1200), rule(2200.2), None),
        (rule(1260), rule(2300, feasible=False), None),
        (rule(1260, feasible=False), None, None),
        (None, None, None),
    ],
)
def test_a_rule_that_beats_the_plan_is_said_first(result_with, own, finer, expected):
    result = result_with({"simple_rule": finer}, simple_rule=own, warnings=[SENSELESS_PRESSURES])
    text = (
        f"A simple rule beats the best plan found: {expected}. Its schedule is in simple_rule.inc."
    )
    foremost = [SENSELESS_PRESSURES, text] if expected else [SENSELESS_PRESSURES]
    assert result.warnings == foremost
    assert closing_message(result)[: len(foremost) + 1] == [*foremost, verdict(result)]
    assert with_gain_warnings(result) == result


def test_a_rule_within_the_limits_beats_a_plan_that_is_not(result_with):
    first = result_with(feasible=False).warnings[0]
    assert first.startswith("The best plan found breaks a limit")
    assert "A simple rule meets a limit that the plan breaks: -100" in first


@pytest.mark.parametrize(
    ("npv", "advice"), [(2100, "Use the simple rule."), (1950, "reactive.inc.")]
)
def test_a_plan_below_the_baseline_gives_way_to_the_best_there_is(result_with, npv, advice):
    assert verdict(result_with({"npv": 1900, "simple_rule": rule(npv)})).endswith(advice)


def test_the_report_says_the_same(browser, folder, result_with, out):
    shutil.copytree(folder, out)

    def texts(selector):
        return [one.text for one in browser.find_elements("css selector", selector)]

    def show(**changes):
        ReportData.read(out / "report.json").model_copy(update=changes).write(out / "report.json")
        captions_of(browser, pipeline.report(out))

    show(result=(result := result_with({"simple_rule": rule(2300)})))
    assert texts("h1 + p, #verdict") == closing_message(result)[:2]
    assert texts("#warnings") == []
    assert texts(".card b") == ["+200", "+200", "2,200", "7"]
    assert texts("#npv") == ["1,200"]
    rows = [" ".join([title, *cells]) for title, cells in table_of(result).items()]
    assert texts("#earnings tbody tr") == rows
    assert "Its targets: PRO-1, PRO-2 at LRAT 200 Sm³/d; <b> at 90." in texts("#earnings-notes")[0]
    show(finished=False, result=result.model_copy(update={"warnings": []}))
    assert "simple_rule.inc" not in browser.page_source
