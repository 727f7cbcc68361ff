"""The cells that wells are ever connected to."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.deck.keywords import Keyword, Record, numeric
from pipeline.deck.reactions import meant_in, reached
from pipeline.deck.schedule import Schedule
from pipeline.flow.cells import Cells
from pipeline.plan.values import Integers


@dataclass(frozen=True)
class Completion:
    injects: bool
    cells: Integers


def completions_of(schedule: Schedule, cells: Cells) -> list[Completion]:
    restart = schedule.deck.restart
    found: dict[str, list[Integers]] = {
        name: [cells_in(cells, i, i, j, j, k, k) for i, j, k in well.connections]
        for name, well in (restart.wells.items() if restart else ())
    }
    heads = {name: well.cell or (0, 0) for name, well in schedule.wells.items()}
    for keyword, record, patterns in _records(schedule, "WELSPECS", "COMPDAT"):
        first = 2 if keyword == "WELSPECS" else 1
        for name in sorted(reached(patterns, schedule.wells)):
            i, j = (int(numeric(record, first + at) or heads[name][at]) for at in (0, 1))
            if keyword == "WELSPECS":
                heads[name] = i, j
            else:
                top, bottom = (int(numeric(record, at) or 0) for at in (3, 4))
                found.setdefault(name, []).append(cells_in(cells, i, i, j, j, top, bottom))
    return [
        Completion(_injects(schedule, name), np.unique(np.concatenate(own)))
        for name, own in found.items()
        if own
    ]


def cells_in(cells: Cells, *box: int) -> Integers:
    """The active cells of a box, given as a deck does: I1, I2, J1, J2, K1 and K2."""
    ranges = [
        np.arange(max(box[at], 1) - 1, min(box[at + 1], size))
        for at, size in zip((4, 2, 0), cells.shape, strict=True)
    ]
    found = cells.at(np.ravel_multi_index(np.ix_(*ranges), cells.shape).ravel())
    return found[found >= 0]


def _records(schedule: Schedule, *names: str) -> Iterator[tuple[str, Record, list[str]]]:
    """With the wells that each may mean. Those in actions count, since they may come about."""
    for _, outer in schedule.keywords("ACTIONX", *names):
        inner: tuple[Keyword, ...] = outer.body or (outer,)
        for keyword in (keyword for keyword in inner if keyword.name in names):
            for record in keyword.records:
                yield keyword.name, record, meant_in(outer, record)


def _injects(schedule: Schedule, name: str) -> bool:
    well = schedule.wells[name]
    controlled = [change.after for change in well.changes if change.after.mode]
    return bool(controlled[-1].injects if controlled else well.preferred)
