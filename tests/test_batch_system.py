"""`--cluster slurm` on a real Slurm. Of LSF and PBS, this file looks only at the scripts."""

import json
import shutil
import signal
import subprocess
import sys

import psutil
import pytest
from slurm import Slurm, stand_in
from support import BIN, append, edit, stored, wait_until, wellopt

import pipeline
from pipeline.evaluation.batch_jobs import BatchJobs
from pipeline.study.cluster import Cluster
from pipeline.study.load import load_study

TABLE = '[simulator]\ncheck_gain = false\n[cluster]\njobs = 2\ninterface = "lo"'
SITEMAPS = """
import contextlib, http.client, psutil, sys
sockets = [one for pid in sys.argv[1:] for one in psutil.Process(int(pid)).net_connections()]
for port in {one.laddr.port for one in sockets if one.status == "LISTEN"}:
    with contextlib.suppress(OSError, http.client.HTTPException):  # The TLS ports.
        connection = http.client.HTTPConnection("127.0.0.1", port, timeout=20)
        connection.request("GET", "/sitemap.json")
        print(connection.getresponse().read().decode())
"""


@pytest.fixture(scope="module")
def slurm():
    slurm = Slurm()
    try:
        slurm.start()
        yield slurm
    finally:
        slurm.stop()


@pytest.fixture
def start(slurm, study):
    append(study, TABLE)
    processes = []

    def started(out, *options):
        # Under nohup, wellopt would inherit an ignored hang-up and rightly go on.
        program = [*slurm.inside, "env", "--default-signal=HUP", BIN / "wellopt"]
        command = [*program, "run", study, "--out", out, *options]
        processes.append(
            subprocess.Popen(
                [*map(str, command), "--cluster", "slurm"],
                env=slurm.environment | {"PATH": f"{study.parent}/bin:{slurm.environment['PATH']}"},
                stderr=subprocess.PIPE,
                text=True,
            )
        )
        return processes[-1]

    yield started
    for process in processes:
        process.kill()
        process.wait()


def ending(process, code):
    said = process.communicate(timeout=900)[1]
    assert process.returncode == code, said
    assert "Traceback" not in said
    return said


@pytest.mark.parametrize("budget", [20, pytest.param(400, marks=pytest.mark.slow)])
@pytest.mark.long
def test_a_cancelled_job_changes_nothing_and_none_is_left(slurm, start, study, tmp_path, budget):
    out = tmp_path / "it's a $(run)"
    # The site prints a notice, and its controller is away when the job is to be replaced.
    stand_in(
        study.parent / "bin/sbatch",
        'echo "This is cluster3"; [ $n = 3 ] && { echo "Unable to contact" >&2; exit 1; }\n'
        f'exec {shutil.which("sbatch")} "$@"',
    )
    append(study, 'directives = "--mem-per-cpu=2G"')
    process = start(out, "--budget", budget)
    wait_until(lambda: stored(out) >= 5)
    cancelled = slurm.jobs("--states=running")[0]
    slurm.run("scancel", cancelled)
    said = ending(process, 0)
    assert f"Job {cancelled} has ended" in said
    assert "Unable to contact\nThe run goes on" in said
    wait_until(lambda: not slurm.jobs(), seconds=15)
    environments = (one.info["environ"] or {} for one in psutil.process_iter(["environ"]))
    assert not any(str(out / "job_logs/keys/key") in own.values() for own in environments)
    assert not (out / "job_logs/keys").exists()
    wellopt("run", study, "--out", tmp_path / "local", "--budget", budget)
    assert (out / "history.csv").read_bytes() == (tmp_path / "local/history.csv").read_bytes()
    assert "Submitted" not in ending(start(out, "--budget", budget), 0)


def test_ctrl_c_ends_running_and_waiting_jobs(slurm, start, study, out):
    edit(study, "jobs = 2", "jobs = 3\ncores = 2")
    process = start(out)
    wait_until(lambda: slurm.jobs("--states=running") and slurm.jobs("--states=pending"))
    process.send_signal(signal.SIGINT)
    ending(process, 130)
    wait_until(lambda: not slurm.jobs(), seconds=15)


def test_neither_scheduler_nor_worker_shows_a_status_page(slurm, start, study, out):
    edit(study, "jobs = 2", "jobs = 1")
    process = start(out)
    wait_until(lambda: stored(out))
    everyone = psutil.process_iter(["cmdline"])
    workers = [
        one.pid for one in everyone if "job-1" in (one.info["cmdline"] or ()) and in_job(one, out)
    ]
    pids = map(str, [process.pid, *workers])
    answers = slurm.run(sys.executable, "-c", SITEMAPS, *pids).splitlines()
    assert [json.loads(answer) for answer in answers] == [{"paths": ["/sitemap.json"]}] * 2
    process.send_signal(signal.SIGINT)
    ending(process, 130)


def in_job(process, out):
    return str(out / "job_logs/keys/key") in process.environ().values()


@pytest.mark.slow
def test_a_job_cancelled_in_the_queue_is_replaced_and_a_hang_up_ends_that(slurm, start, study, out):
    edit(study, "jobs = 2", 'directives = "--hold"')
    process = start(out)
    slurm.run("scancel", *(first := wait_until(slurm.jobs)))
    wait_until(lambda: set(slurm.jobs()) - set(first))
    process.send_signal(signal.SIGHUP)
    ending(process, 130)
    assert not slurm.jobs()


@pytest.mark.long
def test_jobs_that_cannot_work_end_the_run_with_their_words(slurm, start, study, out):
    edit(study, "jobs = 2", 'prologue = ["echo no such module", "exit 1"]')
    assert "no such module" in ending(start(out), 1)
    wait_until(lambda: not slurm.jobs(), seconds=15)
    append(study, 'queue = "absent"')
    assert "invalid partition" in ending(start(out), 2).lower()


@pytest.mark.parametrize(
    ("system", "lines"),
    [
        ("lsf", ["#BSUB -q long", '#BSUB -P "field"', "#BSUB -n 4", "#BSUB -W 08:00"]),
        ("pbs", ["#PBS -q long", "#PBS -A field", "#PBS -l walltime=08:00:00"]),
    ],
)
def test_the_scripts_of_other_systems(system, lines, tmp_path):
    settings = Cluster(cores=4, queue="long", account="field")
    script = BatchJobs(system, settings, "tls://127.0.0.1:1", tmp_path, {}).job("a").job_script()
    assert set(lines) <= set(script.splitlines())
    assert "--nthreads 4" in script


@pytest.mark.parametrize(
    "line", ['queue = "a\\nrm x"', 'memory = "16"', 'walltime = "8h"', 'directives = "-x\\nrm x"']
)
def test_text_that_would_break_the_script_is_refused(study, line):
    append(study, f"[cluster]\n{line}")
    with pytest.raises(pipeline.InputError, match=f"cluster.{line.split()[0]}.*should be"):
        load_study(study)


def test_a_batch_system_that_is_not_there_is_named(study, out):
    with pytest.raises(pipeline.InputError, match="no program 'bsub'"):
        pipeline.run(study, out, cluster="LSF")
