"""What `check` says of a well's target."""

from collections.abc import Iterable

import numpy as np

from pipeline.deck.control import RATES
from pipeline.deck.planned_well import PlannedWell
from pipeline.plan.grid import Grid
from pipeline.plan.units import Units
from pipeline.plan.values import Floats, number, runs_of

_LISTED = 4


def items_in_use(wells: Iterable[PlannedWell]) -> tuple[str, ...]:
    """The limits and the lift table that a well's controls have under any of its schedules."""
    controls = [stage.base.as_forecast() for well in wells for stage in well.stages if stage.base]
    return tuple(name for name in (*RATES, "BHP", "THP", "VFP") if any(c[name] for c in controls))


def described(
    well: PlannedWell, items: tuple[str, ...], initial: Floats, grid: Grid, units: Units
) -> str:
    """`items` are those in use. `initial` is NaN where the plan has no say."""
    rules, existing = well.rules, ~np.isnan(initial)
    unit = units.of_target(rules.mode, rules.injects)
    parts = [f"{rules.injects} injector" if rules.injects else "producer"]
    if rules.passive:
        return f"{parts[0]}, on the deck's targets"
    if not existing.any():
        return f"{parts[0]}, which the plan never runs"
    if rules.low == rules.high:
        parts.append(f"{rules.mode} fixed at {number(rules.low)} {unit}")
    else:
        span = " to ".join(map(number, sorted({np.nanmin(initial), np.nanmax(initial)})))
        source = " (the deck's)" if rules.starts_from_deck else ""
        parts.append(f"{rules.mode} {number(rules.low)} to {number(rules.high)} {unit}")
        parts.append(f"initial {span}{source}")
    if rules.max_change:
        parts.append(f"changes of at most {number(rules.max_change)}")
    said = {rules.mode, "VFP"}
    if limit := well.steady_limit:
        parts.append(f"limit {number(limit)} {units.pressure}")
        said.add("BHP")
    if kept := [name for name in items if name not in said]:
        parts.append(f"limits on {' and '.join(kept)}")
    if "VFP" in items:
        parts.append("the deck's lift table")
    if not existing.all():
        periods = [
            f"day {number(grid.days[first])}"
            + (f" to {number(grid.days[after])}" if after < grid.steps else "")
            for first, after in runs_of(existing)
        ]
        more = " and more" if len(periods) > _LISTED else ""
        parts.append(f"from {' and '.join(periods[:_LISTED])}{more}")
    return ", ".join(parts)
