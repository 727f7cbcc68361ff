"""The plots of a plan's decisions other than its wells' targets."""

from collections.abc import Sequence

import numpy as np
from matplotlib.ticker import MaxNLocator

from pipeline.reporting.drawing import (
    AFTER,
    BEFORE,
    FULL,
    HALF,
    PALETTE,
    Plot,
    finish,
    floats,
    new_axes,
    steps,
)
from pipeline.results.report import DecisionSeries
from pipeline.results.result import Drilled

_DAYS = "Time (days)"


def on_ladder(series: DecisionSeries, days: Sequence[float], table: str) -> Plot:
    axes = new_axes(HALF, _DAYS, f"Target ({series.unit or 'no unit'})")
    if series.delivered:
        delivered = np.repeat(floats(series.delivered), 2)
        axes.fill_between(np.repeat(days, 2)[1:-1], delivered, color=AFTER, alpha=0.2, lw=0)
    steps(axes, days, series.initial, color=BEFORE, ls="--", lw=1)
    steps(axes, days, series.target, color=AFTER, lw=1.6)
    axes.set_ylim(bottom=np.nanmin(floats([0, *series.initial, *series.target])))
    return finish(axes, f"{series.title} {series.name} on {series.mode}", table)


def timeline(programme: Sequence[Drilled], last_day: float, table: str) -> Plot:
    axes = new_axes((FULL[0], 0.9 + 0.3 * len(programme)), _DAYS, "")
    rigs = {one.rig for one in programme if one.rig}
    for row, one in enumerate(programme):
        if one.rig is None or one.start_day is None or one.end_day is None:
            axes.annotate("not drilled", (0, row), (4, 0), textcoords="offset points", va="center")
            continue
        label = "_" * (one.rig not in rigs) + f"on rig {one.rig}"
        rigs.discard(one.rig)
        colour = PALETTE[(one.rig - 1) % len(PALETTE)]
        axes.barh(row, one.end_day - one.start_day, 0.6, one.start_day, color=colour, label=label)
        rest = max(last_day - one.end_day, 0)
        axes.barh(row, rest, 0.15, one.end_day, color=BEFORE, label="_" * row + "available")
    axes.set_yticks(range(len(programme)), [one.well for one in programme])
    axes.set(xlim=(0, last_day), ylim=(len(programme) - 0.5, -0.5))
    axes.xaxis.set_major_locator(MaxNLocator(8))
    axes.grid(False, axis="y")
    if programme[0].rig:
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
    return finish(axes, "The drilling programme", table)
