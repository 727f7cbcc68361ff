"""Which decks `wellopt init` is meant to take: one, those of a pattern, or an ensemble's."""

import glob
import re
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path

from pipeline.deck.source import read_deck
from pipeline.deck.timeline import read_timeline
from pipeline.errors import InputError
from pipeline.problem.ensemble_files import ERT_FOLDER, is_pattern, matches

_DEPTH = 5


def find_decks(given: Sequence[Path]) -> tuple[list[Path], list[Path]]:
    """The decks, and the patterns that stand for them in a study: none for a single deck."""
    first = given[0]
    if len(given) == 1 and not first.is_dir() and (first.exists() or not is_pattern(str(first))):
        return [first], []
    patterns = [pattern for path in given for pattern in _patterns(path)]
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
        return decks, patterns
    # An ensemble often has several iterations, and a history beside its forecast.
    most = max(map(len, families.values()))
    large = [family for family, members in families.items() if 2 * len(members) > most]
    chosen = max(reversed(large), key=lambda family: _last_date(families[family][0]))
    is_whole = first.is_dir() or len(matches(str(chosen), Path())) == len(families[chosen])
    return families[chosen], [chosen] if is_whole else list(map(_literal, families[chosen]))


def _literal(path: Path) -> Path:
    return Path(glob.escape(str(path)))


def _patterns(path: Path) -> list[Path]:
    if not path.is_dir():
        return [_literal(path) if path.exists() else path]
    inside = ("*/" * depth + "*.[Dd][Aa][Tt][Aa]" for depth in range(_DEPTH))
    return [_literal(path) / "reali[sz]ation-*" / ending for ending in inside]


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
        return _literal(deck)
    number = rf"(?<!\d)0*{int(folder[1])}(?=\D*$)"
    parts = (
        re.sub(number, "*", glob.escape(part))
        if part in (folder[0], deck.name)
        else glob.escape(part)
        for part in deck.parts
    )
    return Path(*parts)


def _last_date(deck: Path) -> datetime:
    try:
        return read_timeline(read_deck(deck))[-1].time
    except InputError:
        return datetime.min
