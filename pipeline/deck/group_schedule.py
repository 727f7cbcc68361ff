"""How a deck controls one flow of one group: by dated records, a restart file and actions."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import datetime
from fnmatch import fnmatchcase

from pipeline.deck.group_control import GroupControl
from pipeline.deck.groups import FIELD, groups_named_by
from pipeline.deck.keywords import Keyword, word
from pipeline.deck.schedule import Schedule
from pipeline.deck.timeline import first_time


@dataclass(frozen=True)
class Statement:
    """A record that reaches the group."""

    time: datetime
    """For an action's, when the action is defined. `datetime.min` for a restart file's."""
    control: GroupControl
    place: str = field(default="", repr=False)
    action: str = ""
    """The text of its ACTIONX up to ENDACTIO, where the schedule has that."""

    @property
    def is_stored(self) -> bool:
        return self.time == datetime.min


@dataclass(frozen=True)
class GroupSchedule:
    injects: str | None
    created: datetime
    dated: tuple[Statement, ...]
    in_actions: tuple[Statement, ...]

    def at(self, date: datetime) -> Statement:
        """What is in force once that date's keywords are read, unless an action has replaced it."""
        earlier = (one for one in reversed(self.dated) if one.time <= date)
        return next(earlier, Statement(self.created, GroupControl(self.injects)))

    def between(self, start: datetime, end: datetime) -> dict[datetime, Statement]:
        """The one in force at `start`, then each later one, by when it takes effect."""
        start = max(start, self.created)
        return {start: self.at(start)} | {o.time: o for o in self.dated if start < o.time < end}


def read_group_schedule(schedule: Schedule, group: str, injects: str | None) -> GroupSchedule:
    name, restart = GroupControl(injects).keyword, schedule.deck.restart
    begins, dated, in_actions = first_time(schedule.deck), [], {}

    def reaching(
        keywords: tuple[Keyword, ...], time: datetime, action: str = ""
    ) -> list[Statement]:
        return [
            Statement(time, control, keyword.place, action)
            for keyword in keywords
            if keyword.name == name
            for control in _controls(keyword, group, injects)
        ]

    stored_actions = reaching(restart.groups.in_actions, datetime.min) if restart else []
    created = begins if group == FIELD or (restart and group in restart.groups.names) else None
    if restart:
        dated += reaching(restart.groups.controls, datetime.min)
    # The restart file stands for all that SKIPREST passes over.
    for block in (block for block in schedule.timeline if block.time >= begins):
        for keyword in block.keywords:
            if keyword.name == "ACTIONX":
                # Of an action's records the last counts, and of its definitions on a date too.
                key = block.time, word(next(iter(keyword.records), []), 0)
                text = keyword.text.removesuffix(keyword.body[-1].text)
                in_actions[key] = reaching(keyword.body, block.time, text)[-1:]
            elif created:  # A pattern means the groups that exist by then.
                dated += reaching((keyword,), block.time)
            elif group in groups_named_by(keyword):
                created = block.time
    possible = (*stored_actions, *(one for own in in_actions.values() for one in own))
    return GroupSchedule(injects, created or datetime.max, tuple(dated), possible)


def _controls(keyword: Keyword, group: str, injects: str | None) -> Iterator[GroupControl]:
    for record in keyword.records:
        if not (word(record, 0) == group or fnmatchcase(group, word(record, 0))):
            continue
        if not injects:
            yield GroupControl(None, tuple(record[1:]))
        elif word(record, 1).lower()[:3] == injects[:3]:
            yield GroupControl(injects, tuple(record[2:]))
