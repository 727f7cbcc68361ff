"""Rounds of 32 simulations at once until the five-spot has 99% of its best known gain."""

from contextlib import suppress

import click
import numpy as np

from benchmarks.common import FINEST_STEPS, evaluator_of, print_table, problem_of
from pipeline.runs.search import Search
from pipeline.search.trials import Row
from pipeline.study.search import Optimizer

PROCESSORS = 32
BEST_KNOWN = 14.19e6


class ReachedError(Exception):
    """Ends a search that has come far enough."""


def rounds_of(rows: list[Row]) -> int:
    return int(np.ceil(np.bincount([row.batch for row in rows]) / PROCESSORS).sum())


def race(parallel: int | None, seed: int) -> list[object]:
    problem = problem_of("five_spot", engine="embedded")
    with evaluator_of(problem) as evaluator:
        settings = Optimizer(
            max_steps=FINEST_STEPS, parallel=parallel, seed=seed, finer_steps=False
        )
        search = Search(problem, evaluator.simulator, settings)
        start, rows = max(one.npv for one in search.baselines), search.trials.rows

        def share() -> float:
            return (rows[-1].best_npv - start) / (BEST_KNOWN - start)

        def after_batch() -> None:
            click.echo(
                f"{parallel}: round {rounds_of(rows)}, {rows[-1].steps} steps, {share():.1%}",
                err=True,
            )
            if share() >= 0.99:
                raise ReachedError

        search.trials.on_batch = after_batch
        with suppress(ReachedError):
            list(iter(search.next_scale, None))
    return [parallel or "none", rounds_of(rows), len(rows), f"{share():.1%}"]


@click.command(help=__doc__)
@click.option("--seed", default=1)
@click.option("--parallel", "widths", multiple=True, default=[0, PROCESSORS], help="0 is none.")
def main(seed: int, widths: list[int]) -> None:
    rows = [race(width or None, seed) for width in widths]
    print_table(["parallel", "Rounds", "Simulations", "Of the best known gain"], rows)


if __name__ == "__main__":
    main()
