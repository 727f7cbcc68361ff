"""WTEST records that bring a well back after Flow has given up on it.

Flow shuts a well for good once it cannot flow, as an injector cannot while all producers are shut.
In the field it would flow again, so a plan could gain from a loss that only the simulator suffers.
"""

from collections.abc import Sequence
from datetime import datetime

from pipeline.deck.keywords import Record, compose, numeric, word
from pipeline.deck.wells import DeckWell
from pipeline.plan.grid import Grid

_PHYSICAL = "P"
_INTERVAL_DAYS = "1"


def may_die_for_lift(well: DeckWell, start: datetime, end: datetime) -> bool:
    """That is no failure of the simulator, so such a well is left as the deck has it."""
    controls = well.controls_between(start, end).values()
    return any(control["THP"] and not control.injects for control in controls)


def is_tested_promptly(well: DeckWell, days: float, adds_reason: bool) -> bool:
    """Whether Flow would try it again within so many `days` of each time that it gives up on it.

    `adds_reason` if our records go with the deck's.
    """
    return (adds_reason or bool(well.tests)) and all(
        (adds_reason or _PHYSICAL in word(own, 1).upper())
        and (numeric(own, 0) or 0) <= days
        and not numeric(own, 2)
        for _, own in well.tests
    )


def retests(wells: Sequence[DeckWell], grid: Grid) -> tuple[str, ...]:
    """The keyword for each report step. A well keeps any interval and reasons of the deck's."""
    steps, begun = [], set()
    for date in grid.dates[:-1]:
        records = []
        for well in wells:
            since, own = next((t for t in reversed(well.tests) if t[0] <= date), (None, []))
            due = well.declared <= date and (well.name not in begun or since == date)
            if due:
                begun.add(well.name)
            if due and _PHYSICAL not in word(own, 1).upper():
                records.append([f"'{well.name}'", *_with_physical_reason(own)])
        steps.append(compose("WTEST", records).text if records else "")
    return tuple(steps)


def _with_physical_reason(own: Record) -> Record:
    if not (reasons := word(own, 1)):
        return [_INTERVAL_DAYS, f"'{_PHYSICAL}'"]
    return [own[0], f"'{reasons}{_PHYSICAL}'", *own[2:]]
