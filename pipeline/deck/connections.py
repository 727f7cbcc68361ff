"""A well's connections and valves, as the deck changes them from date to date."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from datetime import datetime

from pipeline.deck.control import opens_whole_well
from pipeline.deck.keywords import Record, numeric, word
from pipeline.deck.schedule import Schedule
from pipeline.deck.tied_records import Cell, Tie, Ties
from pipeline.deck.timeline import first_time


@dataclass
class Connections:
    """Once the keywords of one date have been read."""

    time: datetime
    numbers: dict[Cell, int] = field(default_factory=dict)
    """Of each one's completion. Flow numbers them in turn until COMPLUMP does."""
    lumped: set[Cell] = field(default_factory=set)
    dropped: set[Cell] = field(default_factory=set)
    """Those to inactive cells, which Flow gives no number of their own."""
    open: set[Cell] = field(default_factory=set)
    valves: dict[int, Record] = field(default_factory=dict)
    """The WSEGVALV record of each segment that has one."""
    completed: set[Cell] = field(default_factory=set)
    restated: set[Cell] = field(default_factory=set)
    restated_valves: set[int] = field(default_factory=set)
    """Those whose factor, whose status and whose valve this date sets."""

    def later(self, time: datetime) -> "Connections":
        return Connections(
            time,
            dict(self.numbers),
            set(self.lumped),
            set(self.dropped),
            set(self.open),
            dict(self.valves),
        )

    def set_status(self, cells: set[Cell], is_open: bool) -> None:
        self.restated |= cells
        self.open = self.open | cells if is_open else self.open - cells


def read_connections(
    schedule: Schedule, ties: Ties, well: str, is_active: Callable[[Cell], bool]
) -> list[Connections]:
    """One for each date on which the deck changes any. Its actions are left out."""
    history, head = [Connections(datetime.min)], schedule.wells[well].cell or (0, 0)
    for time, tie in _in_turn(schedule, ties, well):
        if time > history[-1].time:
            history.append(history[-1].later(time))
        now = history[-1]
        if tie is None:
            _take_from_restart(now, schedule, well)
        elif tie.keyword.name == "WELSPECS":
            head = tie.column
        elif tie.keyword.name == "COMPDAT":
            i, j = (own or usual for own, usual in zip(tie.column, head, strict=True))
            top, bottom = (int(numeric(tie.record, at) or 0) for at in (3, 4))
            cells = [(i, j, k) for k in range(top, bottom + 1)]
            for cell in (cell for cell in cells if cell not in now.numbers):
                now.numbers[cell] = len(now.numbers) - len(now.dropped) + 1
                now.dropped |= set() if is_active(cell) else {cell}
            now.completed |= set(cells)
            now.set_status(set(cells), word(tie.record, 5).upper() in ("", "OPEN"))
        elif tie.keyword.name == "COMPLUMP":
            cells = list(filter(tie.covers, now.numbers))
            now.numbers |= dict.fromkeys(cells, int(tie.keyword.number(tie.record, 5)))
            now.lumped |= set(cells)
        elif tie.keyword.name == "WSEGVALV":
            now.valves[segment := int(tie.keyword.number(tie.record, 1))] = tie.record
            now.restated_valves.add(segment)
        elif not opens_whole_well(tie.record):
            named = {cell for cell, number in now.numbers.items() if _names(tie, cell, number)}
            now.set_status(named, word(tie.record, 1).upper() in ("", "OPEN"))
    return history


def _in_turn(schedule: Schedule, ties: Ties, well: str) -> Iterator[tuple[datetime, Tie | None]]:
    """None stands for the restart file, which overrules the text ahead of its date."""
    times = {id(one): block.time for block in schedule.timeline for one in block.keywords}
    own = ties.named(well, "WELSPECS", "COMPDAT", "COMPLUMP", "WELOPEN", "WSEGVALV")
    dated = [(times[id(tie.keyword)], tie) for tie in own if not tie.in_action]
    restart, begins = schedule.deck.restart, first_time(schedule.deck)
    yield from (pair for pair in dated if pair[0] < begins)
    if restart and well in restart.wells:
        yield begins, None
    yield from (pair for pair in dated if pair[0] >= begins)


def _take_from_restart(now: Connections, schedule: Schedule, well: str) -> None:
    assert schedule.deck.restart
    stored = schedule.deck.restart.wells[well]
    pairs = list(zip(stored.connections, stored.completions, strict=True))
    now.numbers = {cell: number for cell, (number, _) in pairs}
    now.lumped, now.open = set(now.numbers), {cell for cell, (_, is_open) in pairs if is_open}


def _names(welopen: Tie, cell: Cell, number: int) -> bool:
    *place, first, last = (max(int(numeric(welopen.record, at) or 0), 0) for at in range(2, 7))
    is_there = all(own in (0, index) for own, index in zip(place, cell, strict=True))
    return is_there and first <= number <= (last or number)
