"""The control that a first study suggests for each well, or why it leaves the well to the deck."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from decimal import ROUND_CEILING, ROUND_FLOOR, ROUND_HALF_UP, Context
from fnmatch import fnmatchcase

from pipeline.deck.control import RATES, Control
from pipeline.deck.keywords import numeric, word
from pipeline.deck.reactions import Reaction
from pipeline.deck.schedule import Schedule
from pipeline.deck.source import Deck
from pipeline.deck.units import units_of
from pipeline.deck.wells import DeckWell
from pipeline.plan.values import number
from pipeline.problem.initial_pressure import ATMOSPHERE, InitialPressure

_USEFUL_CAPS = ("LRAT", "ORAT", "GRAT", "RATE", "RESV")
"""A cap on water decides nothing until the water comes."""
_PHASES = {"ORAT": "OIL", "WRAT": "WATER", "GRAT": "GAS"}
_GROUP_ITEMS = {"ORAT": 2, "GRAT": 4, "LRAT": 5, "RESV": 13}
_TABLE_RATES = {"LIQ": "LRAT", "OIL": "ORAT", "GAS": "GRAT"}
_INJECTOR_LIMIT, _PRODUCER_LIMIT = 1.5, 0.3
"""Guessed pressure limits, as shares of the initial pressure."""
_UNLIMITED_INJECTOR, _UNLIMITED_PRODUCER = 6800, 1.0001
"""In atmospheres. Flow's defaults lie just past these, and a restart file states them."""


@dataclass(frozen=True)
class Suggestion:
    injects: str | None
    mode: str
    low: float
    high: float
    changes_role: bool = False
    uncapped: bool = False
    """Whether the deck, at times, sets no such rate."""
    bhp_limit: float | None = None
    """For a well that the deck, at times, gives no pressure limit."""
    limit_is_decks: bool = False
    """Whether `bhp_limit` is one that the deck gives the well at other times."""


def suggest_controls(
    schedules: Sequence[Schedule], start: datetime, end: datetime, pressure: InitialPressure
) -> tuple[dict[str, Suggestion], dict[str, str]]:
    """Suggestions that hold in all these schedules, and the reason for each well that has none."""
    suggestions, reasons = {}, {}
    reactions = [schedule.reactions_before(end) for schedule in schedules]
    for name in schedules[0].wells:
        wells = [schedule.wells[name] for schedule in schedules]
        controls = [
            control
            for well in wells
            for control in well.controls_between(max(start, well.completed or end), end).values()
        ]
        flowing = [control for control in controls if control.flows and control.injects != "oil"]
        running = [control for control in flowing if control.injects == flowing[0].injects]
        roles = {role for one in schedules for role in one.roles_in_actions.get(name, ())}
        if any(not well.completed or well.completed >= end for well in wells):
            reasons[name] = "they are not completed within the horizon"
        elif roles - {control.injects for control in running[:1]} or (
            not running and any(Reaction.ACTION in own[name] for own in reactions)
        ):
            reasons[name] = "an action decides whether or how they run"
        elif not running:
            reasons[name] = _why_idle(controls)
        elif reason := _why_udq([*running, *_before_restart(wells[0], start)]):
            reasons[name] = reason
        elif suggestion := _rate(schedules, name, running) or _bhp(running, pressure):
            limited = _with_bhp_limit(suggestion, running, pressure, schedules[0].deck)
            suggestions[name] = replace(limited, changes_role=len(running) < len(flowing))
        elif any(control.mode == "GRUP" for control in running):
            reasons[name] = "their group sets their rate, and has no fixed target to size it by"
        else:
            reasons[name] = "the deck gives them no rate or pressure as a number"
    return suggestions, reasons


def _rate(schedules: Sequence[Schedule], name: str, running: list[Control]) -> Suggestion | None:
    forecasts = [control.as_forecast() for control in running]
    phases = schedules[0].deck.has
    usable = [mode for mode in RATES if mode not in _PHASES or phases(_PHASES[mode])]
    targets = Counter(c.mode for c in forecasts if c.mode in usable and c.number(c.mode))
    caps = Counter(m for m in _USEFUL_CAPS for c in forecasts if m in usable and c.number(m))
    shares: dict[str, float] = {}
    for schedule in schedules:
        for kind, rate in _rates_from_elsewhere(schedule, schedule.wells[name], running):
            if kind in usable:
                shares[kind] = max(rate, shares.get(kind, 0))
    modes = [kind for kind, _ in (targets or caps).most_common()] or list(shares)
    if not modes:
        return None
    mode = modes[0]
    # A target is there to be moved either way, but a cap is the most that the well may do.
    highest = max(control.number(mode) or 0 for control in running)
    high = _rounded(2 * highest, 3) if targets else _enclosing(highest, ROUND_CEILING)
    if uncapped := any(control[mode] is None for control in running):
        high = max(high, _enclosing(shares.get(mode, 0), ROUND_CEILING))
    return Suggestion(running[0].injects, mode, 0, high, uncapped=uncapped)


def _bhp(running: list[Control], initial: InitialPressure) -> Suggestion | None:
    pressures = [limit for control in running if (limit := control.number("BHP"))]
    if not pressures or all(control.mode != "BHP" for control in running):
        return None
    low, high = min(pressures), max(pressures)
    if injects := running[0].injects:
        low = _rounded(min(0.9 * low, initial.low), 3)
        return Suggestion(injects, "BHP", low, _enclosing(high, ROUND_CEILING))
    high = _rounded(max(1.1 * high, initial.high), 3)
    return Suggestion(injects, "BHP", _enclosing(low, ROUND_FLOOR), high)


def _with_bhp_limit(
    suggestion: Suggestion, running: list[Control], initial: InitialPressure, deck: Deck
) -> Suggestion:
    """Without a limit, Flow meets any rate, at whatever pressure that takes."""
    atmosphere = ATMOSPHERE[units_of(deck).pressure]
    limits = [_bhp_limit_of(control, atmosphere) for control in running]
    if suggestion.mode == "BHP" or all(
        limit or control["THP"] for limit, control in zip(limits, running, strict=True)
    ):
        return suggestion
    # The study's limit replaces all of the deck's, so only the tightest of them breaks none.
    if numbers := [limit for limit in limits if isinstance(limit, float)]:
        tightest = min(numbers) if suggestion.injects else max(numbers)
        return replace(suggestion, bhp_limit=_rounded(tightest, 4), limit_is_decks=True)
    guess = _INJECTOR_LIMIT * initial.high if suggestion.injects else _PRODUCER_LIMIT * initial.low
    return replace(suggestion, bhp_limit=_rounded(guess, 2))


def _bhp_limit_of(control: Control, atmosphere: float) -> float | str | None:
    limit = control["BHP"]
    if not isinstance(limit, float):
        return limit
    if control.injects:
        return limit if limit < _UNLIMITED_INJECTOR * atmosphere else None
    return limit if limit > _UNLIMITED_PRODUCER * atmosphere else None


def _rounded(value: float, digits: int, rounding: str = ROUND_HALF_UP) -> float:
    return float(Context(prec=digits, rounding=rounding).create_decimal(number(value)))


def _enclosing(value: float, rounding: str) -> float:
    """A bound at one of the deck's own numbers: short, and rounded so that it lies within."""
    return _rounded(value, 4, rounding)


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


def _why_udq(controls: list[Control]) -> str:
    """Empty if no UDQ stands where a plan's number would."""
    if any(isinstance(control[control.mode], str) for control in controls):
        return "a UDQ sets their target"
    if any(isinstance(control[rate], str) for control in controls for rate in RATES):
        return "a UDQ caps their rate"
    return ""


def _before_restart(well: DeckWell, start: datetime) -> list[Control]:
    """The control behind a restart file's, if still in force. The file has a UDQ's last value."""
    whole = [change for change in well.changes if change.is_whole and change.time <= start]
    if whole and whole[-1].keyword == "RESTART":
        return [well.control_before(whole[-1].time)]
    return []
