"""The package as it is installed, away from the checkout."""

import os
import shutil
import subprocess
import sys

import pytest
from support import ROOT, result_of

import pipeline
import pipeline.tasks
import wellopt
import wellopt.tasks


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize("source", ["wheel", "git"])
@pytest.mark.long
def test_an_installed_copy_runs_an_example(tmp_path, source):
    if source == "wheel":
        run(sys.executable, "-m", "build", "--no-isolation", "--outdir", tmp_path, ROOT)
        (requirement,) = tmp_path.glob("*.whl")
    elif (ROOT / ".git").exists() and shutil.which("git"):
        requirement = f"git+{ROOT.as_uri()}"
    else:
        pytest.skip("needs a git checkout")
    site = tmp_path / "site"
    run(
        sys.executable,
        "-m",
        "pip",
        "install",
        "--no-deps",
        "--no-build-isolation",
        "--target",
        site,
        requirement,
    )
    options = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    where = run(
        sys.executable, "-c", "from pipeline.resources import *; print(bundled('decks'))", **options
    )
    assert where.startswith(str(site))
    assert pipeline.__version__ in run(sys.executable, "-m", "wellopt", "--version", **options)
    assert all((site / name / "py.typed").exists() for name in ("pipeline", "wellopt"))
    run(site / "bin/wellopt", "example", "quickstart", "field", **options)
    run(
        site / "bin/wellopt",
        "run",
        "field/study.toml",
        "--out",
        "run",
        "--method=pso",
        "--budget=6",
        **options,
    )
    assert result_of(tmp_path / "run")["simulations"] == 6
    assert not (tmp_path / "report.log").exists()


def test_the_public_names():
    assert all(getattr(pipeline, name) for name in pipeline.__all__)
    assert {"compare", "report", "run", "simulate", "InputError", "SimulationError"} < set(
        pipeline.__all__
    )


def test_wellopt_has_the_same_names():
    for ours, alias in ((pipeline, wellopt), (pipeline.tasks, wellopt.tasks)):
        assert alias.__all__ == ours.__all__
        assert all(getattr(alias, name) is getattr(ours, name) for name in ours.__all__)


def test_the_locks_pin_every_package_and_name_no_host():
    for lock in ROOT.glob("requirements*.lock"):
        assert all("==" in line and "/" not in line for line in lock.read_text().splitlines())
