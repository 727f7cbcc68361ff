"""What a schedule's keyword sets, to tell when one keyword undoes another."""

from collections.abc import Collection, Iterator

from pipeline.deck.control import ONE_ITEM, PRODUCER_ITEMS, WHOLE_CONTROLS, opens_whole_well
from pipeline.deck.keywords import Keyword, Record, numeric, word
from pipeline.deck.reactions import reached

STATUS = "status"
CONNECTIONS = "connections"
CONTROL = (STATUS, *PRODUCER_ITEMS, "RATE")
"""All that a WCON record sets, also by leaving it out."""
RELATIVE = ("WPIMULT", "WTMULT", "MULTFLT")
"""These multiply what is in force, so to write one again would change that again."""
_OF_CONNECTIONS = ("COMPDAT", "COMPLUMP", "WELOPEN", "WPIMULT", "WSEGVALV", "WELPI", "CSKIN")

Subject = tuple[str, str]
"""A well or a group, or "" for the whole field, and what of it is set."""


def is_of_wells(keyword: Keyword) -> bool:
    """Whether each of its records begins with a well's name."""
    others = ("WLIST", "WHISTCTL", "WPAVE", "WSEGITER", "WAGHYSTR", "WELSEGS", "COMPSEGS")
    return keyword.name.startswith(("W", "COMP", "CECON", "CSKIN")) and keyword.name not in others


def subjects_of(keyword: Keyword, wells: Collection[str]) -> frozenset[Subject]:
    if keyword.name == "UDQ":  # Its records are not split at every slash.
        lines = (line.split() for line in keyword.text.splitlines()[1:])
        return frozenset((line[1].strip("'"), "UDQ") for line in lines if len(line) > 2)
    return frozenset(one for record in keyword.records for one in _set_by(keyword, record, wells))


def _set_by(keyword: Keyword, record: Record, wells: Collection[str]) -> Iterator[Subject]:
    name = keyword.name
    if not is_of_wells(keyword):
        owner = "" if numeric(record, 0) is not None else word(record, 0)
        yield owner, name
        return
    items: tuple[str, ...] = (name,)
    if name in WHOLE_CONTROLS:
        items = CONTROL
    elif name in ONE_ITEM:
        items = (word(record, 1).upper(),)
    elif name == "WELOPEN" and opens_whole_well(record):
        items = (STATUS,)
    elif name in _OF_CONNECTIONS:
        items = (CONNECTIONS,)
    yield from ((well, item) for well in reached([word(record, 0)], wells) for item in items)
