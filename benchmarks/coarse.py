"""Coarse models of the public decks: how near they come, and what a run with one costs.

Cost is processor time over that of one full simulation of the initial plan.
"""

import json
import resource
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from subprocess import PIPE, Popen

import click

import pipeline
from benchmarks.common import print_table
from benchmarks.fields import EVERESTS_PLAN, study_of
from pipeline.evaluation.coarse_model import build_coarse_model
from pipeline.evaluation.connect import connect, vetted_request
from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.simulator import Simulator
from pipeline.evaluation.store import Store
from pipeline.problem.build import build_problem
from pipeline.problem.problem import Problem
from pipeline.study.load import load_study

CEILINGS = {"egg": 7, "drogon": 6}
"""Full runs that leave room, within costs of 30 and 15, for the coarse ones."""


@contextmanager
def stopwatch() -> Iterator[Callable[[], float]]:
    """Processor seconds of this process, and of the children that have ended."""

    def now() -> float:
        usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
        return sum(usage.ru_utime + usage.ru_stime for usage in usages)

    began, ended = now(), list[float]()
    yield lambda: ended[0] - began
    ended.append(now())


def timed(
    problem: Problem, folder: Path, store: Path | None = None, workers: int | None = 1
) -> tuple[float, float]:
    """The NPV of the initial plan, and the processor seconds of its simulation."""
    request = vetted_request(problem)
    with (
        closing(Store(store)) as kept,
        stopwatch() as seconds,
        closing(connect(problem, workers, None, request)) as executor,
    ):
        evaluator = Evaluator(problem, Simulator(executor, kept, folder), detailed=bool(store))
        npv = evaluator([problem.initial])[0].npv
    return npv, seconds()


@click.group(help=__doc__)
def main() -> None:
    pass


@main.command()
@click.argument("models", nargs=-1, type=click.Choice(["five_spot", "punq_s3", "spe9", *CEILINGS]))
def models(models: list[str]) -> None:
    """The size, speed-up and error of each coarse model, under the initial plan."""
    rows = []
    for name in models or ("five_spot", "punq_s3", "spe9", "egg"):
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            problem = build_problem(load_study(study_of(name, folder)))
            with closing(connect(problem, 1)) as executor:
                model = build_coarse_model(problem, Simulator(executor, Store(None), folder))
            (npv, slow), (rough, fast) = (timed(one, folder) for one in (problem, model.problem))
        figures = f"{slow:.1f}", f"{fast:.2f}", f"{slow / fast:.0f}", f"{rough / npv - 1:+.1%}"
        rows.append([name, model.cells, model.blocks, *figures])
    print_table(["Deck", "Cells", "Blocks", "Full, s", "Coarse, s", "Speed-up", "Error"], rows)


@main.command()
@click.argument("model", type=click.Choice(list(CEILINGS)))
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--without", type=int, help="Use no coarse model, and so many full runs.")
def run(model: str, folder: Path, without: int | None) -> None:
    """A whole run in a new FOLDER, without the check on a finer grid."""
    folder.mkdir(parents=True)
    study, store = study_of(model, folder), folder / "store.sqlite"
    ceiling = f"coarse = false\nmax_simulations = {without}" if without else ""
    settings = ceiling or f"max_simulations = {CEILINGS[model]}"
    study.write_text(f"{study.read_text()}{settings}\n[simulator]\ncheck_gain = false\n")
    peer = None
    if model == "drogon":
        # It runs beside the initial plan and the baseline, and is reaped once the clock is read.
        (plan := folder / "everest.csv").write_text(EVERESTS_PLAN.lstrip())
        arguments = ["simulate", str(study), "--controls", str(plan), "--json"]
        peer = Popen([sys.executable, "-m", "pipeline", *arguments], stdout=PIPE)
    problem = build_problem(load_study(study))
    initial, unit = timed(problem, folder, store)
    with stopwatch() as seconds:
        result = pipeline.run(study, folder / "run", store=store)
    if not peer:  # A shared machine's speed drifts.
        unit = (unit + timed(problem, folder, folder / "again.sqlite")[1]) / 2
    npvs = {"Initial": initial, **result["baselines"], "Best": result["npv"]}
    if peer:
        npvs["Everest's"] = json.loads(peer.communicate()[0])["npv"]
    # The run found its initial plan in the store, which counts as one.
    spent = [f"{unit:.1f}", f"{1 + seconds() / unit:.1f}", *result["cost"].values()]
    print_table(
        [*npvs, "Seconds for one", "Cost", "Full runs", "Coarse runs"],
        [[*(f"{npv:,.0f}" for npv in npvs.values()), *spent]],
    )


if __name__ == "__main__":
    main()
