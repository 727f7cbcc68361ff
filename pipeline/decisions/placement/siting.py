"""What the search needs of the wells that move: allowed layouts, moves, and which are alike."""

from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np

from pipeline.decisions.placement.layouts import Layouts
from pipeline.decisions.placement.movable import Movable, Straight, Vertical
from pipeline.decisions.placement.moves import Mover, mover_of
from pipeline.models.kernel import squared_distances
from pipeline.placement.columns import Columns
from pipeline.plan.values import Flags, Floats

_MOVES = 0.1, 1.0
"""The least and the most standard deviation of a move along x or y, in well spacings."""
_SORTS = 0.7, 0.1, 0.1, 0.1
"""The shares of moves of one well, of all in its role, of all near it, and of swaps. The last
three lead to other flood patterns, to which no single move pays."""
_NEIGHBOURHOOD = 1.3
"""In well spacings. A well so far from the one that leads a move goes about a third as far."""
_BLURS = 0.55, 1.6
"""The widths, in well spacings, over which a well is spread on each map of the pattern."""
_FAR, _DEEP, _UNLIKE_FLOW = 1.6, 0.5, 2
"""What makes two wells about as unlike as wells are: so many well spacings, this share of the
grid's depths, and this difference in the logarithm of permeability times length."""


class WellSiting:
    """The `Siting` of a study's wells. A well spacing is the side of each one's share of the area
    that they may be in."""

    def __init__(self, layouts: Layouts, start: Floats, injectors: Collection[str]) -> None:
        """`start` is a layout that meets the limits."""
        self._layouts, self._start, self._injectors = layouts, start, injectors

    def repaired(self, values: Floats) -> Floats:
        found = self._layouts.nearest(values, self._start)
        return self._start if isinstance(found, Movable) else found

    def breach(self, values: Floats) -> str | None:
        for well, own in self._layouts.each(values):
            if isinstance(well, Vertical) and (own != own.round()).any():
                return f"the I and J of {well.name} must be whole numbers"
        return self._layouts.breach(values)

    def moved(self, values: Floats, generator: np.random.Generator) -> Floats:
        """Mostly one well. Otherwise two swap places, or several shift together."""
        pairs = list(zip(self.movers, self._layouts.rows, strict=True))
        places = [mover.ends(values[:, rows])[..., :2].mean(axis=1) for mover, rows in pairs]
        offsets, moved = self._offsets(np.stack(places, axis=1), generator), values.copy()
        is_moving = np.asarray(offsets.any(axis=2))
        together = is_moving.sum(axis=1) > 1
        for at, (mover, rows) in enumerate(pairs):
            if (own := is_moving[:, at]).any():
                one = values[own, rows], offsets[own, at], together[own]
                moved[own, rows] = mover.moved(*one, generator)
        return moved

    def _offsets(self, places: Floats, generator: np.random.Generator) -> Floats:
        """How far each well goes along x and y. Both are by layout and well."""
        (least, most), (count, wells, _) = _MOVES, places.shape
        deviations = self._spacing * least * (most / least) ** generator.random((count, 1, 1))
        shifts = deviations * generator.standard_normal((count, 1, 2))
        injects = np.array([well.name in self._injectors for well in self._layouts.wells])
        layouts, first = np.arange(count), np.asarray(generator.integers(wells, size=count))
        is_first, is_alike = np.arange(wells) == first[:, None], injects == injects[first, None]
        # A swap within a role changes little, so it is left to layouts with only one role.
        second = (generator.random((count, wells)) - is_alike - is_first).argmax(axis=1)
        is_second = np.arange(wells) == second[:, None]
        apart = np.linalg.norm(places - places[layouts, first, None], axis=2) / self._spacing
        nearness = np.exp(-((apart / _NEIGHBOURHOOD) ** 2)) * (apart < 2 * _NEIGHBOURHOOD)
        between = (places[layouts, second] - places[layouts, first])[:, None]
        sorts = [
            shifts * is_first[..., None],
            shifts * is_alike[..., None],
            shifts * nearness[..., None],
            between * (1.0 * is_first - is_second)[..., None],
        ]
        chosen = generator.choice(len(sorts), count, p=_SORTS)
        return np.asarray(np.array(sorts)[chosen, layouts])

    def differs(self, values: Floats, others: Floats) -> Flags:
        return np.abs(values - others) >= self._least_differences

    @cached_property
    def _least_differences(self) -> Floats:
        """A column in I or J, a column's width in x or y, and the rock's thickness in depth."""
        found: list[float] = []
        for well, mover in zip(self._layouts.wells, self.movers, strict=True):
            own = mover.within
            width, thickness = np.median([np.sqrt(own.areas), own.bottoms - own.tops], axis=1)
            found += [1, 1] if isinstance(well, Vertical) else 2 * [width, width, thickness]
        return np.array(found)

    def features(self, values: Floats) -> list[Floats]:
        """For the producers and for the injectors: where each is, how readily it flows, and the
        pattern that they make, whichever of them is where."""
        roles: dict[bool, list[list[Floats]]] = {}
        parts = zip(self._layouts.wells, self.movers, self._layouts.rows, strict=True)
        for well, mover, rows in parts:
            own = list(self._of_well(well, mover, values[:, rows]))
            roles.setdefault(well.name in self._injectors, []).append(own)
        groups = []
        for wells in roles.values():
            places, depths, rocks, *maps = zip(*wells, strict=True)
            own = [*map(np.hstack, (places, depths, rocks)), *(np.sum(one, axis=0) for one in maps)]
            groups += [group / np.sqrt(len(wells)) for group in own if group.shape[1]]
        return groups

    def _of_well(self, well: Movable, mover: Mover, values: Floats) -> Iterator[Floats]:
        ends, stations, count = mover.ends(values), mover.stations(values), len(values)
        yield (ends[..., :2] - self._middle).reshape(count, -1) / (_FAR * self._spacing)
        depths = (ends[..., 2] - mover.columns.tops.mean()) / self._depth_unit
        levels = stations.levels[:, [0, -1]].clip(-1, 2) / 2
        yield np.hstack([depths, levels]) if isinstance(well, Straight) else depths[:, :0]
        yield np.log1p(stations.kh.sum(axis=1, keepdims=True)) / _UNLIKE_FLOW
        for blur, landmarks in zip(_BLURS, self._landmarks, strict=True):
            squares = squared_distances(stations.places.reshape(-1, 2) - self._middle, landmarks)
            spread = np.exp(-squares / (blur * self._spacing) ** 2)
            yield spread.reshape(count, mover.STATIONS, -1).mean(axis=1)

    @cached_property
    def movers(self) -> list[Mover]:
        rock, longest = self._layouts.rock, self._layouts.limits.max_length or np.inf
        whole = Columns.of(rock)
        return [mover_of(well, rock, whole, longest) for well in self._layouts.wells]

    @cached_property
    def _allowed_columns(self) -> Floats:
        """The x, y and area of each column that any well may be in."""
        found = {
            (i, j): (*centre, area)
            for own in (mover.within for mover in self.movers)
            for (i, j), centre, area in zip(own.indices, own.centres, own.areas, strict=True)
        }
        return np.array(list(found.values()))

    @cached_property
    def _middle(self) -> Floats:
        return np.asarray(self._allowed_columns[:, :2].mean(axis=0))

    @cached_property
    def _spacing(self) -> float:
        return float(np.sqrt(self._allowed_columns[:, 2].sum() / len(self.movers)))

    @cached_property
    def _depth_unit(self) -> float:
        low, high = self._layouts.rock.boxes
        return _DEEP * float(high[2].max() - low[2].min())

    @cached_property
    def _landmarks(self) -> list[Floats]:
        """For each of _BLURS, the points of a lattice of that width that cover those columns."""
        points = self._allowed_columns[:, :2] - self._middle
        corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])[:, None]
        return [
            width * np.unique((np.floor(points / width) + corners).reshape(-1, 2), axis=0)
            for width in np.multiply(_BLURS, self._spacing)
        ]
