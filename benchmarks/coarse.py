"""Coarse models of the public decks: how near they come, and what a run with one costs.

Cost is processor time over that of one full simulation of the initial plan.
"""

import json
import resource
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path
from subprocess import PIPE, Popen

import click

import pipeline
from benchmarks.common import print_table
from benchmarks.fields import EVERESTS_PLAN, study_of
from benchmarks.mixed_decks import SET_ASIDE, write_mixed_deck
from pipeline.evaluation.coarse_check import checked_coarse_model, compared
from pipeline.evaluation.coarse_model import NoCoarseModelError, build_coarse_model
from pipeline.evaluation.connect import connect, vetted_request
from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.simulator import Simulator
from pipeline.evaluation.store import Store
from pipeline.flow.job import Job
from pipeline.flow.volumes import Volumes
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


@dataclass(frozen=True)
class MixedRow:
    """The blocks and the error in oil, at first and after the check; None if that refused it."""

    features: list[str]
    first_blocks: int
    first_error: float
    blocks: int | None = None
    error: float | None = None


def initial_volumes(problem: Problem, simulator: Simulator) -> list[Volumes]:
    jobs = [Job(case, problem.initial) for case in problem.cases(simulator.spec.inert_gas)]
    return [volumes for volumes, _ in simulator.require(jobs, "The initial plan").values()]


def mixed_deck_row(seed: int, folder: Path) -> MixedRow:
    study, features = write_mixed_deck(seed, folder)
    problem = build_problem(load_study(study))
    with closing(connect(problem, 1)) as executor:
        simulator = Simulator(executor, Store(None), folder)
        full = initial_volumes(problem, simulator)
        first = compared(build_coarse_model(problem, simulator), simulator, full)
        figures = features, first.model.blocks, first.worst.production
        try:
            last = checked_coarse_model(problem, simulator, full, insist=True)
        except NoCoarseModelError:
            return MixedRow(*figures)
    return MixedRow(*figures, last.model.blocks, last.worst.production)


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
            store, request = Store(None), vetted_request(problem)
            with stopwatch() as slow, closing(connect(problem, 1, None, request)) as executor:
                full = initial_volumes(problem, Simulator(executor, store, folder))
            with closing(connect(problem, 1, None, request)) as executor:
                simulator = Simulator(executor, store, folder)
                checked = checked_coarse_model(problem, simulator, full, insist=True)
            model, worst = checked.model, checked.worst
            fast = timed(model.problem, folder)[1]
        times = f"{slow():.1f}", f"{fast:.2f}", f"{slow() / fast:.0f}"
        errors = f"{worst.production:+.1%}", f"{worst.wells:.1%}"
        rows.append([name, model.cells, model.blocks, *times, *errors])
    header = ["Deck", "Cells", "Blocks", "Full, s", "Coarse, s", "Speed-up", "Oil", "Wells"]
    print_table(header, rows)


@main.command()
def mixed() -> None:
    """The error in oil on the generated decks that were set aside, before and after the check."""
    rows = []
    for seed in SET_ASIDE:
        with tempfile.TemporaryDirectory() as scratch:
            row = mixed_deck_row(seed, Path(scratch))
        first = row.first_blocks, f"{row.first_error:+.1%}"
        last = ("", "refused") if row.error is None else (row.blocks, f"{row.error:+.1%}")
        rows.append([seed, ", ".join(row.features), *first, *last])
    print_table(["Seed", "The deck has", "Blocks", "Oil", "After the check", "Oil"], rows)


@main.command()
@click.argument("model", type=click.Choice(list(CEILINGS)))
@click.argument("folder", type=click.Path(path_type=Path))
@click.option("--without", type=int, help="Use no coarse model, and so many full runs.")
@click.option("--seed", default=1)
def run(model: str, folder: Path, without: int | None, seed: int) -> None:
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
        result = pipeline.run(study, folder / "run", seed=seed, store=store)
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
