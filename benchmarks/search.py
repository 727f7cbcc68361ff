"""`auto` beside earlier releases and the best simple rule, judged by plain Flow on 5-day steps.

Each command works in FOLDER, and takes the runs that it finds finished there.
"""

import csv
import json
import os
import subprocess
import sys
import time
from itertools import product
from pathlib import Path
from typing import Any

import click
import numpy as np
from scipy.optimize import minimize

from benchmarks.common import print_table
from benchmarks.generated_fields import (
    REPORT_STEPS,
    SET_ASIDE,
    Field,
    generated_field,
    model_of,
    schedule_of,
    write_field,
)
from benchmarks.plain_flow import npv_of, pasted, volumes_of
from pipeline.plan.values import Floats
from pipeline.runs.example import copy_example

RECORDS = Path(__file__).with_name("search_records.json")
"""By field: what `record` and `rules` have measured."""
SEEDS, EARLY = (1, 2, 3, 4, 5), (50, 100)
LAST_RELEASE = "0.3"

_folder = click.argument("folder", type=click.Path(path_type=Path))
_seeds = click.option("--seed", "seeds", multiple=True, default=SEEDS)
_fields = click.option("--field", "numbers", multiple=True, default=list(SET_ASIDE))


def plain_npv(field: Field, deck: str) -> tuple[float, float]:
    """With the share by which it passes any limit on the field's water."""
    days = np.linspace(0, field.days, REPORT_STEPS + 1)
    volumes = volumes_of(deck, days)
    excess = (volumes[1] / np.diff(days)).max() / field.most_water - 1
    npv = npv_of(volumes, days, field.prices, field.discount_rate)
    return npv, max(float(excess), 0) if field.limit == "water" else 0


def finished_run(study: Path, seed: int, *options: str, checkout: Path | None = None) -> Path:
    if not ((out := study.with_name(f"seed-{seed}")) / "result.json").exists():
        command = [sys.executable, "-m", "pipeline", "run", study.name, "--out", out.name]
        environment = os.environ | ({"PYTHONPATH": str(checkout.resolve())} if checkout else {})
        command += ["--seed", str(seed), "--engine", "embedded", *options]
        subprocess.run(command, cwd=study.parent, env=environment, check=True, capture_output=True)
    return out


def figures_of(field: Field, out: Path) -> dict[str, Any]:
    """`history` has the best NPV after each plan, on the study's steps."""
    if not (kept := out.with_suffix(".json")).exists():
        with (out / "history.csv").open() as file:
            history = [round(float(row["best_npv"])) for row in csv.DictReader(file)]
        plain, excess = plain_npv(field, pasted(model_of(field), out / "schedule.inc"))
        result = json.loads((out / "result.json").read_text())
        runs = result.get("cost", {}).get("full", len(history))
        figures = {"history": history, "runs": runs, "plain": round(plain), "excess": excess}
        kept.write_text(json.dumps(figures))
    return dict(json.loads(kept.read_text()))


def keep(number: int, name: str, figures: dict[str, Any]) -> None:
    records = json.loads(RECORDS.read_text()) if RECORDS.exists() else {}
    records.setdefault(str(number), {})[name] = figures
    RECORDS.write_text(json.dumps(records, indent=1, sort_keys=True) + "\n")


def after(history: list[int], plans: int) -> int:
    return history[min(plans, len(history)) - 1]


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@_folder
@click.argument("release")
@click.argument("checkout", type=click.Path(exists=True, path_type=Path))
@click.option("--format-version", default=2)
@_seeds
def record(
    folder: Path, release: str, checkout: Path, format_version: int, seeds: list[int]
) -> None:
    """Keep the medians of a RELEASE, whose code is in CHECKOUT."""
    for number in SET_ASIDE:
        field = generated_field(number)
        study = write_field(field, folder / str(number), format_version)
        outs = [finished_run(study, s, "--store", "store.sqlite", checkout=checkout) for s in seeds]
        runs = [figures_of(field, out) for out in outs]
        marks = {f"after {n}": [after(run["history"], n) for run in runs] for n in EARLY}
        marks |= {key: [run[key] for run in runs] for key in ("runs", "plain")}
        marks |= {"final": [run["history"][-1] for run in runs]}
        marks |= {"plans": [len(run["history"]) for run in runs]}
        keep(number, release, {key: round(np.median(values)) for key, values in marks.items()})


@main.command()
@_fields
def rules(numbers: list[int]) -> None:
    """Keep each field's best simple rule, by a grid and then Nelder and Mead's method."""
    for number in numbers:
        keep(number, "simple rule", best_rule(generated_field(number)))


def best_rule(field: Field) -> dict[str, Any]:
    oil, water, injection = field.prices
    highest: float = field.highest_rate
    if field.limit == "sum":
        highest = field.most_liquid / len(field.producers)
    tried = []

    def cost(levels: Floats) -> float:
        cut, rate, *injected = np.clip(levels, 0.05, 1).tolist()
        rule = rate * highest, injected[0] * 3 * (field.injection or 0) if injected else None, cut
        npv, excess = plain_npv(field, f"{model_of(field)}{schedule_of(field, *rule)}END\n")
        tried.append((not excess, npv, rule))
        return -npv * (1 - 2 * excess)

    levels = [[(oil - injection) / (oil + water)], (0.35, 0.6, 1)]
    start = min(
        map(np.array, product(*levels, *[(0.3, 0.55, 1)] * bool(field.injection))), key=cost
    )
    simplex = [start, *(start - np.diag([0.04, 0.12, 0.12][: len(start)]))]
    options = {"maxfev": 10 * len(start), "initial_simplex": simplex}
    minimize(cost, start, method="Nelder-Mead", options=options)
    _, npv, rule = max(tried)
    settings = zip(("liquid rate", "injection rate", "water cut"), rule, strict=True)
    return {"plain": round(npv)} | {name: value and round(value, 3) for name, value in settings}


@main.command()
@_folder
@_seeds
@_fields
@click.option("--budget", type=int, help="In place of the studies' own.")
@click.option("--workers", default=2)
def fields(
    folder: Path, seeds: list[int], numbers: list[int], budget: int | None, workers: int
) -> None:
    """This version on the generated fields that were set aside, in the median of the seeds."""
    options = ["--store", "store.sqlite", "--workers", str(workers)]
    options += ["--budget", str(budget)] if budget else []
    records, rows = json.loads(RECORDS.read_text()), []
    for number in numbers:
        field, known = generated_field(number), records[str(number)]
        study, last = write_field(field, folder / str(number)), known[LAST_RELEASE]
        releases = [one for name, one in known.items() if name != "simple rule"]
        figures = []
        for run in (figures_of(field, finished_run(study, seed, *options)) for seed in seeds):
            history = run["history"]
            reached = [at for at, npv in enumerate(history, start=1) if npv >= last["final"]]
            figures.append(
                [
                    run["plain"] / known["simple rule"]["plain"] - 1,
                    run["plain"] / last["plain"] - 1,
                    *(
                        after(history, n) / max(r[f"after {n}"] for r in releases) - 1
                        for n in EARLY
                    ),
                    history[-1] / last["final"] - 1,
                    run["excess"],
                    min(reached, default=np.inf) / last["plans"],
                    run["runs"] / last["runs"],
                ]
            )
        rows.append((f"{number}: {len(field.injectors + field.producers)} wells", figures))
    medians = np.array([np.median(figures, axis=0) for _, figures in rows])
    header = [
        "Field",
        "Over the rule",
        f"Over {LAST_RELEASE}",
        "After 50",
        "After 100",
        "In the end",
    ]
    print_table(
        [*header, "Past the limit", "Plans to its final NPV", "Runs"],
        [
            [name, *(f"{one:+.2%}" for one in row[:6]), *(f"{one:.0%}" for one in row[6:])]
            for name, row in zip(
                [*dict(rows), "Mean"], [*medians, medians.mean(axis=0)], strict=True
            )
        ],
    )


@main.command()
@_folder
@_seeds
def demo(folder: Path, seeds: list[int]) -> None:
    """The study of `make demo`."""
    study, days, rows = folder / "study.toml", np.linspace(0, 1920, 17), []
    if not study.exists():
        copy_example("quickstart", folder)
    deck = (folder / "QUICKSTART.DATA").read_text()
    for seed in seeds:
        began, out = time.monotonic(), finished_run(study, seed)
        seconds = time.monotonic() - began
        npvs = (
            npv_of(volumes_of(pasted(deck, out / name), days), days, (400, 60, 30), 0.1)
            for name in ("schedule.inc", "simple_rule.inc", "reactive.inc")
        )
        rows.append([seed, *(f"{npv:,.0f}" for npv in npvs), f"{seconds:.0f}"])
    print_table(["Seed", "The plan", "The simple rule", "Reactive control", "Seconds"], rows)


if __name__ == "__main__":
    main()
