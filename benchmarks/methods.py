"""Simulations and wall time to 95% and 99% of the best known gain over the best baseline.

Each method starts with an empty store. All plans are valued under `time_stepping = "grid"`.
"""

import time
from contextlib import suppress
from dataclasses import dataclass, replace

import click

from benchmarks.common import FINEST_STEPS, evaluator_of, print_table, problem_of
from benchmarks.peer import PERTURBATIONS, run_ropt
from pipeline.plan.values import Plan
from pipeline.runs.search import Search
from pipeline.search.ladder import Ladder
from pipeline.search.trials import AllowanceSpentError, Trials
from pipeline.study.search import Optimizer

COARSE = "auto, coarse"
METHODS = ("auto", COARSE, "gps", "cmaes", "pso", *PERTURBATIONS, "obvious")
BUDGETS = {
    "quickstart": {"": 600, "gps": 1800},
    "five_spot": {"": 300, "gps": 900, "obvious": 750},
    "punq_s3": {"": 120},
}
"""GPS and its obvious build get more where `auto` is to be shown to need a fraction of theirs."""


@dataclass(frozen=True)
class Mark:
    """The best plan after a batch."""

    simulations: int
    seconds: float
    plan: Plan
    npv: float


def race(model: str, method: str, budget: int, seed: int, engine: str) -> list[Mark]:
    obvious_way = {"time_stepping": "adaptive", "share_past": False} if method == "obvious" else {}
    problem = problem_of(model, engine=engine, **obvious_way)
    marks: list[Mark] = []
    began = time.perf_counter()
    with evaluator_of(problem) as evaluator:
        name = {"obvious": "gps", COARSE: "auto"}.get(method, method)
        changes = {"method": name, "budget": budget, "seed": seed, "coarse": method == COARSE}
        settings = Optimizer(max_steps=FINEST_STEPS, carry_over=False, finer_steps=False)
        settings = settings.model_copy(update=changes)
        search = Search(problem, evaluator.simulator, settings) if name == "auto" else None
        trials = search.trials if search else Trials(evaluator, problem.initial, 2)

        def mark() -> None:
            best, seconds = trials.best, time.perf_counter() - began
            marks.append(Mark(len(trials.rows), seconds, best.plan, best.score.npv))

        mark()
        trials.on_batch = mark
        if method in PERTURBATIONS:
            trials.allowance = budget
            with suppress(AllowanceSpentError):
                run_ropt(
                    method, problem.domain.uniform(FINEST_STEPS, problem.initial), trials, seed
                )
        else:
            scales = iter(search.next_scale, None) if search else None
            *_, last = scales or Ladder(problem.domain, trials, settings).climb(budget)
            marks.append(replace(marks[-1], plan=last.best.plan, npv=last.best.score.npv))
    if method == "obvious":
        with evaluator_of(problem_of(model, engine=engine)) as common:
            scores = common([mark.plan for mark in marks])
        marks = [replace(mark, npv=score.npv) for mark, score in zip(marks, scores, strict=True)]
    return marks


def reached(marks: list[Mark], npv: float) -> list[str]:
    if mark := next((mark for mark in marks if mark.npv >= npv), None):
        return [str(mark.simulations), f"{mark.seconds:.0f}"]
    return [f"> {marks[-1].simulations}", f"> {marks[-1].seconds:.0f}"]


@click.command(help=__doc__)
@click.argument("models", nargs=-1, type=click.Choice(list(BUDGETS)))
@click.option("--methods", "-m", multiple=True, default=METHODS, type=click.Choice(METHODS))
@click.option("--budget", type=int, help="One budget for all, in place of the usual ones.")
@click.option("--seed", default=1)
@click.option("--engine", default="embedded")
@click.option("--known", default=0.0, help="The best known NPV, if none of these may reach it.")
def main(
    models: list[str], methods: list[str], budget: int | None, seed: int, engine: str, known: float
) -> None:
    for model in models or BUDGETS:
        races = {}
        for method in methods:
            allowed = budget or BUDGETS[model].get(method, BUDGETS[model][""])
            races[method] = marks = race(model, method, allowed, seed, engine)
            click.echo(
                f"{model}, {method}: {marks[-1].npv:.6g} in {marks[-1].seconds:.0f} s", err=True
            )
        best = max(known, *(mark.npv for marks in races.values() for mark in marks))
        with evaluator_of(problem_of(model, engine=engine)) as evaluator:
            baselines = {one.name: one.npv for one in evaluator.baselines()}
        start = max(baselines.values())
        npvs = {**baselines, "best known": best}
        print(f"{model}: {', '.join(f'{name} {npv:.6g}' for name, npv in npvs.items())}\n")
        print_table(
            ["Method", "To 95%", "Seconds", "To 99%", "Seconds", "Simulations", "Gain"],
            [
                [
                    method,
                    *reached(marks, start + 0.95 * (best - start)),
                    *reached(marks, start + 0.99 * (best - start)),
                    marks[-1].simulations,
                    f"{marks[-1].npv / start - 1:+.1%}",
                ]
                for method, marks in races.items()
            ],
        )


if __name__ == "__main__":
    main()
