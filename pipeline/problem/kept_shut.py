"""Which wells a baseline keeps shut to meet the study's limits on open wells."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.decisions.kind import Kind
from pipeline.decisions.setting import Setting
from pipeline.deck.well_status import Status
from pipeline.plan.grid import Grid
from pipeline.plan.open_limits import OpenLimit
from pipeline.plan.units import Units
from pipeline.plan.values import Flags, Floats, Shut, runs_of
from pipeline.problem.problem import Problem


@dataclass(frozen=True)
class KeptShut(Kind):
    """It decides nothing, and only a baseline has it."""

    NAME = "kept-shut"

    periods: tuple[tuple[str, int, int], ...] = ()
    """A well, and the seconds from and to which it is shut."""

    @classmethod
    def read(cls, setting: Setting) -> "KeptShut":
        return cls(())

    @classmethod
    def under(cls, limits: Sequence[OpenLimit], baseline: Problem, member: int) -> "KeptShut":
        """It shuts only wells that a plan could. One that flows stays open, and the others get
        their turn in the deck's order."""
        grid, plan, names = baseline.grid, baseline.initial, list(baseline.deck_wells)
        status = baseline.well_statuses[member].scheduled(plan, baseline.kinds.shut(grid, plan))
        wanted, can_shut = status == Status.OPEN, {n for one in limits for n in one.shuttable}
        caps = []
        for limit in limits:
            given = baseline.study.file.constraints[limit.constraint]
            caps.append(
                (np.isin(names, limit.names), limit.most, grid.between(given.start, given.end))
            )
        stays = np.array([name not in can_shut for name in names])
        flowing: Flags = np.zeros(wanted.shape, dtype=bool)
        for step in range(grid.steps):
            before = flowing[:, step - 1] if step else wanted[:, 0]
            for row in np.lexsort([~before, ~stays]).tolist():
                full = (
                    own[row] and dates[step] and flowing[own, step].sum() >= most
                    for own, most, dates in caps
                )
                flowing[row, step] = wanted[row, step] and (stays[row] or not any(full))
        periods = (
            (name, grid.seconds[first], grid.seconds[after])
            for name, steps in zip(names, wanted & ~flowing, strict=True)
            for first, after in runs_of(steps)
        )
        return cls((), tuple(periods))

    def describe(self, grid: Grid, values: Floats, units: Units) -> list[str]:
        return []

    def initial(self, grid: Grid) -> Floats:
        return np.empty((0, grid.steps))

    def in_baseline(self, grid: Grid, water_cuts: Floats | None) -> Floats:
        return self.initial(grid)

    def shut(self, grid: Grid, values: Floats) -> Shut:
        steps: dict[str, frozenset[int]] = {}
        for name, first, after in self.periods:
            own = (at for at, second in enumerate(grid.seconds[:-1]) if first <= second < after)
            steps[name] = steps.get(name, frozenset()).union(own)
        return steps
