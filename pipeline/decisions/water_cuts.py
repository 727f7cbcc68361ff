"""The water cut at which Flow shuts a producer."""

from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np

from pipeline.decisions.kind import Kind
from pipeline.decisions.setting import Setting
from pipeline.decisions.shown import Shown
from pipeline.deck.economic_limits import (
    milder_remedy,
    reopenings,
    restatements,
    shutting_water_cut,
    water_cut_in,
    with_water_cut,
)
from pipeline.deck.keywords import Record, compose
from pipeline.plan.decision import Decision, Variable
from pipeline.plan.grid import Grid
from pipeline.plan.units import Units
from pipeline.plan.values import Floats, Shut, number

WATER_CUT = "WCUT"
WATER_CUT_VARIABLE = Variable(WATER_CUT, step=0.3)
"""A few hundredths in the water cut move a shut-in by years."""


@dataclass(frozen=True)
class WaterCutLimits(Kind):
    """One limit for each producer, written as WECON wherever it is not the deck's own."""

    NAME = "water-cuts"
    MODES = (WATER_CUT,)
    FOLLOWS_CONTROLS = True

    starts: tuple[float, ...]
    own: tuple[list[tuple[datetime, Record]], ...]
    """The deck's WECON records for each, whose other limits stay."""
    reopened: tuple[tuple[str, datetime, str], ...]
    """The wells that the deck would open again, when it first does, and by which keyword."""
    restated: tuple[int, ...] = ()
    """When the deck restates these wells' controls, for those whose limit starts at 1."""

    @classmethod
    def read(cls, setting: Setting) -> "WaterCutLimits":
        return _limits_of(setting)

    def initial(self, grid: Grid) -> Floats:
        values = np.where(grid.existing(self.decisions), np.c_[list(self.starts)], self._lows)
        return np.asarray(values, dtype=np.float64)

    def in_baseline(self, grid: Grid, water_cuts: Floats | None) -> Floats:
        rows = range(len(self.decisions))
        decks = [
            [water_cut_in(self._given(row, date)[1]) for date in grid.dates[:-1]] for row in rows
        ]
        return np.minimum(decks, 1.0 if water_cuts is None else water_cuts)

    def describe(self, grid: Grid, values: Floats, units: Units) -> list[str]:
        return [
            f"{one.name} is shut at a water cut of "
            + " to ".join(map(number, sorted({one.low, one.high})))
            for one in self.decisions
        ]

    def report(self, shown: Shown) -> dict[str, list[Any]]:
        title = "Shut at a water cut of"
        return {"decisions": shown.series(self.decisions, self.NAME, title, in_percent=True)}

    def keywords(self, grid: Grid, values: Floats, shut: Shut) -> list[str]:
        existing, written, steps = grid.existing(self.decisions), dict[int, Record](), []
        for step, date in enumerate(grid.dates[:-1]):
            records = []
            for row in np.flatnonzero(existing[:, step]).tolist():
                since, own = self._given(row, date)
                in_force = own if since == date else written.get(row, own)
                is_decks = float(f"{values[row, step]:.6g}") == shutting_water_cut(own)
                wanted = own if is_decks else with_water_cut(own, values[row, step])
                if wanted != in_force:
                    records.append([f"'{self.decisions[row].name}'", *wanted])
                written[row] = wanted
            steps.append(compose("WECON", records).text if records else "")
        return steps

    def changed_wells(self, grid: Grid, values: Floats) -> list[str]:
        """Those whose limit is at some time not the deck's."""
        differs = (values != self.in_baseline(grid, None)) & grid.existing(self.decisions)
        return [one.name for one, steps in zip(self.decisions, differs, strict=True) if steps.any()]

    @property
    def seconds(self) -> tuple[int, ...]:
        return self.restated

    @property
    def warnings(self) -> list[str]:
        remedies = [
            f"WECON has one remedy for all ratios, so the deck's limits on the gas of {one.name} "
            f"now shut the well, in place of {remedy}."
            for one, own in zip(self.decisions, self.own, strict=True)
            if (remedy := next(filter(None, (milder_remedy(record) for _, record in own)), None))
        ]
        return remedies + [
            f"If its water cut has shut {name} by {date:%Y-%m-%d}, the deck's {keyword} of that "
            "date opens it again for a time step."
            for name, date, keyword in self.reopened
        ]

    @property
    def _lows(self) -> Floats:
        return np.array([[one.low] for one in self.decisions])

    def _given(self, row: int, date: datetime) -> tuple[datetime | None, Record]:
        return next((one for one in reversed(self.own[row]) if one[0] <= date), (None, []))


def _limits_of(setting: Setting) -> WaterCutLimits:
    study, decisions, starts, own = setting.study, [], [], []
    for name, key in setting.keys.items():
        if not (cuts := study.file.wells[key].water_cut_limit):
            continue
        if setting.rules[name].injects or not setting.schedule.deck.has("WATER"):
            raise study.error(("wells", key, "water_cut_limit"), f"{name} produces no water.")
        if not setting.schedule.deck.has("OIL"):
            cause = f"the deck has no oil, so {name} has no water cut for Flow to test."
            raise study.error(("wells", key, "water_cut_limit"), cause)
        well = setting.schedule.wells[name]
        periods = setting.period_from(well.declared)
        decisions.append(
            Decision(
                name,
                WATER_CUT,
                None,
                cuts.min,
                cuts.max,
                periods,
                steady=True,
                variable=WATER_CUT_VARIABLE,
            )
        )
        starts.append(cuts.initial or cuts.max)
        own.append(well.economic_limits)
    # A window takes the deck's records for that well out of the schedule.
    names = [one.name for one in decisions if not setting.rules[one.name].window]
    start, end = setting.horizon.dates[0], setting.horizon.dates[-1]
    firsts = reopenings(setting.schedule, start, end) if names else {}
    reopened = tuple((n, firsts[n].time, firsts[n].keyword) for n in names if n in firsts)
    # A limit that starts at 1 must leave the time grid as it is without one.
    unlimited = {one.name for one, cut in zip(decisions, starts, strict=True) if cut == 1}
    changes = restatements(setting.schedule, start, end) if unlimited else ()
    restated = {setting.horizon.second_of(one.time) for name, one in changes if name in unlimited}
    return WaterCutLimits(
        tuple(decisions), tuple(starts), tuple(own), reopened, tuple(sorted(restated))
    )
