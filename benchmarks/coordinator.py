"""Whether the coordinator is the limit, with a stand-in for Flow."""

import logging
import resource
import tempfile
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from multiprocessing import get_context
from pathlib import Path
from unittest import mock

import click
import numpy as np

from benchmarks.common import print_table, problem_of
from pipeline.deck.vectors import WELL_RATES, WELL_TOTALS
from pipeline.evaluation.connect import connect
from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.executor import LocalExecutor
from pipeline.evaluation.simulator import Simulator
from pipeline.evaluation.store import Store
from pipeline.flow.job import Job, Outcome
from pipeline.flow.volumes import Volumes
from pipeline.flow.workspace import Workspace
from pipeline.runs.example import copy_example
from pipeline.runs.options import Options
from pipeline.runs.run import Run

SLOTS = 64


def stand_in(job: Job) -> Outcome:
    """Volumes of the right shapes, with a rugged optimum that keeps a search going."""
    wells, steps = len(job.case.well_names), job.case.grid.steps
    rates = np.resize(job.plan, (wells, steps))
    wanted = 100 + 80 * np.sin(np.arange(rates.size)).reshape(rates.shape)
    miss = np.cumsum(rates - wanted, axis=1)
    field = np.zeros((5, steps))
    field[0] = 1e4 - np.sqrt(1 + miss**2).sum(axis=0)
    arrays = (np.tile(rates, (count, 1, 1)) for count in (len(WELL_TOTALS), len(WELL_RATES), 3))
    return Outcome(Volumes(field, field, *arrays))


def _at_once(_self: object, jobs: Sequence[Job]) -> Iterator[tuple[int, Outcome]]:
    return enumerate(map(stand_in, jobs))


def measure(method: str, budget: int) -> list[object]:
    """A search at 4 wells x 48 steps, with the real store, history and snapshots."""
    with tempfile.TemporaryDirectory() as name, mock.patch.object(LocalExecutor, "run", _at_once):
        study = copy_example("quickstart", Path(name))
        text = study.read_text().split("[optimizer]")[0].replace("report_steps = 16", "")
        settings = "initial_steps = 48\nfinal_control_tolerance = 1e-9\nauto.restarts = 1000"
        study.write_text(f"{text}[optimizer]\n{settings}\n")
        run = Run(Options(study, Path(name) / "run", method, budget))
        for library in ("cma", "pipeline.api"):
            __import__(library)  # Loading is not a cost of each simulation.
        with run.working():
            began = time.perf_counter()
            scale = run.scale(0)
            seconds = time.perf_counter() - began
        count = scale.simulations if scale else 0
        sizes = {path.name: path.stat().st_size for path in run.out.rglob("*") if path.is_file()}
    store = sizes.pop("store.sqlite")
    return [
        *(method, count, f"{1000 * seconds / count:.2f}"),
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024,
        *(f"{store / count / 1000:.1f}", sum(sizes.values()) // 1000),
    ]


def _sleep_instead(seconds: float) -> None:
    def simulate(_self: Workspace, job: Job) -> Outcome:
        time.sleep(seconds)
        return stand_in(job)

    mock.patch.object(Workspace, "simulate", simulate).start()


@click.group(help=__doc__)
def main() -> None: ...


@main.command()
@click.option("--method", "methods", multiple=True, default=["gps", "pso", "cmaes", "auto"])
def scaling(methods: list[str]) -> None:
    """Time, memory and disk at 1,000 and 10,000 simulations of 192 variables."""
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        rows = [
            fresh.submit(measure, m, budget).result() for m in methods for budget in (1000, 10_000)
        ]
    print_table(
        ["Method", "Simulations", "ms each", "Peak MB", "Store kB each", "Other files kB"], rows
    )


@main.command()
@click.option("--seconds", default=2.0, help="How long the stand-in sleeps.")
def cluster(seconds: float) -> None:
    """How busy 64 Dask slots stay over batches of 64 and 128 plans."""
    from distributed import LocalCluster

    problem, generator, rows = problem_of("five_spot"), np.random.default_rng(1), []
    space = problem.domain.uniform(8, problem.initial)
    settings = {"host": "127.0.0.1", "dashboard_address": None, "silence_logs": logging.ERROR}
    with (
        LocalCluster(n_workers=4, threads_per_worker=SLOTS // 4, **settings) as dask,
        dask.get_client() as client,
        closing(connect(problem, cluster=dask.scheduler_address)) as executor,
        tempfile.TemporaryDirectory() as name,
    ):
        client.run(_sleep_instead, seconds)
        evaluator = Evaluator(problem, Simulator(executor, Store(Path(name) / "store"), Path(name)))
        evaluator([problem.initial])
        for width in (SLOTS, 2 * SLOTS):
            began = time.perf_counter()
            for _ in range(5):
                evaluator([space.plan(point) for point in generator.random((width, space.size))])
            busy = 5 * width * seconds / SLOTS / (time.perf_counter() - began)
            rows.append([width, seconds, f"{busy:.1%}"])
    print_table(["Batch", "Sleep (s)", "Slots busy"], rows)


if __name__ == "__main__":
    main()
