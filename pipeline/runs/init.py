"""`wellopt init`: a first study for the user's own deck."""

import json
import os
from collections.abc import Sequence
from datetime import timedelta
from pathlib import Path

from pipeline.deck.history import history_end
from pipeline.deck.schedule import Schedule
from pipeline.deck.source import read_deck
from pipeline.deck.units import units_of
from pipeline.errors import InputError
from pipeline.evaluation.coarse_model import LARGE_DECK
from pipeline.files import write_atomically
from pipeline.plan.values import number
from pipeline.problem.ensemble_files import is_pattern
from pipeline.problem.offers import Offer, offers_for
from pipeline.problem.problem import MAX_VARIABLES
from pipeline.resources import template
from pipeline.runs.init_decks import find_decks

_FORECAST = timedelta(days=3650)
_SHORTEST_HORIZON = timedelta(days=2)
_CELLS_IN_ALL, _CEILINGS = 1_000_000, (16, 1000)
"""For each realisation, the ceiling is runs of so many cells together, within these limits."""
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


def write_study(source: Path | Sequence[Path], out: Path) -> None:
    """`source` is a deck, or an ensemble's decks, pattern or folder."""
    if out.exists():
        raise InputError(f"{out}: exists and would be overwritten. Give another with --out.")
    decks, patterns = find_decks([source] if isinstance(source, Path) else source)
    deck = read_deck(deck_path := decks[0])
    units, schedule = units_of(deck), Schedule(deck)
    timeline = schedule.timeline
    start, end = history_end(deck, timeline, schedule.wells.values()), timeline[-1].time
    if end_is_guess := end - start < _SHORTEST_HORIZON:
        end = start + _FORECAST
    offers, reasons = offers_for(schedule, start, end)
    left_out = {
        reason: ", ".join(name for name in reasons if reasons[name] == reason)
        for reason in reasons.values()
    }
    if not offers:
        causes = "".join(f" {names}: {reason}." for reason, names in left_out.items())
        raise InputError(f"{deck_path}: its SCHEDULE gives no well a target to start from.{causes}")
    prices = _PRICES.get(units.name, _PRICES["METRIC"])
    text = template("study.toml.j2").render(
        deck=_quoted(_path_from(out.parent.resolve(), deck_path.absolute())),
        patterns=[_quoted(_path_from(out.parent.resolve(), one.absolute())) for one in patterns],
        realizations=len(decks),
        units=units,
        start=start,
        end=end.isoformat().removesuffix("T00:00:00"),
        end_is_guess=end_is_guess,
        groups=_grouped(offers, list(schedule.wells)),
        left_out=left_out,
        prices={key: price for key, price in prices.items() if "gas" not in key or deck.has("GAS")},
        max_steps=next((n for n in (8, 4) if n * len(offers) <= MAX_VARIABLES), 2),
        is_large=(is_large := deck.cell_count >= LARGE_DECK),
        budget=500 if is_large else 300,
        ceiling=len(decks) * min(max(_CELLS_IN_ALL // deck.cell_count, _CEILINGS[0]), _CEILINGS[1]),
        number=number,
    )
    write_atomically(out, text)


def _grouped(offers: dict[str, Offer], names: list[str]) -> list[tuple[str, list[str], Offer]]:
    """One table for wells that are alike and share a prefix that no other well has."""
    alike: dict[Offer, list[str]] = {}
    for name, offer in offers.items():
        alike.setdefault(offer, []).append(name)
    groups = []
    for members in alike.values():
        prefix = os.path.commonprefix(members)  # noqa: RUF071 - these are names, not paths
        covered = [name for name in names if name.startswith(prefix)]
        if len(members) > 1 and covered == members and not is_pattern(prefix):
            groups.append((_quoted(f"{prefix}*"), members, offers[members[0]]))
        else:
            groups += [(_quoted(name), [name], offers[name]) for name in members]
    return groups


def _path_from(folder: Path, path: Path) -> str:
    """Relative where the two lie close, so that they can be moved together."""
    relative = os.path.relpath(path.parent.resolve() / path.name, folder)
    return str(path) if relative.startswith("../../../") else relative


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)  # A JSON string is a valid TOML string.
