"""Which wells to drill, and in what order.

A well's value is its priority: the highest goes first, to the rig that is free first, and 0 leaves
it undrilled. So does a lack of time, if the well is optional. Any numbers thus make a programme,
and the paper's methods need to know nothing of this.
"""

from bisect import bisect_left
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from functools import cached_property
from heapq import heapreplace
from typing import Any

import numpy as np

from pipeline.decisions.kind import Held, Kind, Table
from pipeline.decisions.setting import Setting
from pipeline.decisions.shown import Shown
from pipeline.errors import counted
from pipeline.plan.decision import Decision, Nature, Variable
from pipeline.plan.grid import DAY, Grid, discount
from pipeline.plan.units import Units
from pipeline.plan.values import Floats, number
from pipeline.results.result import Drilled

DRILLING = "DRILL"
_TABLE = "drilling.csv"
_DRILLED_FROM = 0.5
_MOST_DATES = 64
"""Every plan runs on one time grid, which must hold each date on which a well can be ready."""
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
    rigs: int
    horizon: int
    notes: tuple[str, ...]
    """Warnings that follow from the study and the deck."""

    @classmethod
    def read(cls, setting: Setting) -> "Programme":
        return _programme_of(setting)

    def turns(self, priorities: Floats) -> list[Turn]:
        return self._turns(self._order(priorities))

    def left_out(self, priorities: Floats) -> list[str]:
        """The wells that have a priority, but for which there is no time."""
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
        rigs = counted(self.rigs, "rig")
        if late := self.left_out(np.ones(len(self.decisions))):
            rigs += (
                f". In the deck's order, as in the baselines, there is no time for {_some(late)}"
            )
        return [*lines, rigs] if lines else []

    def warnings_of(self, grid: Grid, values: Floats) -> list[str]:
        late = self.left_out(values[:, 0])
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
    def choice(self) -> "Programme":
        return self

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

        Those that would make a required well late go after it, if they then fit.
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
        first = without_last(bisect_left(range(len(optional)), True, key=fits))
        placed = set(first)
        rest = (row for row in wanted if row not in placed)
        return [turn.row for turn in self._turns([*first, *rest])]

    def _turns(self, order: Iterable[int]) -> list[Turn]:
        """An optional well that would not flow before the horizon ends is passed over."""
        free, turns = [(0, rig) for rig in range(1, self.rigs + 1)], []
        for row in order:
            start, rig = free[0]
            end = start + self.durations[row]
            if end <= self._last_date or not self._is_optional(row):
                heapreplace(free, (end, rig))
                turns.append(Turn(row, rig, start, end))
        return turns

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
        latest = min(
            sum(self.durations) // self.rigs + max(self.durations, default=0),
            sum(self.durations),
            self.horizon,
        )
        sums = {0}
        for duration in self.durations:
            sums |= {total + duration for total in sums if total + duration <= latest}
            if len(sums) > _MOST_DATES + 1:
                return [latest * part // _MOST_DATES for part in range(1, _MOST_DATES + 1)], False
        return sorted(sums - {0}) or [self.horizon], True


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
    notes = list(filter(None, (_delay(setting, name, one.days) for name, one in wanted.items())))
    if study.file.drilling.model_fields_set and not wanted:
        notes.append(study.warning(("drilling",), "has no effect: no well has a drilling key."))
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
        rigs=study.file.drilling.rigs,
        horizon=horizon.seconds[-1],
        notes=tuple(notes),
    )
    ends = {turn.row: turn.end for turn in programme.turns(np.ones(len(wanted)))}
    for row, name in enumerate(wanted):
        if fault := _fault(setting, name, programme.durations[row], ends.get(row, 0)):
            raise study.error(("wells", setting.keys[name], "drilling"), fault)
    return programme


def _fault(setting: Setting, name: str, duration: int, end: int) -> str | None:
    """`end` is when the well is ready in the deck's order, or 0 if that leaves it out."""
    well, horizon, rules = setting.schedule.wells[name], setting.horizon, setting.rules[name]
    past = (c for c in well.changes if c.time < horizon.start or c.keyword == "RESTART")
    if flowed := next((change for change in past if change.after.flows), None):
        return f"{name} already flows on {flowed.time:%Y-%m-%d}, before the horizon."
    days = number(horizon.days[-1])
    if duration >= horizon.seconds[-1]:
        return f"{name} does not fit: it takes {number(duration / DAY)} days of {days}."
    if end >= horizon.seconds[-1]:
        return (
            f"the programme does not fit: in the deck's order, {name} is ready on day "
            f"{number(end / DAY)} of {days}. Raise rigs under [drilling], or make wells optional."
        )
    if action := setting.schedule.action_opening(name):
        return f"an action could open {name} before it is drilled ({action.place})."
    if rules.summed:
        return f"{name} is in a limit on a sum, which would count it undrilled. Limit a result."
    # Without `available`, a plan runs a well that the deck does not only if it says nothing of it.
    is_free = not any(one.after.mode or one.after.status == "SHUT" for one in well.changes)
    if not _opening(setting, name) and (rules.passive or not (rules.window or is_free)):
        return (
            f"the deck never runs {name} in the horizon. "
            'Give it a mode, a target and available = "always".'
        )
    return None


def _opening(setting: Setting, name: str) -> datetime | None:
    """When the deck first runs the well."""
    horizon = setting.horizon
    controls = setting.schedule.wells[name].controls_between(horizon.start, horizon.dates[-1])
    return next((time for time, control in controls.items() if control.flows), None)


def _delay(setting: Setting, name: str, days: float) -> str | None:
    completed, opens = setting.schedule.wells[name].completed, _opening(setting, name)
    since = max(filter(None, (completed, opens)), default=None)
    if not since or setting.horizon.second_of(since) <= days * DAY:
        return None
    kept = f"The deck keeps {name} from flowing until {since:%Y-%m-%d}"
    if setting.rules[name].window and since != completed:
        return f"{kept} in the baselines, so some of the gain may be from opening it earlier."
    return f"{kept}, even if drilled earlier."
