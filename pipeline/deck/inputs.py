"""A study's input files, each read once however many realisations share it."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any

import jinja2
from jinja2.sandbox import SandboxedEnvironment

from pipeline.deck.keywords import FILE_KEYWORDS, SECTIONS, Keyword
from pipeline.deck.restart import Restart, read_restart
from pipeline.deck.scanner import scan
from pipeline.errors import InputError
from pipeline.files import marked_encoding, read_bytes

READ_BY_US = re.compile(
    rf"(?:{'|'.join(FILE_KEYWORDS + SECTIONS)}|GRIDFILE)\w*|PATHS|END|SKIP\d*|INIT|RPT\w+"
    r"|SWOF|SWFN|SOF[23]|SGOF|SGFN|SGAS|PVDG|STONE\d?|EQUIL|PYINPUT"
)
_FIRST_WORDS = re.compile(rb"\n[ \t,]*([A-Za-z]\w*)")


@dataclass(frozen=True)
class InputFile:
    path: Path
    sha256: str
    excerpt: Keyword | None = field(default=None, repr=False)
    """A large array from within the file, if that is all that is meant."""
    derived: bytes | None = field(default=None, repr=False)
    """What was made from the file, if that is meant."""

    def edited(self) -> InputError:
        return InputError(f"{self.path}: was edited during the run. Run the command again.")

    def content(self) -> bytes:
        if self.derived is not None:
            return self.derived
        if self.excerpt:
            return self.excerpt.text.encode("utf-8", "surrogateescape")
        content = read_bytes(self.path)
        if hashlib.sha256(content).hexdigest() != self.sha256:
            raise self.edited()
        return content


def keywords_within(file: InputFile, names: re.Pattern[str]) -> list[Keyword] | None:
    """The keywords of a file that was passed over as opaque, if any of them has such a name."""
    if not _mentions(content := file.content(), names):
        return None
    return list(scan(_decoded(content), str(file.path)))


def _mentions(content: bytes, names: re.Pattern[str]) -> bool:
    words = {found[1] for found in _FIRST_WORDS.finditer(b"\n" + content)}
    return any(names.fullmatch(word.decode().upper()) for word in words)


class Inputs:
    def __init__(self) -> None:
        self._files: dict[Path, InputFile] = {}
        self._opaque: dict[str, bool] = {}
        self._scanned: dict[tuple[Path, str], list[Keyword]] = {}
        self._excerpts: dict[int, InputFile] = {}
        self._restarts: dict[tuple[str, int], Restart] = {}

    def branch(self) -> "Inputs":
        """A copy that knows all that was read so far, and takes what it reads more away with it."""
        other = Inputs()
        vars(other).update({name: dict(known) for name, known in vars(self).items()})
        return other

    def file(self, path: Path) -> InputFile:
        if (real := path.resolve()) not in self._files:
            self._files[real] = InputFile(real, hashlib.sha256(read_bytes(path)).hexdigest())
        return self._files[real]

    def is_opaque(self, path: Path) -> bool:
        """Whether Flow can be given the file as it is, since nothing in it concerns us."""
        file = self.file(path)
        if file.sha256 not in self._opaque:
            content = file.content()
            concerns_us = _mentions(content, READ_BY_US)
            old_mac = b"\r" in content[:1000] and b"\n" not in content[:1000]
            self._opaque[file.sha256] = not (concerns_us or old_mac or marked_encoding(content))
        return path.suffix != ".j2" and self._opaque[file.sha256]

    def keywords(self, path: Path, variables: Mapping[str, Any]) -> list[Keyword]:
        is_template = path.suffix == ".j2"
        key = path, repr(variables) if is_template else ""
        if key not in self._scanned:
            text = _decoded(self.file(path).content())
            text = _rendered_file(text, path, variables) if is_template else text
            self._scanned[key] = list(scan(text, str(path)))
        return self._scanned[key]

    def excerpt(self, path: Path, keyword: Keyword) -> InputFile:
        if id(keyword) not in self._excerpts:
            sha256 = hashlib.sha256(InputFile(path, "", keyword).content()).hexdigest()
            self._excerpts[id(keyword)] = InputFile(path, sha256, keyword)
        return self._excerpts[id(keyword)]

    def restart(self, path: Path, step: int) -> Restart:
        if (key := (self.file(path).sha256, step)) not in self._restarts:
            self._restarts[key] = read_restart(path, step)
        return self._restarts[key]


def _decoded(data: bytes) -> str:
    # Undecodable bytes, as in Latin-1 comments, pass through to Flow unchanged.
    encoding = marked_encoding(data) or "utf-8"
    text = data.decode(encoding, "surrogateescape" if "8" in encoding else "replace")
    return text.replace("\r\n", "\n").replace("\r", "\n")


@lru_cache(maxsize=64)
def users_template(text: str) -> jinja2.Template:
    """It can reach nothing but the values that it is rendered with."""
    environment = SandboxedEnvironment(
        undefined=jinja2.StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    return environment.from_string(text)


def _rendered_file(text: str, path: Path, variables: Mapping[str, Any]) -> str:
    try:
        return users_template(text).render(variables)
    except jinja2.TemplateSyntaxError as error:
        raise InputError(f"{path}, line {error.lineno}: {error.message}") from None
    except jinja2.UndefinedError as error:
        raise InputError(f"{path}: {error.message}. Give it under [variables].") from None
    except Exception as error:  # A template's expressions can raise anything.
        raise InputError(f"{path}: the template cannot be rendered: {error}") from None
