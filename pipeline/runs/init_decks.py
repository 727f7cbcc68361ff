"""Which decks `wellopt init` takes, and what it says of those that it does not."""

import re
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from datetime import datetime
from itertools import islice
from pathlib import Path

from pipeline.deck.inputs import Inputs
from pipeline.deck.schedule import Schedule, schedule_key
from pipeline.deck.source import Deck, read_deck
from pipeline.deck.timeline import first_time
from pipeline.deck.units import units_of
from pipeline.errors import InputError, counted
from pipeline.problem.ensemble_files import counting_order, is_pattern
from pipeline.runs.deck_sets import DeckSet, find_deck_sets, literal

_DATED_DECKS = 3
"""So many decks of a set are read to tell when it ends."""


@dataclass(frozen=True)
class ChosenDecks:
    decks: list[Deck]
    schedules: list[Schedule]
    """The distinct ones, beginning with the first deck's."""
    patterns: list[Path]
    """What stands for the decks in a study. A single deck has none."""
    notes: list[str]
    """Each deck and set of decks that was not taken, and why."""


def choose_decks(given: Sequence[Path]) -> ChosenDecks:
    first, reader = given[0], _Reader()
    if len(given) == 1 and not first.is_dir() and (first.exists() or not is_pattern(str(first))):
        deck = read_deck(first)
        return ChosenDecks([deck], [Schedule(deck)], [], [])
    # An ensemble often has several iterations, and a history beside its forecast.
    sets = find_deck_sets(given)
    readable = [one for one in sets if reader.last_date(one)]
    if not readable:
        fault = reader.faults[max(sets, key=lambda one: len(one.decks)).decks[0]]
        raise InputError(f"{first}: none of the decks can be read. {fault}")
    readable.sort(key=lambda one: (reader.last_date(one), *_recency(one)), reverse=True)
    least = _least_decks(max(len(one.decks) for one in readable))
    large = (one for one in readable if len(one.decks) >= least)
    chosen = next((one for one in large if len(reader.usable(one)) >= least), None)
    chosen = chosen or max(readable, key=lambda one: len(reader.usable(one)))
    usable = reader.usable(chosen)
    notes = [_left_out(path, reader.faults[path]) for path in chosen.decks if path not in usable]
    notes += [
        f"Passed over {_named(one)}: {_why_not(one, chosen, least, reader)}"
        for one in sets
        if one is not chosen
    ]
    if len(sets) > 1:
        notes.insert(0, f"Took {_named(chosen)}. To take other decks, give `init` their pattern.")
    return ChosenDecks(
        [reader.decks[path] for path in usable],
        list(dict.fromkeys(reader.schedules[path] for path in usable)),
        chosen.patterns if usable == chosen.decks else list(map(literal, usable)),
        notes,
    )


class _Reader:
    """Reads each deck at most once, and remembers why one cannot be used."""

    def __init__(self) -> None:
        self.decks: dict[Path, Deck] = {}
        self.schedules: dict[Path, Schedule] = {}
        self.faults: dict[Path, str] = {}
        self._inputs = Inputs()
        self._shared: dict[Hashable, Schedule] = {}

    def last_date(self, deck_set: DeckSet) -> datetime | None:
        """None if none of its decks can be read."""
        some = islice(filter(self._can_read, deck_set.decks), _DATED_DECKS)
        return max((self.schedules[path].timeline[-1].time for path in some), default=None)

    def usable(self, deck_set: DeckSet) -> list[Path]:
        """The decks that can be read, and that agree with most others on what a study needs."""
        facts = {path: self._facts(path) for path in filter(self._can_read, deck_set.decks)}
        usual = Counter(facts.values()).most_common(1)[0][0]
        for path, own in facts.items():
            for ours, theirs in zip(own, usual, strict=True):
                if ours != theirs:
                    self.faults.setdefault(path, f"it has {ours}, but the others have {theirs}.")
        return [path for path, own in facts.items() if own == usual]

    def _facts(self, path: Path) -> tuple[str, str, str]:
        deck, wells = self.decks[path], ", ".join(sorted(self.schedules[path].wells))
        start = str(first_time(deck)).removesuffix(" 00:00:00")
        return f"{units_of(deck).name} units", f"the start date {start}", f"the wells {wells}"

    def _can_read(self, path: Path) -> bool:
        if path not in self.decks and path not in self.faults:
            try:
                deck = read_deck(path, inputs=self._inputs)
                units_of(deck)
                if (key := schedule_key(deck)) not in self._shared:
                    self._shared[key] = Schedule(deck)
                self.decks[path], self.schedules[path] = deck, self._shared[key]
            except InputError as error:
                self.faults[path] = str(error)
        return path in self.decks


def _least_decks(most: int) -> int:
    """Half of the largest set. One deck alone is somebody's test, unless no set has more."""
    return max((most + 1) // 2, min(most, 2))


def _recency(deck_set: DeckSet) -> tuple[int, int, str]:
    """Of sets that end together, the last iteration comes first, and then the largest."""
    name = str(deck_set.patterns[0])
    iterations = re.findall(r"iter(?:ation)?[-_]?(\d+)", name, re.IGNORECASE)
    return int(iterations[-1]) if iterations else -1, len(deck_set.decks), counting_order(name)


def _left_out(path: Path, fault: str) -> str:
    return f"Left out {fault}" if fault.startswith(str(path)) else f"Left out {path}: {fault}"


def _named(deck_set: DeckSet) -> str:
    if len(deck_set.decks) == 1:
        return str(deck_set.decks[0])
    others = " and its like" if len(deck_set.patterns) > 1 else ""
    return f"{deck_set.patterns[0]}{others} ({counted(len(deck_set.decks), 'deck')})"


def _why_not(deck_set: DeckSet, chosen: DeckSet, least: int, reader: _Reader) -> str:
    end, chosen_end = reader.last_date(deck_set), reader.last_date(chosen)
    faults = [reader.faults[path] for path in deck_set.decks if path in reader.faults]
    if end and chosen_end and end < chosen_end:
        return f"it ends earlier, on {end.date()}."
    if len(deck_set.decks) < least and end:
        return "too few realisations have it."
    if faults and len(deck_set.decks) - len(faults) < least:
        return f"{counted(len(faults), 'deck')} cannot be used. The first: {faults[0]}"
    if _recency(deck_set)[0] < _recency(chosen)[0]:
        return "it ends on the same date, and is not the last iteration."
    return "it ends on the same date, and only one set can be taken."
