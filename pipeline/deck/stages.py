"""A planned well through the horizon: the deck's control, as the study's keys amend it."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Literal

from pipeline.deck.control import LIFT, RATES, Control, Value
from pipeline.deck.wells import DeckWell
from pipeline.plan.values import number


@dataclass(frozen=True)
class Rules:
    """What a study says of one well."""

    mode: str
    injects: str | None
    low: float
    high: float
    starts_from_deck: bool
    rate_limits: Mapping[str, float] | None
    """None keeps the deck's."""
    bhp_limit: float | Literal["deck", "first"]
    lift: Literal["deck", "first"]
    window: tuple[datetime, datetime] | None
    """When the plan may run the well whatever the deck says. None follows the deck."""
    summed: bool = False
    """Whether its target counts in a limit on a sum."""
    max_change: float | None = None
    reacts: bool = False
    """Whether the plan gives Flow a rule to shut it, which a restated control would undo."""
    passive: bool = False
    """Whether the plan sets no target. It may hold the well shut for a time, or to its limits."""
    loosens: bool = False
    """Whether such a well takes `bhp_limit` even where the deck's is tighter, as in a plan."""

    @classmethod
    def without_target(cls, injects: str | None, reacts: bool = False) -> "Rules":
        return cls(
            "BHP", injects, 0, 0, False, None, "deck", "deck", None, reacts=reacts, passive=True
        )

    def only_limits(self, loosens: bool = False) -> "Rules":
        """The deck's own targets, within the limits that the study gives."""
        return replace(
            Rules.without_target(self.injects),
            mode=self.mode,
            low=self.low,
            high=self.high,
            bhp_limit="deck" if self.bhp_limit == "first" else self.bhp_limit,
            rate_limits=self.rate_limits or None,
            loosens=loosens,
        )


@dataclass(frozen=True)
class Stage:
    time: datetime
    deck: Control
    base: Control | None
    """What the plan's target goes into. None while the plan has no say."""
    own_target: float | None
    """The target that stands for the deck's own, in a study that starts from the deck."""


def stages_of(
    well: DeckWell,
    rules: Rules,
    start: datetime,
    end: datetime,
    tables: Mapping[tuple[bool, float], datetime],
    unscheduled: bool,
) -> list[Stage]:
    """`tables` has the date of each lift table, by whether it is an injector's and its number."""
    first = max(start, well.completed or end)
    alike = [
        control
        for control in well.controls_between(first, datetime.max).values()
        if bool(control.injects) == bool(rules.injects)
    ]
    amendments = _amendments(rules, alike)
    table = amendments.get("VFP")
    lift_from = (
        tables.get((bool(rules.injects), table), start) if isinstance(table, float) else start
    )
    times = {start, first, lift_from, *(rules.window or ())}
    times |= {change.time for change in well.changes_between(start, end)}
    source = alike[0] if alike else Control(rules.injects)
    stages = []
    for time in sorted(time for time in times if start <= time < end):
        deck = well.control_at(time)
        if rules.passive:
            deck = within_limits(deck, rules)
        runs = deck.flows and deck.injects == rules.injects
        if deck.mode and bool(deck.injects) == bool(rules.injects):
            source = deck
        if rules.window:
            planned = rules.window[0] <= time < rules.window[1] and (runs or time >= lift_from)
        else:
            planned = runs or (unscheduled and deck.status in ("", "OPEN"))
        own = deck_target(deck, rules) if rules.starts_from_deck else None
        if time < first or rules.passive or not planned or (rules.starts_from_deck and own is None):
            stages.append(Stage(time, deck, None, None))
            continue
        lifted = amendments | dict.fromkeys(LIFT if time < lift_from else ())
        stages.append(Stage(time, deck, _amended(source, rules, lifted), own))
    return stages


def deck_target(control: Control, rules: Rules) -> float | None:
    """The deck's target in a plan's terms: 0 for a shut well, and the upper bound for no limit.

    None if no number says it: for a UDQ, and for a default or a shut-in on BHP control.
    """
    runs = control.flows and control.injects == rules.injects
    value = control[rules.mode] if runs else None
    if isinstance(value, float):
        return float(number(value))
    if value or rules.mode == "BHP":
        return None
    return rules.high if runs else 0.0


def within_limits(control: Control, rules: Rules) -> Control:
    """With each of the study's limits, where the deck has none, a looser one or a UDQ.

    A range of pressure targets serves as the limit of a well for which the deck has none at all.
    """
    if not control.mode or bool(control.injects) != bool(rules.injects):
        return control
    own, tighter = control["BHP"], min if control.injects else max
    if isinstance(limit := rules.bhp_limit, float):
        # On BHP control, that item is the deck's target as well.
        is_limit = control.mode != "BHP" and rules.mode != "BHP"
        keeps_own = isinstance(own, float) and own and not (rules.loosens and is_limit)
        control = control.setting({"BHP": tighter(float(own or 0), limit) if keeps_own else limit})
    elif rules.mode == "BHP" and rules.high and not (own or control["THP"]):
        control = control.setting({"BHP": rules.high if control.injects else rules.low})
    if rules.rate_limits and control.injects == rules.injects:
        control = control.as_forecast()
        for name, most in rules.rate_limits.items():
            rate = control[name]
            control = control.setting({name: min(rate, most) if isinstance(rate, float) else most})
    return control


def _amendments(rules: Rules, controls: list[Control]) -> dict[str, Value]:
    values: dict[str, Value] = {}
    if rules.rate_limits is not None:
        values |= {name: rules.rate_limits.get(name) for name in RATES}
    if rules.bhp_limit == "first":
        # A later UDQ may not exist yet.
        limits = [*(c["BHP"] for c in controls[:1]), *(c.number("BHP") for c in controls)]
        values["BHP"] = next(filter(None, limits), None)
    elif rules.bhp_limit != "deck":
        values["BHP"] = rules.bhp_limit
    if rules.lift == "first":
        lifted = next((control for control in controls if not control.observed), Control())
        values |= {name: lifted[name] if lifted["VFP"] else None for name in LIFT}
    values.pop(rules.mode, None)
    return values


def _amended(source: Control, rules: Rules, amendments: dict[str, Value]) -> Control:
    if source.injects != rules.injects:  # What follows the lift table belongs to the other phase.
        source = replace(source, injects=rules.injects, items=source.items[: len(source.names)])
    base = replace(source, status="OPEN", mode=source.mode or rules.mode)
    if not amendments:
        return base
    if base.observed and amendments.keys() == {"BHP"} and base.mode == rules.mode:
        return base.setting(amendments)  # Left alone, it goes on as the baselines have it.
    forecast = base.as_forecast(rules.mode)
    mode = forecast.mode if rules.rate_limits is None else rules.mode
    return replace(forecast.setting(amendments), mode=mode)
