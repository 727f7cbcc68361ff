"""Choking and shutting the zones of wells over time."""

from dataclasses import dataclass
from itertools import groupby
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import Field, model_validator

from pipeline.decisions.kind import Kind
from pipeline.decisions.setting import Setting
from pipeline.decisions.shown import Shown
from pipeline.decisions.zones.reading import obstacles, zones_of
from pipeline.decisions.zones.zone import Zone
from pipeline.deck.keywords import compose
from pipeline.deck.tied_records import Ties
from pipeline.errors import counted
from pipeline.plan.decision import Decision, Variable
from pipeline.plan.grid import Grid
from pipeline.plan.units import Units
from pipeline.plan.values import Flags, Floats, Shut, number, runs_of
from pipeline.study.values import Count, NotNegative, Section

ZONE = "ZONE"
_NEXT_TO_NOTHING = 1e-6
Opening = Annotated[NotNegative, Field(le=1)]


class ZoneSettings(Section):
    min: Opening = 0.0
    max: Opening = 1.0
    initial: Opening | None = None
    only: Annotated[list[Count], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.min <= self.start <= self.max:
            raise ValueError("should have min, initial and max in that order of size")
        return self

    @property
    def start(self) -> float:
        return self.max if self.initial is None else self.initial


@dataclass(frozen=True)
class Zones(Kind):
    """A row for each zone that the plan may choke."""

    NAME = "zones"
    HEADING = "Zones"
    WELL_KEYS: ClassVar = {"zones": ZoneSettings}

    zones: tuple[Zone, ...] = ()
    starts: tuple[float, ...] = ()
    others: tuple[Zone, ...] = ()
    """Those of the same wells that are left to the deck."""

    @classmethod
    def read(cls, setting: Setting) -> "Zones":
        given = {name: setting.study.added("zones", key) for name, key in setting.keys.items()}
        if not any(given.values()):
            return cls(())
        ties, zones, others = Ties.of(setting.schedule.deck), list[Zone](), list[Zone]()
        for name in filter(given.get, given):
            found = _checked_zones(setting, ties, name, only := given[name].only)
            zones += [zone for zone in found if not only or zone.number in only]
            others += [zone for zone in found if only and zone.number not in only]
        decisions = (_decision(setting, zone, given[zone.well]) for zone in zones)
        starts = (float(number(given[zone.well].start)) for zone in zones)
        return cls(tuple(decisions), tuple(zones), tuple(starts), tuple(others))

    def describe(self, grid: Grid, values: Floats, units: Units) -> list[str]:
        lines = []
        for one, zone in zip(self.decisions, self.zones, strict=True):
            stage = zone.stages[-1]
            layers = sorted(cell[2] for cell in stage.cells)
            span = " to ".join(map(str, sorted({layers[0], layers[-1]})))
            means = counted(len(stage.valves), "valve") if stage.valves else "WPIMULT"
            bounds = f"{number(one.low)} to {number(one.high)} open, by {means}"
            lines.append(
                f"{one.label}: {counted(len(layers), 'connection')} in K {span}, "
                + (bounds if one.periods else "shut by the deck")
            )
        return lines

    @property
    def warnings(self) -> list[str]:
        wells = ", ".join(dict.fromkeys(one.name for one in self.decisions if one.high < 1))
        said = f"The baselines leave the zones of {wells} wide open, which no plan may do."
        return [said] if wells else []

    def initial(self, grid: Grid) -> Floats:
        lows = [[one.low] for one in self.decisions]
        return np.where(grid.existing(self.decisions), np.c_[list(self.starts)], lows)

    def in_baseline(self, grid: Grid, water_cuts: Floats | None) -> Floats:
        return np.ones((len(self.zones), grid.steps))

    def keywords(self, grid: Grid, values: Floats, shut: Shut) -> list[str]:
        rows, steps = self._written_openings(grid, values).tolist(), []
        pairs = zip(self.zones, rows, strict=True)
        by_zone = [zone.statements(grid.seconds[:-1], openings) for zone, openings in pairs]
        for written in zip(*by_zone, strict=True):
            statements = sorted((one for own in written for one in own), key=lambda one: one[0])
            keywords = groupby(statements, key=lambda one: one[0])
            steps.append("".join(compose(name, [r for _, r in own]).text for name, own in keywords))
        return steps

    def shut(self, grid: Grid, values: Floats) -> Shut:
        """Flow shuts a well with its last connection, and does not open it with the next."""
        in_deck, flowing = (self._any_open(grid, one) for one in (np.ones_like(values), values))
        closed = {name: np.flatnonzero(in_deck[name] & ~flowing[name]) for name in in_deck}
        return {name: frozenset(steps.tolist()) for name, steps in closed.items() if len(steps)}

    def _written_openings(self, grid: Grid, values: Floats) -> Floats:
        """While a well's only open zones may be inactive, its shut ones are just choked to
        nothing. Else Flow might shut the well, and the schedule would not know to open it."""
        flowing, surely = (self._any_open(grid, values, is_sure) for is_sure in (False, True))
        in_doubt = np.array([flowing[zone.well] & ~surely[zone.well] for zone in self.zones])
        return np.where(in_doubt & (values == 0), _NEXT_TO_NOTHING, values)

    def _any_open(self, grid: Grid, values: Floats, is_sure: bool = False) -> dict[str, Flags]:
        """By well and step. If `is_sure`, only zones count that are certain to be active."""
        found, openings = dict[str, Flags](), [*values, *np.ones((len(self.others), grid.steps))]
        for zone, opening in zip((*self.zones, *self.others), openings, strict=True):
            in_deck = np.array([bool(zone.stage_at(second).open) for second in grid.seconds[:-1]])
            counts = in_deck & (opening > 0) & (zone.is_sure or not is_sure)
            found[zone.well] = counts | found.get(zone.well, False)
        return found

    def report(self, shown: Shown) -> dict[str, list[Any]]:
        return {"zones": shown.series(self.decisions, self.NAME, "Zones of", in_percent=True)}


def _checked_zones(setting: Setting, ties: Ties, well: str, only: list[int] | None) -> list[Zone]:
    study, key = setting.study, ("wells", setting.keys[well], "zones")
    where = setting.within(setting.schedule)
    for cause in obstacles(setting, ties, well):
        raise study.error(key, where + cause)
    if not (zones := zones_of(setting, ties, well)):
        raise study.error(key, f"{where}{well} has no connection to an active cell.")
    numbers = [zone.number for zone in zones]
    listed = ", ".join(map(str, numbers))
    for lacking in sorted(set(only or ()) - set(numbers)):
        raise study.error((*key, "only"), f"{where}{well} has no zone {lacking}. It has {listed}.")
    first = setting.shared.setdefault(Zones.NAME, {}).setdefault(well, listed)
    if first != listed and not only:
        cause = f"{well} has the zones {listed}, and in the first realisation {first}."
        raise study.error(key, f"{where}{cause} Give it like zones in all by COMPLUMP, or `only`.")
    return zones


def _decision(setting: Setting, zone: Zone, given: ZoneSettings) -> Decision:
    seconds = [*(stage.second for stage in zone.stages), setting.horizon.seconds[-1]]
    is_open = np.array([bool(stage.open) for stage in zone.stages])
    periods = tuple((seconds[first], seconds[after]) for first, after in runs_of(is_open))
    bounds = (float(number(given.min)), float(number(given.max)))
    mode = f"{ZONE}{zone.number}"
    return Decision(zone.well, mode, None, *bounds, periods, variable=Variable(ZONE))
