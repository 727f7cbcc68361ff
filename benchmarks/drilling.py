"""How near `auto` comes to the best programme of the drilling example, found by exhaustion."""

import tempfile
from itertools import permutations
from pathlib import Path

import click
import numpy as np

from benchmarks.common import evaluator_of, print_table
from pipeline.decisions.drilling.programme import Programme
from pipeline.problem.build import build_problem
from pipeline.runs.example import copy_example
from pipeline.search.ladder import Ladder
from pipeline.search.trials import Trials
from pipeline.study.load import load_study

SEEDS = range(1, 6)


@click.command(help=__doc__)
def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        problem = build_problem(load_study(copy_example("drilling", Path(folder))))
    drilling, own = problem.kinds.find(Programme)
    first, count, plans = own.start, len(drilling.decisions), []
    for order in (one for size in range(count + 1) for one in permutations(range(count), size)):
        plans.append(plan := problem.initial.copy())
        plan[own] = 0
        plan[[first + row for row in order]] = count - np.arange(len(order))[:, None]
    with evaluator_of(problem) as evaluator:
        npvs, rows = np.array([score.npv for score in evaluator(plans)]), []
        best, baseline = npvs.max(), max(one.npv for one in evaluator.baselines())
        for seed in SEEDS:
            settings = problem.study.file.optimizer.model_copy(update={"seed": seed})
            trials = Trials(evaluator, problem.initial, settings.initial_steps)
            *_, last = Ladder(problem.domain, trials, settings).climb(settings.budget)
            found = last.best.score.npv
            near = (at for at, row in enumerate(trials.rows, 1) if row.best_npv >= 0.995 * best)
            rows.append([seed, len(trials.rows), next(near, "never"), f"{found / best - 1:+.2%}"])
    close = (npvs >= 0.995 * best).sum()
    print(f"Baseline {baseline:,.0f}; best of {len(plans)} {best:,.0f}; within 0.5%: {close}\n")
    print_table(["Seed", "Plans", "Within 0.5% after", "From the best"], rows)


if __name__ == "__main__":
    main()
