"""Which wells to drill, and in what order.

A well's value is its priority: the highest goes first, to the rig that is free first, and 0 leaves
it undrilled. Any numbers can be sorted, so the paper's methods need to know nothing of this.
"""

from bisect import bisect_left
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property
from itertools import combinations

import numpy as np

from pipeline.decisions.setting import Setting
from pipeline.deck.lever import Lever
from pipeline.errors import counted
from pipeline.plan.decision import DRILLING, Decision, Nature, Variable
from pipeline.plan.grid import DAY, Grid, discount
from pipeline.plan.values import Floats, number

_DRILLED_FROM = 0.5
_MOST_DATES = 64
"""Every plan runs on one time grid, which must hold each date on which a well can be ready."""


@dataclass(frozen=True)
class Turn:
    """One well's time on a rig, in seconds from the start of the horizon."""

    row: int
    rig: int
    start: int
    end: int


@dataclass(frozen=True)
class Programme(Lever):
    durations: tuple[int, ...]
    costs: tuple[float, ...]
    rigs: int
    horizon: int
    delays: tuple[str, ...]
    """Warnings of wells that the deck would keep from flowing once drilled."""

    def turns(self, priorities: Floats) -> list[Turn]:
        free, turns = [0] * self.rigs, []
        for row in self._order(priorities):
            rig = free.index(start := min(free))
            free[rig] = start + self.durations[row]
            turns.append(Turn(row, rig + 1, start, free[rig]))
        return turns

    def initial(self, grid: Grid) -> Floats:
        return self.in_baseline(grid, None)

    def in_baseline(self, grid: Grid, water_cuts: Floats | None) -> Floats:
        return np.tile(self._priorities(list(range(len(self.decisions))))[:, None], grid.steps)

    def describe(self) -> list[str]:
        lines = [
            f"{one.name} takes {number(seconds / DAY)} days to drill and costs {cost:,.0f}"
            + ", or is left out" * (one.low == 0)
            for one, seconds, cost in zip(self.decisions, self.durations, self.costs, strict=True)
        ]
        return [*lines, counted(self.rigs, "rig")]

    def held(self, grid: Grid, values: Floats) -> dict[str, int]:
        ready = zip(self.decisions, self._ready(values[:, 0]), strict=True)
        return {one.name: bisect_left(grid.seconds, second) for one, second in ready}

    def cash(self, grid: Grid, values: Floats, discount_rate: float) -> dict[str, Floats]:
        spent = np.zeros(grid.steps)
        for turn in self.turns(values[:, 0]):
            step = min(bisect_left(grid.seconds, turn.end), grid.steps) - 1
            spent[step] -= self.costs[turn.row] * discount(discount_rate, turn.end / DAY)
        return {"drilling": spent}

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
        return [*self.delays, *[rounded] * (not exact)]

    def canonical(self, values: Floats) -> Floats:
        return self._priorities(self._order(values))

    def neighbours(self, values: Floats, generator: np.random.Generator, most: int) -> list[Floats]:
        """With one well moved, added or left out, or two swapped."""
        order, orders = self._order(values), []
        for row, one in enumerate(self.decisions):
            rest = [other for other in order if other != row]
            orders += [[*rest[:at], row, *rest[at:]] for at in range(len(rest) + 1)]
            orders += [rest] * (one.low == 0)
        for pair in combinations(order, 2):
            orders.append([sum(pair) - row if row in pair else row for row in order])
        return [self._priorities(orders[at]) for at in generator.permutation(len(orders))[:most]]

    def features(self, values: Floats) -> Floats:
        """For each well, whether it is drilled, and how early."""
        drilled, last = values >= _DRILLED_FROM, min(sum(self.durations), self.horizon)
        return np.append(drilled, drilled * (1 - np.minimum(self._ready(values), last) / last))

    def _order(self, priorities: Floats) -> list[int]:
        rows = np.argsort(-priorities, kind="stable").tolist()
        return [row for row in rows if priorities[row] >= _DRILLED_FROM]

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
    def _dates(self) -> tuple[list[int], bool]:
        """When a well can be ready, and whether these are exact."""
        latest = min(
            sum(self.durations) // self.rigs + max(self.durations),
            sum(self.durations),
            self.horizon,
        )
        sums = {0}
        for duration in self.durations:
            sums |= {total + duration for total in sums if total + duration <= latest}
            if len(sums) > _MOST_DATES + 1:
                return [latest * part // _MOST_DATES for part in range(1, _MOST_DATES + 1)], False
        return sorted(sums - {0}) or [self.horizon], True


def lever_of(setting: Setting) -> Programme:
    study, horizon = setting.study, setting.horizon
    wanted = {
        name: one for name, key in setting.keys.items() if (one := study.file.wells[key].drilling)
    }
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
        delays=tuple(
            filter(None, (_delay(setting, name, one.days) for name, one in wanted.items()))
        ),
    )
    for turn in programme.turns(programme.initial(horizon)[:, 0]):
        name = programme.decisions[turn.row].name
        if fault := _fault(setting, name, turn):
            raise study.error(("wells", setting.keys[name], "drilling"), fault)
    return programme


def _fault(setting: Setting, name: str, turn: Turn) -> str | None:
    well, horizon, rules = setting.schedule.wells[name], setting.horizon, setting.rules[name]
    past = (c for c in well.changes if c.time < horizon.start or c.keyword == "RESTART")
    if flowed := next((change for change in past if change.after.flows), None):
        return f"{name} already flows on {flowed.time:%Y-%m-%d}, before the horizon."
    if turn.end >= horizon.seconds[-1]:
        return (
            f"the programme does not fit: in the deck's order, {name} is ready on day "
            f"{number(turn.end / DAY)} of {number(horizon.days[-1])}. Raise rigs under [drilling]."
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
