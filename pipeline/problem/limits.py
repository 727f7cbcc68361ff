"""The study's limits on sums of targets, resolved to wells and report steps."""

from collections.abc import Iterator, Sequence
from datetime import datetime
from itertools import compress

import numpy as np

from pipeline.deck.groups import wells_under
from pipeline.deck.schedule import Schedule
from pipeline.deck.schedule_edit import ScheduleEdit
from pipeline.deck.well_names import matching
from pipeline.errors import suggestion
from pipeline.plan.decision import Decision
from pipeline.plan.grid import Grid
from pipeline.plan.limits import SumLimit, describe
from pipeline.plan.units import Units
from pipeline.plan.values import Flags, number
from pipeline.study.load import Study


def summed_rows(study: Study, index: int, decisions: Sequence[Decision]) -> Flags:
    """The decisions that one constraint names: wells' targets, and each group's first."""
    targets = [
        (row, one) for row, one in enumerate(decisions) if one.is_well_target or one.of_group
    ]
    firsts = {one.name: row for row, one in reversed(targets)}
    names = list(firsts)
    rows = np.zeros(len(decisions), dtype=bool)
    for pattern in study.file.constraints[index].wells:
        if not (matches := matching(pattern, names)):
            cause = f"the study controls no well {pattern!r}. {suggestion(pattern, names[::-1])}"
            raise study.error(("constraints", index, "wells"), cause)
        rows[[firsts[name] for name in matches]] = True
    return rows


def sum_limits(
    study: Study, decisions: Sequence[Sequence[Decision]], grid: Grid, units: Units
) -> list[SumLimit]:
    """`decisions` has those of each schedule. A sum must hold with the wells that each one runs."""
    limits = []
    for index, constraint in enumerate(study.file.constraints):
        if not constraint.is_sum:
            continue
        rows = summed_rows(study, index, decisions[0])
        _require_like_rates(study, index, [list(compress(own, rows)) for own in decisions], units)
        window = rows[:, None] & grid.between(constraint.start, constraint.end)
        patterns = {(on := grid.existing(own) & window).tobytes(): on for own in decisions}
        for members in patterns.values():
            label = f"sum of {', '.join(constraint.wells)}"
            limits.append(SumLimit(label, members, *constraint.bounds, constraint=index))
            _require_within_reach(study, limits[-1], decisions[0], grid)
    return limits


def require_whole_sums(
    study: Study,
    decisions: Sequence[Decision],
    schedule: Schedule,
    edit: ScheduleEdit,
    grid: Grid,
) -> None:
    """Refuse a sum that would count a flow twice, or pass over one that it names."""
    for index, constraint in enumerate(study.file.constraints):
        if not constraint.is_sum:
            continue
        members = list(compress(decisions, summed_rows(study, index, decisions)))
        span = constraint.start or grid.start, constraint.end or grid.dates[-1]
        span = max(span[0], grid.start), min(span[1], grid.dates[-1])
        faults = (
            *_counted_twice(members, schedule, span),
            *_passed_over(constraint.wells, members, schedule, span),
            *_left_to_the_deck(members, schedule, edit, span),
        )
        for fault in faults:
            raise study.error(("constraints", index, "wells"), fault)


def limit_dates(study: Study, start: datetime, end: datetime) -> list[datetime]:
    """Those on which a limit begins or ends, which the grid must hold."""
    for at, limit in enumerate(study.file.constraints):
        if (limit.start or start) >= end or (limit.end or end) <= start:
            cause = f"its dates are outside the horizon, {start:%Y-%m-%d} to {end:%Y-%m-%d}."
            raise study.error(("constraints", at), cause)
    return [date for one in study.file.constraints for date in (one.start, one.end) if date]


def _require_like_rates(
    study: Study, index: int, members: Sequence[Sequence[Decision]], units: Units
) -> None:
    key = ("constraints", index, "wells")
    for own in zip(*members, strict=True):
        if not own[0].is_rate:
            has_target = any(one.periods for one in own)
            state = f"is on {own[0].mode} control" if has_target else "has no target"
            raise study.error(key, f"{own[0].name} {state}, so it has no rate to sum.")
    if len(kinds := {units.of_rate(one.mode, one.injects) for one in members[0]}) > 1:
        raise study.error(key, f"rates in {' and '.join(sorted(kinds))} cannot be summed.")


def _require_within_reach(
    study: Study, limit: SumLimit, decisions: Sequence[Decision], grid: Grid
) -> None:
    least = limit.totals(np.array([[one.low] for one in decisions]))
    most = limit.totals(np.array([[one.high] for one in decisions]))
    for step in np.flatnonzero((least > limit.high + 1e-9) | (most < limit.low - 1e-9)):
        raise study.error(
            ("constraints", limit.constraint),
            f"on day {number(grid.days[step])} the wells' bounds allow a sum of "
            f"{number(least[step])} to {number(most[step])}, which is never "
            f"{describe(limit.low, limit.high)}.",
        )


def _wells_of(member: Decision, schedule: Schedule, span: tuple[datetime, datetime]) -> set[str]:
    """Those whose flow is in a target of the sum."""
    if not member.of_group:
        return {member.name}
    under = wells_under(schedule, member.name, *span)
    return {name for name in under if member.injects in _roles(schedule, name, span)}


def _roles(schedule: Schedule, well: str, span: tuple[datetime, datetime]) -> set[str | None]:
    """What the deck has it inject, with None for producing."""
    controls = schedule.wells[well].controls_between(*span).values()
    return {one.injects for one in controls if one.flows} | schedule.roles_in_actions.get(
        well, set()
    )


def _counted_twice(
    members: Sequence[Decision], schedule: Schedule, span: tuple[datetime, datetime]
) -> Iterator[str]:
    for group in (one for one in members if one.of_group):
        under = wells_under(schedule, group.name, *span)
        for other in members:
            shared = under & _wells_of(other, schedule, span)
            if other is not group and other.injects == group.injects and shared:
                also = f"in that of group {other.name}" if other.of_group else "by itself"
                yield (
                    f"the flow of {min(shared)} would count twice: in the target of group "
                    f"{group.name}, and {also}. Name only one of the two."
                )


def _passed_over(
    patterns: Sequence[str],
    members: Sequence[Decision],
    schedule: Schedule,
    span: tuple[datetime, datetime],
) -> Iterator[str]:
    """A pattern may also match wells of another kind, as "*" does. Those are no part of the sum."""
    counted = set().union(*(_wells_of(one, schedule, span) for one in members))
    kinds, names = {one.injects for one in members}, [one.name for one in members]
    for pattern in patterns:
        matches = matching(pattern, [*schedule.wells, *names])
        others = [name for name in matches if name in schedule.wells and name not in counted]
        if left := [name for name in others if kinds & _roles(schedule, name, span)]:
            yield (
                f"{pattern!r} also names {', '.join(left)}, whose targets the study does not set. "
                "List the wells to sum, give those a table under [wells], or limit a result."
            )


def _left_to_the_deck(
    members: Sequence[Decision],
    schedule: Schedule,
    edit: ScheduleEdit,
    span: tuple[datetime, datetime],
) -> Iterator[str]:
    names = {one.name for one in members if not one.of_group}
    for well in (one for one in edit.planned_wells if one.name in names and not one.rules.window):
        role = well.rules.injects
        by_action = role in schedule.roles_in_actions.get(well.name, set())
        stages = [well.stage_at(span[0]), *(s for s in well.stages if span[0] < s.time < span[1])]
        flows = any(not s.base and s.deck.flows and s.deck.injects == role for s in stages)
        if flows or (by_action and not any(stage.base for stage in stages)):
            yield (
                f"a UDQ or an action sets the target of {well.name}, so the sum cannot count it. "
                'Give it a number as `initial` and available = "always", or limit a result.'
            )
