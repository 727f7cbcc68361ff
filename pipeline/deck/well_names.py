"""Which wells a name, a pattern or a well list means at some point of a schedule."""

from collections.abc import Collection
from fnmatch import fnmatchcase

from pipeline.deck.keywords import Record, word


class WellNames:
    def __init__(self) -> None:
        self._known: dict[str, None] = {}
        self.lists: dict[str, list[str]] = {}

    def add(self, name: str) -> None:
        self._known[name] = None

    def matching(self, pattern: str) -> list[str]:
        if pattern in self._known:
            return [pattern]
        if is_list(pattern):
            named = (name for name in self.lists if fnmatchcase(name[1:], pattern[1:]))
            members = {well for name in named for well in self.lists[name]}
            return [name for name in self._known if name in members]
        return [name for name in self._known if fnmatchcase(name, pattern.removeprefix("\\"))]

    def edit_list(self, record: Record) -> None:
        name, operation = word(record, 0), word(record, 1).upper()
        named = [well for at in range(2, len(record)) for well in self.matching(word(record, at))]
        for other in {"MOV": list(self.lists), "DEL": [name]}.get(operation, []):
            self.lists[other] = [well for well in self.lists.get(other, []) if well not in named]
        if operation != "DEL":
            self.lists[name] = ([] if operation == "NEW" else self.lists.get(name, [])) + named


def is_list(pattern: str) -> bool:
    return pattern.startswith("*") and len(pattern) > 1


def matching(pattern: str, names: Collection[str]) -> list[str]:
    """What a study's name or pattern means. Letter case counts only where it has to."""
    if pattern in names:
        return [pattern]
    exact = [name for name in names if fnmatchcase(name, pattern)]
    return exact or [name for name in names if fnmatchcase(name.upper(), pattern.strip().upper())]
