"""Several methods, configurations, starting plans and seeds, on one time grid and one store."""

from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path

import numpy as np

from pipeline.evaluation.baselines import best_of
from pipeline.evaluation.evaluator import Evaluator
from pipeline.files import digest
from pipeline.optimize.ladder import climb
from pipeline.optimize.trials import Trials
from pipeline.plan.values import adjustments, previous_steps
from pipeline.problem.problem import Problem, build_problem
from pipeline.results.comparison import FreeWell, Setting, TrialRecord
from pipeline.runs.options import Options
from pipeline.runs.session import Session
from pipeline.study.load import Study
from pipeline.study.search import DEFAULT_MAX_STEPS, MethodSettings, Optimizer

OWN_START = "initial"
MAX_TRIALS = 10_000
TABLES = ("summary", "trials", "budgets", "convergence", "rounds", "plans")


@dataclass(frozen=True)
class Entry:
    """One trial of a comparison."""

    labels: dict[str, str]
    start: str
    settings: Optimizer

    def __str__(self) -> str:
        return ", ".join([*filter(None, self.labels.values()), f"seed {self.settings.seed}"])


class Comparison(Session):
    COMMAND = "compare"
    PRODUCTS = ("compare.html", "tasks", *(f"{table}.csv" for table in TABLES))

    def __init__(self, options: Options) -> None:
        study = options.load_study()
        self.entries = _entries(study)
        scales = {steps for entry in self.entries for steps in entry.settings.scales}
        problem = build_problem(study, scales=scales)
        problem.require_variables(max(scales))
        self._start_files = {
            start: study.existing_file(("compare", "starts"), start)
            for start in study.file.compare.starts
            if start != OWN_START
        }
        for path in self._start_files.values():
            problem = problem.on_grid(problem.starting_from(path).grid)
        self._problems = {OWN_START: problem} | {
            start: problem.starting_from(path) for start, path in self._start_files.items()
        }
        if options.budget is None and (each := study.file.compare.budget_per_variable):
            self.entries = [_with_budget(entry, problem, each) for entry in self.entries]
        budgets = str(study.file.compare.budgets)
        super().__init__(options, problem, budgets, *map(self._name, self.entries))

    def input_files(self) -> list[Path]:
        return [*super().input_files(), *(path.resolve() for path in self._start_files.values())]

    def record(self, index: int) -> Path:
        name = digest(self.inputs, self._name(self.entries[index]))
        return self.out / "trials" / f"{name[:16]}.json"

    def run_trial(self, index: int) -> None:
        entry = self.entries[index]
        problem, settings = self._problems[entry.start], entry.settings
        evaluator = Evaluator(problem, self.simulator)
        trials = Trials(evaluator, problem.initial, settings.initial_steps)
        baselines = evaluator.baselines()
        stage = f"Trial {index + 1}/{len(self.entries)} ({entry})"
        trials.on_batch = self.follow(trials, settings.budget, lambda: stage, best_of(baselines))
        *_, last = climb(problem.domain, trials, settings, [one.start for one in baselines])
        self.simulator.on_simulated = lambda: None
        domain, plan = problem.domain, last.best.plan
        changes = adjustments(plan, domain.existing)
        shares = domain.normalised(plan)
        before = np.take_along_axis(shares, previous_steps(domain.existing), axis=1)
        swings = np.abs(shares - before)[changes].sum()
        batches = np.bincount([row.batch for row in trials.rows]) * len(problem.realizations)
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

        problem = self.problem
        setting = Setting(
            deck=problem.deck.path.name,
            engine=self.spec.title,
            currency=problem.study.file.economics.currency,
            baselines={one.name: one.npv for one in Evaluator(problem, self.simulator).baselines()},
            days=problem.grid.days.tolist(),
            budgets=problem.study.file.compare.budgets,
            wells=[
                FreeWell(row=row, name=well.name, low=well.low, high=well.high)
                for row, well in enumerate(problem.wells)
                if well.low < well.high
            ],
        )
        records = [TrialRecord.read(self.record(index)) for index in range(len(self.entries))]
        write_compare_page(self.out, setting, records)

    def _name(self, entry: Entry) -> str:
        start = self._problems[entry.start].initial.tolist()
        return f"{entry.labels} {entry.settings.model_dump_json()} {start}"


def _entries(study: Study) -> list[Entry]:
    compare, base = study.file.compare, study.file.optimizer
    own = [] if compare.fixed_steps else [(base.initial_steps, base.split)]
    ladders = {f"fixed {steps}": (steps, 2, steps) for steps in compare.fixed_steps}
    for first, split in own if compare.configurations is None else compare.configurations:
        if base.max_steps and first > base.max_steps:
            raise study.error(
                ("compare", "configurations"), f"{first} is above optimizer.max_steps."
            )
        label = f"fixed {first}" if first == base.max_steps else f"multiscale {first}x{split}"
        ladders[label] = (first, split, base.max_steps or max(first, DEFAULT_MAX_STEPS))
    if not ladders:
        raise study.error(("compare",), "give at least one of configurations and fixed_steps.")
    entries = []
    for method, ladder, start in product(
        dict.fromkeys(compare.methods), ladders, dict.fromkeys(compare.starts or [OWN_START])
    ):
        variants = {
            name: variant
            for name, variant in compare.settings.items()
            if method in variant.model_fields_set
        }
        for name, variant in (variants or {"": MethodSettings()}).items():
            labels = {
                "method": method,
                "configuration": ladder,
                "start": start if len(compare.starts) > 1 else "",
                "settings": name,
            }
            tuning = getattr(base, method).model_dump() | getattr(variant, method).model_dump(
                exclude_unset=True
            )
            changes = dict(
                zip(("initial_steps", "split", "max_steps"), ladders[ladder], strict=True)
            )
            for seed in range(base.seed, base.seed + compare.trials):
                varied = study.overridden(
                    "optimizer", method=method, seed=seed, **changes, **{method: tuning}
                )
                entries.append(Entry(labels, start, varied.file.optimizer))
        if len(entries) > MAX_TRIALS:
            raise study.error(("compare",), f"this is more than {MAX_TRIALS} trials.")
    return entries


def _with_budget(entry: Entry, problem: Problem, per_variable: int) -> Entry:
    variables = problem.domain.uniform(entry.settings.scales[-1], problem.initial).size
    return replace(
        entry, settings=entry.settings.model_copy(update={"budget": per_variable * variables})
    )
