"""A SCHEDULE section as dated blocks of keywords."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta

from pipeline.deck.keywords import Keyword, Record, compose, word
from pipeline.deck.source import Deck
from pipeline.plan.grid import DAY
from pipeline.study.values import LAST_YEAR

MONTHS = ("JAN", "FEB", "MAR", "APR", "MAY", "JUN", "JUL", "AUG", "SEP", "OCT", "NOV", "DEC")
_OTHER_SPELLINGS = {"JLY": "JUL", "MAI": "MAY", "OKT": "OCT", "DES": "DEC"}
_LATEST = datetime(LAST_YEAR - 10, 1, 1)
"""It leaves room for a forecast after the schedule."""
_DEFAULT_START = datetime(1983, 1, 1)


@dataclass
class Block:
    """What happens at one report time, which is a whole second."""

    time: datetime
    keywords: list[Keyword] = field(default_factory=list)


def start_of(deck: Deck) -> datetime:
    start = deck.find("RUNSPEC", "START")
    if start is None or not any(start.records[:1]):
        return _DEFAULT_START
    return _date(start, start.records[0])


def first_time(deck: Deck) -> datetime:
    """Where the simulation begins: at START, or at the time of the restart file."""
    days = deck.restart.day if deck.restart else 0
    return start_of(deck) + timedelta(seconds=round(days * DAY))


def read_timeline(deck: Deck) -> list[Block]:
    origin = start_of(deck) if deck.find("SCHEDULE", "SKIPREST") else first_time(deck)
    blocks = [Block(origin)]
    elapsed = 0.0
    for keyword in _with_whole_actions(deck.sections["SCHEDULE"][1:]):
        if keyword.name == "TSTEP":
            steps = keyword.records[0] if keyword.records else []
            advances = [[step] for step in steps]
        elif keyword.name == "DATES":
            advances = keyword.records
        else:
            blocks[-1].keywords.append(keyword)
            continue
        for record in advances:
            if keyword.name == "TSTEP":
                seconds = keyword.number(record, 0) * DAY
            else:
                seconds = (_date(keyword, record) - origin).total_seconds() - elapsed
            if seconds <= -1:
                raise keyword.error(f"{' '.join(map(str, record))} does not move time forward.")
            if elapsed + seconds >= (_LATEST - origin).total_seconds():
                raise keyword.error(f"the schedule goes past the year {_LATEST.year}.")
            elapsed += max(seconds, 0)
            if (time := origin + timedelta(seconds=round(elapsed))) > blocks[-1].time:
                blocks.append(Block(time))
    return blocks


def dates_keyword(time: datetime) -> Keyword:
    clock = [f"{time:%H:%M:%S}"] if time.time() != datetime.min.time() else []
    return compose(
        "DATES", [[str(time.day), f"'{MONTHS[time.month - 1]}'", str(time.year), *clock]]
    )


def _with_whole_actions(keywords: list[Keyword]) -> Iterator[Keyword]:
    """An action's keywords happen when it fires, not on this date, so it is one piece of text."""
    action: list[Keyword] = []
    for keyword in keywords:
        if action or keyword.name == "ACTIONX":
            action.append(keyword)
            if keyword.name == "ENDACTIO":
                text = "".join(part.text for part in action)
                yield replace(action[0], text=text, body=tuple(action[1:]))
                action = []
        elif keyword.name:
            yield keyword
    if action:
        raise action[0].error("has no ENDACTIO.")


def _date(keyword: Keyword, record: Record) -> datetime:
    month = word(record, 1).upper()
    try:
        index = (
            int(month) if month.isdigit() else MONTHS.index(_OTHER_SPELLINGS.get(month, month)) + 1
        )
        clock = [float(part) for part in word(record, 3).split(":") if part]
        seconds = sum(part * unit for part, unit in zip(clock, (3600, 60, 1), strict=False))
        day = datetime(int(word(record, 2)), index, int(word(record, 0)))
        time = day + timedelta(seconds=round(seconds))
    except (ValueError, OverflowError):
        raise keyword.error(f"{' '.join(map(str, record))} is not a date.") from None
    if time >= _LATEST:
        raise keyword.error(f"{time.date()} is past the year {_LATEST.year}.")
    return time
