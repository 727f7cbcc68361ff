"""The rate or bottom-hole pressure at which each well runs."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from pipeline.decisions.kind import Kind
from pipeline.decisions.setting import Setting
from pipeline.decisions.shown import Shown, listed
from pipeline.decisions.wells.description import described, items_in_use
from pipeline.decisions.wells.warnings import well_warnings
from pipeline.deck.planned_well import PlannedWell, rendered
from pipeline.deck.schedule_edit import ScheduleEdit
from pipeline.deck.stages import Stage, deck_target
from pipeline.deck.vectors import Vector
from pipeline.flow.volumes import PRESSURE_END, Volumes
from pipeline.plan.decision import Decision, Variable
from pipeline.plan.grid import Grid
from pipeline.plan.units import Units
from pipeline.plan.values import Flags, Floats, Shut, number, runs_of
from pipeline.results.report import WellSeries


@dataclass(frozen=True)
class WellTargets(Kind):
    """A row for each well that the study names. One without a mode has a row with no periods,
    since the plan may still have to hold it shut."""

    NAME = "wells"
    HEADING = "Wells"
    FOLLOWS_CONTROLS = True

    wells: tuple[PlannedWell, ...]
    deck_wells: tuple[str, ...]
    """Every well, in the order of the rows of `Volumes`."""
    starts: tuple[float, ...] = field(default=(), repr=False)
    """Each well's initial target, wherever that is not the deck's."""
    items: tuple[tuple[str, ...], ...] = field(default=(), repr=False)
    """What else each well's controls have in any realisation. Only the first has these."""
    notes: tuple[str, ...] = field(default=(), repr=False)

    @classmethod
    def of(cls, edit: ScheduleEdit, grid: Grid, deck_wells: Sequence[str]) -> Self:
        """As much as it takes to write and to value a plan, which is all that a baseline needs."""
        wells = tuple(edit.planned_wells)
        return cls(tuple(_decision(well, grid) for well in wells), wells, tuple(deck_wells))

    @classmethod
    def read(cls, setting: Setting) -> Self:
        targets = cls.of(setting.edits[setting.schedule], setting.horizon, setting.deck_wells)
        targets = replace(targets, starts=tuple(_start(setting, well) for well in targets.wells))
        if not setting.is_first:
            return targets
        by_well = zip(*(edit.planned_wells for edit in setting.edits.values()), strict=True)
        items = tuple(map(items_in_use, by_well))
        return replace(targets, items=items, notes=tuple(well_warnings(setting)))

    def describe(self, grid: Grid, values: Floats, units: Units) -> list[str]:
        planned = {
            well.name: described(well, items, initial, grid, units)
            for well, items, initial in zip(self.wells, self.items, values, strict=True)
        }
        width = max(map(len, self.deck_wells))
        return [f"{n:{width}}  {planned.get(n, 'left to the deck')}" for n in self.deck_wells]

    @property
    def warnings(self) -> list[str]:
        return list(self.notes)

    def initial(self, grid: Grid) -> Floats:
        values = np.empty((len(self.wells), grid.steps))
        for row, step, stage in self._stages(grid):
            if stage.base is None:
                values[row, step] = self.decisions[row].low
            else:
                own = stage.own_target
                values[row, step] = self.starts[row] if own is None else own
        return values

    def in_baseline(self, grid: Grid, water_cuts: Floats | None) -> Floats:
        values = np.full((len(self.wells), grid.steps), np.nan)
        for row, step, stage in self._stages(grid):
            rules = self.wells[row].rules
            if not rules.passive and (target := deck_target(stage.deck, rules)) is not None:
                values[row, step] = target
        return values

    def given_in_deck(self, grid: Grid) -> Flags:
        """Where a baseline's value is a number in the deck, and does not just stand for one."""
        given = np.zeros((len(self.wells), grid.steps), dtype=bool)
        for row, step, stage in self._stages(grid):
            rules = self.wells[row].rules
            given[row, step] = not rules.passive and stage.deck.number(rules.mode) is not None
        return given

    def keywords(self, grid: Grid, values: Floats, shut: Shut) -> list[str]:
        times = tuple(grid.dates[:-1])
        rows = list(zip(self.wells, map(tuple, values.tolist()), strict=True))
        # Even a restated control can change Flow's time steps, and the deck must stay the deck.
        insist = not all(well.is_deck(times, row) for well, row in rows)
        by_well = [
            one.statements(times, row, insist, shut.get(one.name, frozenset())) for one, row in rows
        ]
        return [rendered(step) for step in zip(*by_well, strict=True)]

    def is_deck(self, grid: Grid, values: Floats) -> bool:
        times = grid.dates[:-1]
        return all(
            well.is_deck(times, targets)
            # The deck's later records may open such a well again, and the plan's do not.
            and not (well.cautious and well.rules.window and len(well.stages) > 1)
            for well, targets in zip(self.wells, values.tolist(), strict=True)
        )

    @cached_property
    def rows(self) -> list[int]:
        """Where each of its wells is among the deck's."""
        return [self.deck_wells.index(well.name) for well in self.wells]

    def delivered(self, volumes: Volumes, means: Mapping[Vector, Floats]) -> Floats:
        return np.array(list(map(volumes.delivered, self.decisions, self.rows)))

    def report(self, shown: Shown) -> dict[str, list[Any]]:
        pressures = np.array([one.pressures[PRESSURE_END, self.rows] for one in shown.results])
        flowing = np.tensordot(shown.weights, pressures > 0, axes=1)
        shares = np.where((flowing > 0) & ~np.isnan(shown.best), flowing, np.nan)
        while_open = np.tensordot(shown.weights, pressures, axes=1) / shares
        series = [
            WellSeries(
                name=one.name,
                mode=one.mode,
                injects=one.injects,
                bhp_limit=self.wells[row].steady_limit,
                rate_unit=shown.units.of_rate(one.mode, one.injects),
                initial=listed(shown.initial[row]),
                target=listed(shown.best[row]),
                delivered=listed(shown.delivered[row]),
                pressure=listed(while_open[row]),
            )
            for row, one in enumerate(self.decisions)
            if not self.wells[row].rules.passive
        ]
        return {"wells": series}

    def _stages(self, grid: Grid) -> Iterator[tuple[int, int, Stage]]:
        """Each row and report step, with that well's stage then."""
        times = grid.dates[:-1]
        for row, well in enumerate(self.wells):
            yield from ((row, step, well.stage_at(time)) for step, time in enumerate(times))


def _decision(well: PlannedWell, grid: Grid) -> Decision:
    stages, rules = well.stages, well.rules
    seconds = [*(grid.second_of(stage.time) for stage in stages), grid.seconds[-1]]
    planned = runs_of(np.array([stage.base is not None for stage in stages]))
    return Decision(
        well.name,
        rules.mode,
        rules.injects,
        rules.low,
        rules.high,
        tuple((seconds[first], seconds[after]) for first, after in planned),
        max_change=rules.max_change,
        variable=Variable.of_target(rules.mode, rules.injects),
        reacts=rules.reacts,
    )


def _start(setting: Setting, well: PlannedWell) -> float:
    """Its initial target. Refuses one that the deck has no phase for, or has outside the bounds."""
    study, rules, key = setting.study, well.rules, setting.keys[well.name]
    if phase := setting.lacking_phase(rules.mode, rules.injects):
        cause = f"{well.name} is set to a flow of {phase}; the deck has none."
        raise study.error(("wells", well.name), cause)
    for stage in well.stages:
        if (target := stage.own_target) is not None and not rules.low <= target <= rules.high:
            raise study.error(
                ("wells", key, "initial"),
                f"the deck has {well.name} at {rules.mode} {number(target)} on "
                f"{stage.time:%Y-%m-%d}, outside min to max ({number(rules.low)} to "
                f"{number(rules.high)}). Widen them, or give a number.",
            )
    initial = study.file.wells[key].initial
    return float(number(initial if isinstance(initial, float) else (rules.low + rules.high) / 2))
