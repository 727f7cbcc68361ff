"""Matching a study's `[wells]` with the wells of its deck."""

from collections.abc import Collection
from datetime import datetime

from pipeline.decisions.setting import is_summed
from pipeline.deck.stages import Rules
from pipeline.deck.well_names import matching
from pipeline.deck.wells import DeckWell
from pipeline.errors import suggestion
from pipeline.plan.values import number
from pipeline.study.load import Study
from pipeline.study.wells import INJECTOR_MODES, PRODUCER_MODES


def well_keys(
    study: Study, deck_wells: dict[str, DeckWell], end: datetime
) -> tuple[dict[str, str], list[str]]:
    """The study's key for each well that it controls, in the deck's order, and warnings."""
    keys = _keys_by_well(study, deck_wells)
    planned, warnings = {}, []
    for name, deck_well in deck_wells.items():
        if name not in keys:
            continue
        if deck_well.completed is None or deck_well.completed >= end:
            absent = f"{name} is not completed in the deck before the horizon ends"
            if not _is_pattern(keys[name], deck_wells):
                raise study.error(("wells", keys[name]), f"{absent}.")
            warnings.append(f"{absent}, so it is left out.")
        else:
            planned[name] = keys[name]
    if study.file.wells and not planned:
        raise study.error(("wells",), "none of these wells exists before the horizon ends.")
    return planned, warnings


def _is_pattern(key: str, names: Collection[str]) -> bool:
    return key not in names and any(character in key for character in "*?[")


def _keys_by_well(study: Study, names: Collection[str]) -> dict[str, str]:
    claims: dict[str, list[str]] = {}
    for key in study.file.wells:
        if not (matches := matching(key, names)):
            raise study.error(
                ("wells", key), f"the deck has no such well. {suggestion(key, names)}"
            )
        for name in matches:
            claims.setdefault(name, []).append(key)
    chosen = {}
    for name, keys in claims.items():
        chosen[name], *rivals = [key for key in keys if not _is_pattern(key, names)] or keys
        if rivals:
            raise study.error(
                ("wells", rivals[0]),
                f"{name} is also covered by {chosen[name]!r}. Give it a table of its own.",
            )
    return chosen


def rules_of(study: Study, key: str, well: DeckWell, start: datetime, end: datetime) -> Rules:
    settings, table = study.file.wells[key], ("wells", key)
    if settings.mode is None:
        roles = [control.injects for control in well.controls_between(start, end).values()]
        injects = None if None in roles else next(iter(roles), well.preferred)
        return Rules.without_target(injects, reacts=bool(settings.water_cut_limit))
    injects = _role(study, key, well, max(start, well.completed or start), end)
    low, high = (float(number(bound)) for bound in settings.bounds)
    limit = settings.bhp_limit
    if (
        settings.mode == "BHP"
        and isinstance(limit, float)
        and (high > limit if injects else low < limit)
    ):
        raise study.error((*table, "bhp_limit"), "the BHP targets go past this limit.")
    rates: dict[str, float] = {}
    if isinstance(settings.rate_limits, dict):
        rates = {str(name): rate for name, rate in settings.rate_limits.items()}
    for name in rates.keys() - _modes(injects):
        raise study.error((*table, "rate_limits"), f"{well.name} has no such rate as {name}.")
    return Rules(
        mode=settings.mode,
        injects=injects,
        low=low,
        high=high,
        starts_from_deck=settings.initial == "deck",
        rate_limits=None if settings.rate_limits == "deck" else rates,
        bhp_limit=limit,
        lift=settings.lift,
        window=_window(study, key, start, end),
        summed=is_summed(study, well.name),
        max_change=settings.max_change,
        reacts=bool(settings.water_cut_limit),
    )


def _role(study: Study, key: str, well: DeckWell, first: datetime, end: datetime) -> str | None:
    """What the well injects while the plan runs it."""
    settings, name, table = study.file.wells[key], well.name, ("wells", key)
    follows_deck = settings.available == "deck"
    ever = well.controls_between(first, datetime.max)
    controls = list(((follows_deck and well.controls_between(first, end)) or ever).values())
    if follows_deck:
        controls.sort(key=lambda control: not control.flows)
    roles = [control.injects for control in controls]
    if settings.initial == "deck" and not ever:
        raise study.error(
            (*table, "initial"),
            f"the deck never controls {name}, outside any action. Give a number.",
        )
    if settings.injects and follows_deck and roles and settings.injects not in roles:
        raise study.error(
            (*table, "injects"),
            f"the deck never has {name} inject {settings.injects}. "
            'To convert it, add available = "always", or give dates.',
        )
    if not roles:
        roles = [well.preferred if settings.mode in INJECTOR_MODES else None]
        if settings.mode == "RATE" and not (settings.injects or well.preferred):
            raise study.error(table, f'say what {name} injects: injects = "water" or "gas".')
    roles = [settings.injects] if settings.injects else roles
    injects = next((role for role in roles if settings.mode in _modes(role)), roles[0])
    if injects == "oil":
        raise study.error(table, f"{name} injects neither water nor gas in the deck.")
    if settings.mode not in _modes(injects):
        raise study.error(
            (*table, "mode"),
            f"{name} is {'an injector' if injects else 'a producer'}, whose modes are "
            f"{', '.join(_modes(injects))}; not {settings.mode}.",
        )
    return injects


def _modes(injects: str | None) -> tuple[str, ...]:
    return INJECTOR_MODES if injects else PRODUCER_MODES


def _window(
    study: Study, key: str, start: datetime, end: datetime
) -> tuple[datetime, datetime] | None:
    dates = study.file.wells[key].available
    if isinstance(dates, str):
        return (start, end) if dates == "always" else None
    first, last = dates.start or start, dates.end or end
    span = f"{first:%Y-%m-%d} to {last:%Y-%m-%d}"
    if not (start <= first < end and start < last <= end):
        raise study.error(
            ("wells", key, "available"),
            f"{span} is outside the horizon, {start:%Y-%m-%d} to {end:%Y-%m-%d}.",
        )
    if first >= last:
        raise study.error(("wells", key, "available"), f"{span} does not end after it starts.")
    return first, last
