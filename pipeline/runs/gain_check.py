"""How much of a gain is left on a finer time grid. An optimiser also climbs numerical error."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from pipeline.evaluation.baselines import simulate_baselines
from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.objective import Objective
from pipeline.evaluation.valuation import Valuation
from pipeline.flow.job import INITIAL_PLAN, Job
from pipeline.plan.grid import Grid
from pipeline.plan.values import Floats
from pipeline.problem.problem import Problem
from pipeline.results.result import CheckedSample, GainCheck, SimpleRule
from pipeline.runs.search import Search


def check_gain(
    search: Search, start: Valuation, best: Valuation, eligible: Collection[str]
) -> GainCheck | None:
    """Of `best` over `start`, perhaps on a few realisations. None if Flow fails on the grid."""
    sample, count, simulator = None, search.strategy.checked, search.evaluator.simulator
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
    fine = problem.on_grid(problem.grid.refined(search.strategy.refinement))
    plans = fine.initial, fine.grid.resample(best.plan, problem.grid)
    cases = fine.cases(simulator.spec.inert_gas)
    titled = zip(plans, (INITIAL_PLAN, "the best plan"), strict=True)
    jobs = [Job(case, plan, title=title) for plan, title in titled for case in cases]
    outcomes = simulator.run(jobs)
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
        simple_rule=_simple_rule(search, problem, fine.grid),
        scales=search.finer.scales if search.finer else [],
        candidates=len(search.finer.trials.rows) if search.finer and search.finer.scales else 0,
    )


def _simple_rule(search: Search, problem: Problem, grid: Grid) -> SimpleRule | None:
    """As tuned on the finer `grid`, or else as tuned on the study's."""
    if search.finer and search.finer.rule:
        return search.finer.rule.described(search.finer.rule.score)
    if not search.rule:
        return None
    rule, simulator = search.rule[0], search.evaluator.simulator
    schedule = rule.rules.schedule(rule.rule, problem).on_grid(grid)
    evaluator = Evaluator(schedule, simulator)
    evaluator.gives_up = False
    score = evaluator([grid.resample(rule.plan, problem.grid)])[0]
    # Whether it meets the limits was settled on the study's grid, as it was for the plan.
    own = search.rule[1].score
    return None if score.failed else rule.described(replace(own, npv=score.npv))


def _typical(gains: Floats, shares: Floats, count: int) -> list[int]:
    """Evenly spread by gain, among the realisations that count in the objective."""
    ranked = [at for at in np.argsort(gains, kind="stable").tolist() if shares[at] > 0]
    return sorted({ranked[int((part + 0.5) * len(ranked) / count)] for part in range(count)})
