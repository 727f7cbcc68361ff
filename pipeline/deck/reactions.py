"""The wells that a deck leaves Flow to shut or change as the simulation goes.

WCONPROD and WCONINJE undo such decisions, so these wells get a new target by WELTARG.
"""

import fnmatch
import operator
import re
from collections.abc import Callable, Collection, Iterator
from enum import StrEnum
from itertools import pairwise

from pipeline.deck.control import opens_whole_well
from pipeline.deck.keywords import Keyword, Record, numeric, word
from pipeline.deck.source import Deck
from pipeline.deck.timeline import Block
from pipeline.deck.well_names import is_list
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
_COMPARISONS: dict[str, Callable[[float, float], bool]] = {
    **dict.fromkeys((">", ".GT."), operator.gt),
    **dict.fromkeys((">=", ".GE."), operator.ge),
    **dict.fromkeys(("<", ".LT."), operator.lt),
    **dict.fromkeys(("<=", ".LE."), operator.le),
    **dict.fromkeys(("=", ".EQ."), operator.eq),
    **dict.fromkeys(("!=", ".NE."), operator.ne),
}
_WORKOVERS = ("CON", "+CON", "WELL", "PLUG")


def reactions_of(
    deck: Deck, timeline: list[Block], wells: dict[str, DeckWell]
) -> dict[str, set[Reaction]]:
    """By well. Where it is in doubt whether a keyword reaches a well, it is taken to."""
    found = {
        name: {Reaction.ECONOMIC_LIMIT} if well.economic_limits else set()
        for name, well in wells.items()
    }
    named = {pair for block in timeline for keyword in block.keywords for pair in _named(keyword)}
    if deck.restart and deck.restart.has_actions:
        named.add(("*", Reaction.ACTION))
    if deck.restart and deck.restart.has_udq_items:
        named.add(("*", Reaction.OTHER))
    for pattern, reaction in named:
        for name in reached([pattern], wells):
            found[name].add(reaction)
    return found


def meant_in(action: Keyword, record: Record) -> list[str]:
    """The patterns that one of an action's records is about: "?" means those of its condition."""
    if word(record, 0) != "?":
        return [word(record, 0)]
    words = [[word(line, at) for at in range(len(line))] for line in action.records[1:]]
    pairs = (pair for line in words for pair in pairwise(line))
    return [name for vector, name in pairs if re.fullmatch(r"\(?W[A-Z_]\w+", vector)] or ["*"]


def shut_well_can_meet(action: Keyword) -> bool:
    """Whether its conditions on wells can hold for one whose vectors are all 0."""
    lines = [[word(line, at).strip("()") for at in range(len(line))] for line in action.records[1:]]
    lines = [list(filter(None, line)) for line in lines]
    verdicts = [_holds_for_zero(line) for line in lines if line and line[0].startswith("W")]
    either = any(item.upper() == "OR" for line in lines for item in line[-1:])
    return any(verdicts) or not verdicts if either else all(verdicts)


def _holds_for_zero(condition: list[str]) -> bool:
    """A UDQ, or a comparison with anything but a number, may always hold."""
    if len(condition) < 4 or condition[0].startswith("WU"):
        return True
    compare, bound = _COMPARISONS.get(condition[2].upper()), numeric([condition[3]], 0)
    return compare is None or bound is None or compare(0, bound)


def reached(patterns: list[str], wells: Collection[str]) -> set[str]:
    """A well list may hold any well by the time it is used."""
    if any(pattern == "?" or is_list(pattern) for pattern in patterns):
        return set(wells)
    return {
        name
        for p in patterns
        for name in ([p] if p in wells else fnmatch.filter(wells, p.removeprefix("\\")))
    }


def _named(keyword: Keyword) -> Iterator[tuple[str, Reaction]]:
    for inner in keyword.body:
        if inner.name.startswith(_IN_ACTIONS):
            patterns = (one for record in inner.records for one in meant_in(keyword, record))
            yield from ((pattern, Reaction.ACTION) for pattern in patterns)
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
