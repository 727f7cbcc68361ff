"""Zones, own decisions, caps and breaks in one study, by each way to run it."""

import subprocess

import pytest
from distributed import LocalCluster
from support import BIN, append, edit, quickstart_npv, rerun, result_of, rows_of
from test_pages import captions_of
from test_zones import DAYS

import pipeline
from pipeline.runs.example import copy_example

TABLES = """
[drilling]
max_wells = 2
breaks = [[2030-01-01, 2030-04-01]]
[decisions.pressure]
min = 250
max = 300
initial = 280
[decisions.uptime]
choices = ["full", "half"]
keywords = "WEFAC\\n 'INJ' {{ 1 if value == 'full' else 0.5 }} /\\n/"
[[constraints]]
wells = "PRO-*"
max_open = 1
start = 2031-03-27
[simulator]
check_gain = false
"""


@pytest.mark.long
def test_luigi_a_cluster_and_a_controls_file_give_what_plain_flow_does(tmp_path, out, browser):
    study = copy_example("zones", tmp_path / "field")
    deck = study.with_name("LAYERS.DATA").rename(study.with_name("LAYERS.DATA.j2"))
    edit(deck, "2* 280", "2* {{ pressure }}")
    edit(study, "LAYERS.DATA", deck.name)
    edit(study, "days = 2160\nreport_steps = 24", "days = 720\nreport_steps = 8")
    edit(study, 'initial = "deck"', 'initial = "deck"\ndrilling = { days = 90, optional = true }')
    edit(study, "max_steps = 4\nbudget = 240", "max_steps = 2\nbudget = 12")
    append(study, TABLES)
    command = [BIN / "luigi", "--module", "wellopt.tasks", "Optimize", "--local-scheduler"]
    subprocess.run([*command, "--study", study, "--out", out], check=True, capture_output=True)
    npv = result_of(out)["npv"]
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=1, **local) as dask:
        assert pipeline.run(study, tmp_path / "far", cluster=dask.scheduler_address)["npv"] == npv
    assert rows_of(tmp_path / "far/controls.csv") == rows_of(out / "controls.csv")
    assert pipeline.simulate(study, controls=out / "controls.csv")["npv"] == pytest.approx(npv)
    plain = quickstart_npv(rerun(out / "best", tmp_path / "again"), DAYS)
    assert npv == pytest.approx(plain, rel=2e-3)
    captions = "\n".join(captions_of(browser, out / "report.html"))
    assert all(one in captions for one in ("Zones of INJ", "Decision uptime", "open wells of PRO"))
    assert "pressure" in browser.find_element("css selector", "#variables").text
