"""`wellopt init`: a first study for the user's own deck."""

import json
import os
import re
from datetime import datetime, timedelta
from pathlib import Path
from statistics import median
from typing import Any

from pipeline.deck.source import Deck, read_deck
from pipeline.deck.timeline import read_timeline
from pipeline.deck.units import units_of
from pipeline.deck.wells import Control, DeckWell, history_end, read_wells
from pipeline.errors import InputError
from pipeline.files import write_atomically
from pipeline.plan.values import number
from pipeline.resources import template
from pipeline.study.model import INJECTOR_MODES, PRODUCER_MODES

_FORECAST = timedelta(days=3650)
_SHORTEST_HORIZON = timedelta(days=2)
_PRICES: dict[str, dict[str, float]] = {
    "FIELD": {"oil": 70, "gas": 3, "water_production": 5, "water_injection": 3, "gas_injection": 2},
    "METRIC": {
        "oil": 440,
        "gas": 0.1,
        "water_production": 30,
        "water_injection": 20,
        "gas_injection": 0.07,
    },
}


def write_study(deck_path: Path, out: Path) -> None:
    if out.exists():
        raise InputError(f"{out}: exists and would be overwritten. Give another with --out.")
    deck = read_deck(deck_path)
    units, timeline = units_of(deck), read_timeline(deck)
    wells = read_wells(deck, timeline)
    start, end = history_end(deck, timeline, wells), timeline[-1].time
    if end_is_guess := end - start < _SHORTEST_HORIZON:
        end = start + _FORECAST
    present = [well for well in wells.values() if well.completed and well.completed < end]
    guesses = {well.name: _guess(deck, well, start, end) for well in present}
    if not any(guesses.values()):
        raise InputError(
            f"{deck_path}: its SCHEDULE gives no well a rate or pressure to start from."
        )
    prices = _PRICES.get(units.name, _PRICES["METRIC"])
    text = template("study.toml.j2").render(
        deck=_quoted(_path_from(out.parent.resolve(), deck_path.absolute())),
        units=units,
        start=start,
        end=end.isoformat().removesuffix("T00:00:00"),
        end_is_guess=end_is_guess,
        groups=_grouped({name: guess for name, guess in guesses.items() if guess}, list(wells)),
        left_out=[name for name in wells if not guesses.get(name)],
        prices={key: price for key, price in prices.items() if "gas" not in key or deck.has("GAS")},
    )
    write_atomically(out, text)


def _guess(deck: Deck, well: DeckWell, start: datetime, end: datetime) -> dict[str, Any] | None:
    """A table for the well, from the first control in which it flows."""
    controls = [control for control in well.controls_from(start) if control.time < end]
    if len({control.injects for control in controls}) != 1 or controls[0].injects == "oil":
        return None  # It changes role, which one table cannot say.
    if not any(control.is_open for control in controls):
        return None  # It may have been abandoned.
    injects = controls[0].injects
    earlier = [control for control in reversed(well.controls) if control.injects == injects]
    for control in sorted(controls, key=lambda control: not control.is_open) + earlier:
        if mode := _mode(control):
            break
    else:
        return None
    target = control.targets[mode]
    table: dict[str, Any] = {"injects": injects}
    if mode == "BHP":
        low, high = (0.9 * target, target) if injects else (target, 1.1 * target)
        return table | {
            "mode": mode,
            "min": number(low),
            "max": number(high),
            "initial": number(target),
        }
    table |= {"mode": mode, "min": "0", "max": number(2 * target), "initial": number(target)}
    limits = [c.targets["BHP"] for c in controls if c.targets.get("BHP")]
    if limits:
        return table | {"bhp_limit": number(limits[0])}
    equil = deck.find("SOLUTION", "EQUIL")
    if equil and (pressures := [equil.number(record, 1, 0) for record in equil.records if record]):
        table["guessed_limit"] = number(round(median(pressures) * (1.5 if injects else 0.3)) or 1)
    return table


def _mode(control: Control) -> str | None:
    modes = INJECTOR_MODES if control.injects else PRODUCER_MODES
    rates = [mode for mode in modes if mode != "BHP" or control.mode not in modes]
    candidates = [control.mode] * (control.mode in modes) + rates
    return next((mode for mode in candidates if control.targets.get(mode, 0) > 0), None)


def _grouped(guesses: dict[str, Any], names: list[str]) -> list[tuple[str, list[str], Any]]:
    """One table for wells that are alike and share a prefix that no other well has."""
    alike: dict[str, list[str]] = {}
    for name, guess in guesses.items():
        alike.setdefault(repr(guess), []).append(name)
    groups = []
    for members in alike.values():
        prefix = os.path.commonprefix(members)  # noqa: RUF071 - these are names, not paths
        covered = [name for name in names if name.startswith(prefix)]
        if len(members) > 1 and covered == members and not re.search(r"[*?\[]", prefix):
            groups.append((_quoted(f"{prefix}*"), members, guesses[members[0]]))
        else:
            groups += [(_quoted(name), [name], guesses[name]) for name in members]
    return groups


def _path_from(folder: Path, path: Path) -> str:
    """Relative where the two lie close, so that they can be moved together."""
    relative = os.path.relpath(path.parent.resolve() / path.name, folder)
    return str(path) if relative.startswith("../../../") else relative


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)  # A JSON string is a valid TOML string.
