"""wellopt never deletes or overwrites a file that it did not write."""

import os
import random
import shutil
import subprocess
import sys
import tarfile
from collections import Counter
from pathlib import Path

import pytest
from support import ROOT, append, edit, rates_only_quickstart, result_of
from test_ensemble_run import broken, ensemble_of

import pipeline
from pipeline.evaluation.store import Store
from pipeline.files import write_atomically
from pipeline.flow.workspace import _new_scratch
from pipeline.results.manifest import Manifest
from pipeline.runs.compare import Comparison
from pipeline.runs.example import copy_example
from pipeline.runs.folder import claimed
from pipeline.runs.init import write_study
from pipeline.runs.options import Options
from pipeline.runs.run import Run

PRODUCTS = ("result.json", "history.csv", "best")
WRITTEN = ("best/A.DATA", "best/include/B.INC", "history.csv", "result.json")


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    study = rates_only_quickstart(tmp_path_factory.mktemp("template"))
    edit(study, "report_steps = 16", "report_steps = 2")
    edit(study, "max_steps = 8", "max_steps = 2")
    append(study, "[simulator]\ncheck_gain = false")
    pipeline.run(study, study.parent / "run", budget=1)
    return study.parent


@pytest.fixture
def field(template, tmp_path):
    """A study with a finished run."""
    return shutil.copytree(template, tmp_path / "field")


def run(field, seed=None):
    return pipeline.run(field / "study.toml", field / "run", budget=1, seed=seed)


def clear(out, fingerprint):
    """What a run with other inputs does to the folder before it simulates."""
    manifest = Manifest.read(out / "manifest.json").model_copy(update={"fingerprint": fingerprint})
    return claimed(out, manifest, Run.PRODUCTS, [], afresh=False)


def pretend_runs(out, count):
    for turn in range(count):
        with clear(out, str(turn)):
            for name in ("controls.csv", "result.json"):
                write_atomically(out / name, f"run {turn}")


def contents(folder):
    """The files under a folder, and where its links point."""
    return {
        str(path.relative_to(folder)): str(path.readlink()).encode()
        if path.is_symlink()
        else path.read_bytes()
        for path in folder.rglob("*")
        if path.is_symlink() or path.is_file()
    }


def put(path, text):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(text)


def test_an_untouched_folder_keeps_one_earlier_run_and_nothing_else(field, caplog):
    pretend_runs(field / "run", 2)
    results = {"controls.csv", "result.json", "manifest.json"}
    rest = {"store.sqlite", ".lock", ".written.sqlite", "previous"}
    assert {path.name for path in (field / "run").iterdir()} == results | rest
    assert {path.name for path in (field / "run/previous").iterdir()} == results
    assert "in the way" not in caplog.text


def test_added_and_edited_files_outlive_later_runs(field, caplog):
    out = field / "run"
    for name in ("best/notes.txt", "controls.csv", "previous/notes.txt", "failures/why.txt"):
        put(out / name, f"my {name}")
    run(field, seed=2)
    pretend_runs(out, 2)
    assert {name: text for name, text in contents(out).items() if text.startswith(b"my ")} == {
        "previous/best/notes.txt": b"my best/notes.txt",
        "previous/controls.kept-1.csv": b"my controls.csv",
        "previous/notes.txt": b"my previous/notes.txt",
        "previous/failures/why.txt": b"my failures/why.txt",
    }
    assert "It is kept as controls.kept-1.csv" in caplog.text


def test_nothing_changes_behind_a_link(field):
    out, first = field / "run", result_of(field / "run")
    archive = shutil.copytree(out, field / "archive")
    before = contents(archive)
    for name in ("best", "initial", "tasks", "report_data"):
        shutil.rmtree(out / name)
        (out / name).symlink_to(f"../archive/{name}")
    (out / "history.csv").unlink()
    (out / "history.csv").symlink_to(archive / "schedule.inc")
    (out / "previous").symlink_to(archive)
    assert run(field)["npv"] == first["npv"]
    pretend_runs(out, 2)
    assert contents(archive) == before
    assert (out / "best.kept-1").resolve() == archive / "best"


def test_the_users_summary_does_not_stand_for_a_realisation_that_failed(tmp_path, out):
    study = ensemble_of(tmp_path, 2, realizations="min_success = 1")
    broken(study, 0)
    session = Run(Options(study, out))
    with session.working():
        put(out / "initial/realization-0/QUICKSTART.UNSMRY", "mine")
        session.simulate("initial")
    assert session.kept("initial").simulated()[0].names == ["realization-1/PERM.INC"]
    assert (out / "initial/realization-0/QUICKSTART.kept-1.UNSMRY").read_text() == "mine"


def test_a_folder_without_a_ledger_loses_nothing(tmp_path):
    with tarfile.open(ROOT / "tests/data/release_0_1.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    put(tmp_path / "run/best/MINE.DATA", "mine")
    before = contents(tmp_path / "run")
    pretend_runs(tmp_path / "run", 3)
    del before["store.sqlite"], before[".lock"]
    assert contents(tmp_path / "run/previous.kept-1") == before


@pytest.mark.parametrize("seed", range(20))
def test_no_mix_of_edits_links_and_interruptions_loses_a_file(template, tmp_path, out, seed):
    choose, mine = random.Random(seed), Counter()
    manifest = Manifest.read(template / "run/manifest.json")
    for name in (*WRITTEN, "A.DATA", "B.INC"):
        put(tmp_path / "outside" / name, "outside")
    outside, places = contents(tmp_path / "outside"), [*WRITTEN, "best", "best/include", "best/n"]
    places += ["previous", *(f"previous/{place}" for place in places)]
    for turn in range(12):
        version = manifest.model_copy(update={"fingerprint": str(choose.randrange(3))})
        with claimed(out, version, PRODUCTS, [], afresh=False):
            for name in WRITTEN[: choose.choice([2, 4, 4])]:
                write_atomically(out / name, f"run {turn}")
                assert (out / name).read_text() == f"run {turn}"
        assert not mine - Counter(contents(out).values())
        assert contents(tmp_path / "outside") == outside
        path = out / choose.choice(places)
        if any(parent.is_symlink() or parent.is_file() for parent in path.parents):
            continue
        if os.path.lexists(path):
            path.rename(out / f"moved {turn}")
        path.parent.mkdir(parents=True, exist_ok=True)
        if target := choose.choice([None, None, "", "best", "A.DATA", "absent"]):
            path.symlink_to(tmp_path / "outside" / target)
        else:
            path.write_text(f"mine {turn}")
        mine[contents(out)[str(path.relative_to(out))]] += 1


def test_a_report_keeps_an_edited_page(field):
    put(field / "run/report.html", "mine")
    assert 'id="npv"' in pipeline.report(field / "run").read_text()
    assert (field / "run/report.kept-1.html").read_text() == "mine"


def test_retrying_a_comparison_keeps_an_edited_record(study, out):
    session = Comparison(Options(study, out))
    with session.working():
        write_atomically(session.record(0), "{}")
        put(session.record(1), "mine")
        session.forget_results()
    assert list(contents(out / "trials").values()) == [b"mine"]


@pytest.mark.parametrize("text", ["x", "my notes"])
def test_a_file_that_is_no_store_stays(tmp_path, text):
    put(tmp_path / "notes", text)
    with pytest.raises(pipeline.InputError, match="not a database"):
        Store(tmp_path / "notes")
    assert (tmp_path / "notes").read_text() == text


def test_example_and_init_leave_a_link_that_leads_nowhere(study, tmp_path):
    (link := tmp_path / "study.toml").symlink_to("unmounted.toml")
    with pytest.raises(pipeline.InputError, match="would be overwritten"):
        copy_example("quickstart", tmp_path)
    with pytest.raises(pipeline.InputError, match="would be overwritten"):
        write_study(study.parent / "QUICKSTART.DATA", link)
    assert link.is_symlink()
    assert sorted(tmp_path.iterdir()) == [study.parent, link]


def test_a_copy_of_a_killed_runs_scratch_folder_stays(tmp_path, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    monkeypatch.setattr("tempfile.tempdir", None)
    leave_one = "from pipeline.flow.workspace import _new_scratch; print(_new_scratch(), end='')"
    left = Path(subprocess.check_output([sys.executable, "-c", leave_one], text=True))
    copy = shutil.copytree(left, f"{left}.saved")
    assert {_new_scratch(), Path(copy)} == set(tmp_path.iterdir())
