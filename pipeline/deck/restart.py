"""What a deck that starts from a restart file takes from that file."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import resfo

from pipeline.deck.control import RATES, Control, Value
from pipeline.deck.keywords import Record
from pipeline.deck.restart_groups import UNSET, StoredGroups, as_typed, read_groups
from pipeline.errors import InputError

_ARRAYS = (
    *("INTEHEAD", "DOUBHEAD", "IWEL", "SWEL", "ZWEL", "ZWLS", "ICON"),
    *("IGRP", "SGRP", "ZGRP", "IACT", "ZLACT", "IUAD"),
)
# Positions in INTEHEAD, and in a well's parts of IWEL and of SWEL.
_WELL_COUNT, _ITEMS_PER_CONNECTION, _LISTS_PER_WELL = 16, 32, 168
_CONNECTIONS, _TYPE, _MODE, _STATUS, _TABLE, _WORKOVER, _HISTORY_MODE = 4, 6, 7, 10, 11, 14, 49
_GROUP = 5
_CELL, _IS_OPEN, _COMPLETION = slice(1, 4), 5, 12
"""Positions in a connection's part of ICON."""
_ITEMS = {"ORAT": 0, "WRAT": 1, "GRAT": 2, "LRAT": 3, "RESV": 4, "THP": 5, "BHP": 6, "LIFT": 10}
_ECONOMIC_LIMITS = slice(12, 17)
_TEST_REASONS, _TESTS_LEFT, _TEST_INTERVAL, _TEST_START_UP = 40, 45, 32, 39

_INJECTS = {2: "oil", 3: "water", 4: "gas"}
_INJECTED = {"oil": "ORAT", "water": "WRAT", "gas": "GRAT"}
_MODES = {-1: "GRUP", 1: "ORAT", 2: "WRAT", 3: "GRAT", 4: "LRAT", 5: "RESV", 6: "THP", 7: "BHP"}
_STATUSES = {0: "STOP", 1: "OPEN", 3: "AUTO"}
_REASONS = {2: "P", 3: "E", 5: "G", 7: "D", 11: "C"}
"""The file has the product of those that apply."""
_WORKOVERS = {1: "CON", 2: "+CON", 3: "WELL", 6: "PLUG"}


@dataclass(frozen=True)
class StoredWell:
    cell: tuple[int, int]
    connections: tuple[tuple[int, int, int], ...]
    control: Control
    economic_limits: Record
    """As the items of WECON after the well's name; empty if there are none."""
    group: str
    tests: Record
    """As those of WTEST."""
    completions: tuple[tuple[int, bool], ...]
    """For each of `connections`, the number of its completion and whether it is open."""


@dataclass(frozen=True)
class Restart:
    day: float
    """From the deck's START."""
    wells: dict[str, StoredWell]
    lists: dict[str, list[str]]
    has_actions: bool
    has_udq_items: bool
    """Whether some control is a UDQ, of which `wells` has just the last value."""
    groups: StoredGroups


def restart_suffix(step: int, unified: bool, formatted: bool) -> str:
    if unified:
        return ".FUNRST" if formatted else ".UNRST"
    return f".{'F' if formatted else 'X'}{step:04}"


def read_restart(path: Path, step: int) -> Restart:
    arrays: dict[str, Any] = {}
    current = step  # A file of one step has no SEQNUM.
    try:
        for entry in resfo.lazy_read(path):
            name = entry.read_keyword().strip()
            if name == "SEQNUM":
                current = int(entry.read_array()[0])  # type: ignore[index]
            elif current == step and name in _ARRAYS:
                arrays.setdefault(name, entry.read_array())
        if not {"INTEHEAD", "DOUBHEAD"} <= arrays.keys():
            raise InputError(f"{path}: does not hold report step {step}, which RESTART asks for.")
        groups = read_groups(arrays, str(path))
        wells = _wells(arrays, groups.names)
        lists = _lists(arrays, list(wells))
    except (ValueError, LookupError, OSError, resfo.ResfoParsingError) as error:
        raise InputError(f"{path}: is not a readable restart file: {error}") from None
    day = float(arrays["DOUBHEAD"][0])
    return Restart(day, wells, lists, "IACT" in arrays, "IUAD" in arrays, groups)


def _wells(arrays: dict[str, Any], groups: tuple[str, ...]) -> dict[str, StoredWell]:
    if not (count := int(arrays["INTEHEAD"][_WELL_COUNT]) if "ZWEL" in arrays else 0):
        return {}
    names = np.char.strip(arrays["ZWEL"].astype(str)).reshape(count, -1)[:, 0].tolist()
    integers = arrays["IWEL"].reshape(count, -1).tolist()
    reals = as_typed(arrays["SWEL"]).reshape(count, -1).tolist()
    width = max(int(arrays["INTEHEAD"][_ITEMS_PER_CONNECTION]), _COMPLETION + 1)
    connections = arrays.get("ICON", np.empty(0)).reshape(count, -1, width).tolist()
    by_number = dict(enumerate(groups, start=1))
    parents = [by_number.get(own[_GROUP], "") for own in integers]
    return dict(zip(names, map(_well, integers, reals, connections, parents), strict=True))


def _well(
    integers: list[int], reals: list[float], connections: list[list[int]], group: str
) -> StoredWell:
    injects, observed = _INJECTS.get(integers[_TYPE]), integers[_HISTORY_MODE] != 0
    values: dict[str, Value] = {
        name: reals[at] if abs(reals[at]) < UNSET and (reals[at] or name in RATES) else None
        for name, at in _ITEMS.items()
    }
    values["VFP"] = float(integers[_TABLE]) or None
    mode = _MODES.get(integers[_HISTORY_MODE if observed else _MODE], "BHP")
    if injects:
        values["RATE"] = values[_INJECTED[injects]]
        mode = "RATE" if mode == _INJECTED[injects] else mode
    status = _STATUSES.get(integers[_STATUS], "SHUT")
    control = replace(Control(injects, status, mode).setting(values), observed=observed)
    limits: Record = [
        str(limit) if 0 < limit < UNSET else None for limit in reals[_ECONOMIC_LIMITS]
    ]
    limits = [*limits, _WORKOVERS.get(integers[_WORKOVER])] if any(limits) else []
    own = connections[: integers[_CONNECTIONS]]
    return StoredWell(
        (integers[0], integers[1]),
        tuple((i, j, k) for i, j, k in (one[_CELL] for one in own)),
        *(control, limits, group, _tests(integers, reals)),
        tuple((one[_COMPLETION], one[_IS_OPEN] > 0) for one in own),
    )


def _tests(integers: list[int], reals: list[float]) -> Record:
    if (product := integers[_TEST_REASONS]) < min(_REASONS):
        return []
    reasons = "".join(reason for prime, reason in _REASONS.items() if product % prime == 0)
    count = max(integers[_TESTS_LEFT] - 1, 0)
    return [str(reals[_TEST_INTERVAL]), f"'{reasons}'", str(count), str(reals[_TEST_START_UP])]


def _lists(arrays: dict[str, Any], wells: list[str]) -> dict[str, list[str]]:
    lists: dict[str, list[str]] = {}
    if "ZWLS" in arrays:
        each = max(int(arrays["INTEHEAD"][_LISTS_PER_WELL]), 1)
        for at, name in enumerate(arrays["ZWLS"].astype(str)[: each * len(wells)].tolist()):
            if name.strip():
                lists.setdefault(name.strip(), []).append(wells[at // each])
    return lists
