"""The series behind a run's report, from its valued plans."""

from collections.abc import Iterator
from dataclasses import asdict

import numpy as np

from pipeline.evaluation.result_limits import ResultLimit, result_limits
from pipeline.evaluation.valuation import Valuation
from pipeline.flow.volumes import PRESSURE_END
from pipeline.plan.limits import describe
from pipeline.plan.values import Floats, runs_of
from pipeline.problem.baselines import describe_reactive
from pipeline.results.report import (
    ConstraintSeries,
    DecisionSeries,
    Location,
    ReportData,
    Series,
    UnitLabels,
    WellSeries,
)
from pipeline.results.result import Result

_BINDING_SHARE = 0.01
"""Of a limit: with less slack, it is taken to bind."""


def report_data(result: Result, plans: dict[str, Valuation]) -> ReportData:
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
        wells=[
            _well(before, after, index)
            for index, one in enumerate(problem.planned_wells)
            if not one.rules.passive
        ],
        decisions=list(_other_decisions(before, after)),
        locations=[
            Location(name=name, cell=well.cell, injects=bool(well.control_before(end).injects))
            for name, well in problem.deck_wells.items()
            if well.cell
        ],
        constraints=_constraints(before, after),
        reactive_rule=describe_reactive(problem),
    )


def _well(before: Valuation, after: Valuation, index: int) -> WellSeries:
    problem = after.problem
    well, row = problem.wells[index], problem.rows[index]
    pressures = [volumes.pressures[PRESSURE_END, row] for volumes in after.results]
    flowing = after.mean([(pressure > 0) * 1.0 for pressure in pressures])

    acts = problem.domain.existing[index] & ~problem.waiting(after.plan)[index]

    def planned(values: Floats) -> Series:
        return _listed(np.where(acts, values, np.nan))

    return WellSeries(
        name=well.name,
        mode=well.mode,
        injects=well.injects,
        bhp_limit=problem.planned_wells[index].steady_limit,
        rate_unit=problem.units.of_rate(well.mode, well.injects),
        initial=planned(before.plan[index]),
        target=planned(after.plan[index]),
        delivered=planned(after.mean([volumes.delivered(well, row) for volumes in after.results])),
        pressure=planned(after.mean(pressures) / np.where(flowing > 0, flowing, np.nan)),
    )


def _other_decisions(before: Valuation, after: Valuation) -> Iterator[DecisionSeries]:
    problem = after.problem
    delivered = after.mean(list(map(after.objective.delivered, after.results)))
    for lever, rows in problem.levers:
        for row, one in enumerate(() if lever.choice else lever.decisions, start=rows.start):
            series = np.where(
                problem.domain.existing[row],
                [before.plan[row], after.plan[row], delivered[row]],
                np.nan,
            )
            yield DecisionSeries(
                kind="water-cuts" if one.steady else "groups",
                title="Shut at a water cut of" if one.steady else "Group",
                in_percent=one.steady,
                name=one.name,
                mode=one.mode,
                unit=problem.units.of_target(one.mode, one.injects),
                steady=one.steady,
                initial=_listed(series[0]),
                target=_listed(series[1]),
                delivered=_listed(series[2]) if one.is_rate else None,
            )


def _constraints(before: Valuation, after: Valuation) -> list[ConstraintSeries]:
    problem, units = after.problem, after.problem.units
    described = []
    for index, constraint in enumerate(problem.study.file.constraints):
        low, high = constraint.bounds
        if label := constraint.result:
            limits = [one for one in result_limits(problem) if one.constraint is constraint]
            unit = units.of_vector(limits[0].vector.keyword)
            series = [_tightest(plan, limits, low, high) for plan in (before, after)]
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
                before=_listed(series[0]),
                after=_listed(series[1]),
                slack=_listed(slack),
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


def _least_slack(series: Floats, low: float, high: float) -> Floats:
    slack = np.nan_to_num(np.minimum(series - low, high - series), nan=np.inf)
    return np.asarray(series[slack.argmin(axis=0), np.arange(series.shape[1])])


def _listed(values: Floats) -> Series:
    return [None if np.isnan(value) else value for value in values.tolist()]
