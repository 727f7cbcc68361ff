"""What a schedule's keyword sets, to tell when one keyword undoes another."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import product

from pipeline.deck.control import ONE_ITEM, PRODUCER_ITEMS, WHOLE_CONTROLS, opens_whole_well
from pipeline.deck.keywords import Keyword, Record, numeric, word
from pipeline.deck.reactions import reached
from pipeline.deck.scanner import scan
from pipeline.deck.well_names import matching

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


@dataclass(frozen=True)
class Owners:
    """The wells and groups that a schedule's patterns can mean."""

    wells: tuple[str, ...]
    groups: tuple[str, ...] = ()

    def subjects(self, *keywords: Keyword) -> frozenset[Subject]:
        return frozenset(subject for one in keywords for subject in self._set_by(one))

    @lru_cache(maxsize=4096)  # noqa: B019 - bounded; most steps of a plan repeat earlier ones
    def subjects_in(self, text: str) -> frozenset[Subject]:
        return self.subjects(*(one for one in scan(text, "") if one.name not in ("", "ACTIONX")))

    def _set_by(self, keyword: Keyword) -> Iterator[Subject]:
        if keyword.name == "UDQ":  # Its records are not split at every slash.
            lines = (line.split() for line in keyword.text.splitlines()[1:])
            yield from ((line[1].strip("'"), "UDQ") for line in lines if len(line) > 2)
            return
        for record in keyword.records:
            owners: Collection[str] = [word(record, 0) if numeric(record, 0) is None else ""]
            if is_of_wells(keyword):
                owners = reached([word(record, 0)], self.wells)
            elif keyword.name.startswith("G"):
                owners = matching(word(record, 0), self.groups) or owners
            yield from product(owners, _items(keyword.name, record))


def _items(keyword: str, record: Record) -> tuple[str, ...]:
    if keyword in WHOLE_CONTROLS:
        return CONTROL
    if keyword in ONE_ITEM:
        return (word(record, 1).upper(),)
    if keyword == "WELOPEN" and opens_whole_well(record):
        return (STATUS,)
    if keyword in ("GCONINJE", "WTRACER"):  # One record for each phase, or tracer.
        return (f"{keyword} {word(record, 1).upper().replace('WATER', 'WAT')}",)
    return (CONNECTIONS if keyword in _OF_CONNECTIONS else keyword,)
