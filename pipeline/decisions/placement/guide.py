"""A rough rating of layouts by the oil that their flood pattern would sweep."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.decisions.placement.layouts import Layouts
from pipeline.decisions.placement.moves import Mover
from pipeline.decisions.setting import Setting
from pipeline.flow.cells import Cells
from pipeline.placement.columns import Columns
from pipeline.placement.crossings import DARCY
from pipeline.placement.flood_map import FloodMap
from pipeline.plan.values import Floats, Integers

_BY_PRESSURE = ("BHP", "THP", "GRUP")
"""Under these modes, a well flows as readily as its rock allows."""
_MOST_CONNECTIONS = 150
"""With more, a rating takes milliseconds."""
_CLEAR_GAIN = 0.02
"""In the share of the oil that is recovered."""
_BOX_OVER_WELL = 5
"""The logarithm of a box's equivalent radius over a well's: 3.5 for 16 m, and 6 for 200 m."""


@dataclass(frozen=True)
class Duty:
    """What a well does within the horizon."""

    injects: bool
    by_pressure: bool


def duties_of(setting: Setting) -> dict[str, Duty]:
    """Of the wells that flow, under the first realisation's schedule."""
    start, end, duties = setting.horizon.start, setting.horizon.dates[-1], {}
    for name, well in next(iter(setting.schedules)).wells.items():
        planned = (
            setting.study.file.wells[setting.keys[name]].mode if name in setting.keys else None
        )
        opens = any(one.flows for one in well.controls_between(start, end).values())
        if planned or opens:
            last = well.control_before(end)
            duties[name] = Duty(bool(last.injects), (planned or last.mode) in _BY_PRESSURE)
    return duties


def flood_rating(
    layouts: Layouts, movers: Sequence[Mover], duties: Mapping[str, Duty], cells: Cells
) -> Callable[[Floats], Floats] | None:
    """None where there is no flood, or where it has too many wells."""
    fixed = [bore for bore in layouts.first.fixed if bore.well in duties]
    triples = zip(layouts.wells, movers, layouts.rows, strict=True)
    flowing = [(well.name, mover, own) for well, mover, own in triples if well.name in duties]
    owners = [
        *(name for name, mover, _ in flowing for _ in range(mover.STATIONS)),
        *(bore.well for bore in fixed),
    ]
    is_flood = len({duties[name].injects for name in owners}) == 2
    if not (flowing and is_flood) or len(owners) > _MOST_CONNECTIONS:
        return None
    flood, field = FloodMap(cells), Columns.of(layouts.rock)
    groups, rates = _groups(owners, duties)
    rows = field.nearest(np.reshape([one.points[len(one.points) // 2] for one in fixed], (-1, 3)))
    others = field.indices[rows], (field.permeabilities * (field.bottoms - field.tops))[rows]
    per_kh = 2 * np.pi * DARCY[layouts.rock.is_in_feet] / _BOX_OVER_WELL

    def rating(values: Floats) -> Floats:
        moving = [mover.stations(values[:, own]) for _, mover, own in flowing]
        staying = [np.broadcast_to(one, (len(values), *one.shape)) for one in others]
        columns = np.hstack([*(one.columns for one in moving), staying[0]])
        kh = np.hstack([*(one.kh for one in moving), staying[1]])
        recovery = flood.recovery(flood.boxes(columns), per_kh * kh, groups, rates)
        return recovery / _CLEAR_GAIN

    return rating


def _groups(owners: Sequence[str], duties: Mapping[str, Duty]) -> tuple[Integers, Floats]:
    """Each connection's group, and each group's rate. A well has an equal share of its role's flow,
    but those that go by pressure pool theirs."""
    wells = list(dict.fromkeys(owners))
    keys = {name: duties[name] if duties[name].by_pressure else name for name in wells}
    numbers = {key: at for at, key in enumerate(dict.fromkeys(keys.values()))}
    injects = np.array([duties[name].injects for name in wells])
    shares = np.where(injects, 1 / injects.sum(), -1 / (~injects).sum())
    rates = np.bincount([numbers[keys[name]] for name in wells], shares)
    return np.array([numbers[keys[name]] for name in owners]), np.asarray(rates, dtype=np.float64)
