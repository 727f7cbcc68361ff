"""What one simulation gives, for each report step of the horizon."""

import dataclasses
import json
import zlib
from dataclasses import dataclass, fields

import numpy as np

from pipeline.deck.vectors import WELL_RATES
from pipeline.deck.well_status import WellStatuses
from pipeline.plan.decision import Decision
from pipeline.plan.grid import Grid
from pipeline.plan.values import Flags, Floats, Integers, Plan, Shut

PRESSURE_END, PRESSURE_LOWEST, PRESSURE_HIGHEST = range(3)
STATISTICS = MEAN, LOWEST, HIGHEST, INCREASE = range(4)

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
    vectors: Floats = dataclasses.field(default_factory=lambda: np.empty(0))
    """By STATISTICS, for each of the case's own vectors."""
    given_up: Floats = dataclasses.field(default_factory=lambda: np.empty(0))
    """1 where the log says that Flow had given up on a well. Empty if it never did."""

    def delivered(self, well: Decision, row: int) -> Floats:
        """The rate that the well's mode sets; liquid or injection rate under BHP control."""
        kinds = [WELL_RATES.index(key) for key in _RATES_OF_MODE[well.mode, well.injects]]
        return np.asarray(self.rates[kinds, row].sum(axis=0))

    @property
    def flowed(self) -> Flags:
        """Whether each well produced or injected anything in each step."""
        return np.asarray(self.rates.any(axis=0))

    @property
    def idle(self) -> Flags:
        """Whether it had no flow in the step, or was shut by its end, which leaves no pressure."""
        return np.asarray(~self.flowed | (self.pressures[PRESSURE_END] == 0))

    def statuses(self, wells: WellStatuses, plan: Plan, shut: Shut) -> Integers:
        lost = self.given_up > 0 if self.given_up.size else np.zeros(self.idle.shape, dtype=bool)
        return wells.simulated(plan, shut, self.idle, lost)

    def on_grid(self, grid: Grid, source: Grid) -> "Volumes":
        """Volumes on the finer grid `source`, gathered into the steps of `grid`."""
        if grid == source:
            return self
        edges = np.searchsorted(source.seconds, grid.seconds)

        def gathered(values: Floats, how: np.ufunc = np.add) -> Floats:
            return np.asarray(how.reduceat(values, edges[:-1], axis=-1))

        def mean(rates: Floats) -> Floats:
            return gathered(rates * np.diff(source.days)) / np.diff(grid.days)

        end, lowest, highest = self.pressures
        pressures = [
            end[:, edges[1:] - 1],
            gathered(lowest, np.minimum),
            gathered(highest, np.maximum),
        ]
        vectors = self.vectors
        if vectors.size:
            extremes = gathered(vectors[LOWEST], np.fmin), gathered(vectors[HIGHEST], np.fmax)
            vectors = np.array([mean(vectors[MEAN]), *extremes, gathered(vectors[INCREASE])])
        return Volumes(
            gathered(self.field),
            mean(self.field_rates),
            gathered(self.wells),
            mean(self.rates),
            np.array(pressures),
            vectors,
            gathered(self.given_up, np.maximum) if self.given_up.size else self.given_up,
        )

    def to_bytes(self) -> bytes:
        """Compressed: one line of JSON with the shapes, then the arrays as little-endian floats."""
        arrays = [getattr(self, field.name) for field in fields(self)]
        while len(arrays) > _ALWAYS_WRITTEN and not arrays[-1].size:
            arrays.pop()
        shapes = json.dumps([array.shape for array in arrays]).encode()
        data = [array.astype(kind).tobytes() for array, kind in zip(arrays, _KINDS, strict=False)]
        return zlib.compress(b"".join([shapes, b"\n", *data]), 1)

    @classmethod
    def from_bytes(cls, packed: bytes) -> "Volumes":
        shapes, _, data = zlib.decompress(packed).partition(b"\n")
        arrays, offset = [], 0
        for shape, kind in zip(json.loads(shapes), _KINDS, strict=False):
            array = np.frombuffer(data, kind, int(np.prod(shape)), offset)
            offset += array.nbytes
            arrays.append(array.astype(np.float64).reshape(shape))
        return cls(*arrays)


def total_scales(totals: Floats) -> Floats:
    """By FIELD_TOTALS. A phase that hardly flows is judged against a thousandth of the oil."""
    return np.asarray(np.maximum(np.abs(totals), 1e-3 * np.abs(totals[..., :1])))


def totals_agree(found: Floats, expected: Floats, tolerance: float) -> Flags:
    return np.asarray(np.abs(found - expected) <= tolerance * total_scales(expected))


_KINDS = ("<f8", "<f4", "<f4", "<f4", "<f4", "<f8", "<u1")
_ALWAYS_WRITTEN = 5
"""The arrays that the first release wrote. Each release reads as many as it knows."""
