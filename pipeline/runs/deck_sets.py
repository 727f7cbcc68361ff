"""The sets of decks in an ensemble's folder: its iterations, histories and forecasts."""

import glob
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from pipeline.errors import InputError
from pipeline.problem.ensemble_files import ERT_FOLDER, matches

_DEPTH = 5


@dataclass(frozen=True)
class DeckSet:
    """Decks that stand for the same model, one in each realisation."""

    decks: list[Path]
    patterns: list[Path]
    """They match these decks and no others."""


def find_deck_sets(given: Sequence[Path]) -> list[DeckSet]:
    """Among the `given` folders, patterns and decks."""
    first = given[0]
    patterns = [pattern for path in dict.fromkeys(given) for pattern in _patterns(path)]
    decks = [Path(name) for pattern in patterns for name in matches(str(pattern), Path())]
    if not decks:
        what = (
            "holds no realization-N folder with a .DATA file"
            if first.is_dir()
            else "matches nothing"
        )
        raise InputError(f"{first}: {what}.")
    families = _families(decks, any_number=first.is_dir())
    if all(len(members) == 1 for members in families.values()) and not first.is_dir():
        return [DeckSet(decks, patterns)]
    sets = []
    for pattern, members in families.items():
        is_whole = len(matches(str(pattern), Path())) == len(members)
        sets.append(DeckSet(members, [pattern] if is_whole else list(map(literal, members))))
    return sets


def literal(path: Path) -> Path:
    """The pattern that matches just this path."""
    return Path(glob.escape(str(path)))


def _patterns(path: Path) -> list[Path]:
    if not path.is_dir():
        return [literal(path) if path.exists() else path]
    inside = ("*/" * depth + "*.[Dd][Aa][Tt][Aa]" for depth in range(_DEPTH))
    return [literal(path) / "reali[sz]ation-*" / ending for ending in inside]


def _families(decks: list[Path], any_number: bool) -> dict[Path, list[Path]]:
    """By pattern. A name such as CASE_1 only seems to hold its number in realization-1."""
    patterns = dict.fromkeys(map(_family, decks))
    found = {one: [deck for deck in decks if deck.match(str(one))] for one in patterns}
    for own in patterns if any_number else ():  # A deck's number need not be its folder's.
        loose = own.with_name(re.sub(r"[\d*]+", "*", own.name))
        members = [deck for deck in decks if deck.match(str(loose))]
        if members not in found.values() and len({one.parent for one in members}) == len(members):
            found[loose] = members
    return {
        pattern: members
        for pattern, members in found.items()
        if not any(set(members) < set(others) for others in found.values())
    }


def _family(deck: Path) -> Path:
    """The pattern for this deck in every realisation."""
    folder = next(filter(None, map(ERT_FOLDER.fullmatch, deck.parts)), None)
    if folder is None:
        return literal(deck)
    number = rf"(?<!\d)0*{int(folder[1])}(?=\D*$)"
    parts = (
        re.sub(number, "*", glob.escape(part))
        if part in (folder[0], deck.name)
        else glob.escape(part)
        for part in deck.parts
    )
    return Path(*parts)
