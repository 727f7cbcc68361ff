"""What one simulation gives, for each report step of the horizon."""

import json
import zlib
from dataclasses import dataclass, fields

import numpy as np

from pipeline.deck.vectors import WELL_RATES
from pipeline.plan.values import Floats
from pipeline.plan.well import Well

PRESSURE_END, PRESSURE_LOWEST, PRESSURE_HIGHEST = range(3)

_RATES_OF_MODE = {
    ("LRAT", None): ("WOPR", "WWPR"),
    ("ORAT", None): ("WOPR",),
    ("WRAT", None): ("WWPR",),
    ("GRAT", None): ("WGPR",),
    ("RESV", None): ("WVPR",),
    ("BHP", None): ("WOPR", "WWPR"),
    ("RATE", "water"): ("WWIR",),
    ("RESV", "water"): ("WVIR",),
    ("BHP", "water"): ("WWIR",),
    ("RATE", "gas"): ("WGIR",),
    ("RESV", "gas"): ("WVIR",),
    ("BHP", "gas"): ("WGIR",),
}


@dataclass(frozen=True)
class Volumes:
    """Arrays end in the report step; those of wells have the deck's wells before it."""

    field: Floats
    """Volume in the step, for each of FIELD_TOTALS."""
    field_rates: Floats
    """Their mean rates. Differences of a mature field's totals are too coarse to test a limit."""
    wells: Floats
    """Volume in the step, for each of WELL_TOTALS."""
    rates: Floats
    """Mean flowing rate in the step, for each of WELL_RATES; efficiency factors leave it be."""
    pressures: Floats
    """Bottom-hole pressure at the end of the step, and its extremes; 0 for a shut well."""

    def delivered(self, well: Well, row: int) -> Floats:
        """The rate that the well's mode sets; liquid or injection rate under BHP control."""
        kinds = [WELL_RATES.index(key) for key in _RATES_OF_MODE[well.mode, well.injects]]
        return np.asarray(self.rates[kinds, row].sum(axis=0))

    def to_bytes(self) -> bytes:
        """Compressed: one line of JSON with the shapes, then the arrays as little-endian floats."""
        arrays = [getattr(self, field.name) for field in fields(self)]
        shapes = json.dumps([array.shape for array in arrays]).encode()
        data = [array.astype(kind).tobytes() for array, kind in zip(arrays, _KINDS, strict=True)]
        return zlib.compress(b"".join([shapes, b"\n", *data]), 1)

    @classmethod
    def from_bytes(cls, packed: bytes) -> "Volumes":
        shapes, _, data = zlib.decompress(packed).partition(b"\n")
        arrays, offset = [], 0
        for shape, kind in zip(json.loads(shapes), _KINDS, strict=True):
            array = np.frombuffer(data, kind, int(np.prod(shape)), offset)
            offset += array.nbytes
            arrays.append(array.astype(np.float64).reshape(shape))
        return cls(*arrays)


_KINDS = ("<f8", "<f4", "<f4", "<f4", "<f4")
