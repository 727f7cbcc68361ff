"""A deck with its include files followed, as one list of keywords for each section."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Protocol

from pipeline.deck.inputs import READ_BY_US, InputFile, Inputs
from pipeline.deck.keywords import FILE_KEYWORDS, SECTIONS, Keyword, compose, numeric, word
from pipeline.deck.restart import Restart, restart_suffix
from pipeline.errors import InputError
from pipeline.files import find_path

MAX_INCLUDE_DEPTH = 32
MAX_INCLUDES = 20_000
INCLUDE_FOLDER = "include"

if TYPE_CHECKING:
    from pipeline.deck.case import Case

_PROPERTY_SECTIONS = ("GRID", "EDIT", "PROPS", "REGIONS", "SOLUTION")
_LARGE_ARRAY = 1_000_000
"""Characters from which an array becomes a file of its own, for realisations to share."""


class KnownHistory(Protocol):
    def continued_by(self, case: "Case") -> "Case":
        """`case`, beginning where the history ends."""


@dataclass
class Deck:
    """One realisation's keywords, as the user wrote them or as wellopt has changed them."""

    path: Path
    sections: dict[str, list[Keyword]] = field(default_factory=lambda: {"": []})
    """Each list begins with the section's own keyword; "" holds what precedes RUNSPEC."""
    attached: dict[str, InputFile] = field(default_factory=dict)
    """Files that stay files, by the name under which the keywords now refer to them."""
    hashes: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of every file that was read, by path."""
    restart: Restart | None = None
    coarse: bool = False
    """Whether it is a coarse model of the deck at `path`."""
    history: "KnownHistory | None" = None
    """What a coarse model starts from, in place of simulating its history."""
    variables: Mapping[str, Any] = field(default_factory=dict)
    replacements: Mapping[str, Path] = field(default_factory=dict)
    inputs: Inputs = field(default_factory=Inputs, compare=False, repr=False)
    """All three as `read_deck` was given them."""

    @property
    def cell_count(self) -> int:
        """Inactive cells too."""
        dimens = self.find("RUNSPEC", "DIMENS")
        sizes = dimens.records[0] if dimens and dimens.records else []
        return math.prod(int(numeric(sizes, axis) or 1) for axis in range(3))

    def find(self, section: str, name: str) -> Keyword | None:
        return next((k for k in reversed(self.sections.get(section, [])) if k.name == name), None)

    def has(self, flag: str) -> bool:
        return self.find("RUNSPEC", flag) is not None

    def with_variables(self, variables: Mapping[str, Any]) -> "Deck":
        """The user's deck, read again with other values for some of its templates' variables."""
        if (merged := {**self.variables, **variables}) == self.variables:
            return self
        return read_deck(self.path, merged, self.replacements, self.inputs.branch())

    def with_keyword(self, section: str, old: Keyword, *new: Keyword) -> "Deck":
        """A copy in which `new` take the place of `old`, which is one of that section's."""
        own = self.sections[section]
        at = next(at for at, keyword in enumerate(own) if keyword is old)
        return replace(self, sections=self.sections | {section: [*own[:at], *new, *own[at + 1 :]]})

    def differs_in(self, other: "Deck") -> list[str]:
        """The sections whose text is not that of `other`."""

        def texts(deck: Deck, name: str) -> list[str]:
            return [keyword.text for keyword in deck.sections.get(name, [])]

        return [name for name in SECTIONS if texts(self, name) != texts(other, name)]


def read_deck(
    path: Path,
    variables: Mapping[str, Any] | None = None,
    replacements: Mapping[str, Path] | None = None,
    inputs: Inputs | None = None,
) -> Deck:
    """`replacements` swaps include files, named as the deck names them, for others."""
    reader = _Reader(path, variables or {}, replacements or {}, inputs or Inputs())
    reader.follow(path, ())
    for section in ("RUNSPEC", "GRID", "PROPS", "SOLUTION", "SCHEDULE"):
        if section not in reader.deck.sections:
            raise InputError(f"{path}: the deck has no {section} section.")
    for name in reader.replacements.keys() - reader.replaced:
        raise InputError(
            f"{path}: the deck includes no file {name!r} for a realisation to replace."
        )
    return reader.deck


class _Reader:
    def __init__(
        self,
        path: Path,
        variables: Mapping[str, Any],
        replacements: Mapping[str, Path],
        inputs: Inputs,
    ) -> None:
        self.inputs = inputs
        self.deck = Deck(path, variables=variables, replacements=replacements, inputs=inputs)
        self.variables = variables
        self.replacements = replacements
        self.replaced: set[str] = set()
        self.aliases: dict[str, str] = {}
        self.section = ""
        self.includes = 0
        self.ended = False

    def noted(self, path: Path) -> InputFile:
        file = self.inputs.file(path)
        self.deck.hashes[str(file.path)] = file.sha256
        return file

    def follow(self, path: Path, parents: tuple[Path, ...]) -> None:
        self.noted(path)
        for keyword in self.inputs.keywords(path, self.variables):
            self.ended = self.ended or keyword.name == "END"
            if self.ended or keyword.name == "ENDINC":
                return
            self._take(keyword, (*parents, path))

    def _take(self, keyword: Keyword, chain: tuple[Path, ...]) -> None:
        if keyword.name in SECTIONS:
            self.section = keyword.name
        elif keyword.name == "PATHS":
            for record in keyword.records:
                self.aliases.setdefault(word(record, 0), word(record, 1))  # The first wins in Flow.
            return
        elif keyword.name in ("PYACTION", "PYINPUT"):
            raise keyword.error("Python in a deck is not supported: its inputs cannot be tracked.")
        elif keyword.name == "INCLUDE":
            return self._include(keyword, chain)
        elif keyword.name == "RESTART":
            keyword = self._restart(keyword, chain[-1])
        elif keyword.name in FILE_KEYWORDS:
            written, rest = keyword.file_and_rest()
            endings = ("", ".EGRID", ".FEGRID") if keyword.name == "GDFILE" else ("",)
            path = self._locate(keyword, written, chain[-1], endings)
            attached = self._attach(self.noted(path), path.name)
            keyword = compose(keyword.name, [[f"'{attached}'", *rest]], keyword.place)
        elif self.section in _PROPERTY_SECTIONS and _is_large_array(keyword):
            keyword = self._included(self.inputs.excerpt(chain[-1], keyword), keyword.name, keyword)
        self.deck.sections.setdefault(self.section, []).append(keyword)

    def _include(self, keyword: Keyword, chain: tuple[Path, ...]) -> None:
        path = self._locate(keyword, keyword.file_and_rest()[0], chain[-1])
        self.includes += 1
        if any(path.samefile(parent) for parent in chain):
            cycle = " -> ".join(file.name for file in (*chain, path))
            raise keyword.error(f"the files include each other in a cycle: {cycle}.")
        if len(chain) > MAX_INCLUDE_DEPTH:
            raise keyword.error(f"include files are nested more than {MAX_INCLUDE_DEPTH} deep.")
        if self.includes > MAX_INCLUDES:
            raise keyword.error(f"the deck has more than {MAX_INCLUDES} INCLUDE keywords.")
        if self.section in _PROPERTY_SECTIONS and self.inputs.is_opaque(path):
            self.deck.sections[self.section].append(
                self._included(self.noted(path), path.name, keyword)
            )
        else:
            self.follow(path, chain)

    def _included(self, file: InputFile, name: str, keyword: Keyword) -> Keyword:
        return compose("INCLUDE", [[f"'{self._attach(file, name)}'"]], keyword.place)

    def _restart(self, keyword: Keyword, includer: Path) -> Keyword:
        root, rest = keyword.file_and_rest()
        step = int(keyword.number(rest, 0))
        suffix = restart_suffix(step, self.deck.has("UNIFIN"), self.deck.has("FMTIN"))
        path = self._locate(keyword, root + suffix, includer)
        self.deck.restart = self.inputs.restart(path, step)
        name = self._attach(self.noted(path), f"BASE{suffix}")
        return compose("RESTART", [[f"'{name.removesuffix(suffix)}'", *rest]], keyword.place)

    def _locate(
        self, keyword: Keyword, written: str, includer: Path, endings: tuple[str, ...] = ("",)
    ) -> Path:
        def alias(match: re.Match[str]) -> str:
            if match[1] not in self.aliases:
                raise keyword.error(f"no PATHS keyword defines ${match[1]}.")
            return self.aliases[match[1]]

        name = re.sub(r"\$([\w-]+)", alias, written)
        for original, replacement in self.replacements.items():
            if any(_names_file(original, spelling) for spelling in (written, name)):
                self.replaced.add(original)
                return replacement
        # Flow looks beside the main deck's real file, also for files named in an include file.
        main = self.deck.path
        home = main.resolve().parent if main.is_symlink() else main.parent
        for folder in (home, includer.parent, main.parent):
            for ending in endings:
                if (found := find_path(folder, name + ending)) and found.is_file():
                    return found
        raise keyword.error(f"there is no file {name!r} in {home.resolve()}.")

    def _attach(self, file: InputFile, name: str) -> str:
        attached = f"{file.sha256[:12].upper()}_{re.sub(r'[^A-Za-z0-9_.]', '_', name)[-60:]}"
        self.deck.attached[attached] = file
        return f"{INCLUDE_FOLDER}/{attached}"


def _is_large_array(keyword: Keyword) -> bool:
    large = len(keyword.text) > _LARGE_ARRAY
    return large and keyword.name.isalnum() and not READ_BY_US.fullmatch(keyword.name)


def _names_file(given: str, written: str) -> bool:
    """Whether `given` is the path `written` in a deck, or the last parts of it."""
    ending, whole = (Path(text.replace("\\", "/").casefold()).parts for text in (given, written))
    return whole[-len(ending) :] == ending
