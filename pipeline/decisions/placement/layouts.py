"""The limits on where wells may be, and the nearest layout that meets them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import accumulate, islice, pairwise
from operator import sub

import numpy as np

from pipeline.decisions.placement.keys import PlacementLimits
from pipeline.decisions.placement.movable import Movable, Straight
from pipeline.deck.tied_records import Cell
from pipeline.placement.rock import Rock
from pipeline.placement.well_path import Rig, distance_between, measured_depths
from pipeline.plan.values import Floats

_USUAL_DOGLEG = 3
"""For the survey and the cost of a study with no limit. Where no such path fits, it is sharper."""
_SHARPER = 1, 0.3, 0.1, 0.01
_TOUCHING = 1e-6
_DOGLEG_LENGTH = {False: 30, True: 100}
"""A dogleg is in degrees for so many metres, or feet."""
_LEAST_LENGTH = {False: 1, True: 3}
"""From heel to toe, in metres or feet. A search would use a shorter well as a choke."""
_STEEPEST_CLIMB = 30
"""In degrees above the horizontal, from heel to toe."""

Fault = tuple[str, str]
"""The key under [placement] of a limit that is broken, or none, and how it is."""


class Bore:
    """An unbroken stretch of a well."""

    def __init__(self, well: str, points: Floats) -> None:
        self.well, self.points = well, points
        self._low: list[float] = points.min(axis=0).tolist()
        self._high: list[float] = points.max(axis=0).tolist()

    def is_clear_of(self, other: "Bore", distance: float) -> bool:
        """By their bounding boxes, which settle most pairs far sooner than the exact distance."""
        gaps: list[float] = [*map(sub, self._low, other._high), *map(sub, other._low, self._high)]
        return max(gaps) > distance


@dataclass(frozen=True)
class Member:
    """What one realisation has."""

    rock: Rock
    cells: Mapping[str, tuple[Cell, ...]]
    """The deck's connections, of each well that may move."""
    fixed: Sequence[Bore]
    """Of the wells that stay, by the middles of their connections."""


@dataclass(frozen=True)
class Layouts:
    """A layout has the values of each of `wells` in turn."""

    wells: tuple[Movable, ...]
    limits: PlacementLimits
    members: Mapping[str, Member] = field(repr=False)
    """By realisation. The first has the say in lengths, and in distances between moved wells."""
    _checked: dict[tuple[str, bytes], Fault | Bore] = field(default_factory=dict, repr=False)

    @property
    def rock(self) -> Rock:
        return self.first.rock

    @property
    def first(self) -> Member:
        return next(iter(self.members.values()))

    @cached_property
    def rows(self) -> list[slice]:
        """Of a layout, for each well."""
        edges = accumulate((len(well.MODES) for well in self.wells), initial=0)
        return [slice(*pair) for pair in pairwise(edges)]

    def in_first(self, count: int) -> "Layouts":
        """With only so many realisations."""
        return Layouts(self.wells, self.limits, dict(islice(self.members.items(), count)))

    def each(self, layout: Floats) -> list[tuple[Movable, Floats]]:
        return [(well, layout[rows]) for well, rows in zip(self.wells, self.rows, strict=True)]

    def drilled(self, layout: Floats) -> list[tuple[Movable, Floats]]:
        """As `each`, without the wells whose values are NaN."""
        return [(well, values) for well, values in self.each(layout) if not np.isnan(values).any()]

    def breach(self, layout: Floats) -> str | None:
        settled: list[Bore] = []
        for well, values in self.each(layout):
            if not isinstance(found := self.checked(well, values, settled), Bore):
                return found[1]
            settled.append(found)
        return None

    def nearest(self, layout: Floats, safe: Floats) -> Floats | Movable:
        """A layout that meets the limits, or else a well for which no place was found.

        Wells that are still where `safe` has them are settled first, so that those give way which
        have moved. An allowed layout is its own nearest.
        """
        triples = [
            (*pair, safe[rows]) for pair, rows in zip(self.each(layout), self.rows, strict=True)
        ]
        settled, chosen = list[Bore](), {}
        for well, values, own in sorted(triples, key=lambda one: bool((one[1] != one[2]).any())):
            for option in well.nearest(values, own, self.limits.max_length or np.inf):
                if isinstance(found := self.checked(well, option, settled), Bore):
                    settled.append(found)
                    chosen[well.name] = option
                    break
            else:
                return well
        return np.concatenate([chosen[well.name] for well in self.wells])

    def checked(self, well: Movable, values: Floats, others: Iterable[Bore]) -> Fault | Bore:
        """Its bore, if it may be there. `others` are of the wells that have moved, or may."""
        if (key := (well.name, values.tobytes())) not in self._checked:
            fault = self._own_fault(well, values)
            self._checked[key] = fault or Bore(well.name, well.ends(self.rock, values))
        found = self._checked[key]
        return (self._too_near(found, others) or found) if isinstance(found, Bore) else found

    def survey(self, well: Movable, values: Floats) -> Floats:
        """Its stations from the surface. Where no arcs reach it, they join the kick-off to it."""
        heel, toe = well.ends(self.rock, values)
        paths = (self._rig(share).path(heel, toe) for share in _SHARPER)
        if (path := next((one for one in paths if one is not None), None)) is not None:
            return path
        head = self._rig().platform or heel[:2]
        return np.array([[*head, 0], [*head, min(self.limits.kickoff_depth, heel[2])], heel, toe])

    def measured_depth(self, well: Movable, values: Floats) -> float:
        return float(measured_depths(self.survey(well, values))[-1])

    def _own_fault(self, well: Movable, values: Floats) -> Fault | None:
        limits = self.limits
        is_new_path = isinstance(well, Straight) and well.is_moved(values)
        if is_new_path and (cause := self._why_undrillable(*well.ends(self.rock, values))):
            return "", f"{well.name} {cause}"
        for name, member in self.members.items():
            own = replace(well, cells=member.cells[well.name])
            where = f" in realisation {name}" if len(self.members) > 1 else ""
            if not well.is_moved(values):
                if member is not self.first:  # It has its own deck's well, wherever that is.
                    continue
            elif not own.is_in_rock(member.rock, values):
                return "", f"too little of {well.name} is in active cells{where}"
            if fault := self._too_near(Bore(own.name, own.ends(member.rock, values)), member.fixed):
                return fault[0], fault[1] + where
        heel, toe = well.ends(self.rock, values)
        if (length := np.linalg.norm(toe - heel)) > (limits.max_length or np.inf):
            return "max_length", f"{well.name} is {length:,.0f} long, which is over max_length"
        if limits.max_dogleg and self._rig().path(heel, toe) is None:
            return "max_dogleg", f"no path to {well.name} is within max_dogleg"
        return None

    def _why_undrillable(self, heel: Floats, toe: Floats) -> str | None:
        length, least = np.linalg.norm(toe - heel), _LEAST_LENGTH[self.rock.is_in_feet]
        if length < least:
            return f"is less than {least} {self.rock.unit} from heel to toe"
        if heel[2] - toe[2] > length * np.sin(np.radians(_STEEPEST_CLIMB)):
            return f"climbs at over {_STEEPEST_CLIMB}° from its heel to its toe"
        return None

    def _too_near(self, bore: Bore, others: Iterable[Bore]) -> Fault | None:
        spacing = self.limits.min_spacing
        for other in (one for one in others if not bore.is_clear_of(one, max(spacing, _TOUCHING))):
            well, name, distance = (
                bore.well,
                other.well,
                distance_between(bore.points, other.points),
            )
            if distance < spacing * (1 - 1e-9):
                return "min_spacing", f"{well} is {distance:,.0f} from {name}, under min_spacing"
            if distance < _TOUCHING:
                return "", f"{well} runs into {name}"
        return None

    def _rig(self, share: float = 1) -> Rig:
        limits = self.limits
        degrees = limits.max_dogleg or _USUAL_DOGLEG
        radius = share * _DOGLEG_LENGTH[self.rock.is_in_feet] / np.radians(degrees)
        platform = (limits.platform.x, limits.platform.y) if limits.platform else None
        return Rig(platform, limits.kickoff_depth, float(radius))
