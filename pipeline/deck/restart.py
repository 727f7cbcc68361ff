"""What a deck that starts from a restart file takes from that file."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import resfo

from pipeline.errors import InputError

_WELL_COUNT, _WELL_TYPE = 16, 6  # positions in INTEHEAD and in a well's part of IWEL
_INJECTS = {3: "water", 4: "gas"}


@dataclass(frozen=True)
class Restart:
    day: float
    """From the deck's START."""
    wells: dict[str, str | None]
    """What each well injects; None for a producer."""


def restart_suffix(step: int, unified: bool, formatted: bool) -> str:
    if unified:
        return ".FUNRST" if formatted else ".UNRST"
    return f".{'F' if formatted else 'X'}{step:04}"


def read_restart(path: Path, step: int) -> Restart:
    arrays: dict[str, Any] = {}
    current = step  # A file of one step has no SEQNUM.
    try:
        for entry in resfo.lazy_read(path):
            name = entry.read_keyword().strip()
            if name == "SEQNUM":
                current = int(entry.read_array()[0])  # type: ignore[index]
            elif current == step and name in ("INTEHEAD", "DOUBHEAD", "IWEL", "ZWEL"):
                arrays.setdefault(name, entry.read_array())
    except (ValueError, OSError, resfo.ResfoParsingError) as error:
        raise InputError(f"{path}: is not a readable restart file: {error}") from None
    if not {"INTEHEAD", "DOUBHEAD"} <= arrays.keys():
        raise InputError(f"{path}: does not hold report step {step}, which RESTART asks for.")
    wells = {}
    if count := int(arrays["INTEHEAD"][_WELL_COUNT]) if "ZWEL" in arrays else 0:
        names = arrays["ZWEL"].astype(str).reshape(count, -1)[:, 0]
        kinds = arrays["IWEL"].reshape(count, -1)[:, _WELL_TYPE]
        wells = {n.strip(): _INJECTS.get(int(k)) for n, k in zip(names, kinds, strict=True)}
    return Restart(float(arrays["DOUBHEAD"][0]), wells)
