"""What sites' batch systems say and refuse, with stand-ins for their commands."""

import os
from contextlib import closing

import psutil
import pytest
from slurm import stand_in
from support import append, problem_of

import pipeline
from pipeline.evaluation import batch
from pipeline.evaluation.batch_commands import COMMANDS, RefusedError
from pipeline.evaluation.batch_jobs import BatchJobs
from pipeline.evaluation.connect import connect
from pipeline.flow.job import Job
from pipeline.study.cluster import Cluster

NOTICE = "echo 'Site notice: this is cluster3, and 2 jobs FAILED. DONE'"
PENDING = """for number; do :; done
case $number in 519605*) echo PENDING;; *) echo 'Invalid job id specified' >&2; exit 1;; esac"""
END_AT_ONCE = """touch "$(sed -n 's/^exec >\\(.*\\).log 2>&1/\\1/p' "$1").ended"; echo 519605"""


@pytest.fixture
def site(tmp_path, monkeypatch):
    """Makes a stand-in. None of the machine's own commands of a batch system can be reached."""
    monkeypatch.setenv("PATH", f"{tmp_path / 'bin'}:{os.environ['PATH']}")
    for commands in COMMANDS.values():
        for name in (commands.submit_program, commands.cancel_program, commands.enquiry.split()[0]):
            stand_in(tmp_path / "bin" / name)
    return lambda name, body="": stand_in(tmp_path / "bin" / name, body)


@pytest.fixture
def clustered(study):
    append(study, '[simulator]\nengine = "embedded"\n[cluster]\ninterface = "lo"')
    return study


def jobs_of(system, folder, **settings):
    return BatchJobs(system, Cluster(**settings), "tls://127.0.0.1:1", folder, {})


@pytest.mark.parametrize(
    ("system", "answer", "cancelled"),
    [
        ("slurm", "519605", "519605"),
        ("slurm", "519605;north2", "-M north2 519605"),
        ("slurm", "2031\nSubmitted batch job 519605", "519605"),
        ("slurm", "Submitted batch job 519605 on cluster north2", "-M north2 519605"),
        ("slurm", "Hours left:\n77\n519605\nGPUs left:\n8", "519605"),
        ("lsf", "Job <519605> is submitted to default queue <short4>.", "519605"),
        ("pbs", "24.12.2031\n519605.pbs01.site", "519605.pbs01.site"),
        ("pbs", "519605", "519605"),
    ],
)
def test_the_number_is_the_jobs_whatever_else_is_printed(site, tmp_path, system, answer, cancelled):
    commands = COMMANDS[system]
    site(commands.submit_program, f"{NOTICE}; printf '\\377\\n'; echo '{answer}'; {NOTICE}")
    site(commands.enquiry.split()[0], f"{NOTICE}\n{PENDING}")
    cancellations, jobs = site(commands.cancel_program), jobs_of(system, tmp_path)
    jobs.submit()
    assert not commands.has_ended(jobs.submitted["job-1"])
    assert jobs.cancel("job-1") == []
    assert cancellations() == [cancelled]


@pytest.mark.parametrize("system", COMMANDS)
@pytest.mark.parametrize("how", [">&2; exit 255", "; exit 1", ">&2", ""])
def test_a_refusal_is_quoted_wherever_it_is_printed(site, tmp_path, system, how):
    site(COMMANDS[system].submit_program, f"echo 'queue7: No such queue' {how}")
    jobs = jobs_of(system, tmp_path)
    with pytest.raises(RefusedError, match="queue7: No such queue"):
        jobs.submit()
    assert not jobs.submitted


def test_a_refusal_of_the_first_job_is_bad_input(site, clustered, out):
    site("bsub", "grep -q 'BSUB -q nosuch' && echo 'nosuch: No such queue' >&2; exit 255")
    append(clustered, 'queue = "nosuch"')
    with pytest.raises(pipeline.InputError, match=r"bsub refused .* nosuch: No such queue"):
        pipeline.run(clustered, out, cluster="lsf")


@pytest.mark.parametrize(
    ("system", "directive", "resources"),
    [
        ("slurm", "--mem-per-cpu=2G", ["--cpus-per-task=4"]),
        ("slurm", "--exclusive --mem 0", ["--cpus-per-task=4"]),
        ("slurm", "--mem-bind=local", ["--cpus-per-task=4", "--mem=8G"]),
        ("lsf", "-M 2GB", []),
        ("pbs", "-l mem=8gb", ["-l ncpus=4"]),
        ("pbs", "-l select=1:ncpus=4:mem=8gb", []),
    ],
)
def test_memory_is_asked_for_once(tmp_path, system, directive, resources):
    header = jobs_of(system, tmp_path, cores=4, directives=directive).job("a").job_header
    lines = [line.split(maxsplit=1)[1] for line in header.splitlines()]
    found = [line for line in lines if any(word in line for word in ("mem", "-M", "cpus"))]
    assert found == [*resources, directive]


def test_a_walltime_may_have_days():
    assert Cluster(walltime="2-03:30:00").walltime == "51:30:00"


def test_refused_replacements_are_tried_again_before_the_run_ends(
    site, clustered, out, monkeypatch
):
    monkeypatch.setattr(batch, "_FIRST_PAUSE", 0)
    monkeypatch.setattr(batch, "_JOBLESS_SECONDS", 0)
    # Of two jobs, the second is refused once. Each ends at once, and then all are refused.
    refusal = "echo 'QOSMaxSubmitJobPerUserLimit' >&2; exit 1"
    calls = site("sbatch", f"case $n in 1|3) {END_AT_ONCE};; *) {refusal};; esac")
    append(clustered, "jobs = 2")
    with pytest.raises(pipeline.SimulationError, match="UserLimit\nThe run has no job left"):
        pipeline.run(clustered, out, cluster="slurm")
    assert len(calls()) == 4


@pytest.mark.parametrize("linked", [True, False])
def test_files_among_the_job_logs_stay(site, clustered, out, tmp_path, linked):
    site("sbatch", END_AT_ONCE)
    logs = tmp_path / "my_logs" if linked else out / "job_logs"
    mine = [logs / name for name in ("other.txt", "job-1.log", "job-2.ended", "keys/key")]
    for path in mine:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("mine")
    if linked:
        out.mkdir()
        (out / "job_logs").symlink_to("../my_logs")
    for seed in (1, 2):
        with pytest.raises(pipeline.SimulationError, match="keep ending"):
            pipeline.run(clustered, out, cluster="slurm", seed=seed)
    assert [path.read_text() for path in mine] == ["mine"] * 4
    assert sorted(path.name for path in logs.glob("*.log")) == [
        f"job-{number}.log" for number in (1, 3, 4, 5, 6, 7, 8)
    ]
    assert list(logs.glob("keys*")) == [logs / "keys"]


def test_with_no_interface_the_scheduler_listens_on_one_address(site, study, out, monkeypatch):
    def listening():
        return {c.laddr for c in psutil.Process().net_connections() if c.status == "LISTEN"}

    monkeypatch.setattr(batch, "get_ip", lambda: "127.0.0.1")  # As if it were the default route's.
    site("sbatch", END_AT_ONCE)
    problem, before = problem_of(study), listening()
    with closing(connect(problem, cluster="slurm", out=out)) as executor:
        with pytest.raises(pipeline.SimulationError, match="keep ending"):
            next(executor.run([Job(problem.case(0, executor.spec.inert_gas), problem.initial)]))
        assert {address.ip for address in listening() - before} == {"127.0.0.1"}
