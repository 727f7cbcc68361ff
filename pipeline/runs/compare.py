"""Several methods, configurations, starting plans and seeds, on one time grid and one store."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from pipeline.evaluation.restart_check import record_histories
from pipeline.evaluation.set_aside import listed, lost, working_under
from pipeline.files import digest
from pipeline.own_files import vacate
from pipeline.plan.values import previous_steps
from pipeline.problem.build import build_problem
from pipeline.problem.problem import Problem
from pipeline.results.comparison import FreeWell, Setting, TrialRecord
from pipeline.runs.cost import require_room_for_trials
from pipeline.runs.entries import OWN_START, Entry, entries_of, problems_of, scales_of, start_files
from pipeline.runs.ignored import logs_of_initial_plan
from pipeline.runs.opening import open_search
from pipeline.runs.options import Options
from pipeline.runs.search import Search
from pipeline.runs.session import FAILURES, Session, log
from pipeline.runs.strategy import Strategy
from pipeline.runs.warnings import left_out_warnings

TABLES = ("summary", "trials", "budgets", "convergence", "rounds", "plans")


class Comparison(Session):
    COMMAND = "compare"
    PRODUCTS = ("compare.html", "tasks", FAILURES, *(f"{table}.csv" for table in TABLES))

    def __init__(self, options: Options) -> None:
        study = options.load_study()
        self.entries = entries_of(study)
        self._start_files = start_files(study)
        self._problems = problems_of(
            build_problem(study, scales=scales_of(self.entries)), self.entries
        )
        problem = self._problems[OWN_START]
        if options.budget is None and (each := study.file.compare.budget_per_variable):
            self.entries = [_with_budget(entry, problem, each) for entry in self.entries]
        budgets = str(study.file.compare.budgets)
        super().__init__(options, problem, budgets, *map(self._name, self.entries))
        require_room_for_trials(problem, self.entries, self.spec)

    def input_files(self) -> list[Path]:
        return [*super().input_files(), *(path.resolve() for path in self._start_files.values())]

    def forget_results(self) -> None:
        for index in range(len(self.entries)):
            vacate(self.record(index))

    def record(self, index: int) -> Path:
        name = digest(self.inputs, self._name(self.entries[index]))
        return self.out / "trials" / f"{name[:16]}.json"

    def run_trial(self, index: int) -> None:
        entry = self.entries[index]
        problem, settings = self._on_common_realizations(entry.start), entry.settings
        search = Search(problem, self.simulator, settings, reports=False)
        stage, trials = f"Trial {index + 1}/{len(self.entries)} ({entry})", search.trials
        trials.on_batch = self.follow(search, lambda: stage)
        *_, last = iter(search.next_scale, None)
        self.stop_following()
        aside = left_out_warnings(lost(self.problem, search.problem))
        if failed := lost(search.problem, search.valued(last.best.plan)[0].problem):
            aside.append(
                f"{listed(failed)} failed under its best plan. There, the trial's NPV has an "
                "earlier plan's in its place, less this plan's worst loss elsewhere."
            )
        for warning in aside + (search.coarse.warnings if search.coarse else []):
            log.warning("%s: %s", stage, warning)
        domain, plan = problem.domain, last.best.plan
        changes = problem.adjustments(plan)
        shares = domain.normalised(plan)
        before = np.take_along_axis(shares, previous_steps(domain.existing), axis=1)
        swings = np.abs(shares - before)[changes].sum()
        batches = np.bincount([row.batch for row in trials.rows]) * len(search.problem.realizations)
        record = TrialRecord(
            labels=entry.labels,
            seed=settings.seed,
            steps=last.steps,
            npv=last.best.score.npv,
            feasible=not last.best.score.violation,
            adjustments=int(changes.sum()),
            nervousness=float(swings / domain.free.any(axis=1).sum()),
            best_npv=[row.best_npv for row in trials.rows],
            infeasible_rows=sum(not row.best_feasible for row in trials.rows),
            batches=batches.tolist(),
            plan=plan.tolist(),
        )
        record.write(self.record(index))

    def finish(self) -> None:
        from pipeline.reporting.compare_page import write_compare_page

        problem = self._on_common_realizations(OWN_START)
        strategy = Strategy.of(problem, self.entries[0].settings, self.spec, reports=False)
        baselines = open_search(problem, self.simulator, strategy)[0].baselines()
        warnings = self.ignored(logs_of_initial_plan(problem, self.simulator))
        for warning in warnings:
            log.warning("Warning: %s", warning)
        setting = Setting(
            warnings=warnings,
            deck=problem.deck.path.name,
            engine=self.spec.title,
            currency=problem.study.file.economics.currency,
            baselines={one.name: one.npv for one in baselines if one.meets_limits},
            days=problem.grid.days.tolist(),
            budgets=problem.study.file.compare.budgets,
            wells=[
                FreeWell(row=row, name=well.label, low=well.low, high=well.high)
                for row, well in enumerate(problem.decisions)
                if well.low < well.high
            ],
        )
        records = [TrialRecord.read(self.record(index)) for index in range(len(self.entries))]
        write_compare_page(self.out, setting, records)

    def _on_common_realizations(self, start: str) -> Problem:
        """Without any that fail from one of the starts, so that all NPVs are of one ensemble."""
        self.simulator.begin_search()
        strategy = Strategy.of(self.problem, self.entries[0].settings, self.spec, reports=False)
        for problem in self._problems.values() if strategy.restarts else ():
            record_histories(problem, self.simulator)
        members = working_under(self.problem, self._problems.values(), self.simulator)
        return self._problems[start].only(members)

    def _name(self, entry: Entry) -> str:
        start = self._problems[entry.start].initial.tolist()
        return f"{entry.labels} {entry.settings.model_dump_json()} {start}"


def _with_budget(entry: Entry, problem: Problem, per_variable: int) -> Entry:
    variables = problem.domain.uniform(entry.settings.scales[-1], problem.initial).size
    return replace(
        entry, settings=entry.settings.model_copy(update={"budget": per_variable * variables})
    )
