"""The study's limits on sums of targets, resolved to wells and report steps."""

from collections.abc import Sequence
from datetime import datetime

import numpy as np

from pipeline.deck.well_names import matching
from pipeline.errors import suggestion
from pipeline.plan.decision import Decision
from pipeline.plan.grid import Grid
from pipeline.plan.limits import SumLimit, describe
from pipeline.plan.units import Units
from pipeline.plan.values import number
from pipeline.study.load import Study


def sum_limits(study: Study, wells: Sequence[Decision], grid: Grid, units: Units) -> list[SumLimit]:
    """`wells` are all the decisions. Sums count wells' targets, and each group's first."""
    firsts = {well.name: row for row, well in reversed(list(enumerate(wells)))}
    names = [
        one.name * (firsts[one.name] == row and not one.steady) for row, one in enumerate(wells)
    ]
    limits = []
    for index, constraint in enumerate(study.file.constraints):
        if not constraint.wells:
            continue
        key = ("constraints", index, "wells")
        chosen: set[str] = set()
        for pattern in constraint.wells:
            if not (matches := matching(pattern, list(filter(None, names)))):
                hint = suggestion(pattern, filter(None, names))
                raise study.error(key, f"the study controls no well {pattern!r}. {hint}")
            chosen.update(matches)
        members = [well for well, name in zip(wells, names, strict=True) if name in chosen]
        if odd := next((well for well in members if not well.is_rate), None):
            state = f"is on {odd.mode} control" if odd.periods else "has no target"
            raise study.error(key, f"{odd.name} {state}, so it has no rate to sum.")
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
