"""A deck with its include files followed, as one list of keywords for each section."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import jinja2
from jinja2.sandbox import SandboxedEnvironment

from pipeline.deck.keywords import FILE_KEYWORDS, SECTIONS, Keyword, compose, scan, word
from pipeline.deck.restart import Restart, read_restart, restart_suffix
from pipeline.errors import InputError
from pipeline.files import find_path, marked_encoding, read_bytes

MAX_INCLUDE_DEPTH = 32
MAX_INCLUDES = 20_000
INCLUDE_FOLDER = "include"

_PROPERTY_SECTIONS = ("GRID", "EDIT", "PROPS", "REGIONS", "SOLUTION")
_NEEDS_READING = re.compile(
    rf"^[ \t]*(?:{'|'.join(FILE_KEYWORDS + SECTIONS)}|PATHS|END|SKIP\d*|INIT|GRIDFILE|RPT\w+"
    r"|SWOF|SWFN|SOF[23]|SGOF|SGFN|SGAS|PVDG|STONE\d?|EQUIL|PYINPUT)\b".encode(),
    re.MULTILINE | re.IGNORECASE,
)


@dataclass(frozen=True)
class InputFile:
    path: Path
    sha256: str

    def edited(self) -> InputError:
        return InputError(f"{self.path}: was edited during the run. Run the command again.")


@dataclass
class Deck:
    path: Path
    sections: dict[str, list[Keyword]] = field(default_factory=lambda: {"": []})
    """Each list begins with the section's own keyword; "" holds what precedes RUNSPEC."""
    attached: dict[str, InputFile] = field(default_factory=dict)
    """Files that stay files, by the name under which the keywords now refer to them."""
    hashes: dict[str, str] = field(default_factory=dict)
    """The SHA-256 of every file that was read, by path."""
    restart: Restart | None = None

    def find(self, section: str, name: str) -> Keyword | None:
        return next((k for k in reversed(self.sections.get(section, [])) if k.name == name), None)

    def has(self, flag: str) -> bool:
        return self.find("RUNSPEC", flag) is not None


def read_deck(
    path: Path,
    variables: Mapping[str, Any] | None = None,
    replacements: Mapping[str, Path] | None = None,
) -> Deck:
    """`replacements` swaps include files, named as the deck names them, for others."""
    reader = _Reader(path, variables or {}, replacements or {})
    reader.follow(path, (), reader.read(path)[0])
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
        self, path: Path, variables: Mapping[str, Any], replacements: Mapping[str, Path]
    ) -> None:
        self.deck = Deck(path)
        self.variables = variables
        self.replacements = replacements
        self.replaced: set[str] = set()
        self.aliases: dict[str, str] = {}
        self.section = ""
        self.includes = 0
        self.ended = False

    def read(self, path: Path) -> tuple[bytes, str]:
        data = read_bytes(path)
        sha256 = self.deck.hashes[str(path.resolve())] = hashlib.sha256(data).hexdigest()
        return data, sha256

    def follow(self, path: Path, parents: tuple[Path, ...], data: bytes) -> None:
        # Undecodable bytes, as in Latin-1 comments, pass through to Flow unchanged.
        encoding = marked_encoding(data) or "utf-8"
        text = data.decode(encoding, "surrogateescape" if "8" in encoding else "replace")
        text = re.sub(r"\r\n?", "\n", text)
        if path.suffix == ".j2":
            text = _render(text, path, self.variables)
        for keyword in scan(text, str(path)):
            self.ended = self.ended or keyword.name == "END"
            if self.ended or keyword.name == "ENDINC":
                return
            self._take(keyword, (*parents, path))

    def _take(self, keyword: Keyword, chain: tuple[Path, ...]) -> None:
        if keyword.name in SECTIONS:
            self.section = keyword.name
        elif keyword.name == "PATHS":
            self.aliases |= {word(record, 0): word(record, 1) for record in keyword.records}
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
            keyword = compose(
                keyword.name, [[f"'{self._attach(path, self.read(path)[1])}'", *rest]]
            )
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
        data, sha256 = self.read(path)
        plain = path.suffix != ".j2" and not marked_encoding(data)
        if plain and self.section in _PROPERTY_SECTIONS and not _NEEDS_READING.search(data):
            attached = compose("INCLUDE", [[f"'{self._attach(path, sha256)}'"]])
            self.deck.sections[self.section].append(attached)
        else:
            self.follow(path, chain, data)

    def _restart(self, keyword: Keyword, includer: Path) -> Keyword:
        root, rest = keyword.file_and_rest()
        step = int(keyword.number(rest, 0))
        suffix = restart_suffix(step, self.deck.has("UNIFIN"), self.deck.has("FMTIN"))
        path = self._locate(keyword, root + suffix, includer)
        self.deck.restart = read_restart(path, step)
        name = self._attach(path, self.read(path)[1], f"BASE{suffix}")
        return compose("RESTART", [[f"'{name.removesuffix(suffix)}'", *rest]])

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
        # Flow looks beside the main deck, also for files named in an include file.
        for folder in (self.deck.path.parent, includer.parent):
            for ending in endings:
                if (found := find_path(folder, name + ending)) and found.is_file():
                    return found
        raise keyword.error(f"there is no file {name!r} in {self.deck.path.parent.resolve()}.")

    def _attach(self, path: Path, sha256: str, name: str | None = None) -> str:
        safe = re.sub(r"[^A-Za-z0-9_.]", "_", name or path.name)[-60:]
        attached = f"{sha256[:12].upper()}_{safe}"
        self.deck.attached[attached] = InputFile(path.resolve(), sha256)
        return f"{INCLUDE_FOLDER}/{attached}"


def _names_file(given: str, written: str) -> bool:
    """Whether `given` is the path `written` in a deck, or the last parts of it."""
    ending, whole = (Path(text.replace("\\", "/").casefold()).parts for text in (given, written))
    return whole[-len(ending) :] == ending


def _render(text: str, path: Path, variables: Mapping[str, Any]) -> str:
    environment = SandboxedEnvironment(
        undefined=jinja2.StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    try:
        return environment.from_string(text).render(variables)
    except jinja2.TemplateSyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.message}") from None
    except jinja2.UndefinedError as error:
        raise InputError(f"{path}: {error.message}. Give it under [variables].") from None
    except Exception as error:  # A template's expressions can raise anything.
        raise InputError(f"{path}: the template cannot be rendered: {error}") from None
