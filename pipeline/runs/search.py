"""A run's search as it stands, and the result that it would give now."""

from pathlib import Path

from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.simulator import Simulator
from pipeline.files import write_csv
from pipeline.flow.job import Job
from pipeline.optimize.ladder import Scale, climb
from pipeline.optimize.trials import Trials
from pipeline.plan.values import Plan
from pipeline.problem.problem import Problem
from pipeline.results.report import ReportData
from pipeline.results.result import Result, ScaleResult
from pipeline.runs.report_data import report_data
from pipeline.runs.valuation import PARTS, Valuation
from pipeline.runs.warnings import search_warnings


class Search:
    def __init__(self, problem: Problem, simulator: Simulator) -> None:
        self.problem, self.settings = problem, problem.study.file.optimizer
        self.evaluator = Evaluator(problem, simulator)
        self.trials = Trials(self.evaluator, problem.initial, self.settings.initial_steps)
        self.scales: list[Scale] = []
        self._ladder = climb(problem.domain, self.trials, self.settings)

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
        before, after = self._valued(self.problem.initial), self._valued(best)
        rows = self.trials.rows
        failed = sum(row.npv is None for row in rows)
        spreads = {"before": before.spread(), "after": after.spread()}
        result = Result(
            npv=after.score.npv,
            initial_npv=before.score.npv,
            gain=after.score.npv - before.score.npv,
            gain_parts=dict(
                zip(PARTS, (after.cash - before.cash).sum(axis=1).tolist(), strict=True)
            ),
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
            warnings=search_warnings(before.score, after.score, failed),
        )
        return report_data(result, before, after)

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
