"""What version 0.2 promised. The archive is as it wrote it: never regenerate it, add another.

It holds `run`, of ensemble.toml, with six realisations, drilling and a coarse model; `comparison`
and `interrupted`, of single.toml; what `simulate --json` printed; and the lines of public_names.py.
A later version may search differently, so no test asks for the same best plan.
"""

import json
import sqlite3
import tarfile
from contextlib import closing

import pytest
from public_names import public_names, required_names
from support import ROOT, edit, result_of, rows_of
from test_release import assert_holds

import pipeline
from pipeline.results.comparison import TrialRecord
from pipeline.results.result import Result
from pipeline.study.load import load_study


@pytest.fixture
def field(tmp_path):
    """The manifests say /field, and get the new place so that the folders have not moved."""
    with tarfile.open(ROOT / "tests/data/release_0_2.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    for manifest in tmp_path.glob("*/manifest.json"):
        edit(manifest, '"/field/', f'"{tmp_path}/')
    return tmp_path


def simulations_in(out):
    with closing(sqlite3.connect(out / "store.sqlite")) as store:
        return set(store.execute("SELECT key, volumes FROM simulations"))


def with_store(study, out):
    edit(study, "[simulator]", f'[simulator]\nstore = "{out.name}/store.sqlite"')
    return study


def results_in(out):
    """The content of each file that a user may want to keep."""
    own = ("store.sqlite", "tasks", ".lock")
    files = (path.relative_to(out) for path in out.rglob("*") if path.is_file())
    return {file: (out / file).read_bytes() for file in files if not file.parts[0].startswith(own)}


def assert_kept(results, out):
    """In their place, or in previous/ where they were worked out anew."""
    now = results_in(out)
    lost = [
        file
        for file, content in results.items()
        if content not in (now.get(file), now.get("previous" / file))
    ]
    assert not lost


def test_its_functions_commands_tasks_and_study_keys_remain(field):
    released, present = set((field / "names.txt").read_text().splitlines()), public_names()
    assert not {name for name in released - present if not name.endswith(" is required")}
    # A call or a study of 0.2 must not lack anything. What is new may require keys of its own.
    for name in required_names(present) - required_names(released):
        owners = (name.rpartition(mark)[0] for mark in ("(", " --", " argument ", "."))
        owner = next(filter(None, owners))
        assert not any(old == owner or old.startswith(f"{owner}(") for old in released), name


@pytest.mark.parametrize(("name", "out"), [("ensemble", "run"), ("single", "comparison")])
def test_its_studies_load_with_the_same_defaults(field, name, out):
    resolved = json.loads((field / out / "manifest.json").read_text())["study"]
    assert_holds(load_study(field / f"{name}.toml").file.model_dump(mode="json"), resolved)


@pytest.mark.parametrize("baseline", [None, "deck", "reactive"])
def test_its_study_gives_the_same_figures(field, baseline):
    printed = json.loads((field / f"{baseline or 'initial'}.json").read_text())
    if baseline == "reactive":
        printed["adjustments"] = 0  # It took shut-ins by an economic limit for changes of target.
    assert_holds(pipeline.simulate(field / "single.toml", baseline=baseline), printed)


def test_its_results_load_whole(field):
    result = result_of(field / "run")
    assert all(result[part] for part in ("ensemble", "drilling", "coarse_model", "gain_check"))
    assert_holds(Result.read(field / "run/result.json").model_dump(mode="json"), result)
    first, second = (field / "comparison/trials").iterdir()
    for path in (first, second):
        assert_holds(TrialRecord.read(path).model_dump(mode="json"), json.loads(path.read_text()))


def test_its_run_folders_give_their_reports(field):
    result, page = result_of(field / "run"), field / "run/report.html"
    page.unlink()
    assert pipeline.report(field / "run") == page
    text = page.read_text()
    assert f'id="npv">{result["npv"]:,.0f}<' in text
    assert f"{result['gain_over_baseline']:+,.0f}" in text
    assert all(name in text for name in ("PRO-4", "5.INC", "coarse model"))
    so_far = float(rows_of(field / "interrupted/history.csv")[-1]["best_npv"])
    assert f'id="npv">{so_far:,.0f}<' in pipeline.report(field / "interrupted").read_text()


def test_its_best_plan_is_valued_from_its_store_without_flow(field):
    out, plan = field / "run", field / "run/controls.csv"
    study, stored = with_store(field / "ensemble.toml", out), simulations_in(out)
    found = pipeline.simulate(study, controls=plan)
    assert found["npv"] == pytest.approx(result_of(out)["npv"], rel=1e-9)
    assert_holds(found, json.loads((field / "best.json").read_text()))
    assert simulations_in(out) == stored
    edit(plan, "LRAT,28.9", "LRAT,30")  # Each run of Flow does show in this store.
    pipeline.simulate(study, controls=plan)
    assert len(simulations_in(out) - stored) == 6


@pytest.mark.long
def test_its_run_runs_again_and_loses_nothing(field):
    out = field / "run"
    released, results, stored = result_of(out), results_in(out), simulations_in(out)
    result = pipeline.run(field / "ensemble.toml", out, retry_failed=True)
    assert_kept(results, out)
    assert simulations_in(out) >= stored
    assert result == result_of(out)
    assert result["npv"] > result["initial_npv"] == pytest.approx(released["initial_npv"])
    assert all(result[part] for part in ("feasible", "ensemble", "drilling", "coarse_model"))
    study = with_store(field / "ensemble.toml", out)
    again = pipeline.simulate(study, controls=out / "controls.csv")
    assert again["npv"] == pytest.approx(result["npv"])


@pytest.mark.long
def test_its_interrupted_run_resumes(field, caplog):
    out, study = field / "interrupted", field / "single.toml"
    stored = simulations_in(out)
    with caplog.at_level("INFO", "wellopt"):
        result = pipeline.run(study, out)
    assert simulations_in(out) > stored
    # A simulation that ran again would be counted here, and add nothing to the store.
    assert f"Flow ran {len(simulations_in(out) - stored)} times" in caplog.text
    released = {
        name: json.loads((field / f"{name}.json").read_text())["npv"]
        for name in ("initial", "deck", "reactive")
    }
    assert_holds({"initial": result["initial_npv"], **result["baselines"]}, released)
    again = pipeline.simulate(study, controls=out / "controls.csv")
    assert again["npv"] == pytest.approx(result["npv"])
    assert result["npv"] > result["initial_npv"]


def test_its_comparison_runs_again_and_loses_nothing(field):
    out = field / "comparison"
    released, results, stored = rows_of(out / "trials.csv"), results_in(out), simulations_in(out)
    assert pipeline.compare(field / "single.toml", out) == out / "compare.html"
    assert_kept(results, out)
    assert simulations_in(out) >= stored
    initial = json.loads((field / "initial.json").read_text())["npv"]
    for new, old in zip(rows_of(out / "trials.csv"), released, strict=True):
        assert old.keys() <= new.keys()
        assert (new["method"], new["seed"]) == (old["method"], old["seed"])
        assert float(new["npv"]) > initial
