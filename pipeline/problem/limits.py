"""The study's limits on sums of targets, resolved to wells and report steps."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from pipeline.errors import suggestion
from pipeline.plan.grid import Grid
from pipeline.plan.limits import SumLimit, describe
from pipeline.plan.units import Units
from pipeline.plan.values import number
from pipeline.plan.well import Well
from pipeline.problem.wells import matching
from pipeline.study.load import Study


def sum_limits(study: Study, wells: Sequence[Well], grid: Grid, units: Units) -> list[SumLimit]:
    names = [well.name for well in wells]
    limits = []
    for index, constraint in enumerate(study.file.constraints):
        if not constraint.wells:
            continue
        key = ("constraints", index, "wells")
        chosen: set[str] = set()
        for pattern in constraint.wells:
            if not (matches := matching(pattern, names)):
                hint = suggestion(pattern, names)
                raise study.error(key, f"the study controls no well {pattern!r}. {hint}")
            chosen.update(matches)
        members = [well for well in wells if well.name in chosen]
        if on_pressure := [well.name for well in members if well.mode == "BHP"]:
            raise study.error(key, f"{on_pressure[0]} is on BHP control, so it has no rate to sum.")
        if len(kinds := {units.of_rate(well.mode, well.injects) for well in members}) > 1:
            raise study.error(key, f"rates in {' and '.join(sorted(kinds))} cannot be summed.")
        limit = SumLimit(
            f"sum of {', '.join(constraint.wells)}",
            grid.existing(wells)
            & np.array([[name in chosen] for name in names])
            & grid.between(constraint.start, constraint.end),
            *constraint.bounds,
        )
        least = limit.totals(np.array([[well.low] for well in wells]))
        most = limit.totals(np.array([[well.high] for well in wells]))
        for step in np.flatnonzero((least > limit.high + 1e-9) | (most < limit.low - 1e-9)):
            raise study.error(
                key[:2],
                f"on day {number(grid.days[step])} the wells' bounds allow a sum of "
                f"{number(least[step])} to {number(most[step])}, which is never "
                f"{describe(limit.low, limit.high)}.",
            )
        limits.append(limit)
    return limits


def limit_dates(study: Study, start: datetime, end: datetime) -> list[datetime]:
    """Those on which a limit begins or ends, which the grid must hold."""
    for at, limit in enumerate(study.file.constraints):
        if (limit.start or start) >= end or (limit.end or end) <= start:
            cause = f"its dates are outside the horizon, {start:%Y-%m-%d} to {end:%Y-%m-%d}."
            raise study.error(("constraints", at), cause)
    return [date for one in study.file.constraints for date in (one.start, one.end) if date]
