"""`wellopt init`: a first study for the user's own deck."""

import json
import logging
import os
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path

from pipeline.deck.history import history_end
from pipeline.deck.keywords import OUTPUT
from pipeline.deck.schedule import Schedule
from pipeline.deck.units import units_of
from pipeline.errors import InputError
from pipeline.evaluation.coarse_model import LARGE_DECK
from pipeline.files import write_atomically
from pipeline.plan.values import number
from pipeline.problem.build import build_problem
from pipeline.problem.ensemble_files import is_pattern
from pipeline.problem.initial_pressure import initial_pressure
from pipeline.problem.problem import MAX_VARIABLES
from pipeline.problem.suggested_controls import Suggestion, suggest_controls
from pipeline.problem.suggested_water_cuts import WaterCutRange, suggest_water_cuts
from pipeline.resources import template
from pipeline.runs.init_decks import ChosenDecks, choose_decks
from pipeline.study.load import load_study
from pipeline.study.search import MAX_REPORT_STEPS

_FORECAST = timedelta(days=3650)
_REPORT_STEPS = 32
_MAX_STEPS = (8, 4, 2)
"""The first that keeps the study within its limit on variables is taken."""
_SHORTEST_HORIZON = timedelta(days=2)
_CELLS_IN_ALL, _CEILINGS = 1_000_000, (10, 1000)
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

log = logging.getLogger("wellopt")


@dataclass(frozen=True)
class _WellTable:
    """What a study says of a well. It has at least one of the two."""

    target: Suggestion | None
    water_cuts: WaterCutRange | None


def write_study(source: Path | Sequence[Path], out: Path) -> None:
    """`source` is a deck, or an ensemble's decks, pattern or folder."""
    if out.exists():
        raise InputError(f"{out}: exists and would be overwritten. Give another with --out.")
    chosen = choose_decks([source] if isinstance(source, Path) else source)
    for note in chosen.notes:
        log.warning("%s", _one_line(note))
    write_atomically(out, _study_text(chosen, out.parent.resolve()))
    try:
        study = load_study(out)
        build_problem(study).require_variables(study.file.optimizer.scales[-1])
    except InputError as error:
        log.warning("Warning: the study needs a change before it can run: %s", error)


def _study_text(chosen: ChosenDecks, folder: Path) -> str:
    decks, schedules = chosen.decks, chosen.schedules
    deck, units, pressure = decks[0], units_of(decks[0]), initial_pressure(decks[0])
    start, end, why_end = _horizon(schedules)
    suggestions, reasons = suggest_controls(schedules, start, end, pressure)
    left_out = _names_by_reason(reasons)
    if not suggestions:
        causes = "".join(f" {names}: {reason}." for reason, names in left_out.items())
        raise InputError(f"{deck.path}: its SCHEDULE gives no well a target to start from.{causes}")
    gas_wells = [name for name, one in suggestions.items() if one.mode == "GRAT"]
    water_cuts, unlimited = suggest_water_cuts(schedules, start, end, gas_wells)
    if _MAX_STEPS[-1] * len(suggestions) + len(water_cuts) > MAX_VARIABLES:
        unlimited |= dict.fromkeys(water_cuts, f"a study has at most {MAX_VARIABLES:,} variables")
        water_cuts = {}
    most_steps = (MAX_VARIABLES - len(water_cuts)) / len(suggestions)
    tables = {
        name: _WellTable(suggestions.get(name), water_cuts.get(name))
        for name in schedules[0].wells
        if name in suggestions or name in water_cuts
    }
    prices = _PRICES.get(units.name, _PRICES["METRIC"])
    return template("study.toml.j2").render(
        deck=_quoted(_path_from(folder, deck.path.absolute())),
        patterns=[_quoted(_path_from(folder, one.absolute())) for one in chosen.patterns],
        realizations=len(decks),
        units=units,
        start=start,
        end=end.isoformat().removesuffix("T00:00:00"),
        why_end=why_end,
        report_steps=_REPORT_STEPS,
        notes=chosen.notes,
        pressure=pressure,
        groups=_grouped(tables, list(schedules[0].wells)),
        left_out=left_out,
        unlimited=_names_by_reason(unlimited),
        prices={key: price for key, price in prices.items() if "gas" not in key or deck.has("GAS")},
        max_steps=next((n for n in _MAX_STEPS if n <= most_steps), _MAX_STEPS[-1]),
        is_large=(is_large := deck.cell_count >= LARGE_DECK),
        budget=500 if is_large else 300,
        ceiling=len(decks) * min(max(_CELLS_IN_ALL // deck.cell_count, _CEILINGS[0]), _CEILINGS[1]),
        number=number,
        one_line=_one_line,
    )


def _horizon(schedules: Sequence[Schedule]) -> tuple[datetime, datetime, str]:
    """Its start, its end, and where that end comes from."""
    first = schedules[0]
    start = history_end(first.deck, first.timeline, first.wells.values())
    end = first.timeline[-1].time
    if end - start < _SHORTEST_HORIZON:
        return start, start + _FORECAST, "GUESS: ten years"
    events = {
        block.time
        for schedule in schedules
        for block in schedule.timeline
        if start < block.time < end and not all(OUTPUT.fullmatch(k.name) for k in block.keywords)
    }
    if len(events) > (room := MAX_REPORT_STEPS - _REPORT_STEPS):
        why = f"GUESS: up to {end.date()}, the deck has more events than a study can hold"
        return start, sorted(events)[room], why
    return start, end, "the deck's last date"


def _names_by_reason(reasons: dict[str, str]) -> dict[str, str]:
    return {
        reason: ", ".join(name for name in reasons if reasons[name] == reason)
        for reason in reasons.values()
    }


def _grouped(
    tables: dict[str, _WellTable], names: list[str]
) -> list[tuple[str, list[str], _WellTable]]:
    """One table for wells that are alike and share a prefix that no other well has."""
    alike: dict[_WellTable, list[str]] = {}
    for name, table in tables.items():
        alike.setdefault(table, []).append(name)
    groups = []
    for table, members in alike.items():
        prefix = os.path.commonprefix(members)  # noqa: RUF071 - these are names, not paths
        covered = [name for name in names if name.startswith(prefix)]
        if len(members) > 1 and covered == members and not is_pattern(prefix):
            groups.append((_quoted(f"{prefix}*"), members, table))
        else:
            groups += [(_quoted(name), [name], table) for name in members]
    return groups


def _path_from(folder: Path, path: Path) -> str:
    """Relative where the two lie close, so that they can be moved together."""
    relative = os.path.relpath(path.parent.resolve() / path.name, folder)
    return str(path) if relative.startswith("../../../") else relative


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)  # A JSON string is a valid TOML string.


def _one_line(text: str) -> str:
    """A line break in a file's name would end a comment, and begin a key."""
    return "".join(character if character.isprintable() else " " for character in text)
