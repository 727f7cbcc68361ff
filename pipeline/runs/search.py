"""A run's search as it stands, and the result that it would give now."""

import math
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from pipeline.deck.case import Role
from pipeline.errors import counted
from pipeline.evaluation.baselines import MAX_HOLDING_ROUNDS, best_of
from pipeline.evaluation.coarse_model import NoCoarseModelError, wants_coarse_model
from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.objective import Objective
from pipeline.evaluation.set_aside import lost, working_evaluator
from pipeline.evaluation.simulator import Simulator
from pipeline.evaluation.tally import Tally
from pipeline.evaluation.valuation import Valuation
from pipeline.files import write_csv
from pipeline.flow.job import Job
from pipeline.plan.values import Plan
from pipeline.problem.problem import Problem
from pipeline.results.report import ReportData
from pipeline.results.result import Cost, EnsembleGain, Result, ScaleResult
from pipeline.runs.ceiling import FixedRuns, fixed_runs, keeps_every_run
from pipeline.runs.coarse import CoarseSteering, log
from pipeline.runs.ensemble_gain import ensemble_gain, ensemble_warnings
from pipeline.runs.report_data import report_data
from pipeline.runs.sampling import SAMPLES, ensemble_of, write_samples
from pipeline.runs.warnings import (
    baseline_warnings,
    fault_warnings,
    search_warnings,
    set_aside_warnings,
)
from pipeline.runs.width import in_plans
from pipeline.search.auto.starts import try_starts
from pipeline.search.ladder import Scale, StopReason, climb
from pipeline.search.sampled.effort import wants_samples
from pipeline.search.sampled.search import SampledSearch
from pipeline.search.steered.search import SteeredSearch
from pipeline.search.trials import Trials
from pipeline.study.search import Optimizer


class Search:
    def __init__(self, problem: Problem, simulator: Simulator, settings: Optimizer) -> None:
        self.settings, self._whole = settings, problem
        self.scales: list[Scale] = []
        self.coarse: CoarseSteering | None = None
        self.sampled: SampledSearch | None = None
        self.tally = simulator.tally = Tally()
        self._simulator, self._warnings = simulator, list[str]()
        self._note_kept(problem, problem.initial)
        ceiling = settings.max_simulations
        fixed = fixed_runs(problem, settings, simulator.spec) if ceiling else FixedRuns(0, 0, 0, 0)
        self.tally.ceiling = (ceiling or math.inf) - fixed.after - fixed.searching
        self.evaluator = working_evaluator(problem, simulator, keeps_every_run(problem, settings))
        self._evaluators = [self.evaluator]
        self.problem = problem = self.evaluator.objective.problem
        """Without the realisations that are set aside."""
        self.trials = Trials(self.evaluator, problem.initial, settings.initial_steps)
        self.baselines = self.evaluator.baselines()
        self.baseline = best_of(self.baselines)
        self._last_run = self._last_affordable_run(fixed) if ceiling else math.inf
        self.limit = int(min(settings.budget, 1 + max(self._room() / len(problem.realizations), 1)))
        """The most plans on the full deck of every realisation."""
        self.tally.ceiling = ceiling or math.inf
        self.initial = self.valued(problem.initial)[0]
        self._warnings += fault_warnings(self.initial, self.baselines)
        self._warnings += set_aside_warnings(self._whole, problem)
        self._ladder = self._start_ladder()

    def use(self, simulator: Simulator) -> None:
        """Go on with other workers."""
        self._simulator, simulator.tally = simulator, self.tally
        for evaluator in self._evaluators:
            evaluator.simulator = simulator

    def next_scale(self) -> Scale | None:
        if scale := next(self._ladder, None):
            capped = self.limit < self.settings.budget and not self.sampled
            if scale.ladder_stop is StopReason.BUDGET and capped:
                scale = replace(scale, ladder_stop=StopReason.MAX_SIMULATIONS)
            self.scales.append(scale)
        return scale

    def note_kept(self, plan: Plan) -> None:
        """Count the runs behind best/, which another process may have made."""
        self._note_kept(self.problem, plan)

    def stage(self) -> str:
        steered = self.coarse and not self.coarse.search.flaw
        if search := self.sampled:
            where = "Coarse models" if steered else "Samples"
            return f"{where}: {len(search.samples)}/{search.budget} runs. All realisations"
        if self.coarse and steered:
            tried, budget = len(self.coarse.search.coarse_scores), self.coarse.search.budget
            return f"Coarse model: {tried}/{max(tried, budget)} plans. Full deck"
        scales, steps = self.settings.scales, self.trials.steps
        return f"Scale {scales.index(steps) + 1}/{len(scales)} ({counted(steps, 'step')})"

    @property
    def cost(self) -> Cost:
        return Cost(full=self.tally[Role.FULL], coarse=self.tally[Role.COARSE])

    def write_history(self, path: Path) -> None:
        rows = enumerate(self.trials.rows, start=1)
        table = [(number, row.steps, row.npv, row.best_npv) for number, row in rows]
        write_csv(path, ("simulation", "steps", "npv", "best_npv"), table)
        if self.sampled:
            write_samples(path.with_name(SAMPLES), self.sampled, self.problem.names)

    def standing(self, best: Plan) -> ReportData:
        after, members = self.valued(best)
        before, baselines = self.initial.only(members), [b.only(members) for b in self.baselines]
        rows = self.trials.rows
        failed = sum(row.npv is None for row in rows)
        # The search's own scores keep a breach in a realisation that has failed since.
        whole = len(members) == len(self.problem.realizations)
        first, last = (
            (before.score, after.score) if whole else self.trials([self.problem.initial, best])
        )
        baseline = best_of(baselines)
        plans = {"baseline": baseline.valuation} if baseline else {}
        plans |= {"before": before, "after": after}
        spreads = {when: plan.spread() for when, plan in plans.items()}
        start, risk = (
            baseline.valuation if baseline else before,
            self.problem.study.file.realizations,
        )
        ensemble = self._ensemble_gain(start, after)
        in_tail = after.score.npv - start.score.npv if risk and risk.objective == "cvar" else None
        result = Result(
            npv=after.score.npv,
            baselines={one.name: one.npv for one in baselines},
            baseline=baseline.name if baseline else None,
            gain_over_baseline=after.score.npv - baseline.npv if baseline else None,
            gain_over_baseline_parts=after.gain_over(baseline.valuation) if baseline else None,
            initial_npv=before.score.npv,
            gain=after.score.npv - before.score.npv,
            gain_parts=after.gain_over(before),
            gain_check=None,
            feasible=not last.violation,
            adjustments=after.adjustments,
            totals=after.totals,
            realizations=spreads if after.is_ensemble else None,
            **self.problem.kinds.result(best),
            ensemble=ensemble,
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
                *(ensemble_warnings(ensemble, in_tail, self._whole.unreadable) if ensemble else []),
                *(self.coarse.warnings if self.coarse else []),
                *search_warnings(first, last, failed + self._failed_samples()),
                *baseline_warnings(self.problem, self.baselines),
            ],
        )
        return report_data(result, plans)

    def valued(self, plan: Plan) -> tuple[Valuation, list[int]]:
        """A plan that has been tried, and the realisations on which it works."""
        jobs = [Job(case, plan) for case in self.evaluator.cases]
        results = self._simulator.require(jobs, "A plan", self.problem.least_successes)
        objective = Objective(self.problem.only(members := list(results)))
        return Valuation(objective, plan, [volumes for volumes, _ in results.values()]), members

    def _ensemble_gain(self, start: Valuation, best: Valuation) -> EnsembleGain | None:
        if not best.is_ensemble:
            return None
        names = self.problem.names
        sampled = [names[one.member] for one in self.sampled.samples] if self.sampled else None
        held_out = {names[member] for member in self.sampled.held_out} if self.sampled else set()
        failures = (
            [*self._whole.unreadable, *lost(self._whole, self.problem)],
            lost(self.problem, best.problem),
        )
        return ensemble_gain(start, best, sampled, held_out, *failures)

    def _failed_samples(self) -> int:
        """Those on coarse models have a warning of their own."""
        samples = self.sampled.samples if self.sampled and not self.coarse else []
        return sum(sample.score.failed for sample in samples)

    def _note_kept(self, problem: Problem, plan: Plan) -> None:
        cases = problem.cases(self._simulator.spec.inert_gas, detailed=True)
        self.tally.note(Job(case, plan) for case in cases)

    def _last_affordable_run(self, fixed: FixedRuns) -> float:
        """What reactive control took beyond the foreseen, it may take again on the finer grid."""
        again = min(
            max(self.tally[Role.FULL] - fixed.before, 0), fixed.checked * MAX_HOLDING_ROUNDS
        )
        return (self.settings.max_simulations or math.inf) - fixed.after - again

    def _room(self) -> float:
        return self._last_run - self.tally[Role.FULL]

    def _start_ladder(self) -> Iterator[Scale]:
        problem, trials = self.problem, self.trials
        settings = self.settings
        starts = [baseline.start for baseline in self.baselines]
        samples = wants_samples(settings, len(problem.realizations))
        if wants_coarse_model(settings, problem.deck):
            trials.allowance = self.limit
            try_starts(problem.domain, trials, starts * (settings.method == "auto" and not samples))
            try:
                if len(trials.rows) >= self.limit:
                    raise NoCoarseModelError("no run of the full deck was left to check its plans")
                search_with = self._by_samples if samples else self._steered_by
                self.coarse = CoarseSteering(problem, self._simulator, settings, search_with)
                self._evaluators.append(self.coarse.evaluator)
                self.evaluator.gives_up = False  # Its few plans are alike, and may fail alike.
                return self.coarse.search.climb()
            except NoCoarseModelError as reason:
                self._warnings.append(f"The search had no coarse model: {reason}.")
                log.warning("%s", self._warnings[-1])
        if samples:
            return self._by_samples(None).climb()
        limited = settings.model_copy(update={"budget": self.limit})
        return climb(problem.domain, trials, in_plans(limited, len(problem.realizations)), starts)

    def _steered_by(self, coarse: Evaluator) -> SteeredSearch:
        settings = in_plans(self.settings, len(self.problem.realizations))
        return SteeredSearch(self.problem.domain, self.trials, coarse, settings, self.limit)

    def _by_samples(self, coarse: Evaluator | None) -> SampledSearch:
        self._evaluators.append(quick := Evaluator(self.problem, self._simulator, restart=False))
        self.evaluator.gives_up = False
        self.sampled = SampledSearch(
            self.problem.domain,
            self.trials,
            ensemble_of(self.evaluator, quick, self.initial, self.baselines, self._room),
            self.settings,
            [baseline.start for baseline in self.baselines],
            coarse.each if coarse else None,
        )
        return self.sampled


def described(scale: Scale) -> ScaleResult:
    return ScaleResult(
        steps=scale.steps,
        npv=scale.best.score.npv,
        simulations=scale.simulations,
        stop_reason=scale.stop_reason,
    )
