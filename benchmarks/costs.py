"""What a whole run costs, and how soon it has a confirmed plan.

Cost is all its processor time over that of plain Flow on the first deck in initial/.
"""

import csv
import json
import os
import shlex
import shutil
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import Any

import click
import numpy as np
import psutil
from resdata.summary import Summary

import pipeline
from benchmarks.common import PUBLIC_DECKS, print_table
from benchmarks.fields import EVERESTS_PLAN, egg_realization, study_of
from benchmarks.history_deck import write_history_deck
from benchmarks.plain_flow import WHEEL_FLOW
from pipeline.decisions.registry import read_study
from pipeline.flow.native import FLOW_ENVIRONMENT
from pipeline.problem.build import build_problem
from pipeline.problem.problem import Problem
from pipeline.runs.init import write_study

_NO_CHECK = "[simulator]\ncheck_gain = false\n"
_PRICES = {
    "FOPT": ("oil", 1),
    "FGPT": ("gas", 1),
    "FWPT": ("water_production", -1),
    "FWIT": ("water_injection", -1),
    "FGIT": ("gas_injection", -1),
}

Milestones = list[tuple[float, float]]
"""The processor seconds at which each better NPV was confirmed, and that NPV."""


def followed(study: Path, out: Path, options: list[str]) -> tuple[Milestones, float, float]:
    """Also the seconds until the check on a finer grid began, and those of the whole run."""
    command = [sys.executable, "-m", "pipeline", "run", str(study), "--out", str(out), *options]
    log, milestones, searching = out.with_suffix(".log"), Milestones(), 0.0
    with log.open("w") as stream:
        process = subprocess.Popen(command, stderr=stream)
    while not (ended := os.wait4(process.pid, os.WNOHANG))[0]:
        seconds, best = _seconds_so_far(process.pid), _best_so_far(out)
        if best is not None and (not milestones or best > milestones[-1][1]):
            milestones.append((seconds, best))
        if not searching and "Checking the gain" in log.read_text():
            searching = seconds
        time.sleep(0.5)
    if ended[1]:
        raise click.ClickException(f"The run failed: see {log}")
    whole = ended[2].ru_utime + ended[2].ru_stime
    return [*milestones, (searching or whole, _best_so_far(out) or 0)], searching or whole, whole


def _seconds_so_far(pid: int) -> float:
    seconds = 0.0
    for process in (root := psutil.Process(pid), *root.children(recursive=True)):
        with suppress(psutil.Error):
            seconds += sum(process.cpu_times()[:4])  # With those of its children that have ended.
    return seconds


def _best_so_far(out: Path) -> float | None:
    if not (path := out / "history.csv").exists():
        return None
    return float(list(csv.DictReader(path.read_text().splitlines()))[-1]["best_npv"])


def on_plain_flow(kept: Path, engine: str, problem: Problem, member: int) -> tuple[float, float]:
    """The processor seconds of one kept deck, by the command in its folder's note, and the NPV of
    its volumes."""
    folder = kept.parent.with_name(f"plain_{kept.name}_{member}")
    shutil.copytree(kept, folder, ignore=shutil.ignore_patterns("*.SMSPEC", "*.UNSMRY"))
    note = (folder / "README.txt").read_text().splitlines()
    _, deck, *arguments = shlex.split([line for line in note if " flow " in line][member])
    # The wheel cannot run two phases, so native Flow stands in.
    is_wheel = engine == "embedded" and problem.deck.has("GAS")
    program = [sys.executable, "-c", WHEEL_FLOW] if is_wheel else ["flow"]
    process = subprocess.Popen(
        [*program, deck, "--threads-per-process=1", *arguments],
        cwd=folder,
        env=os.environ | FLOW_ENVIRONMENT | {"TMPDIR": str(folder)},
        stdout=subprocess.DEVNULL,
    )
    usage = os.wait4(process.pid, 0)[2]
    summary, economics = Summary(str((folder / deck).with_suffix(""))), problem.study.file.economics
    times, days, cash = np.append(0, summary.numpy_vector("TIME")), problem.grid.days, 0.0
    for key, (name, sign) in _PRICES.items():
        totals = np.interp(
            problem.case(0).report_days, times, np.append(0, summary.numpy_vector(key))
        )
        cash += sign * getattr(economics, name) * np.diff(totals)
    npv = np.sum(cash / (1 + economics.discount_rate) ** (days[1:] / 365))
    return usage.ru_utime + usage.ru_stime, float(npv)


def cost_of_wells(study: Path, controls: Path) -> float:
    """To drill them, which is not Flow's to confirm."""
    problem = build_problem(read_study(study), controls)
    rate = problem.study.file.economics.discount_rate
    return -float(np.sum(list(problem.kinds.cash(problem.grid, problem.initial, rate).values())))


def study_for(model: str, folder: Path, realization: int) -> Path:
    if model == "egg":
        return egg_realization(folder, realization)
    if model == "history":
        study = write_history_deck(folder, seed=realization)
        study.write_text(f"{study.read_text()}max_simulations = 8\n{_NO_CHECK}")
        return study
    if model == "forecast":
        study = study_of("drogon", folder)
        study.write_text(f"{study.read_text()}max_simulations = 7\n{_NO_CHECK}")
        return study
    home = PUBLIC_DECKS.resolve() / f"drogon/realization-{realization}/iter-0/eclipse/model"
    write_study(home / f"DROGON-{realization}.DATA", study := folder / "study.toml")
    return study


@click.command(help=__doc__)
@click.argument("model", type=click.Choice(["history", "egg", "drogon", "forecast"]))
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--realization", default=0, help="For the generated deck, the seed of its rock.")
@click.option("--engine", default="auto")
@click.option("--seed", default=1)
@click.option("--workers", default=2)
def main(model: str, folder: Path, realization: int, **options: Any) -> None:
    folder.mkdir(parents=True)
    measure(study := study_for(model, folder.resolve(), realization), options)
    if model == "forecast":
        (plan := folder / "everest.csv").write_text(EVERESTS_PLAN.lstrip())
        click.echo(f"Everest's plan: {pipeline.simulate(study, controls=plan)['npv']:,.0f}")


def measure(study: Path, options: dict[str, Any]) -> None:
    """Run it with these `options`, and print its row."""
    out = study.with_name("run")
    milestones, searching, whole = followed(study, out, [f"--{k}={v}" for k, v in options.items()])
    result = json.loads((out / "result.json").read_text())
    problem = build_problem(read_study(study))
    kept = [("initial", 0), *(("best", member) for member in range(len(problem.realizations)))]
    with ThreadPoolExecutor(options["workers"]) as threads:
        (unit, _), *bests = threads.map(
            lambda one: on_plain_flow(out / one[0], result["engine"], problem, one[1]), kept
        )
    plain = problem.weights @ [npv for _, npv in bests] - cost_of_wells(study, out / "controls.csv")
    baseline, initial, npv = (
        result["baselines"][result["baseline"]],
        result["initial_npv"],
        result["npv"],
    )

    def cost_of(wanted: float) -> str:
        reached = (seconds for seconds, best in milestones if best > wanted)
        return f"{next(reached, np.nan) / unit:.1f}"

    rule = result["simple_rule"]["npv"] if result["simple_rule"] else np.nan
    npvs = {"Baseline": baseline, "Initial": initial, "Simple rule": rule, "Plan": npv}
    row = {name: f"{value:,.0f}" for name, value in (npvs | {"On plain Flow": plain}).items()}
    row |= {
        "First gain": cost_of(max(baseline, initial)),
        "Half the gain": cost_of((max(baseline, initial) + npv) / 2),
        "Search": f"{searching / unit:.1f}",
        "In all": f"{whole / unit:.1f}",
        "Seconds for one": f"{unit:.1f}",
        "Full runs": result["cost"]["full"],
        "Coarse runs": result["cost"]["coarse"],
    }
    print_table(list(row), [list(row.values())])


if __name__ == "__main__":
    main()
