"""The variable that a first study offers for each of a deck's wells, or why it offers none."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime
from fnmatch import fnmatchcase
from statistics import median

from pipeline.deck.control import RATES, Control
from pipeline.deck.keywords import numeric, word
from pipeline.deck.reactions import Reaction
from pipeline.deck.schedule import Schedule
from pipeline.deck.source import Deck
from pipeline.deck.wells import DeckWell

_USEFUL_CAPS = ("LRAT", "ORAT", "GRAT", "RATE", "RESV")
"""A cap on water decides nothing until the water comes."""
_GROUP_ITEMS = {"ORAT": 2, "GRAT": 4, "LRAT": 5, "RESV": 13}
_TABLE_RATES = {"LIQ": "LRAT", "OIL": "ORAT", "GAS": "GRAT"}


@dataclass(frozen=True)
class Offer:
    injects: str | None
    mode: str
    low: float
    high: float
    changes_role: bool = False
    uncapped: bool = False
    """Whether the deck, at times, sets no such rate."""
    guessed_limit: float | None = None
    """A pressure limit, where the deck has none."""


def offers_for(
    schedule: Schedule, start: datetime, end: datetime
) -> tuple[dict[str, Offer], dict[str, str]]:
    """The offers, and the reason for each well that has none."""
    offers, reasons, pressure = {}, {}, _initial_pressure(schedule.deck)
    reactions = schedule.reactions_before(end)
    for name, well in schedule.wells.items():
        controls = list(well.controls_between(max(start, well.completed or end), end).values())
        flowing = [control for control in controls if control.flows and control.injects != "oil"]
        running = [control for control in flowing if control.injects == flowing[0].injects]
        if not well.completed or well.completed >= end:
            reasons[name] = "they are not completed within the horizon"
        elif schedule.roles_in_actions.get(name, set()) - {c.injects for c in running[:1]} or (
            not running and Reaction.ACTION in reactions[name]
        ):
            reasons[name] = "an action decides whether or how they run"
        elif not running:
            reasons[name] = _why_idle(controls)
        elif not (offer := _offer(schedule, well, running, pressure)):
            reasons[name] = _why_no_number(running)
        else:
            unlimited = offer.mode != "BHP" and any(not (c["BHP"] or c["THP"]) for c in running)
            guess = round(pressure * (1.5 if offer.injects else 0.3)) if unlimited else 0
            changes_role = len(running) < len(flowing)
            offers[name] = replace(offer, changes_role=changes_role, guessed_limit=guess or None)
    return offers, reasons


def _offer(
    schedule: Schedule, well: DeckWell, running: list[Control], pressure: float
) -> Offer | None:
    injects, forecasts = running[0].injects, [control.as_forecast() for control in running]
    targets = Counter(c.mode for c in forecasts if c.mode in RATES and c.number(c.mode))
    caps = Counter(name for name in _USEFUL_CAPS for c in forecasts if c.number(name))
    shares = dict(_rates_from_elsewhere(schedule, well, running))
    if mode := next(iter([name for name, _ in (targets or caps).most_common()] or shares), None):
        # A target is there to be moved either way, but a cap is the most that the well may do.
        high = max(control.number(mode) or 0 for control in running) * (2 if targets else 1)
        uncapped = any(control[mode] is None for control in running)
        high = max(high, shares.get(mode, 0) if uncapped else 0)
        return Offer(injects, mode, 0, high, uncapped=uncapped)
    pressures = [limit for control in running if (limit := control.number("BHP"))]
    if not pressures or all(control.mode != "BHP" for control in running):
        return None
    low, high = min(pressures), max(pressures)
    if injects:
        return Offer(injects, "BHP", min(0.9 * low, pressure or low), high)
    return Offer(injects, "BHP", low, max(1.1 * high, pressure))


def _rates_from_elsewhere(
    schedule: Schedule, well: DeckWell, running: list[Control]
) -> list[tuple[str, float]]:
    """Rates that a well on group or THP control will hardly pass, the highest of a kind last."""
    rates: list[tuple[str, float]] = []
    if any(control.mode == "GRUP" for control in running):
        rates += _group_targets(schedule, well, running[0].injects)
    tables = {control["VFP"] for control in running if control.mode == "THP"}
    for _, keyword in schedule.keywords("VFPINJ" if running[0].injects else "VFPPROD"):
        if tables and len(keyword.records) > 1 and numeric(keyword.records[0], 0) in tables:
            header, flows = keyword.records[:2]
            mode = "RATE" if running[0].injects else _TABLE_RATES.get(word(header, 2).upper())
            rates.append((mode or "LRAT", numeric(flows[-1:], 0) or 0))
    return sorted(
        (rate for rate in rates if rate[1] > 0), key=lambda rate: (rate[0] != "LRAT", rate)
    )


def _group_targets(
    schedule: Schedule, well: DeckWell, injects: str | None
) -> Iterator[tuple[str, float]]:
    trees = (record for _, keyword in schedule.keywords("GRUPTREE") for record in keyword.records)
    parents = {word(record, 0): word(record, 1) for record in trees}
    groups, group = {"FIELD"}, well.group
    while group and group not in groups:
        groups.add(group)
        group = parents.get(group, "")
    for _, keyword in schedule.keywords("GCONINJE" if injects else "GCONPROD"):
        for record in keyword.records:
            if not any(fnmatchcase(name, word(record, 0)) for name in groups):
                continue
            if not injects:
                yield from ((mode, numeric(record, at) or 0) for mode, at in _GROUP_ITEMS.items())
            elif word(record, 1).upper()[:3] == injects.upper()[:3]:
                yield from (("RATE", numeric(record, 3) or 0), ("RESV", numeric(record, 4) or 0))


def _why_idle(controls: list[Control]) -> str:
    if not controls:
        return "the deck gives them no control within the horizon"
    if any(control.flows for control in controls):
        return "they inject neither water nor gas"
    if all(control.observed for control in controls):
        return "the history leaves them shut or at zero rate"
    return "the deck keeps them shut or at zero rate"


def _why_no_number(running: list[Control]) -> str:
    if any(isinstance(control[control.mode], str) for control in running):
        return "a UDQ sets their target"
    if any(control.mode == "GRUP" for control in running):
        return "their group sets their rate, and has no fixed target to size it by"
    return "the deck gives them no rate or pressure as a number"


def _initial_pressure(deck: Deck) -> float:
    """0 if the deck has no EQUIL."""
    equil = deck.find("SOLUTION", "EQUIL")
    pressures = [numeric(record, 1) for record in equil.records] if equil else []
    return median(filter(None, pressures)) if any(pressures) else 0
