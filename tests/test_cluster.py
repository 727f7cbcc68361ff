"""A real Dask scheduler and workers on the loopback interface, talking TLS."""

import os
import re
import socket
import subprocess

import numpy as np
import pytest
from distributed import LocalCluster
from support import (
    BIN,
    append,
    edit,
    evaluating,
    problem_of,
    require_flow,
    result_of,
    start_wellopt,
    stored,
    wait_until,
    wellopt,
)

from pipeline.evaluation.cluster_worker import Residences
from pipeline.flow.job import Job
from pipeline.flow.snapshots import pasts

OPTIONS = ("--method", "cmaes", "--budget", 30)
FULL_DISK = """
import tempfile
make = tempfile.mkdtemp
def full(suffix=None, prefix=None, dir=None):
    if (prefix or "").startswith("wellopt"):
        raise OSError(28, "No space left on device")
    return make(suffix, prefix, dir)
tempfile.mkdtemp = full
"""
LEAVES_AT_DELIVERY = FULL_DISK.replace(
    'raise OSError(28, "No space left on device")', "import os; os._exit(1)"
)


class Cluster:
    def __init__(self, folder):
        self.folder, self.processes = folder, []
        key, certificate = folder / "key.pem", folder / "certificate.pem"
        request = ["openssl", "req", "-x509", "-newkey", "rsa:2048", "-nodes", "-subj", "/CN=test"]
        subprocess.run(
            [*request, "-keyout", key, "-out", certificate], check=True, capture_output=True
        )
        tls = {"CA_FILE": certificate} | {
            f"{role}__{part}": path
            for role in ("SCHEDULER", "WORKER", "CLIENT")
            for part, path in (("CERT", certificate), ("KEY", key))
        }
        self.environment = os.environ | {
            f"DASK_DISTRIBUTED__COMM__TLS__{k}": str(v) for k, v in tls.items()
        }
        self.environment["DASK_DISTRIBUTED__COMM__REQUIRE_ENCRYPTION"] = "true"
        with socket.create_server(("127.0.0.1", 0)) as probe:
            self.port = probe.getsockname()[1]
        self.address = f"tls://127.0.0.1:{self.port}"

    def scheduler(self):
        return self._start(
            "Scheduler at", "scheduler", "--port", str(self.port), "--protocol", "tls"
        )

    def worker(self, **environment):
        return self._start(
            "Registered to", "worker", self.address, "--nthreads=1", "--no-nanny", **environment
        )

    def _start(self, ready, *arguments, **environment):
        log = self.folder / f"{len(self.processes)}.log"
        local = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        with log.open("w") as stream:
            self.processes.append(
                subprocess.Popen(
                    [BIN / "dask", *arguments, *local],
                    stderr=stream,
                    env=self.environment | environment,
                )
            )
        wait_until(lambda: ready in log.read_text())
        return self.processes[-1]


@pytest.fixture
def cluster(tmp_path):
    cluster = Cluster(tmp_path)
    yield cluster
    for process in cluster.processes:
        process.kill()
        process.wait()


@pytest.mark.slow
def test_lost_workers_and_a_lost_scheduler_change_nothing(cluster, study, out, tmp_path):
    (study.parent / "poro.inc").write_text("PORO\n 320*0.22 /\n")
    edit(study.parent / "QUICKSTART.DATA", "PORO\n 320*0.22 /", "INCLUDE\n poro.inc /")
    wellopt("run", study, "--out", tmp_path / "local", *OPTIONS)
    arguments = ("run", study, "--out", out, *OPTIONS, "--cluster", cluster.address)
    scheduler, first = cluster.scheduler(), cluster.worker()
    process = start_wellopt(*arguments, env=cluster.environment)
    wait_until(lambda: stored(out) >= 4)
    first.kill()
    # A worker that joins now can have the deck only from the scheduler.
    hidden = (study.parent / "poro.inc").rename(tmp_path / "hidden")
    reached = stored(out)
    cluster.worker()
    wait_until(lambda: stored(out) >= reached + 6)
    scheduler.kill()
    assert "Lost the Dask scheduler" in process.communicate(timeout=60)[1]
    assert process.returncode == 1
    hidden.rename(study.parent / "poro.inc")
    cluster.scheduler()
    cluster.worker()
    wellopt(*arguments, env=cluster.environment)
    assert (out / "history.csv").read_bytes() == (tmp_path / "local/history.csv").read_bytes()


@pytest.mark.slow
def test_a_killed_run_with_a_coarse_model_resumes_exactly(cluster, study, out, tmp_path):
    append(study, "coarse = true\n[simulator]\ncheck_gain = false")
    wellopt("run", study, "--out", tmp_path / "local", "--budget", 30)
    arguments = ("run", study, "--out", out, "--budget", 30, "--cluster", cluster.address)
    cluster.scheduler()
    cluster.worker()
    process = start_wellopt(*arguments, env=cluster.environment)
    wait_until(lambda: stored(out) >= 15)
    process.kill()
    process.communicate()
    wellopt(*arguments, env=cluster.environment)
    assert result_of(out)["cost"]["coarse"] > 20
    assert result_of(out) == result_of(tmp_path / "local")


def test_a_worker_with_another_flow_is_refused(cluster, study, out, tmp_path):
    require_flow()
    (tmp_path / "flow").write_text("#!/bin/sh\necho flow 1999.04\n")
    (tmp_path / "flow").chmod(0o755)
    append(study, '[simulator]\nengine = "native"')
    cluster.scheduler()
    cluster.worker()
    cluster.worker(PATH=f"{tmp_path}:{os.environ['PATH']}")
    done = wellopt(
        "run", study, "--out", out, "--cluster", cluster.address, code=2, env=cluster.environment
    )
    assert "is refused" in done.stderr
    assert "Flow 1999.04" in done.stderr


@pytest.mark.long
def test_a_late_worker_that_cannot_be_set_up_is_named(cluster, study, out, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    cluster.scheduler()
    first = cluster.worker()
    arguments = ("run", study, "--out", out, *OPTIONS, "--cluster", cluster.address)
    process = start_wellopt(*arguments, env=cluster.environment)
    wait_until(lambda: stored(out) >= 1)
    first.kill()
    (scratch / "sitecustomize.py").write_text(FULL_DISK)
    cluster.worker(PYTHONPATH=str(scratch))
    said = process.communicate(timeout=60)[1]
    assert process.returncode == 1
    assert re.search(r"worker tls://127.0.0.1:\d+ could not be set up: .*No space left", said)


@pytest.mark.long
def test_a_worker_that_dies_as_it_is_handed_a_deck_is_no_lost_scheduler(cluster, study, tmp_path):
    (scratch := tmp_path / "scratch").mkdir()
    (scratch / "sitecustomize.py").write_text(LEAVES_AT_DELIVERY)
    cluster.scheduler()
    cluster.worker()
    dying = cluster.worker(PYTHONPATH=str(scratch))
    options = ("--out", tmp_path / "out", "--method", "gps", "--budget", 2)
    wellopt("run", study, *options, "--cluster", cluster.address, env=cluster.environment)
    assert dying.poll() == 1


def test_plans_on_one_worker_share_their_pasts(study, tmp_path):
    problem = problem_of(study, engine="embedded")
    plans = [problem.initial + 5 * late * (np.arange(16) >= 12) for late in (1, 2, 3)]
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "processes": False}
    with (
        LocalCluster(n_workers=1, threads_per_worker=1, protocol="tcp://", **local) as dask,
        evaluating(problem, tmp_path, cluster=dask.scheduler_address) as evaluator,
    ):
        shared = evaluator(plans)
        (residence,) = Residences.on(dask.workers[0]).by_owner.values()
        assert pasts(Job(evaluator.cases[0], plans[0]))[12] in residence.workspace.engine._snapshots
    with evaluating(problem_of(study, engine="embedded", share_past=False), tmp_path) as whole:
        assert [score.npv for score in shared] == [score.npv for score in whole(plans)]
