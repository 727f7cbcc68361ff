"""Where a well might go next, as an engineer would move it on a map.

These go by a rough map of the first realisation, and work on many layouts at once, a row for each.
`Layouts` has the last word on what is allowed.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pipeline.decisions.placement.movable import Movable, Straight
from pipeline.placement.columns import Columns
from pipeline.placement.rock import Rock
from pipeline.plan.values import Flags, Floats

_END_SHARE = 0.5
"""Of a move's length, where only the heel or the toe makes it."""
_DEPTH_MOVES = 0.05, 0.5
"""The least and the most, as shares of the reservoir's thickness."""
_PULLS = np.array([[1, 1], [1, 1], [_END_SHARE, 0], [0, _END_SHARE], [0, 0]])
"""How far the heel and the toe go across the map, in each of five equally likely moves: of the
whole well (twice), of its heel, of its toe, and in depth alone."""
_FOLLOWING_LAYERS = 0.7
"""The share of moves that keep to the layers. The rest keep their depth, as contacts do."""
_LEAST_IN_ROCK = 0.05
"""The share of its flow that a station outside the rock is taken to have."""


@dataclass(frozen=True)
class Stations:
    """Points along a well that stand for it. Arrays are by layout and station."""

    places: Floats
    """x and y."""
    columns: Floats
    """I and J."""
    levels: Floats
    """0 at the top of the rock, and 1 at its bottom."""
    kh: Floats
    """The permeability times the length that each stands for."""


class Mover(ABC):
    """Moves one well."""

    STATIONS: ClassVar[int]

    columns: Columns
    """The rock that it can be completed in."""
    within: Columns
    """Those of them that its bounds allow."""

    @abstractmethod
    def ends(self, values: Floats) -> Floats:
        """By row of `values`: the x, y and depth of the heel, and those of the toe."""

    @abstractmethod
    def moved(
        self, values: Floats, offsets: Floats, whole: Flags, generator: np.random.Generator
    ) -> Floats:
        """By about these `offsets` in x and y, to a place within the rock and the bounds.

        Where it need not go as a `whole`, it may change its shape instead.
        """

    def stations(self, values: Floats) -> Stations:
        own, ends = self.columns, self.ends(values)
        spans = np.diff(ends, axis=1) / self.STATIONS
        points = ends[:, :1] + (np.arange(self.STATIONS)[:, None] + 0.5) * spans
        rows = own.nearest(points)
        levels = (points[..., 2] - own.tops[rows]) / np.maximum(own.bottoms - own.tops, 1e-6)[rows]
        is_inside = (levels >= 0) & (levels <= 1) & own.holds(points, rows)
        lengths = np.maximum(is_inside, _LEAST_IN_ROCK) * np.linalg.norm(spans, axis=2)
        kh = lengths * own.permeabilities[rows]
        return Stations(points[..., :2], own.indices[rows], levels, kh)


def mover_of(well: Movable, rock: Rock, field: Columns, longest: float) -> Mover:
    """`field` has all the layers. No well is to be over the `longest`."""
    if isinstance(well, Straight):
        return _StraightMover(well, field, longest)
    return _VerticalMover(well, rock)


class _VerticalMover(Mover):
    STATIONS = 1

    def __init__(self, well: Movable, rock: Rock) -> None:
        rows = rock.rows[[k - 1 for *_, k in well.cells if k <= rock.shape[0]]]
        self.columns = own = Columns.of(rock, rows[rows >= 0])
        ends = [np.column_stack([own.centres, depths]) for depths in (own.tops, own.bottoms)]
        self._ends = np.stack(ends, axis=1)
        is_within = (own.indices >= well.low) & (own.indices <= well.high)
        self.within = own.kept_or_all(np.asarray(is_within.all(axis=1)))

    def ends(self, values: Floats) -> Floats:
        return self._ends[self.columns.at(values)]

    def moved(
        self, values: Floats, offsets: Floats, whole: Flags, generator: np.random.Generator
    ) -> Floats:
        return self.within.indices[self.within.nearest(self.ends(values)[:, 0, :2] + offsets)]


class _StraightMover(Mover):
    STATIONS = 6

    def __init__(self, well: Straight, field: Columns, longest: float) -> None:
        self._low, self._high = np.reshape([well.low, well.high], (2, 2, 3))
        self.columns, self._well, self._longest = field, well, longest
        low, high = self._low[:, :2].min(axis=0), self._high[:, :2].max(axis=0)
        widths = np.sqrt(field.areas)[:, None] / 2
        is_within = (field.centres + widths >= low) & (field.centres - widths <= high)
        self.within = field.kept_or_all(is_within.all(axis=1))

    def ends(self, values: Floats) -> Floats:
        return values.reshape(-1, 2, 3)

    def moved(
        self, values: Floats, offsets: Floats, whole: Flags, generator: np.random.Generator
    ) -> Floats:
        """The whole well or one end goes across the map, or else its ends go up or down."""
        own, old, count = self.columns, self.ends(values), len(values)
        pulls = _PULLS[generator.integers(len(_PULLS), size=count) * ~whole]
        new = old.copy()
        new[..., :2] += pulls[..., None] * offsets[:, None]
        new = np.clip(new, self._low, self._high)
        before, after = own.nearest(old), own.nearest(new)
        is_lost = ~own.holds(new, after) & (pulls > 0)
        new[is_lost, :2] = own.centres[after[is_lost]]
        middles, thicknesses = (own.tops + own.bottoms) / 2, own.bottoms - own.tops
        follows = generator.random((count, 1)) < _FOLLOWING_LAYERS
        new[..., 2] += follows * (middles[after] - middles[before])
        least, most = _DEPTH_MOVES
        shares = least * (most / least) ** generator.random((count, 1))
        drops = shares * thicknesses[after] * generator.standard_normal((count, 2))
        new[..., 2] += drops * ~pulls.any(axis=1, keepdims=True)
        # An end that moves lands in the rock. One that stays may be above or below it.
        in_rock = np.clip(new[..., 2], own.tops[after], own.bottoms[after])
        new[..., 2] = np.where((new != old).any(axis=2), in_rock, new[..., 2])
        return self._well.fitted(new, self._longest)
