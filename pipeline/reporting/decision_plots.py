"""The plots of a plan's decisions other than its wells' targets."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from pipeline.plan.decision import OWN_MODE
from pipeline.reporting.drawing import (
    AFTER,
    BEFORE,
    DATE,
    FULL,
    HALF,
    PALETTE,
    Calendar,
    Plot,
    finish,
    floats,
    new_axes,
)
from pipeline.results.report import DecisionSeries, Series
from pipeline.results.result import Drilled


def on_ladder(series: DecisionSeries, calendar: Calendar, table: str) -> Plot:
    is_own = series.mode == OWN_MODE
    axes = new_axes(HALF, DATE, f"{'Value' if is_own else 'Target'} ({series.unit or 'no unit'})")
    if series.delivered:
        calendar.shade(axes, series.delivered)
    calendar.steps(axes, series.initial, color=BEFORE, ls="--", lw=1)
    calendar.steps(axes, series.target, color=AFTER, lw=1.6)
    scale_to(axes, series, [*series.initial, *series.target])
    return finish(
        axes, f"{series.title} {series.name}" + f" on {series.mode}" * (not is_own), table
    )


def scale_to(axes: Axes, series: DecisionSeries, values: Series) -> None:
    """The vertical axis: from 0, or with the names of its alternatives."""
    low, high = (float(how(floats([0, *values]))) for how in (np.nanmin, np.nanmax))
    if names := series.alternatives:
        low, high = 0, len(names) - 1
        axes.set_yticks(range(len(names)), names)
        axes.set_ylabel(series.unit)
    margin = 0.05 * (high - low or 1)
    axes.set_ylim(low - margin, high + margin)


def zone_strips(zones: Sequence[DecisionSeries], calendar: Calendar, table: str) -> Plot:
    """Of one well: a strip for each zone, which is darker where it is further open."""
    axes = new_axes((HALF[0], max(2.0, 0.8 + 0.17 * len(zones))), DATE, "")
    openings, rows = 100 * floats([one.target for one in zones]), np.arange(len(zones) + 1) - 0.5
    mesh = axes.pcolormesh(
        calendar.at(calendar.days), rows, openings, cmap="Blues", vmin=0, vmax=100
    )
    axes.figure.colorbar(mesh, label="Open (%)")
    for row in rows[1:-1]:
        axes.axhline(row, color="white")
    axes.set_yticks(range(len(zones)), [one.mode for one in zones])
    axes.set_facecolor(BEFORE)
    axes.invert_yaxis()
    axes.grid(False)
    calendar.label(axes)
    return finish(axes, f"{zones[0].title} {zones[0].name}", table)


def timeline(programme: Sequence[Drilled], calendar: Calendar, table: str) -> Plot:
    axes = new_axes((FULL[0], 0.9 + 0.3 * len(programme)), DATE, "")
    rigs = {one.rig for one in programme if one.rig}
    for row, one in enumerate(programme):
        if one.rig is None or one.start_day is None or one.end_day is None:
            place = calendar.at(0), row
            axes.annotate("not drilled", place, (4, 0), textcoords="offset points", va="center")
            continue
        label = "_" * (one.rig not in rigs) + f"on rig {one.rig}"
        rigs.discard(one.rig)
        colour = PALETTE[(one.rig - 1) % len(PALETTE)]
        start, end, last = calendar.at([one.start_day, one.end_day, calendar.days[-1]])
        axes.barh(row, end - start, 0.6, start, color=colour, label=label)
        axes.barh(row, max(last - end, 0), 0.15, end, color=BEFORE, label="_" * row + "available")
    axes.set_yticks(range(len(programme)), [one.well for one in programme])
    axes.set_ylim(len(programme) - 0.5, -0.5)
    calendar.label(axes)
    axes.grid(False, axis="y")
    if programme[0].rig:
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return finish(axes, "The drilling programme", table)
