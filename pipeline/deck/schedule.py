"""A deck's SCHEDULE section, read once."""

from collections.abc import Hashable, Iterator
from datetime import datetime
from functools import cached_property

from pipeline.deck.control import WHOLE_CONTROLS, Control, changed
from pipeline.deck.keywords import Keyword, numeric, word
from pipeline.deck.reactions import Reaction, meant_in, reached, reactions_of, shut_well_can_meet
from pipeline.deck.source import Deck
from pipeline.deck.timeline import read_timeline
from pipeline.deck.wells import read_wells

_FIELD_RULES = ("GCONPROD", "GCONINJE", "ACTIONX")


def schedule_key(deck: Deck) -> Hashable:
    """Equal for decks that were read from the same files and so have one `Schedule`."""
    origin = deck.find("RUNSPEC", "START"), deck.restart
    return (*map(id, origin), *map(id, deck.sections["SCHEDULE"]))


class Schedule:
    def __init__(self, deck: Deck) -> None:
        self.deck = deck
        self.timeline = read_timeline(deck)
        self.wells = read_wells(deck, self.timeline)

    def keywords(self, *names: str) -> list[tuple[datetime, Keyword]]:
        return [(b.time, k) for b in self.timeline for k in b.keywords if k.name in names]

    @cached_property
    def lift_tables(self) -> dict[tuple[bool, float], datetime]:
        """When each is first defined, by whether it is an injector's and its number."""
        return {
            (keyword.name == "VFPINJ", numeric(record, 0) or 0): time
            for time, keyword in reversed(self.keywords("VFPPROD", "VFPINJ"))
            for record in keyword.records[:1]
        }

    @cached_property
    def roles_in_actions(self) -> dict[str, set[str | None]]:
        """By well: what actions may have it inject, with None for producing."""
        roles: dict[str, set[str | None]] = {}
        for _, action in self.keywords("ACTIONX"):
            for keyword in (inner for inner in action.body if inner.name in WHOLE_CONTROLS):
                for record in keyword.records:
                    injects = changed(Control(), keyword.name, record).injects
                    for name in reached(meant_in(action, record), self.wells):
                        roles.setdefault(name, set()).add(injects)
        return roles

    def action_opening(self, well: str) -> Keyword | None:
        """One that names the well, or that opens "?" on a condition which a shut well can meet."""
        for _, action in self.keywords("ACTIONX"):
            if well in reached(list(_opened_by(action)), self.wells):
                return action
        return None

    def reactions_before(self, end: datetime) -> dict[str, set[Reaction]]:
        return reactions_of(self.deck, [b for b in self.timeline if b.time < end], self.wells)

    def differs_in_outline(self, other: "Schedule") -> str | None:
        """In words, the first of the things that no plan may change in which it does."""
        return next(
            (name for name, own in self._outline.items() if own != other._outline[name]), None
        )

    @cached_property
    def _outline(self) -> dict[str, object]:
        wells, reactions = self.wells.values(), self.reactions_before(datetime.max).values()
        return {
            "the schedule's dates": [block.time for block in self.timeline],
            "the list of wells": [(one.name, one.declared, one.completed) for one in wells],
            "the wells that actions reach": [Reaction.ACTION in one for one in reactions],
            "whether there are actions or group controls": {
                keyword.name for _, keyword in self.keywords(*_FIELD_RULES)
            },
        }


def _opened_by(action: Keyword) -> Iterator[str]:
    """The patterns of the shut wells that it may open."""
    for keyword in (inner for inner in action.body if inner.name in (*WHOLE_CONTROLS, "WELOPEN")):
        status_at = 2 if keyword.name.startswith("WCONINJ") else 1
        for record in keyword.records:
            opens = word(record, status_at).upper() in ("", "OPEN")
            if opens and (word(record, 0) != "?" or shut_well_can_meet(action)):
                yield from meant_in(action, record)
