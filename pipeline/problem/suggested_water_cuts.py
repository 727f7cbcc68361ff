"""The water-cut limit that a first study suggests for each producer, or why it suggests none.

The initial limit is always the deck's own, so that the initial plan stays the deck.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from datetime import datetime

from pipeline.deck.economic_limits import milder_remedy, reopenings, shutting_water_cut
from pipeline.deck.keywords import Record
from pipeline.deck.reactions import Reaction
from pipeline.deck.schedule import Schedule
from pipeline.deck.wells import DeckWell

_LOWEST_LIMIT = 0.5
"""A well breaks even at this water cut if water costs as much as oil earns."""


@dataclass(frozen=True)
class WaterCutRange:
    """The bounds of a limit, which starts at `high`: the deck's own, or 1 if it has none."""

    low: float
    high: float


def suggest_water_cuts(
    schedules: Sequence[Schedule], start: datetime, end: datetime, gas_wells: Collection[str]
) -> tuple[dict[str, WaterCutRange], dict[str, str]]:
    """Ranges that hold in all these schedules, and the reason for each producer that has none."""
    ranges, reasons, deck = {}, {}, schedules[0].deck
    reactions = [schedule.reactions_before(end) for schedule in schedules]
    reopened = {name for schedule in schedules for name in reopenings(schedule, start, end)}
    for name in schedules[0].wells:
        wells = [schedule.wells[name] for schedule in schedules]
        controls = [one for well in wells for one in well.controls_between(start, end).values()]
        produces = any(control.flows and not control.injects for control in controls)
        if not produces or any((well.completed or end) >= end for well in wells):
            continue
        records = [record for well in wells for record in _economic_limits(well, start, end)]
        own_limits = set(map(shutting_water_cut, records))
        if missing := [phase for phase in ("water", "oil") if not deck.has(phase.upper())]:
            reasons[name] = f"the deck has no {missing[0]}"
        elif name in gas_wells:
            reasons[name] = "they run on a gas rate, and a water cut takes no account of gas"
        elif any(control.injects for control in controls):
            reasons[name] = "they also inject"
        elif any(own[name] & {Reaction.ACTION, Reaction.CYCLE} for own in reactions):
            reasons[name] = "an action or WCYCLE could undo it"
        elif None in own_limits or any(map(milder_remedy, records)):
            reasons[name] = "it would replace a WECON that closes connections or has a UDQ"
        elif len(own_limits) > 1:
            reasons[name] = "the deck's own differs between dates or realisations"
        elif name in reopened:
            reasons[name] = "the deck's later records would open them again"
        else:
            high = own_limits.pop() or 1.0
            ranges[name] = WaterCutRange(_LOWEST_LIMIT if high > _LOWEST_LIMIT else high / 2, high)
    return ranges, reasons


def _economic_limits(well: DeckWell, start: datetime, end: datetime) -> list[Record]:
    """The WECON records in force at some time of the horizon; an empty one stands for none."""
    first = max(start, well.declared)
    by_time: dict[datetime, Record] = {first: []}
    by_time |= {max(time, first): record for time, record in well.economic_limits if time < end}
    return list(by_time.values())
