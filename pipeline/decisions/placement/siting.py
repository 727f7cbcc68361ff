"""What the search needs of the wells that move: allowed layouts, moves, and which are alike."""

from collections.abc import Collection, Iterator
from functools import cached_property

import numpy as np

from pipeline.decisions.placement.layouts import Layouts
from pipeline.decisions.placement.movable import Movable, Straight, Vertical
from pipeline.decisions.placement.moves import Mover, mover_of
from pipeline.models.kernel import squared_distances
from pipeline.placement.columns import Columns
from pipeline.plan.values import Floats

_MOVES = 0.1, 1.0
"""The least and the most standard deviation of a move along x or y, in well spacings."""
_SORTS = 0.7, 0.1, 0.1, 0.1
"""The shares of moves of one well, of all in its role, of all near it, and of swaps. The last
three lead to other flood patterns, to which no single move pays."""
_NEIGHBOURHOOD = 1.3
"""In well spacings. A well so far from the one that leads a move goes about a third as far."""
_BLURS = 0.55, 1.6
"""The widths, in well spacings, over which a well is spread on each map of the pattern."""
_STATIONS = 6
"""The points from heel to toe that stand for a well."""
_LEAST_IN_ROCK = 0.05
"""The share of its flow that a station outside the rock is taken to have."""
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
        pairs = list(zip(self._movers, self._layouts.rows, strict=True))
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
        layouts, (first, second) = np.arange(count), generator.integers(wells, size=(2, count))
        is_first, is_second = (np.arange(wells) == one[:, None] for one in (first, second))
        injects = np.array([well.name in self._injectors for well in self._layouts.wells])
        apart = np.linalg.norm(places - places[layouts, first, None], axis=2) / self._spacing
        nearness = np.exp(-((apart / _NEIGHBOURHOOD) ** 2)) * (apart < 2 * _NEIGHBOURHOOD)
        between = (places[layouts, second] - places[layouts, first])[:, None]
        sorts = [
            shifts * is_first[..., None],
            shifts * (injects == injects[first, None])[..., None],
            shifts * nearness[..., None],
            between * (1.0 * is_first - is_second)[..., None],
        ]
        chosen = generator.choice(len(sorts), count, p=_SORTS)
        return np.asarray(np.array(sorts)[chosen, layouts])

    def features(self, values: Floats) -> list[Floats]:
        """For the producers and for the injectors: where each is, how readily it flows, and the
        pattern that they make, whichever of them is where."""
        roles: dict[bool, list[list[Floats]]] = {}
        parts = zip(self._layouts.wells, self._movers, self._layouts.rows, strict=True)
        for well, mover, rows in parts:
            own = list(self._of_well(well, mover, mover.ends(values[:, rows])))
            roles.setdefault(well.name in self._injectors, []).append(own)
        groups = []
        for wells in roles.values():
            places, depths, rocks, *maps = zip(*wells, strict=True)
            own = [*map(np.hstack, (places, depths, rocks)), *(np.sum(one, axis=0) for one in maps)]
            groups += [group / np.sqrt(len(wells)) for group in own if group.shape[1]]
        return groups

    def _of_well(self, well: Movable, mover: Mover, ends: Floats) -> Iterator[Floats]:
        columns, is_straight = mover.columns, isinstance(well, Straight)
        yield (ends[..., :2] - self._middle).reshape(len(ends), -1) / (_FAR * self._spacing)
        count = _STATIONS if is_straight else 1
        shares = (np.arange(count)[:, None] + 0.5) / count
        stations = ends[:, :1] + shares * (ends[:, 1:] - ends[:, :1])
        rows = columns.nearest(stations)
        tops, thicknesses = columns.tops[rows], (columns.bottoms - columns.tops)[rows]
        down = (stations[..., 2] - tops) / np.maximum(thicknesses, 1e-6)
        depths = (ends[..., 2] - columns.tops.mean()) / self._depth_unit
        in_layers = down[:, [0, -1]].clip(-1, 2) / 2
        yield np.hstack([depths, in_layers]) if is_straight else depths[:, :0]
        is_inside = (down >= 0) & (down <= 1) & columns.holds(stations, rows)
        lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
        permeabilities = np.maximum(is_inside, _LEAST_IN_ROCK) * columns.permeabilities[rows]
        yield np.log1p(lengths * permeabilities.mean(axis=1))[:, None] / _UNLIKE_FLOW
        for blur, landmarks in zip(_BLURS, self._landmarks, strict=True):
            squares = squared_distances(stations[..., :2].reshape(-1, 2) - self._middle, landmarks)
            spread = np.exp(-squares / (blur * self._spacing) ** 2)
            yield spread.reshape(len(ends), count, -1).mean(axis=1)

    @cached_property
    def _movers(self) -> list[Mover]:
        rock, longest = self._layouts.rock, self._layouts.limits.max_length or np.inf
        whole = Columns.of(rock, np.arange(len(rock.places)))
        return [mover_of(well, rock, whole, longest) for well in self._layouts.wells]

    @cached_property
    def _ground(self) -> Floats:
        """The x, y and area of each column that any well may be in."""
        found = {
            (i, j): (*centre, area)
            for own in (mover.within for mover in self._movers)
            for (i, j), centre, area in zip(own.indices, own.centres, own.areas, strict=True)
        }
        return np.array(list(found.values()))

    @cached_property
    def _middle(self) -> Floats:
        return np.asarray(self._ground[:, :2].mean(axis=0))

    @cached_property
    def _spacing(self) -> float:
        return float(np.sqrt(self._ground[:, 2].sum() / len(self._movers)))

    @cached_property
    def _depth_unit(self) -> float:
        low, high = self._layouts.rock.boxes
        return _DEEP * float(high[2].max() - low[2].min())

    @cached_property
    def _landmarks(self) -> list[Floats]:
        """For each of _BLURS, the points of a lattice of that width that cover the ground."""
        widths, points = np.multiply(_BLURS, self._spacing), self._ground[:, :2] - self._middle
        corners = np.array([[0, 0], [0, 1], [1, 0], [1, 1]])[:, None]
        return [
            width * np.unique((np.floor(points / width) + corners).reshape(-1, 2), axis=0)
            for width in widths
        ]
