"""The series behind a run's report, from its valued plans."""

from dataclasses import asdict
from typing import Any

import numpy as np

from pipeline.decisions.shown import Shown, listed
from pipeline.evaluation.result_limits import ResultLimit, result_limits
from pipeline.evaluation.valuation import Valuation
from pipeline.evaluation.well_limits import open_counts
from pipeline.flow.cells import Cells
from pipeline.plan.limits import describe
from pipeline.plan.values import Floats, runs_of
from pipeline.problem.baselines import describe_reactive
from pipeline.results.report import (
    ConstraintSeries,
    Location,
    ReportData,
    UnitLabels,
)
from pipeline.results.result import Result
from pipeline.runs.price_effects import price_effects

_BINDING_SHARE = 0.01
"""Of a limit: with less slack, it is taken to bind."""


def report_data(result: Result, plans: dict[str, Valuation], cells: Cells | None) -> ReportData:
    before, after = plans["before"], plans["after"]
    problem = after.problem
    end = problem.grid.dates[-1]
    return ReportData(
        finished=False,
        result=result,
        deck=problem.deck.path.name,
        start=f"{problem.grid.start:%Y-%m-%d}",
        days=problem.grid.days.tolist(),
        units=UnitLabels(**asdict(problem.units)),
        currency=problem.study.file.economics.currency,
        field={name: plan.field.tolist() for name, plan in plans.items()},
        cash={name: plan.cash.sum(axis=0).tolist() for name, plan in plans.items()},
        locations=[
            Location(name=name, cell=well.cell, injects=bool(well.control_before(end).injects))
            for name, well in problem.deck_wells.items()
            if well.cell
        ],
        constraints=_constraints(before, after),
        prices=price_effects(after, plans.get("baseline", before)),
        reactive_rule=describe_reactive(problem),
        **_of_decisions(before, after, cells),
    )


def _of_decisions(before: Valuation, after: Valuation, cells: Cells | None) -> dict[str, Any]:
    problem, lists = after.problem, dict[str, list[Any]]()
    acts = problem.domain.existing & ~problem.waiting(after.plan)
    rates = after.mean(list(map(after.objective.delivered, after.results)))
    plans = before.plan, problem.kinds.as_drilled(problem.grid, after.plan)
    for kind, rows in problem.kinds:
        initial, best, delivered = np.where(acts, [*plans, rates], np.nan)[:, rows]
        shown = Shown(
            initial, best, delivered, after.results, problem.weights, problem.units, cells
        )
        for field, records in kind.report(shown).items():
            lists.setdefault(field, []).extend(records)
    return lists


def _constraints(before: Valuation, after: Valuation) -> list[ConstraintSeries]:
    problem, units = after.problem, after.problem.units
    described = []
    for index, constraint in enumerate(problem.study.file.constraints):
        low, high = constraint.bounds
        if label := constraint.result:
            limits = [one for one in result_limits(problem) if one.constraint is constraint]
            unit = units.of_vector(limits[0].vector.keyword)
            series = [_tightest(plan, limits, low, high) for plan in (before, after)]
        elif constraint.max_open is not None:
            label, unit = f"open wells of {', '.join(constraint.wells)}", "wells"
            series = [_most_open(plan, index) for plan in (before, after)]
        else:
            limit = problem.sums[index]
            well = problem.decisions[int(limit.members.any(axis=1).argmax())]
            unit = units.of_rate(well.mode, well.injects)
            series = [_least_slack(_sums(plan, index), low, high) for plan in (before, after)]
        bounds = sorted({bound for bound in (low, high) if np.isfinite(bound)})
        slack = np.minimum(series[1] - low, high - series[1])
        binding = slack <= _BINDING_SHARE * max(map(abs, bounds))
        described.append(
            ConstraintSeries(
                label=label or limit.label,
                unit=unit,
                rule=describe(low, high),
                bounds=bounds,
                before=listed(series[0]),
                after=listed(series[1]),
                slack=listed(slack),
                binds=[(problem.grid.days[a], problem.grid.days[b]) for a, b in runs_of(binding)],
            )
        )
    return described


def _tightest(plan: Valuation, limits: list[ResultLimit], low: float, high: float) -> Floats:
    """In each step, the value with least slack, of any well and realisation."""
    series = np.vstack([limit.span(one) for limit in limits for one in plan.results])
    return _least_slack(series, low, high)


def _sums(plan: Valuation, constraint: int) -> Floats:
    """Of the targets under each schedule, and of those of the wells that Flow left running."""
    rows = [one.totals(plan.plan) for one in plan.problem.limits if one.constraint == constraint]
    for running in plan.objective.running_sums:
        if running.limit.constraint == constraint:
            rows += [running.totals(plan.plan, *pair) for pair in enumerate(plan.results)]
    return np.array(rows)


def _most_open(plan: Valuation, constraint: int) -> Floats:
    limit = next(one for one in plan.problem.open_limits if one.constraint == constraint)
    return np.asarray(np.max([open_counts(plan.problem, limit, one) for one in plan.results], 0))


def _least_slack(series: Floats, low: float, high: float) -> Floats:
    slack = np.nan_to_num(np.minimum(series - low, high - series), nan=np.inf)
    return np.asarray(series[slack.argmin(axis=0), np.arange(series.shape[1])])
