"""A run's search as it stands, and the result that it would give now."""

from pathlib import Path

from pipeline.evaluation.baselines import best_of
from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.simulator import Simulator
from pipeline.evaluation.valuation import Valuation
from pipeline.files import write_csv
from pipeline.flow.job import Job
from pipeline.optimize.ladder import Scale, climb
from pipeline.optimize.trials import Trials
from pipeline.plan.values import Plan
from pipeline.problem.problem import Problem
from pipeline.results.report import ReportData
from pipeline.results.result import Result, ScaleResult
from pipeline.runs.report_data import report_data
from pipeline.runs.warnings import baseline_warnings, fault_warnings, search_warnings


class Search:
    def __init__(self, problem: Problem, simulator: Simulator) -> None:
        self.problem, self.settings = problem, problem.study.file.optimizer
        self.evaluator = Evaluator(problem, simulator)
        self.trials = Trials(self.evaluator, problem.initial, self.settings.initial_steps)
        self.baselines = self.evaluator.baselines()
        self.baseline = best_of(self.baselines)
        self.scales: list[Scale] = []
        starts = [baseline.start for baseline in self.baselines]
        self._ladder = climb(problem.domain, self.trials, self.settings, starts)
        self._initial = self._valued(problem.initial)
        self._faults = fault_warnings(self._initial, self.baselines)

    def next_scale(self) -> Scale | None:
        if scale := next(self._ladder, None):
            self.scales.append(scale)
        return scale

    def stage(self) -> str:
        scales, steps = self.settings.scales, self.trials.steps
        return f"Scale {scales.index(steps) + 1}/{len(scales)} ({steps} steps)"

    def write_history(self, path: Path) -> None:
        rows = enumerate(self.trials.rows, start=1)
        table = [(number, row.steps, row.npv, row.best_npv) for number, row in rows]
        write_csv(path, ("simulation", "steps", "npv", "best_npv"), table)

    def standing(self, best: Plan) -> ReportData:
        before, after = self._initial, self._valued(best)
        rows = self.trials.rows
        failed = sum(row.npv is None for row in rows)
        baseline = self.baseline
        plans = {"baseline": baseline.valuation} if baseline else {}
        plans |= {"before": before, "after": after}
        spreads = {when: plan.spread() for when, plan in plans.items()}
        result = Result(
            npv=after.score.npv,
            baselines={one.name: one.npv for one in self.baselines},
            baseline=baseline.name if baseline else None,
            gain_over_baseline=after.score.npv - baseline.npv if baseline else None,
            gain_over_baseline_parts=after.gain_over(baseline.valuation) if baseline else None,
            initial_npv=before.score.npv,
            gain=after.score.npv - before.score.npv,
            gain_parts=after.gain_over(before),
            gain_check=None,
            feasible=not after.score.violation,
            adjustments=after.adjustments,
            totals=after.totals,
            realizations=spreads if after.is_ensemble else None,
            simulations=len(rows),
            failed_simulations=failed,
            method=self.settings.method,
            engine=self.evaluator.simulator.spec.name,
            stop_reason=None,
            scales=list(map(described, self.scales)),
            warnings=[
                *self._faults,
                *search_warnings(before.score, after.score, failed),
                *baseline_warnings(self.problem, self.baselines),
            ],
        )
        return report_data(result, plans)

    def _valued(self, plan: Plan) -> Valuation:
        evaluator = self.evaluator
        results = evaluator.simulator.require(
            [Job(case, plan) for case in evaluator.cases], "A plan"
        )
        return Valuation(evaluator.objective, plan, [volumes for volumes, _ in results])


def described(scale: Scale) -> ScaleResult:
    return ScaleResult(
        steps=scale.steps,
        npv=scale.best.score.npv,
        simulations=scale.simulations,
        stop_reason=scale.stop_reason,
    )
