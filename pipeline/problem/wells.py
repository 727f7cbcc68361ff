"""Matching a study's `[wells]` with the wells of its deck."""

from collections.abc import Collection
from datetime import datetime
from fnmatch import fnmatchcase

from pipeline.deck.wells import DeckWell
from pipeline.errors import suggestion
from pipeline.plan.values import number
from pipeline.plan.well import Well
from pipeline.study.load import Study
from pipeline.study.model import INJECTOR_MODES, PRODUCER_MODES


def matching(pattern: str, names: Collection[str]) -> list[str]:
    """The wells that a name or pattern means. Letter case counts only where it has to."""
    if pattern in names:
        return [pattern]
    exact = [name for name in names if fnmatchcase(name, pattern)]
    return exact or [name for name in names if fnmatchcase(name.upper(), pattern.strip().upper())]


def controlled_wells(
    study: Study, deck_wells: dict[str, DeckWell], start: datetime, end: datetime
) -> tuple[list[Well], list[str]]:
    """The wells that the study controls, in the deck's order, and warnings about them."""
    keys = _keys_by_well(study, deck_wells)
    wells, warnings = [], []
    for name, deck_well in deck_wells.items():
        if name not in keys:
            continue
        if deck_well.completed is None or deck_well.completed >= end:
            absent = f"{name} is not completed in the deck before the horizon ends"
            if not _is_pattern(keys[name], deck_wells):
                raise study.error(("wells", keys[name]), f"{absent}.")
            warnings.append(f"{absent}, so it is left out.")
            continue
        first = max(deck_well.completed, start)
        wells.append(_well(study, keys[name], deck_well, first, start))
        warnings += _departures(wells[-1], deck_well, first, end)
    if not wells:
        raise study.error(("wells",), "none of these wells exists before the horizon ends.")
    return wells, warnings


def _departures(well: Well, deck_well: DeckWell, first: datetime, end: datetime) -> list[str]:
    """Where the plan may do with a well what its deck suggests cannot be done."""
    controls = [control for control in deck_well.controls_from(first) if control.time < end]
    opened = next((control.time for control in controls if control.is_open), None)
    warnings = []
    if controls and not opened:
        warnings.append(f"The deck keeps {well.name} shut, but the plan may run it.")
    elif opened and (opened - first).days >= 1:
        warnings.append(
            f"The deck opens {well.name} on {opened:%Y-%m-%d}, but the plan may run it from "
            f"{first:%Y-%m-%d}, since it is completed by then."
        )
    if change := next((c for c in controls if c.injects != controls[0].injects), None):
        warnings.append(
            f"The deck changes what {well.name} produces or injects on {change.time:%Y-%m-%d}, "
            "but the plan gives it one role throughout."
        )
    if well.mode != "BHP" and not (well.bhp_limit or well.lift):
        warnings.append(f"{well.name} has no pressure limit but Flow's default. Give it bhp_limit.")
    return warnings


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


def _well(study: Study, key: str, deck_well: DeckWell, first: datetime, start: datetime) -> Well:
    settings, name = study.file.wells[key], deck_well.name
    controls = deck_well.controls_from(first)
    injects = settings.injects or (controls[0].injects if controls else deck_well.preferred)
    if not controls and settings.mode == "RATE" and not injects:
        raise study.error(("wells", key), f'say what {name} injects: injects = "water" or "gas".')
    if not (controls or settings.injects) and settings.mode not in INJECTOR_MODES:
        injects = None
    if injects == "oil":
        raise study.error(("wells", key), f"{name} injects neither water nor gas in the deck.")
    modes = INJECTOR_MODES if injects else PRODUCER_MODES
    if settings.mode not in modes:
        raise study.error(
            ("wells", key, "mode"),
            f"{name} is {'an injector' if injects else 'a producer'}, whose modes are "
            f"{', '.join(modes)}; not {settings.mode}.",
        )
    same_role = [c for c in controls if bool(c.injects) == bool(injects)]
    deck_limit = next((c.targets["BHP"] for c in same_role if c.targets.get("BHP")), None)
    low, high = (float(number(bound)) for bound in settings.bounds)
    limit = settings.bhp_limit
    if settings.mode == "BHP" and limit and (high > limit if injects else low < limit):
        raise study.error(("wells", key, "bhp_limit"), "the BHP targets go past this limit.")
    return Well(
        name=name,
        mode=settings.mode,
        injects=injects,
        low=low,
        high=high,
        initial=float(number((low + high) / 2 if settings.initial is None else settings.initial)),
        bhp_limit=None if settings.mode == "BHP" else limit or deck_limit,
        lift=next((control.lift for control in same_role if not control.is_history), ()),
        exists_from=round((first - start).total_seconds()),
    )
