"""A run's search as it stands, and the result that it would give now."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pipeline.deck.case import Role
from pipeline.evaluation.baselines import best_of
from pipeline.evaluation.coarse_model import NoCoarseModelError, wants_coarse_model
from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.simulator import Simulator
from pipeline.evaluation.tally import Tally
from pipeline.evaluation.valuation import Valuation
from pipeline.files import write_csv
from pipeline.flow.job import Job
from pipeline.optimize.auto.starts import try_starts
from pipeline.optimize.ladder import Scale, StopReason, climb
from pipeline.optimize.trials import Trials
from pipeline.plan.values import Plan
from pipeline.problem.problem import Problem
from pipeline.results.report import ReportData
from pipeline.results.result import Cost, Result, ScaleResult
from pipeline.runs.ceiling import FixedRuns, fixed_runs, keeps_every_run
from pipeline.runs.coarse import CoarseSteering, log
from pipeline.runs.report_data import report_data
from pipeline.runs.warnings import baseline_warnings, fault_warnings, search_warnings
from pipeline.study.search import Optimizer


class Search:
    def __init__(self, problem: Problem, simulator: Simulator, settings: Optimizer) -> None:
        self.problem, self.settings = problem, settings
        self.scales: list[Scale] = []
        self.coarse: CoarseSteering | None = None
        self.tally = simulator.tally = Tally()
        self._simulator, self._warnings = simulator, list[str]()
        self.note_kept(problem.initial)
        ceiling, each = settings.max_simulations, len(problem.realizations)
        fixed = fixed_runs(problem, settings, simulator.spec) if ceiling else FixedRuns(0, 0)
        self.tally.ceiling = (ceiling or math.inf) - fixed.after - each
        self.evaluator = Evaluator(problem, simulator, keeps_every_run(problem, settings))
        self.trials = Trials(self.evaluator, problem.initial, settings.initial_steps)
        self.baselines = self.evaluator.baselines()
        self.baseline = best_of(self.baselines)
        self.limit = (
            min(settings.budget, self._affordable(ceiling, fixed)) if ceiling else settings.budget
        )
        """The most plans on the full deck."""
        self.tally.ceiling = ceiling or math.inf
        self._initial = self._valued(problem.initial)
        self._warnings += fault_warnings(self._initial, self.baselines)
        self._ladder = self._start_ladder()

    def use(self, simulator: Simulator) -> None:
        """Go on with other workers."""
        self._simulator = self.evaluator.simulator = simulator
        simulator.tally = self.tally
        if self.coarse:
            self.coarse.evaluator.simulator = simulator

    def next_scale(self) -> Scale | None:
        if scale := next(self._ladder, None):
            if scale.ladder_stop is StopReason.BUDGET and self.limit < self.settings.budget:
                scale = replace(scale, ladder_stop=StopReason.MAX_SIMULATIONS)
            self.scales.append(scale)
        return scale

    def note_kept(self, plan: Plan) -> None:
        """Count the runs behind initial/ or best/, which another process may have made."""
        cases = self.problem.cases(self._simulator.spec.inert_gas, detailed=True)
        self.tally.note(Job(case, plan) for case in cases)

    def stage(self) -> str:
        if self.coarse and not self.coarse.search.flaw:
            search = self.coarse.search
            return f"Coarse model: {len(search.tried)}/{search.budget} plans. Full deck"
        scales, steps = self.settings.scales, self.trials.steps
        return f"Scale {scales.index(steps) + 1}/{len(scales)} ({steps} steps)"

    @property
    def cost(self) -> Cost:
        return Cost(full=self.tally[Role.FULL], coarse=self.tally[Role.COARSE])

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
            cost=self.cost,
            coarse_model=self.coarse.use() if self.coarse else None,
            method=self.settings.method,
            engine=self.evaluator.simulator.spec.name,
            stop_reason=None,
            scales=list(map(described, self.scales)),
            warnings=[
                *self._warnings,
                *(self.coarse.warnings if self.coarse else []),
                *search_warnings(before.score, after.score, failed),
                *baseline_warnings(self.problem, self.baselines),
            ],
        )
        return report_data(result, plans)

    def _affordable(self, ceiling: int, fixed: FixedRuns) -> int:
        """What reactive control took beyond the foreseen, it may take again on the finer grid."""
        spent = self.tally[Role.FULL]
        again = max(spent - fixed.before, 0) * self.problem.study.file.simulator.check_gain
        return 1 + max((ceiling - spent - fixed.after - again) // len(self.problem.realizations), 1)

    def _start_ladder(self) -> Iterator[Scale]:
        problem, settings = self.problem, self.settings
        starts = [baseline.start for baseline in self.baselines]
        if wants_coarse_model(settings, problem.deck):
            self.trials.allowance = self.limit
            try_starts(problem.domain, self.trials, starts if settings.method == "auto" else [])
            try:
                if len(self.trials.rows) >= self.limit:
                    raise NoCoarseModelError("no run of the full deck was left to check its plans")
                self.coarse = CoarseSteering(
                    problem, self._simulator, self.trials, settings, self.limit
                )
                self.evaluator.gives_up = False  # Its few plans are alike, and may fail alike.
                return self.coarse.search.climb()
            except NoCoarseModelError as reason:
                self._warnings.append(f"The search had no coarse model: {reason}.")
                log.warning("%s", self._warnings[-1])
        limited = settings.model_copy(update={"budget": self.limit})
        return climb(problem.domain, self.trials, limited, starts)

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
