"""Optimising over many realisations. Each command works in FOLDER."""

import re
import subprocess
import sys
import time
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path

import click
import numpy as np

import pipeline
from benchmarks.coarse import stopwatch, timed
from benchmarks.common import FINEST_STEPS, print_table
from benchmarks.fields import drogon_ensemble, egg_ensemble
from benchmarks.peer import run_as_everest
from benchmarks.realizations import quickstart_ensemble
from pipeline.decisions.water_cuts import WATER_CUT
from pipeline.evaluation.coarse_model import build_coarse_model
from pipeline.evaluation.connect import connect, vetted_request
from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.simulator import Simulator
from pipeline.evaluation.store import Store
from pipeline.files import read_json
from pipeline.plan.values import Floats, Plan
from pipeline.problem.build import build_problem
from pipeline.problem.simple_rule import PRODUCERS, SimpleRules
from pipeline.study.load import load_study

REALIZATIONS, SEEDS = 100, (1, 2, 3, 4, 5)
SIMULATIONS = {"ropt": 2000, "auto": 600}
EGG_CEILING = 40

_folder = click.argument("folder", type=click.Path(path_type=Path))


@contextmanager
def evaluator_in(study: Path) -> Iterator[Evaluator]:
    problem, folder = build_problem(load_study(study)), study.parent
    with closing(connect(problem)) as executor, closing(Store(folder / "store.sqlite")) as store:
        yield Evaluator(problem, Simulator(executor, store, folder / "failures"))


def ropts_plan(evaluator: Evaluator, seed: int) -> tuple[Plan, int]:
    problem, spent = evaluator.objective.problem, 0

    def npvs_of(runs: Sequence[tuple[Plan, int]]) -> Floats:
        nonlocal spent
        spent += len(runs)
        return np.array([score.npv for score in evaluator.each(runs)])

    space = problem.domain.uniform(FINEST_STEPS, problem.initial)
    plan = run_as_everest(space, problem.initial, npvs_of, REALIZATIONS, SIMULATIONS["ropt"], seed)
    return plan, spent


def our_plan(study: Path, seed: int) -> tuple[Plan, int]:
    limited, out = study.with_name("limited.toml"), study.with_name(f"run-{seed}")
    limited.write_text(f"{study.read_text()}max_simulations = {SIMULATIONS['auto']}\n")
    result = pipeline.run(limited, out, seed=seed, store=study.with_name("store.sqlite"))
    return build_problem(load_study(study), out / "controls.csv").initial, result["cost"]["full"]


def simple_rules_npv(evaluator: Evaluator, run: Path) -> float:
    """Of the rule that a `run` found, on the realisations of `evaluator`."""
    found, problem = read_json(run / "result.json")["simple_rule"], evaluator.objective.problem
    rules, rule = (
        SimpleRules(problem),
        {PRODUCERS: found["producers"], WATER_CUT: found["water_cut"]},
    )
    return evaluator.of(rules.schedule(rule, problem))([rules.plan(rule)])[0].npv


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@_folder
@click.option(
    "--method",
    "methods",
    multiple=True,
    default=list(SIMULATIONS),
    type=click.Choice(list(SIMULATIONS)),
)
@click.option("--seed", "seeds", multiple=True, default=SEEDS)
@click.option("--rates-only", is_flag=True, help="With no limits on the water cut.")
def quickstart(folder: Path, methods: list[str], seeds: list[int], rates_only: bool) -> None:
    """`auto` beside ropt on generated realisations, and their plans on as many fresh ones."""
    own, fresh = (
        quickstart_ensemble(folder / name, REALIZATIONS, seed)
        for seed, name in enumerate(("own", "fresh"))
    )
    for study in (own, fresh) if rates_only else ():
        study.write_text(re.sub(r"water_cut_limit.*\n", "", study.read_text()))
    with evaluator_in(own) as searched, evaluator_in(fresh) as unseen:
        both, rows = (searched, unseen), []
        for method in methods:
            figures = []
            for seed in seeds:
                plan, spent = (
                    ropts_plan(searched, seed) if method == "ropt" else our_plan(own, seed)
                )
                figures.append([spent, *(evaluator([plan])[0].npv for evaluator in both)])
                click.echo(f"{method}, seed {seed}: {figures[-1]}", err=True)
            rows.append([method, *(f"{one:,.0f}" for one in np.median(figures, axis=0))])
        if "auto" in methods:
            npvs = (simple_rules_npv(one, own.with_name(f"run-{seeds[0]}")) for one in both)
            rows.append(["simple rule", "", *(f"{npv:,.0f}" for npv in npvs)])
        for pair in zip(*(evaluator.baselines() for evaluator in both), strict=True):
            rows.append([pair[0].name, str(REALIZATIONS), *(f"{one.npv:,.0f}" for one in pair)])
    print_table(["Median of seeds", "Simulations", "Mean NPV", "On fresh realisations"], rows)


@main.command()
@_folder
def egg(folder: Path) -> None:
    """A run on Egg's realisations 1 to 10, and its plan on 11 to 20. FOLDER must be new."""
    folder.mkdir(parents=True)
    study, other = (egg_ensemble(folder / str(first), first) for first in (1, 11))
    settings = f"max_simulations = {EGG_CEILING}\n[simulator]\ncheck_gain = false\n"
    study.write_text(study.read_text() + settings)
    problem, store = build_problem(load_study(study)), folder / "store.sqlite"
    seconds_for_one = timed(problem, folder, store, workers=None)[1] / len(problem.realizations)
    with stopwatch() as seconds:
        result = pipeline.run(study, folder / "run", store=store)
    # The run found its initial plan in the store.
    cost = len(problem.realizations) + seconds() / seconds_for_one
    click.echo(f"Cost {cost:.0f}, at {seconds_for_one:.1f} s for one; runs: {result['cost']}")
    click.echo(f"Baselines: {result['baselines']}")
    plans = None, folder / "run/controls.csv"
    before, after = (pipeline.simulate(other, controls=plan)["npv"] for plan in plans)
    npvs = {"1 to 10": (result["initial_npv"], result["npv"]), "11 to 20": (before, after)}
    print_table(
        ["Realisations", "All at 25", "The plan", "Gain"],
        [[name, f"{a:,.0f}", f"{b:,.0f}", f"{b / a - 1:+.2%}"] for name, (a, b) in npvs.items()],
    )


@main.command()
@_folder
def drogon(folder: Path) -> None:
    """What the parts of a run cost for each of Drogon's realisations. FOLDER must be new."""
    folder.mkdir(parents=True)
    study, began = drogon_ensemble(folder), time.monotonic()
    subprocess.run([sys.executable, "-m", "pipeline", "check", study], check=True)
    click.echo(f"check: {time.monotonic() - began:.1f} s")
    problem = build_problem(load_study(study))
    count, request = len(problem.realizations), vetted_request(problem)
    with stopwatch() as making, closing(connect(problem, None, None, request)) as executor:
        model = build_coarse_model(problem, Simulator(executor, Store(None), folder))
    rough = [timed(model.problem.only([at]), folder) for at in range(count)]
    click.echo(f"Coarse NPVs: {', '.join(f'{npv:,.0f}' for npv, _ in rough)}")
    seconds = {
        "Making its coarse model": making() / count,
        "A coarse run": np.mean([one for _, one in rough]),
        "A full run, of the first": timed(problem.only([0]), folder)[1],
    }
    print_table(["", "Processor seconds"], [[name, f"{one:.1f}"] for name, one in seconds.items()])


if __name__ == "__main__":
    main()
