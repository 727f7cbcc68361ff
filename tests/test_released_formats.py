"""Files as a release wrote them. Never regenerate these: add a folder for each new version."""

import json
import shutil
from contextlib import closing

import pytest
from support import ROOT, problem_of

import pipeline
from pipeline.evaluation.store import Store


@pytest.fixture
def kept(study):
    return shutil.copytree(ROOT / "tests/data/format_1", study.parent, dirs_exist_ok=True)


def test_the_study_and_the_controls_open(kept):
    assert problem_of(kept / "study.toml", kept / "controls.csv").initial.shape == (4, 16)


def test_the_run_folder_gives_its_report(kept):
    npv = json.loads((kept / "report.json").read_text())["result"]["npv"]
    assert f'id="npv">{npv:,.0f}<' in pipeline.report(kept).read_text()


def test_the_store_gives_its_volumes(kept):
    oil = json.loads((kept / "report.json").read_text())["field"]["before"][0]
    with closing(Store(kept / "store.sqlite")) as store:
        keys = [key for (key,) in store._database.execute("SELECT key FROM simulations")]
        assert oil in [store.get(key).volumes.field[0].tolist() for key in keys]
