"""Roughly what pressure a deck's reservoir starts at, without running Flow."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import resfo

from pipeline.deck.inputs import keywords_within
from pipeline.deck.keywords import Keyword, code_of, numeric
from pipeline.deck.source import INCLUDE_FOLDER, Deck
from pipeline.deck.units import units_of

ATMOSPHERE = {"bar": 1.01325, "psia": 14.696, "atm": 1.0}
_TYPICAL_ATMOSPHERES = 200
_SURFACE_ATMOSPHERES = 5
"""A table's reference pressure below this is the surface's, and not the reservoir's."""


@dataclass(frozen=True)
class InitialPressure:
    low: float
    high: float
    """The two differ between the regions or cells of a reservoir."""
    source: str


def initial_pressure(deck: Deck) -> InitialPressure:
    atmosphere = ATMOSPHERE[units_of(deck).pressure]
    references = (
        pressure
        for name in ("PVTW", "PVCDO", "ROCK")
        for pressure in _items(deck, "PROPS", name, 0)
        if pressure > _SURFACE_ATMOSPHERES * atmosphere
    )
    for source, pressures in (
        ("EQUIL", _items(deck, "SOLUTION", "EQUIL", 1)),
        ("PRESSURE", _cell_pressures(deck)),
        ("the restart file", _restart_pressures(deck)),
        ("the reference pressures in PROPS", references),
    ):
        if found := [pressure for pressure in pressures if pressure > 0]:
            return InitialPressure(min(found), max(found), source)
    typical = _TYPICAL_ATMOSPHERES * atmosphere
    return InitialPressure(typical, typical, "a typical reservoir, as the deck states none")


def _keywords(deck: Deck, section: str, name: str) -> Iterator[Keyword]:
    """Also those of the include files that are passed to Flow unread."""
    for keyword in deck.sections[section]:
        found = [keyword]
        if keyword.name == "INCLUDE":
            file = deck.attached[keyword.file_and_rest()[0].removeprefix(f"{INCLUDE_FOLDER}/")]
            found = keywords_within(file, re.compile(name)) or []
        yield from (one for one in found if one.name == name)


def _items(deck: Deck, section: str, name: str, index: int) -> Iterator[float]:
    for keyword in _keywords(deck, section, name):
        yield from (numeric(record, index) or 0 for record in keyword.records)


def _cell_pressures(deck: Deck) -> Iterator[float]:
    """Read without expanding repeats, of which a grid has more than `records` allows."""
    for keyword in _keywords(deck, "SOLUTION", "PRESSURE"):
        for line in keyword.text.split("\n")[1:]:
            code, closed = code_of(line)
            yield from (numeric([item.rpartition("*")[2]], 0) or 0 for item in code.split())
            if closed:
                break


def _restart_pressures(deck: Deck) -> Iterator[float]:
    """Of the file's first report step, which is the nearest to the initial state."""
    for name, file in deck.attached.items():
        if deck.restart and re.search(r"_BASE\.(F?UNRST|[XF]\d{4})$", name):
            for entry in resfo.lazy_read(file.path):
                if entry.read_keyword().strip() == "PRESSURE":
                    yield from np.asarray(entry.read_array()).tolist()
                    return
