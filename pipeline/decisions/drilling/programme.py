"""A drilling programme as a priority for each well.

The highest goes first, to the rig that can begin first, and 0 leaves a well undrilled. So does a
lack of time or `max_wells`, if the well is optional. Any numbers thus make a programme, and the
paper's methods need to know nothing of this.
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import timedelta
from functools import cached_property
from typing import Any

import numpy as np

from pipeline.decisions.drilling.checks import delay_of, fault_of
from pipeline.decisions.drilling.fleet import Fleet, read_fleet
from pipeline.decisions.kind import Held, Kind, Table
from pipeline.decisions.setting import Setting
from pipeline.decisions.shown import Shown
from pipeline.errors import counted
from pipeline.plan.decision import Decision, Nature, Variable
from pipeline.plan.grid import DAY, Grid, discount
from pipeline.plan.space import Choice
from pipeline.plan.units import Units
from pipeline.plan.values import Floats, number
from pipeline.results.result import Drilled

DRILLING = "DRILL"
_TABLE = "drilling.csv"
_DRILLED_FROM = 0.5
_DRAWS_PER_NEIGHBOUR = 4
"""Several moves can give one programme, and some change nothing."""


@dataclass(frozen=True)
class Turn:
    """One well's time on a rig, in seconds from the start of the horizon."""

    row: int
    rig: int
    start: int
    end: int


@dataclass(frozen=True)
class Programme(Kind):
    """The wells that wait for a rig. It is also the `Choice` that their priorities make."""

    NAME = "drilling"
    MODES = (DRILLING,)
    FILES = (_TABLE,)

    durations: tuple[int, ...]
    costs: tuple[float, ...]
    rigs: Fleet
    horizon: int
    notes: tuple[str, ...]
    """Warnings that follow from the study and the deck."""
    max_wells: int | None = None

    @classmethod
    def read(cls, setting: Setting) -> "Programme":
        return _programme_of(setting)

    def turns(self, priorities: Floats) -> list[Turn]:
        return self._turns(self._order(priorities))

    def left_out(self, priorities: Floats) -> list[str]:
        """The wells that have a priority, but that the time or `max_wells` leaves out."""
        rows = sorted(set(_wanted(priorities)) - set(self._order(priorities)))
        return [self.decisions[row].name for row in rows]

    def initial(self, grid: Grid) -> Floats:
        return self.in_baseline(grid, None)

    def in_baseline(self, grid: Grid, water_cuts: Floats | None) -> Floats:
        order = self._fitting(range(len(self.decisions)))
        return np.tile(self._priorities(order)[:, None], grid.steps)

    def describe(self, grid: Grid, values: Floats, units: Units) -> list[str]:
        lines = [
            f"{one.name} takes {number(seconds / DAY)} days to drill and costs {cost:,.0f}"
            + ", or is left out" * (one.low == 0)
            for one, seconds, cost in zip(self.decisions, self.durations, self.costs, strict=True)
        ]
        rigs = counted(len(self.rigs), "rig")
        if self.max_wells is not None:
            rigs += f", for at most {counted(self.max_wells, 'well')}"
        if late := self.left_out(np.ones(len(self.decisions))):
            lacking = "time" if self.max_wells is None else "room"
            rigs += f". In the deck's order, as in the baselines, there is no {lacking} for "
            rigs += _some(late)
        return [*lines, rigs] if lines else []

    def warnings_of(self, grid: Grid, values: Floats) -> list[str]:
        late = self.left_out(values[:, 0])
        if late and len(self.turns(values[:, 0])) == self.max_wells:
            return [f"With max_wells = {self.max_wells}, the plan leaves out {_some(late)}."]
        return [f"The horizon has no time to drill {_some(late)}: left out."] if late else []

    def held(self, grid: Grid, values: Floats) -> Held:
        ready = zip(self.decisions, self._ready(values[:, 0]), strict=True)
        return {one.name: bisect_left(grid.seconds, second) for one, second in ready}

    def cash(self, grid: Grid, values: Floats, rate: float, held: Held) -> dict[str, Floats]:
        spent = np.zeros(grid.steps)
        for turn in self.turns(values[:, 0]):
            step = min(bisect_left(grid.seconds, turn.end), grid.steps) - 1
            spent[step] -= self.costs[turn.row] * discount(rate, turn.end / DAY)
        return {"drilling": spent}

    def result(self, values: Floats) -> dict[str, Any]:
        return {"drilling": self._listed(values[:, 0])}

    def tables(self, grid: Grid, values: Floats) -> dict[str, Table]:
        def date(day: float | None) -> str:
            return "" if day is None else f"{grid.start + timedelta(days=day):%Y-%m-%d}"

        rows = [
            (one.well, one.rig, date(one.start_day), date(one.end_day), one.cost)
            for one in self._listed(values[:, 0])
        ]
        return {_TABLE: [("well", "rig", "start", "ready", "cost"), *rows]}

    def report(self, shown: Shown) -> dict[str, list[Any]]:
        return {}  # The page draws the programme from the result.

    @property
    def seconds(self) -> list[int]:
        return self._dates[0]

    @property
    def choices(self) -> list[tuple[Choice, slice]]:
        return [(self, slice(0, len(self.decisions)))]

    @property
    def warnings(self) -> list[str]:
        dates, exact = self._dates
        rounded = (
            f"The drilling times add up in too many ways, so a well may wait up to "
            f"{np.ceil(dates[0] / DAY):g} days for a report step. Round them to avoid that."
        )
        return list(self.notes) if exact else [*self.notes, rounded]

    def canonical(self, values: Floats) -> Floats:
        return self._priorities(self._order(values))

    def neighbours(self, values: Floats, generator: np.random.Generator, most: int) -> list[Floats]:
        """With one well moved, added or left out, or two swapped, of which one may be undrilled.

        There are some 2 n^2 such moves, so they are drawn by their numbers and never listed.
        """
        order = self._order(values)
        each = 2 * len(order) + 2
        moves = len(self.decisions) * each
        seen, found = {tuple(order)}, list[Floats]()
        for move in generator.choice(moves, min(moves, _DRAWS_PER_NEIGHBOUR * most), replace=False):
            other = self._fitting(self._moved(order, *divmod(int(move), each)))
            if tuple(other) not in seen:
                seen.add(tuple(other))
                found.append(self._priorities(other))
            if len(found) == most:
                break
        return found

    def features(self, values: Floats) -> Floats:
        """For each well, whether it is drilled, and how early."""
        drilled, last = self.canonical(values) > 0, min(sum(self.durations), self.horizon)
        return np.append(drilled, drilled * (1 - np.minimum(self._ready(values), last) / last))

    def _moved(self, order: list[int], row: int, move: int) -> list[int]:
        """By the number of the `move`, `row` takes another's turn, goes to a place or drops out."""
        if move < len(order):
            swap = {row: order[move], order[move]: row}
            if row in order or self._is_optional(order[move]):
                return [swap.get(other, other) for other in order]
            return order
        rest, place = [other for other in order if other != row], move - len(order)
        if place <= len(order):
            return [*rest[:place], row, *rest[place:]]
        return rest if self._is_optional(row) else order

    def _listed(self, priorities: Floats) -> list[Drilled]:
        """The wells in their order, and then those that are left out."""
        drilled = {
            turn.row: Drilled(
                well=self.decisions[turn.row].name,
                rig=turn.rig,
                start_day=turn.start / DAY,
                end_day=turn.end / DAY,
                cost=self.costs[turn.row],
            )
            for turn in self.turns(priorities)
        }
        left_out = (one for row, one in enumerate(self.decisions) if row not in drilled)
        return [*drilled.values(), *(Drilled(well=one.name) for one in left_out)]

    def _order(self, priorities: Floats) -> list[int]:
        return self._fitting(_wanted(priorities))

    def _fitting(self, wanted: Sequence[int]) -> list[int]:
        """Without the optional wells that would be ready too late.

        Those that would make a required well late go after it, if they then fit. Required wells
        that do not fit in their order take the deck's, in which they do.
        """
        timely = [turn.row for turn in self._turns(wanted)]
        optional = [row for row in timely if self._is_optional(row)]

        def without_last(count: int) -> list[int]:
            dropped = set(optional[len(optional) - count :])
            return [row for row in timely if row not in dropped]

        def fits(count: int) -> bool:
            return all(turn.end < self.horizon for turn in self._turns(without_last(count)))

        if fits(0):
            return timely
        # Leaving a well out delays no other, so the fewest to leave out can be found by bisection.
        first = without_last(count := bisect_left(range(len(optional)), True, key=fits))
        if not fits(count):
            first.sort()
        placed = set(first)
        rest = (row for row in wanted if row not in placed)
        return [turn.row for turn in self._turns([*first, *rest])]

    def _turns(self, order: Iterable[int]) -> list[Turn]:
        """An optional well is passed over if it would not flow before the horizon ends, or if the
        required ones need what is left of `max_wells`."""
        free, turns, spare = [0] * len(self.rigs), [], self._most_wells - self._required
        for row in order:
            start, rig = self.rigs.next_turn(free, self.durations[row])
            end = start + self.durations[row]
            if not self._is_optional(row) or (end <= self._last_date and spare > 0):
                free[rig], spare = end, spare - self._is_optional(row)
                turns.append(Turn(row, rig + 1, start, end))
        return turns

    @property
    def _most_wells(self) -> int:
        return len(self.decisions) if self.max_wells is None else self.max_wells

    @cached_property
    def _required(self) -> int:
        return sum(one.low > 0 for one in self.decisions)

    def _is_optional(self, row: int) -> bool:
        return self.decisions[row].low == 0

    def _priorities(self, order: list[int]) -> Floats:
        priorities = np.zeros(len(self.decisions))
        priorities[order] = len(priorities) - np.arange(len(order))
        return priorities

    def _ready(self, priorities: Floats) -> list[int]:
        dates, ready = [*self.seconds, self.horizon], [self.horizon] * len(self.decisions)
        for turn in self.turns(priorities):
            ready[turn.row] = dates[bisect_left(dates, min(turn.end, self.horizon))]
        return ready

    @cached_property
    def _last_date(self) -> int:
        """On which a well can begin to flow."""
        return max((second for second in self.seconds if second < self.horizon), default=0)

    @cached_property
    def _dates(self) -> tuple[list[int], bool]:
        """When a well can be ready, and whether these are exact."""
        return self.rigs.ready_times(self.durations, self._most_wells, self.horizon)


def _wanted(priorities: Floats) -> list[int]:
    rows = np.argsort(-priorities, kind="stable")
    return list(rows[priorities[rows] >= _DRILLED_FROM].tolist())


def _some(names: Sequence[str], most: int = 8) -> str:
    more = f" and {len(names) - most} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def _programme_of(setting: Setting) -> Programme:
    study, horizon = setting.study, setting.horizon
    wanted = {
        name: one for name, key in setting.keys.items() if (one := study.file.wells[key].drilling)
    }
    notes = list(filter(None, (delay_of(setting, name, one.days) for name, one in wanted.items())))
    if study.file.drilling.model_fields_set and not wanted:
        notes.append(study.warning(("drilling",), "has no effect: no well has a drilling key."))
    fleet, idle_breaks = read_fleet(study, horizon)
    most, required = study.file.drilling.max_wells, [n for n in wanted if not wanted[n].optional]
    if most is not None and len(required) > most:
        cause = f"no plan can meet it, as {_some(required)} must be drilled. Give wells"
        raise study.error(("drilling", "max_wells"), f"{cause} `optional = true`.")
    programme = Programme(
        tuple(
            Decision(
                name,
                DRILLING,
                None,
                int(not one.optional),
                len(wanted),
                setting.period_from(horizon.start),
                steady=True,
                variable=Variable(DRILLING, Nature.CHOICE),
            )
            for name, one in wanted.items()
        ),
        durations=tuple(round(one.days * DAY) for one in wanted.values()),
        costs=tuple(one.cost for one in wanted.values()),
        rigs=fleet,
        horizon=horizon.seconds[-1],
        notes=(*notes, *idle_breaks),
        max_wells=most,
    )
    ends = {turn.row: turn.end for turn in programme.turns(np.ones(len(wanted)))}
    for row, name in enumerate(wanted):
        if fault := fault_of(setting, name, programme.durations[row], ends.get(row, 0)):
            raise study.error(("wells", setting.keys[name], "drilling"), fault)
    return programme
