"""Where the wells are drilled: a column for a vertical one, and a heel and a toe for any other."""

from bisect import bisect_right
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from pipeline.decisions.kind import Held, Kind, Table
from pipeline.decisions.placement.guide import Duty, duties_of, flood_rating
from pipeline.decisions.placement.keys import Location, PlacementLimits, Trajectory
from pipeline.decisions.placement.layouts import Layouts
from pipeline.decisions.placement.movable import Movable, Straight, Vertical
from pipeline.decisions.placement.pictures import oil_map
from pipeline.decisions.placement.reading import first_layout, layout_warnings, read_layouts
from pipeline.decisions.placement.siting import WellSiting
from pipeline.decisions.setting import Setting
from pipeline.decisions.shown import Shown
from pipeline.deck.source import Deck
from pipeline.flow.cells import Cells
from pipeline.placement.crossings import crossings
from pipeline.placement.rewriting import moved
from pipeline.placement.rock import Rocks
from pipeline.placement.well_path import measured_depths
from pipeline.plan.decision import Decision, Nature, Variable
from pipeline.plan.grid import DAY, Grid, discount
from pipeline.plan.space import Guide
from pipeline.plan.units import Units
from pipeline.plan.values import Floats, number
from pipeline.results.result import Placed

_TABLE, _SURVEYS = "placement.csv", "surveys.dev"
_USUAL_MOVE = 12
"""In cells, across the map."""
_USUAL_DEPTH_MOVE = 0.25
"""Of the grid's whole range of depths."""
_EFFORT = 8
"""A well's place has many local optima, and takes so many times the plans of a target."""
_SCOUTED_REALIZATIONS = 5
"""In which scouts keep to the limits. They check thousands of places, each in milliseconds."""


@dataclass(frozen=True)
class Placement(Kind):
    """One layout for all realisations. Each has its own connections along it."""

    NAME = "placement"
    HEADING = "Wells that may move"
    MODES = (*Vertical.MODES, *Straight.MODES)
    FILES = (_TABLE, _SURVEYS)
    KEYS: ClassVar = {"placement": PlacementLimits}
    WELL_KEYS: ClassVar = {Vertical.KEY: Location, Straight.KEY: Trajectory}

    start: tuple[float, ...] = ()
    notes: tuple[str, ...] = ()
    injectors: frozenset[str] = field(default=frozenset(), repr=False)
    duties: Mapping[str, Duty] = field(default_factory=dict, repr=False)
    rocks: Rocks = field(default_factory=Rocks, repr=False)
    _layouts: Layouts | None = field(default=None, repr=False)

    def __reduce__(self) -> tuple[Any, ...]:
        """A cluster's workers get decks that are already edited, and need no grid."""
        return Placement, (self.decisions, self.start)

    @classmethod
    def read(cls, setting: Setting) -> "Placement":
        if cls.NAME not in setting.shared:
            setting.shared[cls.NAME] = _placement_of(setting)
        found: Placement = setting.shared[cls.NAME]
        return found

    @property
    def layouts(self) -> Layouts:
        assert self._layouts, "it has decisions"
        return self._layouts

    @property
    def warnings(self) -> list[str]:
        return list(self.notes)

    def describe(self, grid: Grid, values: Floats, units: Units) -> list[str]:
        lines = []
        for well, own in self.layouts.each(values[:, 0]) if self.decisions else ():
            origin = "" if well.is_moved(own) else " (the deck's)"
            depth = f"{self.layouts.measured_depth(well, own):,.0f} {self.layouts.rock.unit}"
            lines.append(
                f"{well.name} starts {_in_words(well, own)}{origin}, {depth} from the surface"
            )
        return lines

    def initial(self, grid: Grid) -> Floats:
        return np.tile(np.c_[list(self.start)], grid.steps)

    def in_baseline(self, grid: Grid, water_cuts: Floats | None) -> Floats:
        return np.tile(np.c_[[one for well in self.layouts.wells for one in well.own]], grid.steps)

    @cached_property
    def siting(self) -> WellSiting:
        return WellSiting(self.layouts, np.array(self.start), self.injectors)

    def guide(self, cells: Cells) -> Guide | None:
        layouts = self.layouts.in_first(_SCOUTED_REALIZATIONS)
        siting = WellSiting(layouts, np.array(self.start), self.injectors)
        rating = flood_rating(layouts, siting.movers, self.duties, cells)
        return Guide(rating, siting) if rating else None

    def edited(self, deck: Deck, values: tuple[float, ...]) -> Deck:
        pairs = [pair for pair in self.layouts.each(np.array(values)) if pair[0].is_moved(pair[1])]
        if not pairs:
            return deck
        columns = {
            w.name: (int(own[0]), int(own[1])) for w, own in pairs if isinstance(w, Vertical)
        }
        paths = {w.name: own.reshape(2, 3) for w, own in pairs if isinstance(w, Straight)}
        return moved(deck, self.rocks.of(deck), columns, paths)

    def cash(self, grid: Grid, values: Floats, rate: float, held: Held) -> dict[str, Floats]:
        """A well is paid for when it is completed, or when its rig has drilled it."""
        if not (price := self.layouts.limits.cost_per_length):
            return {}
        spent = np.zeros(grid.steps)
        for well, own in self.layouts.each(values[:, 0]):
            second = max(well.first_second, grid.seconds[held.get(well.name, 0)])
            if second < grid.seconds[-1]:
                cost = price * self.layouts.measured_depth(well, own)
                spent[bisect_right(grid.seconds, second) - 1] -= cost * discount(rate, second / DAY)
        return {"well_length": spent}

    def result(self, values: Floats) -> dict[str, Any]:
        return {"placement": list(self._placed(values[:, 0]))}

    def tables(self, grid: Grid, values: Floats) -> dict[str, Table]:
        ends = (f"{end}_{axis}" for end in ("heel", "toe") for axis in ("x", "y", "depth"))
        header = ("well", "moved", "i", "j", *ends, "measured_depth", "cost")
        rows = [
            (one.well, int(one.moved), *one.cell, *one.heel, *one.toe, one.measured_depth, one.cost)
            for one in self._placed(values[:, 0])
        ]
        return {_TABLE: [header, *rows]}

    def texts(self, values: Floats) -> dict[str, str]:
        """In ResInsight's format for well paths: x, y, depth and measured depth."""
        lines = []
        for well, own in self.layouts.drilled(values[:, 0]):
            stations = self.layouts.survey(well, own)
            table = np.column_stack([stations, measured_depths(stations)])
            rows = (" ".join(f"{value:.2f}" for value in row) for row in table)
            lines += [f"WELLNAME: '{well.name}'", *rows, "-999"]
        return {_SURVEYS: "".join(f"{line}\n" for line in lines)}

    def report(self, shown: Shown) -> dict[str, list[Any]]:
        if shown.cells is None:
            return {}  # The page has the table from the result.
        best = shown.best[:, 0]
        return {"oil_maps": [oil_map(self.layouts, best, shown.cells, set(self.injectors))]}

    def _placed(self, layout: Floats) -> Iterator[Placed]:
        layouts, rock = self.layouts, self.layouts.rock
        for well, own in layouts.drilled(layout):
            (heel, toe), depth = well.ends(rock, own), layouts.measured_depth(well, own)
            cell = well.cells[0][:2] if isinstance(well, Straight) else (int(own[0]), int(own[1]))
            if isinstance(well, Straight) and well.is_moved(own):
                cell = rock.cells(crossings(rock, heel, toe).rows)[0][:2]
            yield Placed(
                well=well.name,
                moved=well.is_moved(own),
                cell=cell,
                heel=heel.round(1).tolist(),
                toe=toe.round(1).tolist(),
                measured_depth=round(depth, 1),
                cost=depth * layouts.limits.cost_per_length,
                unit=rock.unit,
            )


def _placement_of(setting: Setting) -> Placement:
    if not (layouts := read_layouts(setting, rocks := Rocks())):
        return Placement(())
    start, end = first_layout(setting.study, layouts), setting.horizon.dates[-1]
    wells = next(iter(setting.schedules)).wells
    decisions = [one for well in layouts.wells for one in _decisions(setting, layouts, well)]
    duties = duties_of(setting)
    return Placement(
        tuple(decisions),
        tuple(start.tolist()),
        tuple(layout_warnings(setting, layouts, start, duties)),
        frozenset(name for name, well in wells.items() if well.control_before(end).injects),
        duties,
        rocks,
        layouts,
    )


def _decisions(setting: Setting, layouts: Layouts, well: Movable) -> Iterator[Decision]:
    rock, start = layouts.rock, setting.horizon.start
    is_early = any(one.wells[well.name].declared < start for one in setting.schedules)
    usual = Decision(well.name, "", None, 0, 0, steady=True, edits=("RUNSPEC", "SCHEDULE"))
    usual = replace(usual, moves_well=True, edits_history=is_early)
    widths = np.median(np.ptp(rock.corners.reshape(-1, 8, 3), axis=1), axis=0)
    depths = rock.boxes[1][2].max() - rock.boxes[0][2].min()
    moves = [*(_USUAL_MOVE * widths[:2]), _USUAL_DEPTH_MOVE * depths]
    for at, (mode, low, high) in enumerate(zip(well.MODES, well.low, well.high, strict=True)):
        if isinstance(well, Vertical):
            family, nature, move, unit = f"well {mode}", Nature.ORDERED, _USUAL_MOVE, ""
        else:
            family, nature, move = f"well {mode.split('_')[1]}", Nature.CONTINUOUS, moves[at % 3]
            unit = rock.unit
        step = min(float(move / (high - low or 1)), 1)
        variable = Variable(family, nature, step, effort=_EFFORT)
        yield replace(usual, mode=mode, low=low, high=high, variable=variable, unit=unit)


def _in_words(well: Movable, values: Floats) -> str:
    if isinstance(well, Vertical):
        return f"in column ({', '.join(map(number, values))})"
    heel, toe = (", ".join(map(number, end)) for end in values.reshape(2, 3))
    return f"from ({heel}) to ({toe})"
