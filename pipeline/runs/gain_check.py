"""How much of a gain is left on a finer time grid. An optimiser also climbs numerical error."""

from collections.abc import Collection

import numpy as np

from pipeline.evaluation.baselines import simulate_baselines
from pipeline.evaluation.objective import Objective
from pipeline.evaluation.simulator import Simulator
from pipeline.evaluation.valuation import Valuation
from pipeline.flow.job import Job
from pipeline.plan.values import Floats
from pipeline.problem.problem import Problem
from pipeline.results.result import CheckedSample, GainCheck
from pipeline.search.sampled.effort import wants_samples
from pipeline.study.search import Optimizer

REFINEMENT = 4
_SAMPLE = 4


def checked_count(problem: Problem, settings: Optimizer) -> int:
    """The error of a time grid is much the same in each realisation, so a few will do."""
    each = len(problem.realizations) * problem.study.file.simulator.check_gain
    return min(each, _SAMPLE) if wants_samples(settings, len(problem.realizations)) else each


def check_gain(
    start: Valuation, best: Valuation, simulator: Simulator, eligible: Collection[str], count: int
) -> GainCheck | None:
    """Of `best` over `start`, on at most `count` realisations. None if Flow fails on the grid."""
    sample = None
    if count < len(best.results):
        objective = Objective(best.problem)
        excess = [objective.score_of_one(best.plan, *one).excess for one in enumerate(best.results)]
        tightest = [int(np.max(excess, axis=1).argmax())] if len(excess[0]) else []
        typical = _typical(
            best.npvs - start.npvs, objective.shares(best.npvs), count - len(tightest)
        )
        members = sorted({*tightest, *typical})
        start, best = start.only(members), best.only(members)
        gain = best.score.npv - start.score.npv
        sample = CheckedSample(realizations=best.problem.names, gain_on_own_grid=gain)
    problem = best.problem
    fine = problem.on_grid(problem.grid.refined(REFINEMENT))
    plans = fine.initial, fine.grid.resample(best.plan, problem.grid)
    cases = fine.cases(simulator.spec.inert_gas)
    outcomes = simulator.run([Job(case, plan) for plan in plans for case in cases])
    results = [outcome.volumes for outcome in outcomes if outcome.volumes]
    if len(results) < len(outcomes):
        return None
    objective = Objective(fine)
    before = objective.score(plans[0], results[: len(cases)])
    after = objective.score(plans[1], results[len(cases) :])
    baselines = simulate_baselines(fine, simulator)
    # Which baselines meet the limits was settled on the study's grid, as it was for the plan.
    baseline = max((b for b in baselines if b.name in eligible), key=lambda b: b.npv, default=None)
    return GainCheck(
        report_steps=fine.grid.steps,
        initial_npv=before.npv,
        npv=after.npv,
        gain=after.npv - before.npv,
        feasible=not after.violation,
        baselines={one.name: one.npv for one in baselines},
        baseline=baseline.name if baseline else None,
        gain_over_baseline=after.npv - baseline.npv if baseline else None,
        sample=sample,
    )


def _typical(gains: Floats, shares: Floats, count: int) -> list[int]:
    """Evenly spread by gain, among the realisations that count in the objective."""
    ranked = [at for at in np.argsort(gains, kind="stable").tolist() if shares[at] > 0]
    return sorted({ranked[int((part + 0.5) * len(ranked) / count)] for part in range(count)})
