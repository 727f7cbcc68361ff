"""Reactive control: WECON shuts each producer at a water cut, beside the deck's own limits."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import groupby

from pipeline.deck.keywords import Keyword, Record, compose, numeric, word
from pipeline.deck.schedule import Schedule
from pipeline.deck.stages import Rules
from pipeline.deck.steering import differs_in_numbers, new_numbers, rendered
from pipeline.deck.takeover import Takeover, take_over
from pipeline.deck.well_names import is_list
from pipeline.deck.wells import Change
from pipeline.plan.grid import Grid

# Positions in a WECON record, after the well's name.
_WATER_CUT, _WORKOVER = 2, 5
_RATIOS = (_WATER_CUT, 3, 4)


def reactive_takeover(
    schedule: Schedule,
    rules: Mapping[str, Rules],
    grid: Grid,
    water_cuts: Sequence[float],
    holds: Collection[tuple[datetime, str]],
) -> Takeover:
    """`water_cuts` has the limit in each report step, and `holds` the wells to keep shut."""
    start, end, wells = grid.start, grid.dates[-1], schedule.wells.values()
    if min(water_cuts) >= 1:
        return take_over(schedule, rules, start, end)
    restated = list(_restatements(schedule, start, end))
    takeover = take_over(schedule, rules, start, end, restated)
    events, in_force = dict(takeover.events), dict[str, Record]()
    for name, change in restated:
        before = schedule.wells[name].control_before(change.time)
        if text := rendered((new_numbers(name, before, change.after),)):
            events[change.time] = [*events.get(change.time, []), Keyword("WELTARG", text)]
    injectors = {one.name for one in takeover.steering if one.rules.injects}
    for time, water_cut in zip(grid.dates, water_cuts, strict=False):
        records = []
        for well in wells:
            if well.declared > time or well.name in injectors or well.control_at(time).injects:
                continue
            given = [limits for limits in well.economic_limits if limits[0] <= time]
            since, own = given[-1] if given else (None, [])
            current = own if since == time else in_force.get(well.name, own)
            in_force[well.name] = _merged(own, water_cut)
            if in_force[well.name] != current:
                records.append([f"'{well.name}'", *in_force[well.name]])
        shut = [[f"'{name}'", "'SHUT'"] for date, name in sorted(holds) if date == time]
        for keyword, own_records in (("WECON", records), ("WELOPEN", shut)):
            if own_records:
                events[time] = [*events.get(time, []), compose(keyword, own_records)]
    steering = [
        one if one.rules.injects else replace(one, cautious=True, idles_open=True)
        for one in takeover.steering
    ]
    return replace(takeover, events=events, steering=steering)


def _restatements(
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


def _merged(own: Record, water_cut: float) -> Record:
    """One record holds all of a well's limits, and one remedy for all its ratios."""
    acts = word(own, _WORKOVER).upper() not in ("", "NONE")
    if water_cut >= 1 or (acts and 0 < (numeric(own, _WATER_CUT) or 0) <= water_cut):
        return own
    record = [*own, *[None] * (_WORKOVER + 1 - len(own))]
    for ratio in () if acts else _RATIOS:
        record[ratio] = None
    record[_WATER_CUT], record[_WORKOVER] = f"{water_cut:.6g}", "'WELL'"
    return record
