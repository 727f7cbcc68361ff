"""Reading a study file, with errors that give the file, the line, the key and the cause."""

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel, ValidationError

from pipeline.errors import InputError, suggestion
from pipeline.files import find_path, read_text
from pipeline.study.lines import KeyPath, line_of
from pipeline.study.model import StudyFile
from pipeline.study.values import LIST, VALUE, WORD

_SYNTAX_HINTS = (
    (r"[\u2018\u2019\u201c\u201d]", "Use straight quotes."),
    (r"[\u2212\u2013]", "Use a plain minus sign."),
    (r"=\s*[-\d]+[, ']\d", "Write numbers with a decimal point and no thousands separator."),
    (r"=\s*-?\.\d|=\s*-?\d+\.(\s|$)", "A decimal point needs a digit on both sides."),
    (r"=\s*\d+[/.-]\w+[/.-]\d+", "Write dates as year-month-day, such as 2031-01-31."),
    (r"=\s*[\d.]+\s*%", "Write a percentage as a fraction, such as 0.08."),
    (r'"[^"]*\\', "Write paths with forward slashes, or in single quotes."),
    (r'^\s*\[[^"]*[*?]', 'Put a pattern in quotes, such as [wells."PRO*"].'),
    (r"=\s*[A-Za-z]", "Put text in quotes, and write true and false in lower case."),
    (r"^[^=\[]*$", "Start a title or a comment with #."),
)


@dataclass(frozen=True)
class Study:
    path: Path
    text: str
    file: StudyFile

    def error(self, key: KeyPath, cause: str) -> InputError:
        return _error(self.path, self.text, key, cause)

    def warning(self, key: KeyPath, cause: str) -> str:
        """It names no folder, since it becomes part of a run's result."""
        return str(_error(Path(self.path.name), self.text, key, cause))

    def added(self, key: str, well: str | None = None) -> Any:
        """The value of a key from `with_keys`, or None. `well` is the name of one of its tables."""
        return getattr(self.file if well is None else self.file.wells[well], key, None)

    def existing_file(self, key: KeyPath, written: str) -> Path:
        found = find_path(self.path.parent, written)
        if found is None or not found.is_file():
            raise self.error(key, f"there is no file {written!r} in {self.path.parent.resolve()}.")
        return found

    def overridden(self, section: str, **values: object) -> "Study":
        """The study with command-line options in place of its own keys; None keeps a key."""
        current: BaseModel = getattr(self.file, section)
        given = {key: value for key, value in values.items() if value is not None}
        try:
            changed = current.model_validate(current.model_dump(exclude_unset=True) | given)
        except ValidationError as invalid:
            key, cause = _first_problem(invalid)
            raise InputError(f"{f'--{key[0]}' if key else section}: {cause}") from None
        return replace(self, file=self.file.model_copy(update={section: changed}))


def load_study(path: Path, model: type[StudyFile] = StudyFile) -> Study:
    """`model` may have more keys, as from `with_keys`."""
    text = read_text(path).replace("\xa0", " ")
    try:
        content = tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise _syntax_error(path, text, error) from None
    return checked(path, text, content, model)


def checked(path: Path, text: str, content: dict[str, Any], model: type[StudyFile]) -> Study:
    """`content` has the tables of the file's `text`, perhaps with other values."""
    try:
        return Study(path, text, model.model_validate(_known_keys(content, model, ())))
    except _BadKeyError as bad:
        raise _error(path, text, *bad.args) from None
    except ValidationError as invalid:
        raise _error(path, text, *_first_problem(invalid)) from None


class _BadKeyError(Exception):
    """Carries a key's path and what is wrong with it."""


def _known_keys(value: Any, kind: Any, path: KeyPath) -> Any:
    """`value` with our keys in lower case. The user's own names keep their case."""
    origin, arguments = get_origin(kind), get_args(kind)
    if origin in (Annotated, Union, UnionType):
        return _known_keys(value, arguments[0], path)
    if isinstance(value, list):
        kind = arguments[0] if origin is list else kind
        return [_known_keys(item, kind, (*path, at)) for at, item in enumerate(value)]
    if not isinstance(value, dict):
        return value
    if origin is list:
        raise _BadKeyError(path, "is a list: head each entry with double brackets, [[like.this]].")
    if origin is dict:
        return {key: _known_keys(item, arguments[1], (*path, key)) for key, item in value.items()}
    if not (isinstance(kind, type) and issubclass(kind, BaseModel)):
        return value
    known = {}
    for key, item in value.items():
        name = key.strip().lower()
        if name not in kind.model_fields:
            raise _BadKeyError((*path, key), f"unknown key. {suggestion(key, kind.model_fields)}")
        if name in known:
            raise _BadKeyError((*path, key), "is given twice.")
        known[name] = _known_keys(item, kind.model_fields[name].annotation, (*path, name))
    return known


def _first_problem(invalid: ValidationError) -> tuple[KeyPath, str]:
    problem: Mapping[str, Any] = invalid.errors()[0]
    if problem["type"] == "missing":
        cause = "is missing"
    elif problem["type"] == "value_error":
        cause = str(problem["ctx"]["error"])
    elif WORD.tag in problem["loc"]:
        cause = f"as a word, it should be {problem['ctx']['expected']}, not {problem['input']!r}"
    elif problem["type"] in ("model_type", "dict_type"):
        cause = f"should be a table of keys, not {problem['input']!r}"
    else:
        cause = f"{problem['msg'].removeprefix('Input ')}, not {problem['input']!r}"
    key = tuple(
        part for part in problem["loc"] if part not in (WORD.tag, VALUE.tag, LIST.tag, "[key]")
    )
    return key, f"{cause}."


def _error(path: Path, text: str, key: KeyPath, cause: str) -> InputError:
    line = line_of(text, key)
    name = "".join(f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in key)
    return InputError(f"{path}{f', line {line}' if line else ''}: {name[1:]}: {cause}")


def _syntax_error(path: Path, text: str, error: tomllib.TOMLDecodeError) -> InputError:
    lines = text.rstrip().split("\n")
    position = re.search(r"at line (\d+)", str(error))
    number = min(int(position[1]), len(lines)) if position else len(lines)
    line = lines[number - 1].strip()
    hint = next((hint for pattern, hint in _SYNTAX_HINTS if re.search(pattern, line)), "")
    cause = str(error).split(" (at ")[0]
    if cause.startswith(("Cannot overwrite", "Cannot declare")):
        hint = "It is given twice."
    return InputError(f"{path}, line {number}: {line[:80]!r} is not valid TOML: {cause}. {hint}")
