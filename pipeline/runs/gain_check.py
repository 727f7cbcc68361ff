"""How much of a gain is left on a finer time grid. An optimiser also climbs numerical error."""

from pipeline.evaluation.objective import Objective
from pipeline.evaluation.simulator import Simulator
from pipeline.flow.job import Job
from pipeline.plan.values import Plan
from pipeline.problem.problem import Problem
from pipeline.results.result import GainCheck

REFINEMENT = 4


def check_gain(problem: Problem, best: Plan, simulator: Simulator) -> GainCheck | None:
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
    return GainCheck(
        report_steps=fine.grid.steps,
        initial_npv=before.npv,
        npv=after.npv,
        gain=after.npv - before.npv,
        feasible=not after.violation,
    )
