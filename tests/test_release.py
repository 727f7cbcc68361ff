"""What version 0.1 promised. The archive is as it wrote it: never regenerate it, add another."""

import inspect
import json
import tarfile

import pytest
from support import ROOT, result_of, rows_of

import pipeline
from pipeline import tasks
from pipeline.cli.commands import wellopt as program

SEARCH = {"budget", "seed", "engine", "workers", "cluster", "store"}
KEYWORDS = {
    "simulate": {"controls", "engine", "workers"},
    "run": SEARCH | {"method", "controls"},
    "compare": SEARCH | {"methods", "trials"},
    "report": set(),
}
POSITIONAL = {
    "simulate": ["study"],
    "run": ["study", "out"],
    "compare": ["study", "out"],
    "report": ["out"],
}
OPTIONS = {
    "example": set(),
    "init": {"out"},
    "check": {"engine"},
    "simulate": KEYWORDS["simulate"] | {"json"},
    "run": KEYWORDS["run"] | {"out"},
    "report": set(),
    "compare": KEYWORDS["compare"] | {"out"},
}
TASK = {"study", "out", "simulation_workers"} | SEARCH - {"workers"}
RUN_TASK, COMPARE_TASK = TASK | {"method", "controls"}, TASK | {"methods", "trials"}
TASKS = {
    "Optimize": RUN_TASK,
    "OptimizeScale": RUN_TASK | {"level"},
    **dict.fromkeys(("RenderDeck", "RunFlow", "ParseSummary"), RUN_TASK | {"plan"}),
    "Compare": COMPARE_TASK,
    "CompareTrial": COMPARE_TASK | {"index"},
}


@pytest.fixture
def field(tmp_path):
    with tarfile.open(ROOT / "tests/data/release_0_1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    return tmp_path


def assert_holds(new, old):
    """Everything in `old` is still there, with its value."""
    if isinstance(old, dict):
        for key in old.keys() - {"format_version", "warnings"}:
            assert_holds(new[key], old[key])
    elif isinstance(old, list):
        for pair in zip(new, old, strict=True):
            assert_holds(*pair)
    else:
        assert new == (pytest.approx(old, rel=1e-5, abs=1e-3) if isinstance(old, float) else old)


def test_the_functions_options_and_tasks_remain():
    for name, keywords in KEYWORDS.items():
        parameters = inspect.signature(getattr(pipeline, name)).parameters
        assert [
            p for p in parameters if parameters[p].default is inspect.Parameter.empty
        ] == POSITIONAL[name]
        assert keywords <= parameters.keys()
    for name, options in OPTIONS.items():
        flags = {flag for parameter in program.commands[name].params for flag in parameter.opts}
        assert {f"--{option}" for option in options} <= flags
    for name, parameters in TASKS.items():
        assert parameters <= dict(getattr(tasks, name).get_params()).keys()


def test_its_study_and_controls_give_the_same_figures(field):
    found = pipeline.simulate(field / "study.toml", controls=field / "run/controls.csv")
    assert_holds(found, json.loads((field / "simulate.json").read_text()))


def test_its_run_folder_gives_its_report(field):
    result, page = result_of(field / "run"), field / "run/report.html"
    page.unlink()
    assert pipeline.report(field / "run") == page
    assert f'id="npv">{result["npv"]:,.0f}<' in page.read_text()
    assert f'id="gain">{result["gain"]:+,.0f}<' in page.read_text()


def assert_same_rows(new_rows, old_rows):
    """Processors differ in the last digit of a sum."""
    for new, old in zip(new_rows, old_rows, strict=True):
        for key, value in old.items():
            assert new[key] == value or float(new[key]) == pytest.approx(float(value), rel=1e-12)


def test_its_run_is_repeated_from_its_store(field, caplog):
    out = field / "run"
    result, history = result_of(out), rows_of(out / "history.csv")
    with caplog.at_level("INFO", "wellopt"):
        assert_holds(pipeline.run(field / "study.toml", out), result)
    assert "Flow ran 8 times" in caplog.text  # the baselines, a map and the initial plan, of 29
    assert result_of(out / "previous") == result
    assert_same_rows(rows_of(out / "history.csv"), history)


def test_its_comparison_is_repeated_from_its_store(field, caplog):
    out = field / "comparison"
    trials = rows_of(out / "trials.csv")
    (out / "compare.html").unlink()
    with caplog.at_level("INFO", "wellopt"):
        assert pipeline.compare(field / "study.toml", out, budget=10).exists()
    assert "Flow ran 3 times" in caplog.text  # the baselines and the initial plan
    assert_same_rows(rows_of(out / "trials.csv"), trials)
