"""All the kinds of decision of one realisation, which share out the rows of a plan."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice
from operator import add
from typing import Any, TypeVar

import numpy as np

from pipeline.decisions.kind import Held, Kind, Table
from pipeline.decisions.setting import Setting
from pipeline.decisions.wells.targets import WellTargets
from pipeline.deck.schedule_edit import ScheduleEdit
from pipeline.deck.source import Deck
from pipeline.deck.vectors import Vector
from pipeline.flow.volumes import MEAN, Volumes
from pipeline.plan.decision import Decision
from pipeline.plan.grid import Grid
from pipeline.plan.space import Choice
from pipeline.plan.values import Floats, Plan, Shut

_Kind = TypeVar("_Kind", bound=Kind)


@dataclass(frozen=True)
class Kinds:
    """Each method puts together what the `Kind` method of that name gives, for a whole plan."""

    members: tuple[Kind, ...]
    """In the order of their rows. Some may have no decisions."""

    @cached_property
    def with_rows(self) -> list[tuple[Kind, slice]]:
        pairs, first = [], 0
        for kind in self.members:
            pairs.append((kind, slice(first, first + len(kind.decisions))))
            first += len(kind.decisions)
        return pairs

    def __iter__(self) -> Iterator[tuple[Kind, slice]]:
        """Those that have decisions, each with its rows."""
        return (pair for pair in self.with_rows if pair[0].decisions)

    def find(self, wanted: type[_Kind]) -> tuple[_Kind, slice]:
        return next((kind, rows) for kind, rows in self.with_rows if isinstance(kind, wanted))

    @cached_property
    def decisions(self) -> list[Decision]:
        return [one for kind in self.members for one in kind.decisions]

    @property
    def choices(self) -> list[tuple[Choice, slice]]:
        return [
            (choice, slice(rows.start + own.start, rows.start + own.stop))
            for kind, rows in self
            for choice, own in kind.choices
        ]

    def following(self, setting: Setting) -> "Kinds":
        """For a schedule whose controls a plan has edited."""
        again = (one.read(setting) if one.FOLLOWS_CONTROLS else one for one in self.members)
        return Kinds(tuple(again))

    def with_wells_of(self, edit: ScheduleEdit) -> "Kinds":
        """For another edit of the same schedule, under the same rules."""
        wells = tuple(edit.planned_wells)
        return Kinds(
            tuple(
                replace(kind, wells=wells) if isinstance(kind, WellTargets) else kind
                for kind in self.members
            )
        )

    def initial(self, grid: Grid) -> Plan:
        return np.vstack([kind.initial(grid) for kind, _ in self])

    def in_baseline(self, grid: Grid, water_cuts: Floats | None) -> Plan:
        return np.vstack([kind.in_baseline(grid, water_cuts) for kind, _ in self])

    def keywords(self, grid: Grid, plan: Plan) -> list[str]:
        shut, steps = self.shut(grid, plan), [""] * grid.steps
        for kind, rows in self:
            steps = list(map(add, steps, kind.keywords_after(grid, plan[rows], shut, steps)))
        return steps

    def edited(self, deck: Deck, values: tuple[float, ...]) -> Deck:
        """`values` are those of the decisions that have `edits`."""
        left, shares = iter(values), []
        for kind, _ in self:
            if count := sum(bool(one.edits) for one in kind.decisions):
                shares.append((kind, tuple(islice(left, count))))
        edited = rendered = deck.with_variables(
            {name: value for kind, own in shares for name, value in kind.variables(own).items()}
        )
        for kind, own in shares:
            edited = kind.edited(edited, own)
        # A coarse model is kept or given up on the word of `edits`.
        declared = {name for one in self.decisions for name in one.edits}
        if others := [name for name in edited.differs_in(rendered) if name not in declared]:
            raise ValueError(f"A plan edits {', '.join(others)}, which no decision's `edits` has.")
        return edited

    def held(self, grid: Grid, plan: Plan) -> Held:
        longest: dict[str, int] = {}
        for kind, rows in self:
            for name, steps in kind.held(grid, plan[rows]).items():
                longest[name] = max(steps, longest.get(name, 0))
        return longest

    def shut(self, grid: Grid, plan: Plan) -> Shut:
        together: dict[str, frozenset[int]] = {}
        for kind, rows in self.with_rows:
            for name, steps in kind.shut(grid, plan[rows]).items():
                together[name] = steps | together.get(name, steps)
        return together

    def is_deck(self, grid: Grid, plan: Plan) -> bool:
        return all(kind.is_deck(grid, plan[rows]) for kind, rows in self)

    def cash(self, grid: Grid, plan: Plan, discount_rate: float) -> dict[str, Floats]:
        parts, held = dict[str, Floats](), self.held(grid, plan)
        for kind, rows in self:
            for name, cash in kind.cash(grid, plan[rows], discount_rate, held).items():
                parts[name] = parts.get(name, 0) + cash
        return parts

    def delivered(self, volumes: Volumes, vectors: Sequence[Vector]) -> Floats:
        """`vectors` are those that `volumes` has."""
        means = {vector: volumes.vectors[MEAN, row] for row, vector in enumerate(vectors)}
        rates = np.empty((len(self.decisions), volumes.field.shape[1]))
        for kind, rows in self:
            rates[rows] = kind.delivered(volumes, means)
        return rates

    def as_drilled(self, grid: Grid, plan: Plan) -> Plan:
        """With NaN for the place of each well that it never drills."""
        held = self.held(grid, plan)
        undrilled = [
            one.moves_well and held.get(one.name, 0) >= grid.steps for one in self.decisions
        ]
        return np.where(np.c_[undrilled], np.nan, plan)

    def result(self, grid: Grid, plan: Plan) -> dict[str, Any]:
        plan = self.as_drilled(grid, plan)
        return {key: one for kind, rows in self for key, one in kind.result(plan[rows]).items()}

    def texts(self, grid: Grid, plan: Plan) -> dict[str, str]:
        plan = self.as_drilled(grid, plan)
        return {name: one for kind, rows in self for name, one in kind.texts(plan[rows]).items()}

    def tables(self, grid: Grid, plan: Plan) -> dict[str, Table]:
        plan = self.as_drilled(grid, plan)
        own = (kind.tables(grid, plan[rows]) for kind, rows in self)
        return {name: table for tables in own for name, table in tables.items()}
