"""The images, the Docker engine and the Compose stack, with real containers."""

import json
import os
import shutil
import signal
import subprocess
import sys
import uuid
from urllib.parse import quote
from urllib.request import urlopen

import pytest
from support import (
    ROOT,
    append,
    edit,
    evaluating,
    five_spot_reference,
    problem_of,
    require,
    result_of,
    rows_of,
    start_wellopt,
    wait_until,
    wellopt,
)

from pipeline import SimulationError

pytestmark = pytest.mark.docker
IMAGE = 'image = "wellopt-flow:test"'


def output(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout.strip()


def containers(pid):
    return output("docker", "ps", "--all", "--quiet", f"--filter=label=wellopt.pid={pid}").split()


@pytest.fixture(scope="module", autouse=True)
def images():
    running = (
        shutil.which("docker")
        and not subprocess.run(["docker", "info"], capture_output=True).returncode
    )
    require(running, "a Docker engine")
    base = [] if "BASE" in os.environ else ["--local-base"]
    require(
        not base or (shutil.which("debootstrap") and os.getuid() == 0),
        "BASE, or debootstrap as root",
    )
    output(
        ROOT / "docker/build.sh",
        *base,
        "--stage",
        env=os.environ | {"TAG": "test", "PYTHON": sys.executable},
    )


def test_the_images_do_not_run_as_root():
    for image in ("wellopt:test", "wellopt-flow:test"):
        assert output("docker", "run", "--rm", "--network=none", image, "id", "-u") == "1000"


@pytest.mark.parametrize("name", ["good", "medium", "bad"])
def test_five_spot_reference_values(tmp_path, name):
    found, expected = five_spot_reference(tmp_path, name, "docker", IMAGE)
    assert found == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("ending", [None, signal.SIGINT, signal.SIGKILL])
def test_one_sealed_container_for_each_worker_and_none_left(study, out, tmp_path, ending):
    (tmp_path / "poro.inc").write_text("PORO\n 320*0.22 /\n")
    edit(study.parent / "QUICKSTART.DATA", "PORO\n 320*0.22 /", "INCLUDE\n '../poro.inc' /")
    append(study, f"[simulator]\n{IMAGE}")
    process = start_wellopt(
        "run", study, "--out", out, "--engine=docker", "--workers=2", "--budget=30"
    )
    seen = set(wait_until(lambda: len(found := containers(process.pid)) == 2 and found))
    details = json.loads(output("docker", "inspect", *seen))[0]
    assert details["HostConfig"]["NetworkMode"] == "none"
    assert details["Config"]["User"] == f"{os.getuid()}:{os.getgid()}"
    assert {m["Destination"]: m["RW"] for m in details["Mounts"]} == {
        "/scratch": True,
        "/scratch/include": False,
    }
    if ending:
        process.send_signal(ending)
    wait_until(lambda: seen.update(containers(process.pid)) or process.poll() is not None)
    wait_until(lambda: not containers(process.pid), 20)
    assert len(seen) == 2
    if not ending:
        assert process.returncode == 0, process.stderr.read()
        assert result_of(out)["npv"] > 1.05 * result_of(out)["initial_npv"]
        assert (
            json.loads((out / "manifest.json").read_text())["engine"]["program"] == details["Image"]
        )


def test_a_time_out_ends_the_simulation_in_the_container(study, tmp_path):
    edit(study, "report_steps = 16", "report_steps = 2000")
    problem = problem_of(study, engine="docker", image="wellopt-flow:test", timeout=0.5)
    with evaluating(problem, tmp_path) as evaluator:
        with pytest.raises(SimulationError, match="stopped after"):
            evaluator([problem.initial])
        wait_until(lambda: not containers(os.getpid()), 5)


def test_a_missing_image_or_daemon_says_how_to_mend_it(study, tmp_path):
    append(study, '[simulator]\nengine = "docker"\nimage = "wellopt-flow:absent"')
    assert "make images" in wellopt("simulate", study, code=2).stderr
    environment = os.environ | {"DOCKER_HOST": f"unix://{tmp_path}/no.sock"}
    assert "systemctl start docker" in wellopt("simulate", study, code=2, env=environment).stderr


@pytest.fixture
def compose(study):
    plugin = not subprocess.run(["docker", "compose", "version"], capture_output=True).returncode
    require(plugin or shutil.which("docker-compose"), "Docker Compose")
    command = ["docker", "compose"] if plugin else ["docker-compose"]
    command += [
        "--file",
        ROOT / "docker/compose.yaml",
        "--project-name",
        f"test{uuid.uuid4().hex[:8]}",
    ]
    settings = {
        "TAG": "test",
        "STUDY_DIR": str(study.parent),
        "LUIGI_PORT": "0",
        "OPTIONS": "--budget 100",
    }

    def call(*arguments):
        return output(*command, *arguments, env=os.environ | settings)

    yield call
    call("down", "--timeout", "1")


def test_the_stack_survives_a_lost_worker_and_a_lost_scheduler(compose, study):
    out = study.parent / "run"
    if os.getuid() == 0:
        shutil.chown(study.parent, 4321, 4321)

    def up():
        compose("up", "--detach", "--no-build", "--scale", "worker=2")

    def exit_code():
        return output("docker", "wait", compose("ps", "--all", "--quiet", "run"), timeout=180)

    def kill_under_way(service):
        container = compose("ps", "--quiet", service).split()[0]
        wait_until(lambda: (out / "history.csv").exists() and len(rows_of(out / "history.csv")) > 5)
        output("docker", "kill", container)
        assert not (out / "result.json").exists()

    up()
    assert exit_code() == "0", compose("logs", "run")
    undisturbed = (out / "history.csv").read_bytes()
    assert result_of(out)["npv"] > result_of(out)["initial_npv"]
    assert (out / "result.json").stat().st_uid == study.parent.stat().st_uid
    page = compose("port", "luigid", "8082")
    assert page.startswith("127.0.0.1:")
    with urlopen(f"http://{page}/api/graph?data={quote('{}')}") as answer:
        graph = json.load(answer)["response"]
    scales = {
        task["params"]["level"]: (key, task)
        for key, task in graph.items()
        if task["name"] == "OptimizeScale"
    }
    assert [scales[level][1]["deps"] for level in "12"] == [[scales[level][0]] for level in "01"]
    assert "best NPV" in scales["0"][1]["status_message"]
    assert {task["status"] for task in graph.values()} == {"DONE"}

    shutil.rmtree(out)
    up()
    kill_under_way("worker")
    assert exit_code() == "0", compose("logs", "run")
    assert (out / "history.csv").read_bytes() == undisturbed

    shutil.rmtree(out)
    up()
    kill_under_way("scheduler")
    assert exit_code() == "1"
    assert "Lost the Dask scheduler" in compose("logs", "run")
    up()
    assert exit_code() == "0", compose("logs", "run")
    assert (out / "history.csv").read_bytes() == undisturbed
