"""Helpers that the tests share."""

import csv
import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import time
from contextlib import closing, contextmanager
from pathlib import Path

import numpy as np
import psutil
import pytest
from resdata.summary import Summary

from benchmarks.plain_flow import WHEEL_FLOW
from pipeline.decisions.registry import read_study
from pipeline.evaluation.connect import connect
from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.simulator import Simulator
from pipeline.evaluation.store import Store
from pipeline.flow.engine import numerical_arguments
from pipeline.flow.native import FLOW_ENVIRONMENT
from pipeline.problem.build import build_problem
from pipeline.runs.example import copy_example

ROOT = Path(__file__).parents[1]
BIN = Path(sys.executable).parent
PUBLIC_DECKS = Path(os.environ.get("WELLOPT_DECKS", ROOT.parent / "shared/decks"))
MODEL, OWN_SCHEDULE = (ROOT / "decks/quickstart/QUICKSTART.DATA").read_text().split("SCHEDULE\n")
WELLS = OWN_SCHEDULE.split("TSTEP")[0]
"""The quickstart's wells with their controls, and no time step."""
HEADER = "well,start_day,end_day,mode,value\n"
TOTALS = ("FOPT", "FGPT", "FWPT", "FWIT", "FGIT")
GRID_STEPPING = numerical_arguments("grid", [])
EVERY_METHOD = ["auto", "gps", *(pytest.param(m, marks=pytest.mark.slow) for m in ("pso", "cmaes"))]


def require(present, what):
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def require_flow():
    require(shutil.which("flow"), "OPM Flow on PATH")


def public_deck(name):
    if not (PUBLIC_DECKS / name).exists():
        pytest.skip(f"needs the public deck {name}; set WELLOPT_DECKS to its folder")
    return PUBLIC_DECKS.resolve() / name


def edit(path, old, new):
    text = path.read_text()
    assert old in text
    path.write_text(text.replace(old, new))


def append(path, text):
    path.write_text(f"{path.read_text()}\n{text}\n")


def without_water_cuts(study):
    study.write_text(re.sub(r"(?m)^water_cut_limit.*\n", "", study.read_text()))
    return study


def rates_only_quickstart(folder):
    """The quickstart without its water-cut limit, to which tests add what they need."""
    return without_water_cuts(copy_example("quickstart", folder))


def set_schedule(study, schedule):
    (study.parent / "QUICKSTART.DATA").write_text(f"{MODEL}SCHEDULE\n{schedule}")


def problem_of(study, controls=None, **simulator):
    return build_problem(read_study(study).overridden("simulator", **simulator), controls)


@contextmanager
def evaluating(problem, logs, workers=2, cluster=None):
    with closing(connect(problem, workers, cluster)) as executor:
        yield Evaluator(problem, Simulator(executor, Store(None), logs))


def wellopt(*arguments, code=0, **options):
    command = [BIN / "wellopt", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, timeout=900, **options)
    assert done.returncode == code, done.stderr
    assert "Traceback" not in done.stderr
    return done


def start_wellopt(*arguments, **options):
    command = [BIN / "wellopt", *map(str, arguments)]
    return subprocess.Popen(command, stderr=subprocess.PIPE, text=True, **options)


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.05)
    return value


def stored(out):
    if not any((out / name).exists() for name in ("store.sqlite-wal", "history.csv", "failures")):
        return 0
    with closing(Store(out / "store.sqlite")) as store:
        return store._database.execute("SELECT count(*) FROM simulations").fetchone()[0]


def alive(processes):
    def running(process):
        try:
            return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
        except psutil.NoSuchProcess:
            return False

    return list(filter(running, processes))


def result_of(out):
    return json.loads((out / "result.json").read_text())


def rows_of(path):
    return list(csv.DictReader(path.read_text().splitlines()))


def fake_flow(study, body):
    """Make the study use a `flow` that runs `body` first, with $n the number of this call."""
    require_flow()
    program, calls = study.parent / "fake flow", study.parent / "calls"
    program.write_text(
        f'#!/bin/sh\n[ "$1" = --version ] && exec flow --version\n'
        f"echo >>'{calls}'\nn=$(wc -l <'{calls}')\n{body}\nexec flow \"$@\"\n"
    )
    program.chmod(0o755)
    if "[simulator]" not in study.read_text():
        append(study, '[simulator]\nengine = "native"\nflow = "./fake flow"')
    return lambda: len(calls.read_text()) if calls.exists() else 0


def plain_flow(deck, *arguments, engine="native"):
    """Flow on a deck as it stands, with none of the product's code."""
    if engine == "native":
        require_flow()
    program = ["flow"] if engine == "native" else [sys.executable, "-c", WHEEL_FLOW]
    command = [*program, deck.name, "--threads-per-process=1", *arguments]
    environment = os.environ | FLOW_ENVIRONMENT | {"TMPDIR": str(deck.parent)}  # MPI races on it.
    done = subprocess.run(command, cwd=deck.parent, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return Summary(str(deck.with_suffix(".SMSPEC")))


def rerun(folder, copy, engine="native"):
    """Plain Flow on a copy of a kept deck, by the command in its folder's note."""
    shutil.copytree(folder, copy)
    note = (copy / "README.txt").read_text().splitlines()
    _, deck, *arguments = shlex.split(next(line for line in note if " flow " in line))
    for ending in (".SMSPEC", ".UNSMRY"):
        (copy / deck).with_suffix(ending).unlink(missing_ok=True)
    return plain_flow(copy / deck, *arguments, engine=engine)


def totals_of(summary, since=0):
    """The field's totals from a day on."""
    times = np.append(0, summary.numpy_vector("TIME"))
    vectors = {key: np.append(0, summary.numpy_vector(key)) for key in TOTALS if key in summary}
    return {key: float(v[-1] - np.interp(since, times, v)) for key, v in vectors.items()}


def case_of(name, folder):
    return shutil.copytree(ROOT / "tests/cases" / name, folder / "case")


def quickstart_npv(summary, days):
    return npv_of(summary, days, {"FOPT": 400, "FWPT": -60, "FWIT": -30})


def npv_of(summary, days, prices, rate=0.1):
    """Equation 1, worked out apart from the product's code."""
    times = np.append(0, summary.numpy_vector("TIME"))
    cash = sum(
        price * np.diff(np.interp(days, times, np.append(0, summary.numpy_vector(key))))
        for key, price in prices.items()
    )
    return (cash / (1 + rate) ** ((np.array(days[1:]) - days[0]) / 365)).sum()


def five_spot_reference(folder, name, engine, *extra):
    """The NPV of one of the paper's three guesses, and the value that plain Flow gives it."""
    wellopt("example", "five_spot", folder)
    append(folder / "study.toml", "\n".join(['[simulator]\ntime_stepping = "adaptive"', *extra]))
    arguments = ("--controls", folder / f"{name}.csv", "--engine", engine, "--json")
    found = json.loads(wellopt("simulate", folder / "study.toml", *arguments).stdout)
    assert found["engine"] == engine
    return found["npv"], {"good": 4.940e6, "medium": 3.422e6, "bad": -4.381e6}[name]
