"""Faults of the machine and of wellopt itself, and simulations that take their time."""

import resource
import sqlite3
from contextlib import closing

import pytest
from support import append, edit, fake_flow, result_of, wellopt

import pipeline

GPS = {"method": "gps", "budget": 4, "workers": 1}


def failures_in(out):
    with closing(sqlite3.connect(out / "store.sqlite")) as store:
        return store.execute("SELECT count(*) FROM simulations WHERE volumes IS NULL").fetchone()[0]


@pytest.fixture
def short(study):
    edit(study, "max_steps = 8", "max_steps = 2")
    fake_flow(study, "")
    append(study, "check_gain = false")
    return study


@pytest.mark.parametrize(
    ("fault", "message"),
    [
        ('echo "Error: Disk quota exceeded"; exit 1', "Disk quota exceeded"),
        ('echo "what(): std::bad_alloc"; exit 134', "bad_alloc"),
        ("kill -9 $$", "killed twice"),
    ],
)
def test_a_fault_of_the_machine_is_no_failure_of_the_plan(short, out, fault, message):
    fake_flow(short, f'[ "$n" -gt 4 ] && {{ {fault}; }}')
    with pytest.raises(pipeline.SimulationError, match=message):
        pipeline.run(short, out, **GPS)
    assert failures_in(out) == 0


def test_real_flow_that_cannot_write_its_files_is_such_a_fault(study, engine):
    def limit():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    edit(study, "report_steps = 16", "report_steps = 400")
    said = wellopt("simulate", study, "--engine", engine, code=1, preexec_fn=limit).stderr
    assert "plan failed" not in said


@pytest.mark.long
def test_failed_plans_are_tried_again_on_request(short, out):
    fake_flow(short, '[ "$n" = 9 ] && exit 1')  # After the baselines and the simple rule.
    assert pipeline.run(short, out, **GPS)["failed_simulations"] == 1
    assert pipeline.run(short, out, **GPS)["failed_simulations"] == 1
    wellopt("run", short, "--out", out, "--method=gps", "--budget=4", "--retry-failed")
    assert result_of(out)["failed_simulations"] == failures_in(out) == 0
    assert result_of(out / "previous")["failed_simulations"] == 1


@pytest.mark.long
def test_a_best_deck_that_disagrees_with_the_search_is_an_error_with_the_results_kept(short, out):
    fake_flow(short, "grep -q RPTRST CASE.DATA && sed -i 's/2\\* 260/2* 200/' CASE.DATA")
    for _ in range(2):
        said = wellopt("run", short, "--out", out, "--budget=1", code=1).stderr
        assert "but the deck in best/ gives" in said
    assert any("best/ gives" in warning for warning in result_of(out)["warnings"])
    assert (out / "report.html").exists()
