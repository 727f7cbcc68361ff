"""`wellopt sweep`, on real Flow."""

import subprocess

import pytest
from distributed import LocalCluster
from support import (
    BIN,
    append,
    edit,
    quickstart_npv,
    rates_only_quickstart,
    rerun,
    result_of,
    rows_of,
    start_wellopt,
    wait_until,
    wellopt,
)
from test_decisions import NO_CHECK
from test_pages import captions_of
from test_vectors import DAYS

import pipeline
from pipeline.decisions.registry import read_study
from pipeline.study.variation import Variation

LIMIT = '[[constraints]]\nresult = "FWPR"\nmax = 100'
VARY = "constraints[1].max=120,30,60"


def limited(study):
    edit(study, "max_steps = 8\nbudget = 400", "max_steps = 2\nbudget = 12")
    append(study, f"{LIMIT}\n{NO_CHECK}")
    return study


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    study = limited(rates_only_quickstart(tmp_path_factory.mktemp("field")))
    out = study.with_name("sweep")
    return study, out, wellopt("sweep", study, "--out", out, "--vary", VARY, "--workers", 1).stderr


def test_each_value_has_a_run_that_plain_flow_confirms_and_the_curve_rises(swept, tmp_path):
    _, out, said = swept
    assert (out / "sweep.csv").read_text().startswith("value,npv\n")
    npvs = {row["value"]: float(row["npv"]) for row in rows_of(out / "sweep.csv")}
    assert list(npvs) == ["120", "30", "60"]
    assert npvs["30"] < npvs["60"] < npvs["120"]
    for value, npv in npvs.items():
        summary = rerun(out / f"value_{value}/best", tmp_path / value)
        assert npv == pytest.approx(quickstart_npv(summary, DAYS), rel=2e-3)
        assert summary.numpy_vector("FWPR")[-DAYS.size + 1 :].max() < 1.02 * int(value)
        assert f"At {value}: NPV {npv:,.0f}" in said
    assert result_of(out / "value_60")["initial_npv"] == pytest.approx(npvs["30"], rel=1e-9)
    assert [path.parent for path in out.rglob("store.sqlite")] == [out]


def test_its_page_shows_the_curve_and_the_plans(swept, browser):
    out = swept[1]
    captions = "\n".join(captions_of(browser, out / "sweep.html"))
    assert all(one in captions for one in ("NPV against constraints[1].max", "Water", "PRO-4 LRAT"))
    links = browser.find_elements("css selector", "#points a")
    assert [(out / link.get_dom_attribute("href")).is_file() for link in links] == [True] * 3


def test_it_runs_once_also_as_a_luigi_task(swept):
    study, out, _ = swept
    table = (out / "sweep.csv").read_text()
    for name in ("sweep.csv", "value_60/result.json"):
        (out / name).unlink()
    command = [BIN / "luigi", "--module", "wellopt.tasks", "Sweep", "--local-scheduler"]
    options = ["--study", study, "--out", out, "--vary", VARY]
    subprocess.run([*command, *options], check=True, capture_output=True)
    assert (out / "sweep.csv").read_text() == table
    assert (out / "value_60/result.json").exists()
    more = wellopt("sweep", study, "--out", out, "--vary", "constraints.FWPR.max=120,30,60").stderr
    assert "Flow ran 0 times" in more


@pytest.mark.long
def test_a_killed_sweep_resumes_on_a_cluster_to_the_same_curve(swept, out):
    study, undisturbed, _ = swept
    process = start_wellopt("sweep", study, "--out", out, "--vary", VARY, "--workers", 1)
    wait_until((out / "value_60/history.csv").exists)
    process.kill()
    process.communicate()
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with LocalCluster(n_workers=1, threads_per_worker=1, protocol="tcp://", **local) as dask:
        vary = {"constraints[1].max": [120, 30, 60]}
        page = pipeline.sweep(study, out, vary=vary, cluster=dask.scheduler_address)
    assert page.with_name("sweep.csv").read_text() == (undisturbed / "sweep.csv").read_text()


@pytest.mark.long
def test_a_plan_is_fitted_to_the_next_bounds_and_a_hopeless_value_has_no_npv(study, out):
    append(limited(study), '[[constraints]]\nresult = "FLPR"\nmin = 50')
    edit(study, 'initial = "deck"', "initial = 5")
    pipeline.sweep(study, out, vary='wells."PRO-*".max=20,10', budget=4, workers=1)
    assert [bool(row["npv"]) for row in rows_of(out / "sweep.csv")] == [True, False]
    assert "No plan was found that meets the limits at 10." in (out / "sweep.html").read_text()
    pipeline.sweep(study, out, vary="horizon.days=960,1000", budget=4, workers=1)
    assert rows_of(out / "value_1000/controls.csv")[-1]["end_day"] == "1000"


@pytest.mark.parametrize(
    ("vary", "order"),
    [
        ("economics.oil=2,1,3", [1, 2, 3]),
        ("Economics.Water_Production=2,1,3", [3, 2, 1]),
        ("economics.costs.FGLIR=1,2", [2, 1]),
        ("constraints.max=2,1", [1, 2]),
        ("constraints.1.min=1,2", [2, 1]),
        ("wells.PRO-*.bhp_limit=90,100", [100, 90]),
        ("drilling.max_wells=3,2", [2, 3]),
    ],
)
def test_any_number_can_be_named_and_the_least_favourable_value_goes_first(study, vary, order):
    own, variation = read_study(limited(study)), Variation.parse(vary)
    assert variation.in_turn(own) == order
    assert len({variation.applied(own, value).file.model_dump_json() for value in order}) == len(
        order
    )


@pytest.mark.parametrize(
    ("vary", "cause"),
    [
        ("economics.oli=1,2", r"study.toml.*economics.oli: unknown key.*oil"),
        ("wells.PRO-*.mode=1,2", "study.toml: wells.PRO-\\*.mode: cannot be swept: it is 'LRAT'"),
        ("wells.PRO-9.max=1,2", "cannot be swept: the study has no 'PRO-9'"),
        ("economics=1,2", "it is a table or a list"),
        ("economics.currency=1,2", "economics.currency: should be a valid string"),
        ("optimizer.carry_over=0,1", "true or false"),
        ("simulator.timeout=10,20", "share one Flow"),
        ("constraints[2].max=1,2", r"from \[1\] to \[1\]"),
        ("economics.discount_rate=0.1,8", "With economics.discount_rate=8: .*is a fraction"),
        ("wells.PRO-*.max=100,50", "With wells.PRO-\\*.max=50: .*outside min to max"),
        ("economics.oil=300,high", "'high' is not a number"),
        ("economics.oil=1,000,2,000", "no thousands separator"),
        ("economics.oil=300,300.0", "given twice"),
        ("economics.oil", "write KEY=A,B,C"),
    ],
)
def test_what_cannot_be_swept_is_refused_before_any_simulation(study, out, vary, cause):
    with pytest.raises(pipeline.InputError, match=cause):
        pipeline.sweep(limited(study), out, vary=vary)
    assert not out.exists()


def test_bad_input_has_exit_code_2(study, out):
    assert (
        "deck: cannot be swept"
        in wellopt("sweep", study, "--out", out, "--vary", "deck=1", code=2).stderr
    )
