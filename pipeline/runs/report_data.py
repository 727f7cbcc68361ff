"""The series behind a run's report, from its valued plans."""

from dataclasses import asdict

import numpy as np

from pipeline.evaluation.result_limits import result_series
from pipeline.evaluation.valuation import Valuation
from pipeline.flow.volumes import PRESSURE_END
from pipeline.plan.limits import describe
from pipeline.plan.values import Floats
from pipeline.problem.baselines import describe_reactive
from pipeline.results.report import (
    ConstraintSeries,
    Location,
    ReportData,
    Series,
    UnitLabels,
    WellSeries,
)
from pipeline.results.result import Result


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
        wells=[_well(before, after, index) for index in range(len(problem.wells))],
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

    def planned(values: Floats) -> Series:
        return _listed(np.where(problem.domain.existing[index], values, np.nan))

    return WellSeries(
        name=well.name,
        mode=well.mode,
        injects=well.injects,
        bhp_limit=problem.steering[index].steady_limit,
        rate_unit=problem.units.of_rate(well.mode, well.injects),
        initial=planned(before.plan[index]),
        target=planned(after.plan[index]),
        delivered=planned(after.mean([volumes.delivered(well, row) for volumes in after.results])),
        pressure=planned(after.mean(pressures) / np.where(flowing > 0, flowing, np.nan)),
    )


def _constraints(before: Valuation, after: Valuation) -> list[ConstraintSeries]:
    problem, units = after.problem, after.problem.units
    sums = iter(problem.limits)
    described = []
    for constraint in problem.study.file.constraints:
        low, high = constraint.bounds
        if label := constraint.result:
            liquid = "fraction" if label == "FWCT" else f"{units.liquid}/d"
            gas = f"{units.gas}/{units.liquid if label == 'FGOR' else 'd'}"
            unit = gas if label.startswith("FG") else liquid
            series = [_tightest(plan, label, low, high) for plan in (before, after)]
        else:
            limit = next(sums)
            well = problem.wells[int(limit.members.any(axis=1).argmax())]
            unit = units.of_rate(well.mode, well.injects)
            series = [limit.totals(plan.plan) for plan in (before, after)]
        described.append(
            ConstraintSeries(
                label=label or limit.label,
                unit=unit,
                rule=describe(low, high),
                bounds=sorted({bound for bound in (low, high) if np.isfinite(bound)}),
                before=_listed(series[0]),
                after=_listed(series[1]),
                slack=_listed(np.minimum(series[1] - low, high - series[1])),
            )
        )
    return described


def _tightest(plan: Valuation, result: str, low: float, high: float) -> Floats:
    """In each step, the value of the realisation with least slack."""
    series = np.array([result_series(result, one.field_rates) for one in plan.results])
    tightest = np.minimum(series - low, high - series).argmin(axis=0)
    return np.asarray(series[tightest, np.arange(series.shape[1])])


def _listed(values: Floats) -> Series:
    return [None if np.isnan(value) else value for value in values.tolist()]
