"""What PSO and CMA-ES gain at each scale of the quickstart, in the median of five seeds."""

import click
import numpy as np

from benchmarks.common import evaluator_of, print_table, problem_of
from pipeline.search.ladder import Ladder
from pipeline.search.trials import Trials

SEEDS = range(1, 6)


@click.command(help=__doc__)
@click.option("--afresh", is_flag=True, help="With `carry_over = false` as well.")
def main(afresh: bool) -> None:
    problem, rows = problem_of("quickstart", engine="embedded"), []
    with evaluator_of(problem) as evaluator:
        baseline = max(one.npv for one in evaluator.baselines())
        for method in ("pso", "cmaes"):
            for carry_over in (True, False) if afresh else (True,):
                npvs = []
                for seed in SEEDS:
                    changes = {"method": method, "seed": seed, "carry_over": carry_over}
                    settings = problem.study.file.optimizer.model_copy(update=changes)
                    trials = Trials(evaluator, problem.initial, settings.initial_steps)
                    scales = Ladder(problem.domain, trials, settings).climb(settings.budget)
                    own = [one.best.score.npv for one in scales]
                    npvs.append(own + own[-1:] * (len(settings.scales) - len(own)))
                    click.echo(f"{changes}: {np.round(own)}", err=True)
                gains = np.median(np.diff(npvs), axis=0)
                final = np.median(npvs, axis=0)[-1] / baseline - 1
                rows.append([method, carry_over, *(f"{g:+,.0f}" for g in gains), f"{final:+.1%}"])
    print_table(["Method", "carry_over", "At 4 steps", "At 8 steps", "Over the baseline"], rows)


if __name__ == "__main__":
    main()
