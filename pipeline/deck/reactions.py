"""The wells that a deck leaves Flow to shut or change as the simulation goes.

WCONPROD and WCONINJE undo such decisions, so these wells get a new target by WELTARG.
"""

from collections.abc import Iterator
from enum import StrEnum

from pipeline.deck.control import opens_whole_well
from pipeline.deck.keywords import Keyword, Record, word
from pipeline.deck.source import Deck
from pipeline.deck.timeline import Block
from pipeline.deck.well_names import WellNames, is_list
from pipeline.deck.wells import DeckWell


class Reaction(StrEnum):
    ECONOMIC_LIMIT = "an economic limit"
    GROUP_LIMIT = "a group's limit"
    ACTION = "an action"
    CYCLE = "WCYCLE"
    CONNECTIONS = "the closing of its connections"
    OTHER = ""
    """It shuts no well, but a restated control would disturb it."""


_BY_WELL = {
    "WECON": Reaction.ECONOMIC_LIMIT,
    "CECON": Reaction.ECONOMIC_LIMIT,
    "WCYCLE": Reaction.CYCLE,
    "WTEST": Reaction.OTHER,
    "WLIFTOPT": Reaction.OTHER,
}
_IN_ACTIONS = ("WCON", "WELOPEN", "WELTARG", "WTMULT", "COMPDAT", "WECON", "WCYCLE")
_WORKOVERS = ("CON", "+CON", "WELL", "PLUG")


def reactions_of(
    deck: Deck, timeline: list[Block], wells: dict[str, DeckWell]
) -> dict[str, set[Reaction]]:
    """By well. Where it is in doubt whether a keyword reaches a well, it is taken to."""
    names = WellNames()
    found: dict[str, set[Reaction]] = {}
    for well in wells.values():
        names.add(well.name)
        found[well.name] = {Reaction.ECONOMIC_LIMIT} if well.economic_limits else set()
    named = {pair for block in timeline for keyword in block.keywords for pair in _named(keyword)}
    if deck.restart and deck.restart.has_actions:
        named.add(("*", Reaction.ACTION))
    if deck.restart and deck.restart.has_udq_items:
        named.add(("*", Reaction.OTHER))
    for pattern, reaction in named:
        for name in wells if pattern == "?" or is_list(pattern) else names.matching(pattern):
            found[name].add(reaction)
    return found


def _named(keyword: Keyword) -> Iterator[tuple[str, Reaction]]:
    for inner in keyword.body:
        if inner.name.startswith(_IN_ACTIONS):
            yield from ((word(record, 0), Reaction.ACTION) for record in inner.records)
        elif inner.name == "WLIST":
            members = (word(r, at) for r in inner.records for at in range(2, len(r)))
            yield from ((member, Reaction.ACTION) for member in members)
        else:
            yield from _named(inner)
    name = keyword.name
    if name in ("GECON", "GCONSALE"):
        yield "*", Reaction.GROUP_LIMIT
    elif name in (*_BY_WELL, "GCONPROD", "WELOPEN", "COMPDAT", "WGRUPCON"):
        yield from filter(None, (_of_record(name, record) for record in keyword.records))


def _of_record(keyword: str, record: Record) -> tuple[str, Reaction] | None:
    pattern, second = word(record, 0), word(record, 1).upper()
    if keyword == "GCONPROD":
        shuts = any(word(record, at).upper() in _WORKOVERS for at in (6, 10, 11, 12))
        return ("*", Reaction.GROUP_LIMIT) if shuts else None
    if keyword == "WELOPEN":
        closes = second == "SHUT" and not opens_whole_well(record)
        return (pattern, Reaction.CONNECTIONS) if closes else None
    if keyword == "COMPDAT":
        return (pattern, Reaction.CONNECTIONS) if word(record, 5).upper() == "SHUT" else None
    if keyword == "WGRUPCON":
        return (pattern, Reaction.OTHER) if second.startswith("N") else None
    return pattern, _BY_WELL[keyword]
