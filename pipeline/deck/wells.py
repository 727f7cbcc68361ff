"""The wells of a deck, and how the deck itself controls them."""

from bisect import bisect_left, bisect_right
from dataclasses import dataclass, field, replace
from datetime import datetime
from operator import attrgetter

from pipeline.deck.control import ONE_ITEM, WHOLE_CONTROLS, Control, changed, opens_whole_well
from pipeline.deck.keywords import Keyword, Record, numeric, word
from pipeline.deck.restart import Restart
from pipeline.deck.source import Deck
from pipeline.deck.timeline import Block, first_time
from pipeline.deck.well_names import WellNames

_TIME = attrgetter("time")
_HISTORY_MODES = ("ORAT", "WRAT", "GRAT", "LRAT", "RESV", "BHP")


@dataclass(frozen=True, slots=True, eq=False)
class Change:
    """What one record does to one well."""

    time: datetime
    keyword: str
    """RESTART for the state in a restart file."""
    record: Record
    after: Control

    @property
    def is_whole(self) -> bool:
        return self.keyword not in (*ONE_ITEM, "WELOPEN")

    def applied_to(self, control: Control) -> Control:
        if self.keyword == "WELOPEN":
            return replace(control, status=self.after.status)
        return self.after if self.is_whole else changed(control, self.keyword, self.record)


@dataclass
class DeckWell:
    name: str
    declared: datetime
    cell: tuple[int, int] | None = None
    group: str = ""
    completed: datetime | None = None
    preferred: str | None = None
    """Water, if WELSPECS names that phase: the only sign of an injector never controlled."""
    changes: list[Change] = field(default_factory=list)
    economic_limits: list[tuple[datetime, Record]] = field(default_factory=list)
    """The items of each WECON record after the well's name."""
    tests: list[tuple[datetime, Record]] = field(default_factory=list)
    """Those of each WTEST record."""

    def control_at(self, time: datetime) -> Control:
        """The control once the keywords of `time` have been read."""
        return self._after(bisect_right(self.changes, time, key=_TIME))

    def control_before(self, time: datetime) -> Control:
        return self._after(bisect_left(self.changes, time, key=_TIME))

    def changes_between(self, start: datetime, end: datetime) -> list[Change]:
        first, after = (bisect_left(self.changes, time, key=_TIME) for time in (start, end))
        return self.changes[first:after]

    def controls_between(self, start: datetime, end: datetime) -> dict[datetime, Control]:
        """The control in force at `start`, then each later one, by when it takes effect."""
        later = {change.time: change.after for change in self.changes_between(start, end)}
        controls = {start: self.control_at(start)} | later
        return {time: control for time, control in controls.items() if control.mode}

    def _after(self, count: int) -> Control:
        return self.changes[count - 1].after if count else Control()


def read_wells(deck: Deck, timeline: list[Block]) -> dict[str, DeckWell]:
    book, restart, begins = _WellBook(), deck.restart, first_time(deck)
    for block in timeline:
        if restart and block.time >= begins:
            book.restart(restart, begins)
            restart = None
        for keyword in block.keywords:
            book.note(keyword, block.time)
    if restart:
        book.restart(restart, begins)
    return book.wells


class _WellBook:
    """Follows a schedule keyword by keyword: a pattern means the wells that exist by then."""

    def __init__(self) -> None:
        self.wells: dict[str, DeckWell] = {}
        self._names = WellNames()
        self._history_mode = ""

    def restart(self, restart: Restart, time: datetime) -> None:
        """The file's state holds, whatever the text that SKIPREST passes over has said."""
        for name, stored in restart.wells.items():
            well = self._well(name, time)
            well.cell = well.cell or stored.cell
            if stored.connections:
                well.completed = well.completed or time
            well.changes.append(Change(time, "RESTART", [], stored.control))
            if stored.economic_limits or well.economic_limits:
                well.economic_limits = [(time, stored.economic_limits)]
            well.tests = [(time, stored.tests)] if stored.tests else []
        self._names.lists |= restart.lists

    def note(self, keyword: Keyword, time: datetime) -> None:
        name = keyword.name
        if name in ("WELSPECS", "WELSPECL"):
            for record in keyword.records:
                self._declare(record, time, local=name == "WELSPECL")
        elif name == "WLIST":
            for record in keyword.records:
                self._names.edit_list(record)
        elif name == "WHISTCTL":
            self._history_mode = word(keyword.records[0], 0).upper() if keyword.records else ""
        elif name in ("COMPDAT", "COMPDATL", "COMPTRAJ"):
            for well, _ in self._each(keyword):
                well.completed = well.completed or time
        elif name == "WECON":
            for well, record in self._each(keyword):
                well.economic_limits.append((time, record[1:]))
        elif name == "WTEST":
            for well, record in self._each(keyword):
                well.tests.append((time, record[1:]))
        elif name in (*WHOLE_CONTROLS, *ONE_ITEM, "WELOPEN"):
            for well, record in self._each(keyword):
                if name != "WELOPEN" or opens_whole_well(record):
                    well.changes.append(Change(time, name, record, self._after(well, name, record)))

    def _after(self, well: DeckWell, keyword: str, record: Record) -> Control:
        if keyword == "WCONHIST" and self._history_mode in _HISTORY_MODES:
            record = [*[*record, None][:2], self._history_mode, *record[3:]]
        control = changed(well.changes[-1].after if well.changes else Control(), keyword, record)
        # Flow will not open a well that has no connections, nor do so once it has some.
        unopened = control.status == "OPEN" and not well.completed
        return replace(control, status="SHUT") if unopened else control

    def _each(self, keyword: Keyword) -> list[tuple[DeckWell, Record]]:
        matching = self._names.matching
        return [(self.wells[name], r) for r in keyword.records for name in matching(word(r, 0))]

    def _well(self, name: str, time: datetime) -> DeckWell:
        self._names.add(name)
        return self.wells.setdefault(name, DeckWell(name, time))

    def _declare(self, record: Record, time: datetime, local: bool) -> None:
        if "*" not in (name := word(record, 0)):
            i, j = numeric(record, 2), numeric(record, 3)
            well = self._well(name, time)
            well.cell = well.cell or ((int(i), int(j)) if i and j and not local else None)
            well.group = word(record, 1) or well.group
            if word(record, 5 + local).upper().startswith("WAT"):
                well.preferred = "water"
