"""The groups of a restart file, with their controls as Flow reads them from it."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from pipeline.deck.keywords import Keyword, Record, compose

# Positions in INTEHEAD.
_MOST_CHILDREN, _MOST_GROUPS, _WORDS_PER_ACTION_LINE = 19, 20, 158
# Positions in a group's part of IGRP, after its children, and of SGRP.
_GUIDE, _ACTION, _MODE, _PARENT, _VOIDAGE_GROUP = 6, 7, 10, 28, 89
_SURFACE_RATES, _RESERVOIR_RATE = slice(6, 10), 35
_INJECTION = {"WATER": (19, 15), "GAS": (24, 20)}
"""Where the mode is, with the kind of guide rate after it, and the four limits and guide rate."""

_PRODUCTION_MODES = {1: "ORAT", 2: "WRAT", 3: "GRAT", 4: "LRAT", 5: "RESV"}
_INJECTION_MODES = {1: "RATE", 2: "RESV", 3: "REIN", 4: "VREP"}
_INJECTION_GUIDES = {1: "RATE", 2: "RESV", 3: "VOID", 4: "NETV"}
_UDQ_KEYWORDS = {17: "GCONINJE", 18: "GCONINJE", 19: "GCONPROD", 20: "GCONPROD"}
"""By the last two digits of a code in IUAD."""
_ITEMS_PER_UDQ_USE = 5
UNSET = 1e19


@dataclass(frozen=True)
class StoredGroups:
    names: tuple[str, ...]
    """In the file's order, in which a well refers to its group. Spare places are empty."""
    parents: dict[str, str]
    controls: tuple[Keyword, ...]
    """The GCONPROD and GCONINJE that say what is in force."""
    in_actions: tuple[Keyword, ...]
    """Those that the file's actions carry out."""
    with_udqs: frozenset[str]
    """The keywords of which some item is a UDQ, of which `controls` has just the last value."""
    guided: frozenset[str]
    """The groups that had a guide rate for production, whose number the file does not hold."""


def read_groups(arrays: dict[str, Any], place: str) -> StoredGroups:
    if not {"ZGRP", "IGRP", "SGRP"} <= arrays.keys():
        return StoredGroups((), {}, (), (), frozenset(), frozenset())
    head = arrays["INTEHEAD"]
    count = int(head[_MOST_GROUPS])
    names = np.char.strip(arrays["ZGRP"].astype(str)).reshape(count, -1)[:, 0].tolist()
    all_integers = arrays["IGRP"].reshape(count, -1)[:, head[_MOST_CHILDREN] :].tolist()
    all_reals = as_typed(arrays["SGRP"]).reshape(count, -1).tolist()
    parents, controls, guided = {}, [], set()
    for name, integers, reals in zip(names, all_integers, all_reals, strict=True):
        if not name:
            continue
        if integers[_PARENT] > 0:
            parents[name] = names[integers[_PARENT] - 1]
        if integers[_GUIDE]:
            guided.add(name)
        if record := _production(integers, reals):
            controls.append(compose("GCONPROD", [[f"'{name}'", *record]], place))
        voidage = integers[_VOIDAGE_GROUP] if len(integers) > _VOIDAGE_GROUP else 0
        replaces = names[voidage - 1] if 0 < voidage <= count else name
        for phase in _INJECTION:
            if record := _injection(phase, integers, reals):
                record += [None, None if replaces in (name, "") else f"'{replaces}'"]
                controls.append(compose("GCONINJE", [[f"'{name}'", phase, *record]], place))
    codes = arrays["IUAD"][::_ITEMS_PER_UDQ_USE].tolist() if "IUAD" in arrays else []
    with_udqs = frozenset(_UDQ_KEYWORDS[c % 100] for c in codes if c % 100 in _UDQ_KEYWORDS)
    in_actions = _in_actions(arrays, place)
    return StoredGroups(
        tuple(names), parents, tuple(controls), in_actions, with_udqs, frozenset(guided)
    )


def as_typed(singles: Any) -> Any:
    """By way of text, a single-precision 0.1 becomes 0.1 again."""
    return singles.astype(str).astype(float)


def _limit(value: float) -> str | None:
    return f"{value:.10g}" if 0 <= value < UNSET else None


def _production(integers: list[int], reals: list[float]) -> Record:
    """The file has one action for all rates, in which shutting wells has become cutting back."""
    mode = _PRODUCTION_MODES.get(integers[_MODE])
    rates = list(map(_limit, reals[_SURFACE_RATES]))
    # Versions of Flow that do not store this limit leave a zero in its place.
    reservoir = _limit(reals[_RESERVOIR_RATE]) if reals[_RESERVOIR_RATE] else None
    if not (mode or reservoir or any(rates)):
        return []
    action = "RATE" if integers[_ACTION] > 0 else "NONE"
    return [mode or "NONE", *rates, action, *[None] * 6, reservoir]


def _injection(phase: str, integers: list[int], reals: list[float]) -> Record:
    mode_at, first = _INJECTION[phase]
    mode = _INJECTION_MODES.get(integers[mode_at])
    guide = _INJECTION_GUIDES.get(integers[mode_at + 1])
    *limits, guide_rate = map(_limit, reals[first : first + 5])
    if not (mode or guide or any(limits)):
        return []
    return [mode or "NONE", *limits, None, guide and guide_rate, guide]


def _in_actions(arrays: dict[str, Any], place: str) -> tuple[Keyword, ...]:
    """ZLACT has the lines of every action, cut into words of eight characters."""
    if "ZLACT" not in arrays:
        return ()
    words = [text.ljust(8) for text in arrays["ZLACT"].astype(str).tolist()]
    each = max(int(arrays["INTEHEAD"][_WORDS_PER_ACTION_LINE]), 1)
    lines = ["".join(words[at : at + each]).strip() for at in range(0, len(words), each)]
    return tuple(
        Keyword(line, "\n".join(lines[at : lines.index("/", at) + 1]) + "\n", place)
        for at, line in enumerate(lines)
        if line in ("GCONPROD", "GCONINJE") and "/" in lines[at:]
    )
