"""A plan as tables, both of which can be read back as controls files."""

from collections.abc import Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from pipeline.files import write_csv
from pipeline.plan.grid import Grid
from pipeline.plan.units import Units
from pipeline.plan.values import Flags, Plan, adjustments, control_steps, number, runs_of
from pipeline.plan.well import Well

COLUMNS = ("well", "start_day", "end_day", "mode", "value")


def write_controls(
    path: Path, plan: Plan, wells: Sequence[Well], grid: Grid, breaks: Flags
) -> None:
    """One row for each control step: `breaks` marks the report steps at which one begins."""
    existing = grid.existing(wells)
    begins = control_steps(breaks | adjustments(plan, existing), existing)
    days = [number(day) for day in grid.days]
    rows = [
        (well.name, days[first], days[after], well.mode, number(plan[row, first]))
        for row, well in enumerate(wells)
        for start, end in runs_of(existing[row])
        for first, after in pairwise(
            sorted({start, end, *(start + np.flatnonzero(begins[row, start:end]))})
        )
    ]
    write_csv(path, COLUMNS, rows)


def write_controls_by_date(
    path: Path, plan: Plan, wells: Sequence[Well], grid: Grid, breaks: Flags, units: Units
) -> None:
    """One column for each well. A cell is empty while the plan has no say in that well."""
    existing = grid.existing(wells)
    changes = breaks | adjustments(plan, existing) | np.diff(existing, axis=1, prepend=False)
    header = [
        f"{well.name} {well.mode} ({units.of_target(well.mode, well.injects).replace('³', '3')})"
        for well in wells
    ]
    rows = [
        [
            grid.date(step).isoformat(" ").removesuffix(" 00:00:00"),
            *(number(plan[row, step]) if existing[row, step] else "" for row in range(len(wells))),
        ]
        for step in np.flatnonzero(changes.any(axis=0)).tolist()
    ]
    write_csv(path, ["date", *header], rows)
