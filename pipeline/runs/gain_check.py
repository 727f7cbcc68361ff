"""How much of a gain is left on a finer time grid. An optimiser also climbs numerical error."""

from collections.abc import Collection

from pipeline.evaluation.baselines import simulate_baselines
from pipeline.evaluation.objective import Objective
from pipeline.evaluation.simulator import Simulator
from pipeline.flow.job import Job
from pipeline.plan.values import Plan
from pipeline.problem.problem import Problem
from pipeline.results.result import GainCheck

REFINEMENT = 4


def check_gain(
    problem: Problem, best: Plan, simulator: Simulator, eligible: Collection[str]
) -> GainCheck | None:
    """None if Flow fails on the finer grid."""
    fine = problem.on_grid(problem.grid.refined(REFINEMENT))
    plans = fine.initial, fine.grid.resample(best, problem.grid)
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
    )
