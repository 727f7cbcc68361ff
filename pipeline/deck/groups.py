"""The groups of a deck, and the wells under them."""

from collections.abc import Collection, Iterator
from datetime import datetime

from pipeline.deck.keywords import Keyword, word
from pipeline.deck.reactions import reached
from pipeline.deck.schedule import Schedule
from pipeline.deck.timeline import first_time

FIELD = "FIELD"
_TREE_KEYWORDS = ("GRUPTREE", "WELSPECS", "WELSPECL")


def groups_of(schedule: Schedule) -> dict[str, datetime]:
    """When each is first named, by the schedule or by the restart file."""
    groups = {FIELD: schedule.timeline[0].time}
    for time, keyword in schedule.keywords(*_TREE_KEYWORDS):
        for name in groups_named_by(keyword):
            groups.setdefault(name, time)
    if restart := schedule.deck.restart:
        begins = first_time(schedule.deck)
        for name in filter(None, restart.groups.names):
            groups[name] = min(groups.get(name, begins), begins)
    return groups


def groups_named_by(keyword: Keyword) -> list[str]:
    """Those that it creates, unless they exist."""
    if keyword.name not in _TREE_KEYWORDS:
        return []
    items = (0, 1) if keyword.name == "GRUPTREE" else (1,)
    return [word(record, at) or FIELD for record in keyword.records for at in items]


def wells_under(
    schedule: Schedule, group: str, start: datetime = datetime.min, end: datetime = datetime.max
) -> set[str]:
    """The wells that are anywhere below a group at some time from `start` and before `end`.

    A move that an action may make counts as well as the place that the well would leave.
    """
    found: set[str] = set()
    for parents, homes in _trees(schedule, start, end):
        below, waiting = set[str](), {group}
        while waiting:
            below |= waiting
            waiting = {child for child, own in parents.items() if own & waiting} - below
        found |= {well for well, own in homes.items() if own & below or group == FIELD}
    return found


_Parents = dict[str, set[str]]


def _trees(
    schedule: Schedule, start: datetime, end: datetime
) -> Iterator[tuple[_Parents, _Parents]]:
    """The possible parents of each group and of each well, for each time that the tree lasts."""
    parents: _Parents = {}
    homes: _Parents = {}
    restart, begins = schedule.deck.restart, first_time(schedule.deck)
    if restart:
        parents = {name: {parent} for name, parent in restart.groups.parents.items()}
        homes = {name: {well.group} for name, well in restart.wells.items()}
    in_actions: list[Keyword] = []
    last = max(start, begins)
    for time, keyword in schedule.keywords(*_TREE_KEYWORDS, "ACTIONX"):
        if time >= end:
            break
        if time > last:
            yield parents, homes
            last = time
        in_actions += (inner for inner in keyword.body if inner.name in _TREE_KEYWORDS)
        # The restart file stands for all that SKIPREST passes over.
        if keyword.name != "ACTIONX" and time >= begins:
            tree = parents if keyword.name == "GRUPTREE" else homes
            tree |= {child: {parent} for child, parent in _moves(keyword, homes)}
        for inner in in_actions:
            tree = parents if inner.name == "GRUPTREE" else homes
            for child, parent in _moves(inner, homes):
                tree.setdefault(child, set()).add(parent)
    yield parents, homes


def _moves(keyword: Keyword, wells: Collection[str]) -> list[tuple[str, str]]:
    """Each well or group that the keyword places, with its parent."""
    if keyword.name == "GRUPTREE":
        return [(word(record, 0), word(record, 1) or FIELD) for record in keyword.records]
    moves = []
    for record in keyword.records:
        pattern, group = word(record, 0), word(record, 1)
        names = reached([pattern], wells) if {"*", "?"} & set(pattern) else {pattern}
        moves += [(name, group) for name in names if group]
    return moves
