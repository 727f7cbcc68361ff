"""What follows from a schedule, made again where a plan has edited the deck's own keywords."""

from dataclasses import replace

from pipeline.decisions.combined import Kinds
from pipeline.decisions.setting import Setting
from pipeline.deck.schedule import Schedule
from pipeline.deck.schedule_edit import ScheduleEdit, redone
from pipeline.errors import InputError
from pipeline.plan.grid import Grid


def followed(
    setting: Setting, edit: ScheduleEdit, kinds: Kinds, edited: Schedule, grid: Grid
) -> tuple[ScheduleEdit, Kinds]:
    """`edit` and `kinds`, which are of the schedule of `setting`, for that schedule as `edited`."""
    own = setting.schedule
    if cause := edited.differs_in_outline(own):
        raise _refusal(kinds, edited, cause)
    again = redone(edit, edited, grid)
    if not again.times <= set(grid.dates):
        raise _refusal(kinds, edited, "the dates on which the schedule has keywords")
    if all(one.moves_well for one in kinds.decisions if one.edits):
        return again, kinds
    schedules, edits = {**setting.schedules, edited: setting.schedules[own]}, dict(setting.edits)
    found = kinds.following(
        replace(setting, schedule=edited, schedules=schedules, edits=edits | {edited: again})
    )
    for before, after in zip(kinds.decisions, found.decisions, strict=True):
        if before != after:
            raise _refusal(kinds, edited, f"the dates between which the study sets {before.label}")
    return again, found


def _refusal(kinds: Kinds, edited: Schedule, what: str) -> InputError:
    labels = [one.label for one in kinds.decisions if {"RUNSPEC", "SCHEDULE"} & set(one.edits)]
    return InputError(
        f"{edited.deck.path}: with {', '.join(labels)}, a plan would change {what}. "
        "All plans must have that in common."
    )
