"""Reactive control: WECON shuts each producer at a water cut, beside the deck's own limits."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from functools import partial

from pipeline.deck.economic_limits import restatements, water_cut_in, with_water_cut
from pipeline.deck.keywords import Keyword, Record, compose
from pipeline.deck.planned_well import new_numbers, rendered
from pipeline.deck.reactions import Reaction
from pipeline.deck.schedule import Schedule
from pipeline.deck.schedule_edit import ScheduleEdit, edit_schedule
from pipeline.deck.stages import Rules
from pipeline.plan.grid import Grid


def reactive_edit(
    schedule: Schedule,
    rules: Mapping[str, Rules],
    grid: Grid,
    water_cuts: Sequence[float],
    holds: Collection[tuple[datetime, str]],
) -> ScheduleEdit:
    """`water_cuts` has the limit in each report step, and `holds` the wells to keep shut."""
    start, end, wells = grid.start, grid.dates[-1], schedule.wells.values()
    if min(water_cuts) >= 1:
        return replace(edit_schedule(schedule, rules, start, end), is_edited=True)
    restated = list(restatements(schedule, start, end))
    edit = edit_schedule(schedule, rules, start, end, restated)
    events, in_force = dict(edit.events), dict[str, Record]()
    for name, change in (one for one in restated if one[0] not in rules):  # The rest get theirs.
        before = schedule.wells[name].control_before(change.time)
        if text := rendered((new_numbers(name, before, change.after),)):
            events[change.time] = [*events.get(change.time, []), Keyword("WELTARG", text)]
    injectors = {one.name for one in edit.planned_wells if one.rules.injects}
    for time, water_cut in zip(grid.dates, water_cuts, strict=False):
        records = []
        for well in wells:
            if well.declared > time or well.name in injectors or well.control_at(time).injects:
                continue
            given = [limits for limits in well.economic_limits if limits[0] <= time]
            since, own = given[-1] if given else (None, [])
            current = own if since == time else in_force.get(well.name, own)
            in_force[well.name] = (
                own if water_cut_in(own) <= water_cut else with_water_cut(own, water_cut)
            )
            if in_force[well.name] != current:
                records.append([f"'{well.name}'", *in_force[well.name]])
        shut = [[f"'{name}'", "'SHUT'"] for date, name in sorted(holds) if date == time]
        for keyword, own_records in (("WECON", records), ("WELOPEN", shut)):
            if own_records:
                events[time] = [*events.get(time, []), compose(keyword, own_records)]
    planned_wells = [
        one if one.rules.injects else replace(one, cautious=True, idles_open=True)
        for one in edit.planned_wells
    ]
    reactions = {
        name: own | {Reaction.ECONOMIC_LIMIT} if name in in_force else own
        for name, own in edit.reactions.items()
    }
    edit = replace(edit, events=events, planned_wells=planned_wells, reactions=reactions)
    recipe = partial(reactive_edit, rules=rules, grid=grid, water_cuts=water_cuts, holds=holds)
    return replace(edit, is_edited=True, recipe=recipe)
