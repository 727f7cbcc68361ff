"""A plan as tables, both of which can be read back as controls files."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from pipeline.files import write_csv
from pipeline.plan.decision import Decision
from pipeline.plan.grid import Grid
from pipeline.plan.units import Units, in_ascii
from pipeline.plan.values import Flags, Plan, adjustments, control_steps, number, runs_of

COLUMNS = ("well", "start_day", "end_day", "mode", "value")


def write_controls(
    path: Path, plan: Plan, wells: Sequence[Decision], grid: Grid, breaks: Flags
) -> None:
    """One row for each control step: `breaks` marks the report steps at which one begins."""
    existing = grid.existing(wells)
    begins = control_steps(breaks | adjustments(plan, existing), existing)
    days = [number(day) for day in grid.days]
    rows = [
        (well.name, days[first], days[after], well.mode, well.written(plan[row, first]))
        for row, well in enumerate(wells)
        for start, end in runs_of(existing[row])
        for first, after in pairwise(
            sorted({start, end, *(start + np.flatnonzero(begins[row, start:end]))})
        )
    ]
    write_csv(path, COLUMNS, rows)


def write_controls_by_date(
    path: Path, plan: Plan, wells: Sequence[Decision], grid: Grid, breaks: Flags, units: Units
) -> None:
    """One column for each well. A cell is empty while the plan has no say in that well."""
    existing = grid.existing(wells)
    changes = breaks | adjustments(plan, existing) | np.diff(existing, axis=1, prepend=False)
    shown = [row for row, well in enumerate(wells) if well.periods]
    rows = [
        [
            grid.date(step).isoformat(" ").removesuffix(" 00:00:00"),
            *(wells[row].written(plan[row, step]) if existing[row, step] else "" for row in shown),
        ]
        for step in np.flatnonzero(changes.any(axis=0)).tolist()
    ]
    write_csv(path, ["date", *(_heading(wells[row], units) for row in shown)], rows)


def _heading(decision: Decision, units: Units) -> str:
    unit = in_ascii(units.of(decision))
    return f"{decision.name} {decision.mode}" + f" ({unit})" * bool(unit)
