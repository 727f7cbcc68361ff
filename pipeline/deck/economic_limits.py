"""Adding a limit on the water cut to a deck's wells, so that it holds."""

from collections.abc import Iterator
from datetime import datetime
from itertools import groupby

from pipeline.deck.keywords import Record, numeric, word
from pipeline.deck.planned_well import differs_in_numbers
from pipeline.deck.schedule import Schedule
from pipeline.deck.well_names import is_list
from pipeline.deck.wells import Change

# Positions in a WECON record, after the well's name.
_WATER_CUT, _WORKOVER = 2, 5
_RATIOS = (_WATER_CUT, 3, 4)
_MINIMUM_RATES = (0, 1, 12, 14)
"""Of oil, gas, liquid and reservoir fluid."""
_WORKING_REMEDIES = ("CON", "WELL")
"""Flow accepts +CON and PLUG, but does nothing for them."""


def restatements(
    schedule: Schedule, start: datetime, end: datetime
) -> Iterator[tuple[str, Change]]:
    """Records that only give a flowing producer new numbers, but would also open it again."""
    workovers = {time for time, _ in schedule.keywords("COMPDAT")}
    reactions = schedule.reactions_before(end)
    for name, well in schedule.wells.items():
        if reactions[name]:  # The deck may mean to undo a shut-in of its own.
            continue
        for time, today in groupby(well.changes_between(start, end), lambda change: change.time):
            (change, *others), before = today, well.control_before(time)
            alone = change.keyword == "WCONPROD" and not (others or is_list(word(change.record, 0)))
            if (
                alone
                and time not in workovers
                and before.flows
                and differs_in_numbers(before, change.after)
            ):
                yield name, change


def reopenings(schedule: Schedule, start: datetime, end: datetime) -> dict[str, Change]:
    """By well, the first record that is more than a restatement, and would undo a shut-in."""
    restated = {(name, change.time) for name, change in restatements(schedule, start, end)}
    first: dict[str, Change] = {}
    for name, well in schedule.wells.items():
        for change in well.changes_between(start, end):
            if (
                (change.is_whole or change.keyword == "WELOPEN")
                and change.after.flows
                and not change.after.injects
                and (name, change.time) not in restated
                and any(one.flows for one in well.controls_between(start, change.time).values())
                and change.time > start
            ):
                first.setdefault(name, change)
    return first


def has_minimum_rate(record: Record) -> bool:
    return any(word(record, at) and numeric(record, at) != 0 for at in _MINIMUM_RATES)


def water_cut_in(record: Record) -> float:
    """That at which a WECON record acts; 1 if none."""
    return (_acts(record) and numeric(record, _WATER_CUT)) or 1.0


def shutting_water_cut(record: Record) -> float | None:
    """The limit of a plan that does just what a WECON record does; 1 if it has no water cut.

    None if no such limit does, as the record only closes connections or has a UDQ.
    """
    if _acts(record) and word(record, _WATER_CUT) and numeric(record, _WATER_CUT) is None:
        return None
    if not 0 < (water_cut := float(f"{water_cut_in(record):.6g}")) < 1:
        return 1.0
    return water_cut if word(record, _WORKOVER).upper() == "WELL" else None


def with_water_cut(own: Record, water_cut: float) -> Record:
    """One record holds all of a well's limits, and one remedy for all its ratios."""
    record = [*own, *[None] * (_WORKOVER + 1 - len(own))]
    for ratio in () if _acts(own) else _RATIOS:
        record[ratio] = None
    record[_WATER_CUT], record[_WORKOVER] = f"{water_cut:.6g}", "'WELL'"
    return record


def _acts(record: Record) -> bool:
    return word(record, _WORKOVER).upper() in _WORKING_REMEDIES


def milder_remedy(record: Record) -> str | None:
    """That of its limits on other ratios, if a limit on the water cut would take it from them."""
    remedy = word(record, _WORKOVER).upper()
    has_others = any(numeric(record, ratio) for ratio in _RATIOS[1:])
    return remedy if has_others and _acts(record) and remedy != "WELL" else None
