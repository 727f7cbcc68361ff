"""Taking a schedule over: our wells' own controls go, and everything else keeps its date."""

import re
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass, field
from datetime import datetime

from pipeline.deck.keywords import Keyword, Record, compose, word
from pipeline.deck.source import Deck
from pipeline.deck.timeline import Block, dates_keyword
from pipeline.deck.wells import HISTORY, PREDICTION, WellBook, opens_whole_well

OUTPUT = re.compile(r"RPT\w*|WRFT(PLT)?|SAVE|OUTSOL|SUMTHIN|(NO)?ECHO|MESSAGES?")
_CONTROLS = (
    *HISTORY,
    *PREDICTION,
    "WCONINJ",
    "WCONINJP",
    "WELTARG",
    "WELOPEN",
    "WELCNTL",
    "WTMULT",
)
_ONLY_FOR_INJECTORS = re.compile(r"WSOLVENT|WPOLYMER|WFOAM|WSALT|WTRACER|WTEMP|WMICP|WINJ\w+")
_CAN_OVERRIDE = {
    "GCONPROD": "group controls",
    "GCONINJE": "group controls",
    "GCONSALE": "group controls",
    "GECON": "group economic limits",
    "ACTIONX": "actions",
    "WECON": "economic limits",
}


@dataclass
class Takeover:
    history: list[str] = field(default_factory=list)
    """The text of each report step ahead of the horizon."""
    lead_in: str = ""
    """The date of the start, where the deck has no report time on it."""
    events: dict[int, str] = field(default_factory=dict)
    """The keywords that stay, by seconds from the start of the horizon."""
    replaced: Counter[str] = field(default_factory=Counter)
    kept: Counter[str] = field(default_factory=Counter)
    dropped: Counter[str] = field(default_factory=Counter)
    idle_dates: int = 0
    warnings: list[str] = field(default_factory=list)

    def describe(self) -> list[str]:
        lines = [f"history: {len(self.history)} report steps, kept"] if self.history else []
        for label, counts in (
            ("replaced by the plan (records)", self.replaced),
            ("kept on their dates", self.kept),
            ("dropped, past the horizon", self.dropped),
        ):
            if counts:
                lines.append(f"{label}: {', '.join(f'{k} x{n}' for k, n in counts.items())}")
        if self.idle_dates:
            lines.append(f"report dates that give way to the study's grid: {self.idle_dates}")
        return lines


def take_over(
    deck: Deck, timeline: list[Block], ours: Collection[str], start: datetime, end: datetime
) -> Takeover:
    takeover = Takeover()
    book = WellBook(deck)
    overriding: dict[str, Keyword] = {}
    for block, following in zip(timeline, [*timeline[1:], None], strict=True):
        keywords = [keyword for keyword in block.keywords if not OUTPUT.fullmatch(keyword.name)]
        if block.time >= end:
            takeover.dropped.update(keyword.name for keyword in keywords)
            continue
        text = ""
        # Flow refuses these for a well that is not yet an injector, and our controls come last.
        keeps_injectors = any(_ONLY_FOR_INJECTORS.fullmatch(keyword.name) for keyword in keywords)
        for keyword in keywords:
            book.note(keyword, block.time)
            if keyword.name in _CAN_OVERRIDE:
                overriding.setdefault(keyword.name, keyword)
            if block.time < start or (keeps_injectors and keyword.name == "WCONINJE"):
                text += keyword.text
            elif rest := _without_ours(keyword, book, ours, takeover.replaced):
                text += rest.text
                takeover.kept[keyword.name] += 1
        if block.time < start:
            reached = following.time if following and following.time <= start else None
            takeover.history.append(text + dates_keyword(reached or start).text)
            takeover.lead_in = "" if reached else dates_keyword(start).text
        elif text:
            second = round((block.time - start).total_seconds())
            takeover.events[second] = takeover.events.get(second, "") + text
        elif block.time > start:
            takeover.idle_dates += 1
    takeover.warnings = [
        f"{keyword.place}: {name}: the deck's {_CAN_OVERRIDE[name]} can override the plan."
        for name, keyword in overriding.items()
    ]
    return takeover


def _without_ours(
    keyword: Keyword, book: WellBook, ours: Collection[str], replaced: Counter[str]
) -> Keyword | None:
    if keyword.name not in _CONTROLS:
        return keyword
    records: list[Record] = []
    for record in keyword.records:
        names = book.matching(word(record, 0))
        about_connections = keyword.name == "WELOPEN" and not opens_whole_well(record)
        if about_connections or not any(name in ours for name in names):
            records.append(record)
        else:
            replaced[keyword.name] += 1
            records += [[f"'{name}'", *record[1:]] for name in names if name not in ours]
    if not records:
        return None
    return keyword if records == keyword.records else compose(keyword.name, records)
