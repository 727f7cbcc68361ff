"""Reading and writing the JSON files of a run or a comparison."""

from pathlib import Path
from typing import Self

from pydantic import BaseModel, ConfigDict, ValidationError

from pipeline.errors import InputError
from pipeline.files import read_json, write_json

FORMAT_VERSION = 3
"""Version 1 had no baselines, and 2 no simple rule. Their files open with those keys' defaults."""


class Record(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")

    @classmethod
    def read(cls, path: Path) -> Self:
        content = read_json(path)
        cls._check_version(path, content)
        try:
            return cls.model_validate(content)
        except ValidationError as invalid:
            fault = invalid.errors()[0]
            key = ".".join(map(str, fault["loc"]))
            raise InputError(f"{path}: is damaged: {key}: {fault['msg']}.") from None

    def write(self, path: Path) -> None:
        write_json(path, self.model_dump(mode="json"))

    @classmethod
    def _check_version(cls, path: Path, content: object) -> None:
        if "format_version" not in cls.model_fields:
            return
        version = content.get("format_version") if isinstance(content, dict) else None
        if not isinstance(version, int):
            raise InputError(f"{path}: is not a file of wellopt's.")
        if version > FORMAT_VERSION:
            raise InputError(f"{path}: was written by a later wellopt. Upgrade to open it.")


class Versioned(Record):
    format_version: int = FORMAT_VERSION
