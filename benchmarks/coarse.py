"""Coarse models of the public decks and of generated ones: their speed, and how near they come."""

import tempfile
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import click

from benchmarks.common import print_table
from benchmarks.fields import study_of
from benchmarks.mixed_decks import SET_ASIDE, write_mixed_deck
from pipeline.evaluation.coarse_check import checked_coarse_model, compared
from pipeline.evaluation.coarse_model import NoCoarseModelError, build_coarse_model
from pipeline.evaluation.connect import connect, vetted_request
from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.pace import processor_seconds
from pipeline.evaluation.simulator import Simulator
from pipeline.evaluation.store import Store
from pipeline.flow.job import Job
from pipeline.flow.volumes import Volumes
from pipeline.problem.build import build_problem
from pipeline.problem.problem import Problem
from pipeline.study.load import load_study


@contextmanager
def stopwatch() -> Iterator[Callable[[], float]]:
    """Processor seconds of this process, and of the children that have ended."""
    began, ended = processor_seconds(), list[float]()
    yield lambda: ended[0] - began
    ended.append(processor_seconds())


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
@click.argument(
    "models", nargs=-1, type=click.Choice(["five_spot", "punq_s3", "spe9", "egg", "drogon"])
)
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


if __name__ == "__main__":
    main()
