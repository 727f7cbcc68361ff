"""Whether each well runs in each report step of one realisation, and if it does not, why.

Sums, costs, warnings and baselines all take their answer from here.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from datetime import datetime
from enum import IntEnum, auto

import numpy as np

from pipeline.deck.planned_well import PlannedWell
from pipeline.deck.reactions import Reaction
from pipeline.deck.schedule_edit import ScheduleEdit
from pipeline.plan.grid import Grid
from pipeline.plan.values import Flags, Integers, Plan, Shut


class Status(IntEnum):
    OPEN = auto()
    # These are known before a simulation.
    SHUT_BY_DECK = auto()
    """Also before its first completion, and at a rate of zero."""
    SHUT_BY_PLAN = auto()
    KEPT_SHUT = auto()
    """Whatever its target is, as while it waits for a rig."""
    UNAVAILABLE = auto()
    # Only results show these.
    SHUT_BY_RULE = auto()
    """By an economic limit, a group's limit, an action, a cycle or the closing of connections."""
    GIVEN_UP = auto()
    """By Flow itself, which found no way to make the well flow."""


@dataclass(frozen=True, eq=False)
class WellStatuses:
    """Arrays have a row for each of `names`, and a column for each report step."""

    names: tuple[str, ...]
    times: tuple[datetime, ...]
    """When each report step begins."""
    open_in_deck: Flags
    controlled: tuple[PlannedWell, ...]
    target_rows: slice
    """The rows of a plan that have the targets of those wells."""
    rules: Mapping[str, frozenset[Reaction]]
    """By well: what the deck or the study gives Flow to shut it by."""

    @classmethod
    def of(
        cls, edit: ScheduleEdit, names: Sequence[str], grid: Grid, target_rows: slice
    ) -> "WellStatuses":
        times = tuple(grid.dates[:-1])
        flows = [[edit.wells[name].control_at(time).flows for time in times] for name in names]
        return cls(
            tuple(names),
            times,
            np.array(flows, dtype=bool).reshape(len(names), len(times)),
            tuple(edit.planned_wells),
            target_rows,
            {name: frozenset(edit.reactions[name] - {Reaction.OTHER}) for name in names},
        )

    def scheduled(self, plan: Plan, shut: Shut) -> Integers:
        """What the schedule asks for."""
        status = np.where(self.open_in_deck, Status.OPEN, Status.SHUT_BY_DECK)
        for well, targets in zip(self.controlled, plan[self.target_rows], strict=True):
            own = status[self.names.index(well.name)]
            planned = np.array([well.stage_at(time).base is not None for time in self.times])
            own[planned] = np.where(targets[planned] > 0, Status.OPEN, Status.SHUT_BY_PLAN)
            if well.rules.window:
                own[~planned] = Status.SHUT_BY_DECK
                own[self.unavailable(well)] = Status.UNAVAILABLE
            own[list(shut.get(well.name, ()))] = Status.KEPT_SHUT
        return status

    def simulated(self, plan: Plan, shut: Shut, idle: Flags, given_up: Flags) -> Integers:
        """What Flow did, from where the summary shows a well `idle`, and the log `given_up` on.

        An idle well with neither cause is open, and only finds no drive within its limits.
        """
        status = self.scheduled(plan, shut)
        has_rule = np.array([[bool(self.rules[name])] for name in self.names])
        stopped = (status == Status.OPEN) & idle
        status[stopped & has_rule] = Status.SHUT_BY_RULE
        status[stopped & given_up] = Status.GIVEN_UP
        return status

    def unavailable(self, well: PlannedWell) -> Flags:
        """The steps outside the dates that the study gives the well."""
        first, end = well.rules.window or (datetime.min, datetime.max)
        return np.array([not first <= time < end for time in self.times])
