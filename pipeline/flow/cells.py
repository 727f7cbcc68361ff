"""A deck's cells as Flow has worked them out: their volumes, connections and first state."""

import io
import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import resfo

from pipeline.plan.values import Floats, Integers

SURVEY_VERSION = 2
"""Raised whenever `pack_cells` keeps more, so that a store's older surveys are not taken."""

_AXES = {"K": 0, "Z": 0, "J": 1, "Y": 1, "I": 2, "X": 2}
_MODEL = ("INTEHEAD", "PORV", "TRANX", "TRANY", "TRANZ", "TRANNNC", "DEPTH", "DX", "DY", "DZ")
_REGIONS = re.compile(r"\w+NUM|FIP\w+")
_STATE = ("SWAT", "SGAS")
_OTHER_CONNECTIONS = ("NNC1", "NNC2")


@dataclass(frozen=True)
class Cells:
    """Arrays have a value for each active cell, or for each connection between two."""

    shape: tuple[int, int, int]
    """NZ, NY and NX: in this order, numpy counts cells as a deck does."""
    places: Integers
    """Where each is among all the grid's cells."""
    pore_volumes: Floats
    depths: Floats
    sizes: Floats
    """A row each for DZ, DY and DX."""
    regions: Mapping[str, Integers]
    """By keyword, such as SATNUM or FIPNUM."""
    water: Floats
    gas: Floats
    pairs: Integers
    """Two rows: the cells that each connection joins."""
    transmissibilities: Floats

    @property
    def count(self) -> int:
        return len(self.places)

    @cached_property
    def positions(self) -> Integers:
        """A row each for K, J and I, from 0."""
        return np.array(np.unravel_index(self.places, self.shape))

    @cached_property
    def axes(self) -> Integers:
        """The axis along which each connection runs. One across a fault may also change layer."""
        differs = np.not_equal(*self.positions[:, self.pairs].swapaxes(0, 1))
        return np.where(differs[1], 1, np.where(differs[2], 2, 0))

    def at(self, places: Integers) -> Integers:
        """The active cell at each place; -1 where there is none."""
        found = np.minimum(np.searchsorted(self.places, places), self.count - 1)
        return np.where(self.places[found] == places, found, -1)


def face_of(text: str) -> tuple[int, int]:
    """The axis and the direction of a face as a deck names it, such as J- or X."""
    return _AXES[text[0].upper()], -1 if text.endswith("-") else 1


def pack_cells(stem: Path) -> bytes:
    """What `unpack_cells` needs of a run's output; nothing if Flow did not write it."""
    try:
        names = [one.read_keyword().strip() for one in resfo.lazy_read(stem.with_suffix(".INIT"))]
        regions = filter(_REGIONS.fullmatch, names)
        arrays = read_arrays(stem.with_suffix(".INIT"), (*_MODEL, *regions))
        arrays |= read_arrays(stem.with_suffix(".EGRID"), _OTHER_CONNECTIONS)
        arrays |= read_arrays(stem.with_suffix(".UNRST"), _STATE, last=True)
    except (OSError, ValueError, resfo.ResfoParsingError):
        return b""
    buffer = io.BytesIO()
    np.savez(buffer, **arrays)
    return buffer.getvalue()


def unpack_cells(packed: bytes) -> Cells:
    with np.load(io.BytesIO(packed)) as stored:
        arrays = {name: stored[name].astype(np.float64) for name in stored}
    nx, ny, nz = map(int, arrays["INTEHEAD"][8:11])
    places = np.flatnonzero(arrays["PORV"] > 0)
    nothing = np.zeros(len(places))
    pairs, transmissibilities = _connections(arrays, places, nx, ny)
    return Cells(
        shape=(nz, ny, nx),
        places=places,
        pore_volumes=arrays["PORV"][places],
        depths=arrays["DEPTH"],
        sizes=np.array([arrays[name] for name in ("DZ", "DY", "DX")]),
        regions={
            name: np.maximum(values, 0).astype(np.int64)
            for name, values in arrays.items()
            if _REGIONS.fullmatch(name) and len(values) == len(places)
        },
        water=arrays.get("SWAT", nothing),
        gas=arrays.get("SGAS", nothing),
        pairs=pairs,
        transmissibilities=transmissibilities,
    )


def read_arrays(path: Path, names: tuple[str, ...], last: bool = False) -> dict[str, Any]:
    """The first array of each name in one of Flow's binary files, or the last."""
    arrays: dict[str, Any] = {}
    for entry in resfo.lazy_read(path):
        name = entry.read_keyword().strip()
        if name in names and (last or name not in arrays):
            arrays[name] = entry.read_array()
    return arrays


def _connections(
    arrays: dict[str, Floats], places: Integers, nx: int, ny: int
) -> tuple[Integers, Floats]:
    # TRANZ reaches over pinched-out cells, to the next active one in the column.
    columns = places % (nx * ny)
    downward = np.argsort(columns, kind="stable")
    continues = columns[downward[:-1]] == columns[downward[1:]]
    below = np.full(len(places), -1)
    below[downward[:-1][continues]] = places[downward[1:][continues]]
    first, second = (arrays.get(name, np.empty(0)) - 1 for name in _OTHER_CONNECTIONS)
    ends = np.hstack(
        [[places, places + 1], [places, places + nx], [places, below], [first, second]]
    )
    names = ("TRANX", "TRANY", "TRANZ", "TRANNNC")
    values = np.concatenate([arrays.get(name, np.empty(0)) for name in names])
    real = (values > 0) & np.isin(ends, places).all(axis=0)
    return np.searchsorted(places, ends[:, real]), values[real]
