"""The wells of a deck, and how the deck itself controls them."""

from dataclasses import dataclass, field, replace
from datetime import datetime
from fnmatch import fnmatchcase

from pipeline.deck.keywords import Keyword, Record, numeric, word
from pipeline.deck.source import Deck
from pipeline.deck.timeline import Block, first_time

HISTORY = ("WCONHIST", "WCONINJH")
PREDICTION = ("WCONPROD", "WCONINJE")
_PRODUCER_ITEMS = {"ORAT": 3, "WRAT": 4, "GRAT": 5, "LRAT": 6, "RESV": 7, "BHP": 8}
_LIFT_ITEMS = ("THP", "VFP", "LIFT")
_INJECTOR_ITEMS = {"RATE": 4, "RESV": 5, "BHP": 6}


@dataclass(frozen=True)
class Control:
    time: datetime
    injects: str | None
    mode: str
    targets: dict[str, float]
    is_open: bool = True
    is_history: bool = False
    lift: tuple[str, ...] = ()


@dataclass
class DeckWell:
    name: str
    cell: tuple[int, int] | None = None
    completed: datetime | None = None
    preferred: str | None = None
    """Water, if WELSPECS names that phase: the only sign of an injector never controlled."""
    controls: list[Control] = field(default_factory=list)

    def controls_from(self, time: datetime) -> list[Control]:
        """The control in force at `time`, then the later ones."""
        earlier = [control for control in self.controls if control.time <= time]
        return earlier[-1:] + self.controls[len(earlier) :]


class WellBook:
    """Follows a schedule keyword by keyword: a pattern means the wells that exist by then."""

    def __init__(self, deck: Deck) -> None:
        self.wells: dict[str, DeckWell] = {}
        self._lists: dict[str, list[str]] = {}
        time = first_time(deck)
        if deck.restart and not deck.find("SCHEDULE", "SKIPREST"):
            for name, injects in deck.restart.wells.items():
                self.wells[name] = DeckWell(name, completed=time)
                self.wells[name].controls.append(Control(time, injects, "", {}))

    def matching(self, pattern: str) -> list[str]:
        if pattern in self.wells:
            return [pattern]
        if pattern.startswith("*") and len(pattern) > 1:
            lists = [
                wells for name, wells in self._lists.items() if fnmatchcase(name[1:], pattern[1:])
            ]
            return [name for name in self.wells if any(name in wells for wells in lists)]
        return [name for name in self.wells if fnmatchcase(name, pattern.removeprefix("\\"))]

    def note(self, keyword: Keyword, time: datetime) -> None:
        if keyword.name in ("WELSPECS", "WELSPECL"):
            for record in keyword.records:
                self._declare(record, local=keyword.name == "WELSPECL")
        elif keyword.name == "WLIST":
            for record in keyword.records:
                self._edit_list(record)
        elif keyword.name in ("COMPDAT", "COMPDATL", "COMPTRAJ"):
            for well, _ in self._each(keyword):
                well.completed = well.completed or time
        elif keyword.name in HISTORY + PREDICTION:
            for well, record in self._each(keyword):
                well.controls.append(_control(keyword.name, record, time))
        elif keyword.name in ("WELTARG", "WELOPEN"):
            for well, record in self._each(keyword):
                if well.controls and (changed := _changed(well.controls[-1], keyword.name, record)):
                    well.controls.append(replace(changed, time=time))

    def _each(self, keyword: Keyword) -> list[tuple[DeckWell, Record]]:
        records = keyword.records
        return [(self.wells[name], r) for r in records for name in self.matching(word(r, 0))]

    def _declare(self, record: Record, local: bool) -> None:
        name = word(record, 0)
        if "*" not in name:
            i, j = numeric(record, 2), numeric(record, 3)
            cell = (int(i), int(j)) if i and j and not local else None
            well = self.wells.setdefault(name, DeckWell(name))
            well.cell = well.cell or cell
            if word(record, 5 + local).upper().startswith("WAT"):
                well.preferred = "water"

    def _edit_list(self, record: Record) -> None:
        name, operation = word(record, 0), word(record, 1).upper()
        named = [well for at in range(2, len(record)) for well in self.matching(word(record, at))]
        for other in {"MOV": list(self._lists), "DEL": [name]}.get(operation, []):
            self._lists[other] = [well for well in self._lists.get(other, []) if well not in named]
        if operation != "DEL":
            self._lists[name] = ([] if operation == "NEW" else self._lists.get(name, [])) + named


def read_wells(deck: Deck, timeline: list[Block]) -> dict[str, DeckWell]:
    book = WellBook(deck)
    for block in timeline:
        for keyword in block.keywords:
            book.note(keyword, block.time)
    return book.wells


def history_end(deck: Deck, timeline: list[Block], wells: dict[str, DeckWell]) -> datetime:
    """When the last observed rates give way to targets, or else the schedule ends."""
    observed = [b.time for b in timeline if any(k.name in HISTORY for k in b.keywords)]
    if not observed:
        return first_time(deck)
    switches = [
        after.time
        for well in wells.values()
        for before, after in zip(well.controls, well.controls[1:], strict=False)
        if before.is_history
        and not after.is_history
        # Exported histories often end with rates that the forecast replaces on the same date.
        and (after.time > observed[-1] or before.time == observed[-1])
    ]
    return max(min(switches, default=timeline[-1].time), first_time(deck))


def opens_whole_well(record: Record) -> bool:
    """Whether a WELOPEN record is about the well, and not about some of its connections."""
    return not any(record[2:])


def _control(name: str, record: Record, time: datetime) -> Control:
    injects = None
    if name in ("WCONINJE", "WCONINJH"):
        injects = {"WAT": "water", "GAS": "gas"}.get(word(record, 1).upper()[:3], "oil")
    status, mode = (word(record, at + bool(injects)).upper() for at in (1, 2))
    items = {
        "WCONPROD": _PRODUCER_ITEMS,
        "WCONINJE": _INJECTOR_ITEMS,
        "WCONHIST": {"ORAT": 3, "WRAT": 4, "GRAT": 5},
        "WCONINJH": {"RATE": 3},
    }[name]
    targets = {
        key: value for key, at in items.items() if (value := numeric(record, at)) is not None
    }
    if name == "WCONHIST":
        targets["LRAT"] = targets.get("ORAT", 0) + targets.get("WRAT", 0)
    lift = {"WCONPROD": record[9:12], "WCONINJE": record[7:9]}.get(name, [])
    return Control(
        time,
        injects,
        "RATE" if name == "WCONINJH" else mode,
        targets,
        is_open=status not in ("SHUT", "STOP"),
        is_history=name in HISTORY,
        lift=tuple(item or "1*" for item in lift) if numeric(lift, 1) else (),
    )


def _changed(control: Control, name: str, record: Record) -> Control | None:
    what = word(record, 1).upper()
    if name == "WELOPEN":
        return replace(control, is_open=what in ("OPEN", "")) if opens_whole_well(record) else None
    if (value := numeric(record, 2)) is None:
        return None
    if what in _LIFT_ITEMS:
        at, lift = _LIFT_ITEMS.index(what), [*control.lift, "1*", "1*", "1*"]
        lift[at] = word(record, 2)
        return replace(control, lift=tuple(lift[: max(at + 1, len(control.lift))]))
    key = "RATE" if control.injects and what in ("WRAT", "GRAT") else what
    return replace(control, targets=control.targets | {key: value})
