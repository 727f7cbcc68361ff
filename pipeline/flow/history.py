"""What one simulation leaves of a deck's history, for others to go on from."""

import io
import re
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import resfo

from pipeline.deck.case import Case
from pipeline.deck.inputs import InputFile
from pipeline.deck.restarting import restarted
from pipeline.deck.source import INCLUDE_FOLDER
from pipeline.files import digest
from pipeline.flow.job import CASE_NAME, LOG_NAME, STATE_NAME
from pipeline.flow.summary import FLOAT32_RESOLUTION

Entry = tuple[str, Any]
"""A named array of one of Flow's binary files."""

_SECOND = 1 / 86400
_RESTART_STEP = 5
"""Its place in the DIMENS of a summary's header."""


@dataclass(frozen=True)
class History:
    """The restart file at the start of the horizon, and the summary and the log up to there."""

    name: str
    """It stands for the content, which is not hashed: the log's timings differ from run to run."""
    step: int
    state: bytes
    header: bytes
    rows: bytes
    log: bytes

    @classmethod
    def of(cls, name: str, files: Mapping[str, bytes], day: float) -> "History":
        """From the `files` of a case that keeps its state, whose horizon starts on `day`."""
        state, header = files[STATE_NAME], files[f"{CASE_NAME}.SMSPEC"]
        step = int(_entries(state)[0][1][0])
        rows = _until(day, _entries(header), _entries(files[f"{CASE_NAME}.UNSMRY"]))
        log = re.split(rb"Report step +%d/" % step, files[LOG_NAME], maxsplit=1)[0]
        return cls(name, step, state, header, _packed(rows), log)

    def with_state(self, state: bytes) -> "History":
        """For a coarse model, whose `state` is made from this one."""
        return replace(self, name=digest(self.name, state.hex()), state=state)

    def continued_by(self, case: Case) -> Case:
        return restarted(case, self._root, self.step, self._files)

    @property
    def _root(self) -> str:
        return f"{self.name[:12].upper()}_HISTORY"

    @cached_property
    def _files(self) -> dict[str, InputFile]:
        parts = {"UNRST": self.state, "SMSPEC": self.header, "UNSMRY": self.rows, "LOG": self.log}
        return {
            f"{self._root}.{ending}": InputFile(
                Path("the deck's history"), digest(self.name, ending), derived=content
            )
            for ending, content in parts.items()
        }


def state_on(day: float, path: Path) -> bytes:
    """That day's part of a unified restart file; nothing if Flow did not write it."""
    steps: list[list[Entry]] = []
    try:
        for name, array in resfo.read(path):
            if name.strip() == "SEQNUM":
                steps.append([])
            steps[-1].append((name, array))
    except (OSError, ValueError, LookupError, resfo.ResfoParsingError):
        return b""
    days = [next(array[0] for name, array in step if name == "DOUBHEAD") for step in steps]
    found = [step for step, own in zip(steps, days, strict=True) if abs(own - day) < _SECOND]
    return _packed(found[0]) if found else b""


def prepend_history(folder: Path, root: str) -> None:
    """Make the summary and the log of a restarted simulation those of one from the start."""
    earlier, later = folder / INCLUDE_FOLDER / root, folder / CASE_NAME
    try:
        header, rows = (_read(later.with_suffix(one)) for one in (".SMSPEC", ".UNSMRY"))
        wanted = _columns(header)
    except (OSError, ValueError, KeyError, resfo.ResfoParsingError):
        return  # It has failed, as its summary will show.
    places = {key: at for at, key in enumerate(_columns(_read(earlier.with_suffix(".SMSPEC"))))}
    columns = np.array([places.get(key, -1) for key in wanted])
    joined = [
        (name, np.append(array, np.float32(0))[columns] if name.strip() == "PARAMS" else array)
        for name, array in _read(earlier.with_suffix(".UNSMRY"))
    ] + rows
    time_steps = [at for at, (name, _) in enumerate(joined) if name == "MINISTEP"]
    for number, at in enumerate(time_steps):
        joined[at] = "MINISTEP", np.array([number], dtype=np.int32)
    later.with_suffix(".UNSMRY").write_bytes(_packed(joined))
    later.with_suffix(".SMSPEC").write_bytes(_packed(_without_restart(header)))
    log = folder / LOG_NAME
    log.write_bytes(earlier.with_suffix(".LOG").read_bytes() + log.read_bytes())


def _without_restart(header: list[Entry]) -> list[Entry]:
    kept = []
    for name, array in header:
        if name.strip() == "DIMENS":
            array = array.copy()
            array[_RESTART_STEP] = -1
        if name.strip() != "RESTART":
            kept.append((name, array))
    return kept


def _until(day: float, header: list[Entry], rows: list[Entry]) -> list[Entry]:
    """The summary's rows up to the end of the report step that ends on `day`."""
    time = [key[0].strip() for key in _columns(header)].index(b"TIME")
    last = day * (1 + FLOAT32_RESOLUTION) + _SECOND
    reached = [
        at for at, (name, row) in enumerate(rows) if name.strip() == "PARAMS" and row[time] <= last
    ]
    return rows[: max(reached, default=-1) + 1]


def _columns(header: list[Entry]) -> list[tuple[bytes, bytes, int, int]]:
    """Each one's keyword, name and number, and a count for wells whose names are cut alike."""
    arrays = {name.strip(): array for name, array in header}
    names = arrays["WGNAMES"] if "WGNAMES" in arrays else arrays["NAMES"]
    seen, columns = Counter[tuple[bytes, bytes, int]](), []
    for key in zip(
        arrays["KEYWORDS"].tolist(), names.tolist(), arrays["NUMS"].tolist(), strict=True
    ):
        columns.append((*key, seen[key]))
        seen[key] += 1
    return columns


def _read(path: Path) -> list[Entry]:
    return _entries(path.read_bytes())


def _entries(content: bytes) -> list[Entry]:
    return list(resfo.read(io.BytesIO(content), resfo.Format.UNFORMATTED))


def _packed(entries: list[Entry]) -> bytes:
    resfo.write(buffer := io.BytesIO(), entries, resfo.Format.UNFORMATTED)
    return buffer.getvalue()
