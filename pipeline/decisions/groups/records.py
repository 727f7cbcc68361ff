"""One target of one group in one realisation, and the keywords that set it.

Flow has no keyword that changes one number of a group, so the record in force is stated again.
After an action that gives the group other limits, only Flow knows which record that is. Each record
then has a UDQ in place of the number, and the plan assigns those.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from functools import cached_property

import numpy as np

from pipeline.deck.group_control import GroupControl
from pipeline.deck.group_schedule import GroupSchedule, Statement
from pipeline.deck.keywords import compose, numeric
from pipeline.plan.decision import Decision
from pipeline.plan.grid import Grid
from pipeline.plan.values import Floats, number


@dataclass(frozen=True)
class Edits:
    steps: dict[int, str]
    """The keywords of each report step that has some."""
    additions: list[tuple[Statement, str]]
    """Keywords that the action of a statement must carry out as well."""


@dataclass(frozen=True)
class GroupTarget:
    decision: Decision
    deck: GroupSchedule
    start: datetime
    end: datetime
    udq_prefix: str

    @cached_property
    def stated(self) -> dict[datetime, Statement]:
        return self.deck.between(self.start, self.end)

    @cached_property
    def actions(self) -> list[Statement]:
        return [one for one in self.deck.in_actions if one.time < self.end]

    @cached_property
    def rivals(self) -> list[tuple[Statement, Statement]]:
        """Each dated record and action, of which either may be in force when the plan sets its
        target, and which differ in more than that target's number."""
        times, varies = list(self.stated), self.decision.low < self.decision.high
        return [
            (dated, action)
            for (time, dated), until in zip(
                self.stated.items(), [*times[1:], self.end], strict=True
            )
            for action in self.actions
            if (action.time < until if varies else action.time < time != dated.time)
            and (self._others(dated) != self._others(action) or not self.in_deck(action))
        ]

    def _others(self, statement: Statement) -> GroupControl:
        """All that a record says besides the target's number."""
        mode = self.decision.mode
        return statement.control.with_target(mode, "1").normalised(mode)

    def in_deck(self, statement: Statement) -> str | None:
        """The deck's own target, as a number or a UDQ."""
        return statement.control.limits.get(self.decision.mode)

    def deck_values(self, grid: Grid) -> Floats:
        """The upper bound stands for no limit, and for a UDQ."""
        texts = (self.in_deck(self.deck.at(date)) or "" for date in grid.dates[:-1])
        return np.array([float(t) if is_number(t) else self.decision.high for t in texts])

    def is_like(self, other: "GroupTarget") -> bool:
        """Whether the two decks have the same target throughout the horizon."""
        return all(
            self.in_deck(self.deck.at(date)) == other.in_deck(other.deck.at(date))
            for date in self.stated | other.stated
        )

    def edits(self, grid: Grid, values: Floats) -> Edits:
        """An action's own number for the target holds until the plan or a dated record changes.

        An action that has none is given the plan's. Flow would otherwise leave a group that is
        held at that rate with a target of 0.
        """
        dates = grid.dates
        live = [step for step in range(grid.steps) if dates[step] >= self.deck.created]
        dated = {step: self.deck.at(dates[step]) for step in live}
        stating = {step for step in live if step == live[0] or dated[step].time == dates[step]}
        changing = {s for s in live if s not in stating and values[s] != values[s - 1]}
        in_doubt = any(
            own == dated[step] and action.time < dates[step]
            for own, action in self.rivals
            for step in changing
        )
        lent = {
            action: {number(values[step]) for step in live if dates[step] >= action.time}
            for action in self.actions
            if not self.in_deck(action)
        }
        if in_doubt or any(len(numbers) > 1 for numbers in lent.values()):
            return self._with_udqs(grid, values, stating, changing)
        return Edits(
            {step: self._record(dated[step], number(values[step])) for step in stating | changing},
            [(action, self._record(action, only)) for action, (only,) in lent.items()],
        )

    def _with_udqs(
        self, grid: Grid, values: Floats, stating: set[int], changing: set[int]
    ) -> Edits:
        """`stating` are the steps that have a dated record, and `changing` the plan's others."""
        ours, steps, additions = f"{self.udq_prefix}0", {}, []
        numbered = {}
        for at, action in enumerate(self.actions, start=1):
            if own := self.in_deck(action):
                numbered[udq := f"{self.udq_prefix}{at}"] = action.time, own
                additions.append((action, _assigning({udq: own}) + self._record(action, udq)))
            else:
                additions.append((action, self._record(action, ours)))
        for step, date in enumerate(grid.dates[:-1]):
            value = number(values[step])
            assigned = {ours: value} if step in stating | changing else {}
            # An action's UDQ is ready beforehand, as its own assignment comes a time step late.
            for udq, (defined, own) in numbered.items():
                if defined == date or (defined < date and step in stating):
                    assigned[udq] = own
                elif defined < date and step in changing:
                    assigned[udq] = value
            steps[step] = _assigning(assigned)
            if step in stating:
                steps[step] += self._record(self.deck.at(date), ours)
        return Edits(steps, additions)

    def _record(self, statement: Statement, value: str) -> str:
        control = statement.control.with_target(self.decision.mode, value)
        return compose(control.keyword, [control.record(self.decision.name)]).text


def _assigning(values: dict[str, str]) -> str:
    return compose("UDQ", [["ASSIGN", *pair] for pair in values.items()]).text if values else ""


def is_number(limit: str) -> bool:
    """As against the name of a UDQ."""
    return numeric([limit], 0) is not None


def redefined_actions(grid: Grid, edits: Sequence[Edits]) -> Iterator[tuple[int, str]]:
    """Each action with its additions, by the report step in which it replaces the deck's."""
    added: dict[tuple[datetime, str], str] = {}
    for statement, text in (addition for one in edits for addition in one.additions):
        key = statement.time, statement.action
        added[key] = added.get(key, "") + text
    for (time, action), text in added.items():
        yield grid.dates.index(time), f"{action}{text}ENDACTIO\n"
