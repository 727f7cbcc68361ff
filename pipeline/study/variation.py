"""One number of a study, and the values that a sweep gives it."""

import math
import re
import tomllib
from dataclasses import dataclass
from typing import Any

from pydantic import BaseModel

from pipeline.errors import InputError, suggestion
from pipeline.study.lines import KeyPath
from pipeline.study.load import Study, checked

_PART = re.compile(
    r"""\s*(?:"([^"]*)"|'([^']*)'|\[(\d+)\]|((?:[^.\["']|\[\d*[^\d\]][^\]]*\])+))\s*\.?"""
)
_NOT_SWEPT = {
    "format_version": "it says how the file is read",
    **dict.fromkeys(("simulator", "cluster"), "all the runs of a sweep share one Flow"),
    "compare": "only `wellopt compare` reads it",
}
_BETTER_IF_LOWER = re.compile(
    r"min|min_spacing|water_production|\w+_injection|discount_rate|\w*cost\w*|drilling\.days"
)


@dataclass(frozen=True)
class Variation:
    key: str
    """As the user wrote it."""
    values: tuple[float, ...]

    @classmethod
    def parse(cls, text: str) -> "Variation":
        key, _, listed = text.rpartition("=")
        if not key.strip():
            raise InputError(
                f"--vary: write KEY=A,B,C, such as economics.oil=300,400, not {text!r}."
            )
        values = []
        for word in listed.strip("[] ").split(","):
            try:
                values.append(value := float(word) + 0.0)
            except ValueError:
                value = math.nan
            if not math.isfinite(value):
                raise InputError(f"--vary: {key}: {word.strip()!r} is not a number.")
            if re.fullmatch(r"\s*0\d\d", word):
                raise InputError(f"--vary: {key}: write the numbers with no thousands separator.")
        if len({f"{value:.10g}" for value in values}) < len(values):
            raise InputError(f"--vary: {key}: a value is given twice.")
        return cls(key.strip(), tuple(values))

    def path_in(self, study: Study) -> KeyPath:
        """With the file's own spelling of each table, and the index of an entry in a list."""
        content: Any = tomllib.loads(study.text)
        parts, path = self._parts(study), list[str | int]()
        if cause := _NOT_SWEPT.get(parts[0].lower()):
            raise self._error(study, cause)
        while parts:
            if isinstance(content, list):
                path.append(step := self._entry(study, content, parts))
                content = content[step]
            elif isinstance(content, dict):
                path.append(name := self._name(study, content, parts, path))
                content = content.get(name, {} if parts else None)
            else:
                raise self._error(study, f"{path[-1]} is no table, so it has no key {parts[0]!r}")
        is_word = isinstance(content, str) and content.lower() in ("deck", "first")
        if not (content is None or is_word or type(content) in (int, float)):
            kind = "a table or a list" if isinstance(content, dict | list) else repr(content)
            raise self._error(study, f"it is {kind}, and not a number")
        return tuple(path)

    def applied(self, study: Study, value: float) -> Study:
        """The file's study, with that value."""
        *tables, last = path = self.path_in(study)
        content = table = tomllib.loads(study.text)
        for step in tables:
            table = table.setdefault(step, {}) if isinstance(table, dict) else table[step]  # type: ignore[arg-type]
        table[last] = int(value) if float(value).is_integer() else value  # type: ignore[index]
        varied = checked(study.path, study.text, content, type(study.file))
        if isinstance(_value_at(varied.file, path), bool):
            raise self._error(study, "it is true or false, and not a number")
        return varied

    def in_turn(self, study: Study) -> list[float]:
        """From the tightest limit or the worst price on, so that each plan suits the next value."""
        path = self.path_in(study)
        names = [part.lower() for part in path if isinstance(part, str)]
        subjects = (names[-1], ".".join(names[-2:]), *names[1:2] * (names[0] == "economics"))
        falls = any(map(_BETTER_IF_LOWER.fullmatch, subjects))
        if names[-1] == "bhp_limit" and (well := study.file.wells.get(str(path[1]))):
            falls = not (well.mode == "RATE" or well.injects)
        return sorted(self.values, reverse=falls)

    def _parts(self, study: Study) -> list[str]:
        found = list(_PART.finditer(self.key))
        if "".join(part[0] for part in found) != self.key:
            raise self._error(study, "write a table and its key, such as economics.oil")
        return [(part[part.lastindex or 0]).strip() for part in found]

    def _name(
        self, study: Study, table: dict[str, Any], parts: list[str], path: list[str | int]
    ) -> str:
        """Takes it from `parts`. A key that the file leaves out is added, but no well or group."""
        name = parts.pop(0)
        own = next(
            (key for key in (name, *table) if key in table and key.lower() == name.lower()), None
        )
        is_users = path and str(path[-1]).lower() in ("wells", "groups", "decisions", "variables")
        if own is None and (is_users or name.lower() == "constraints"):
            raise self._error(study, f"the study has no {name!r}. {suggestion(name, table)}")
        return own or name

    def _entry(self, study: Study, entries: list[Any], parts: list[str]) -> int:
        """By its number from 1, or by its `result`. The only one needs neither."""
        results = [
            str(one.get("result", "")).upper() if isinstance(one, dict) else "" for one in entries
        ]
        if results.count(parts[0].upper()) == 1:
            return results.index(parts.pop(0).upper())
        if parts[0].isdecimal():
            number = int(parts.pop(0))
            if 1 <= number <= len(entries) or (number, len(entries)) == (0, 1):
                return max(number - 1, 0)
        elif len(entries) == 1:
            return 0
        raise self._error(study, f"name an entry by its number, from [1] to [{len(entries)}]")

    def _error(self, study: Study, cause: str) -> InputError:
        return InputError(f"{study.path}: {self.key}: cannot be swept: {cause.rstrip('. ')}.")


def _value_at(value: Any, path: KeyPath) -> Any:
    for step in path:
        if isinstance(value, BaseModel):
            value = getattr(value, str(step).lower())
        elif isinstance(value, list) or (isinstance(value, dict) and step in value):
            value = value[step]  # type: ignore[index]
    return value
