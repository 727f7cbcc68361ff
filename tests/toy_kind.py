"""A kind of decision that is all in one module, and changes the deck in each way that one can.

`[knobs.NAME]` is a variable of the deck's templates. A well's `column` moves it along I, and its
`skin` is written on the ladder.
"""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from pipeline.decisions.kind import Kind
from pipeline.deck.keywords import compose, word
from pipeline.plan.decision import Decision, Nature, Variable
from pipeline.plan.values import number
from pipeline.study.values import Number, Section

KNOB, COLUMN, SKIN = "KNOB", "COLUMN", "SKIN"


class Span(Section):
    min: Number
    max: Number


class Knob(Span):
    initial: Number
    cost: Number = 0.0
    """Of each unit above the initial value."""
    unit: str = ""


@dataclass(frozen=True)
class Toy(Kind):
    NAME = "toys"
    HEADING = "Toys"
    MODES = (KNOB, COLUMN, SKIN)
    FILES = ("toys.csv",)
    KEYS: ClassVar = {"knobs": dict[str, Knob]}
    WELL_KEYS: ClassVar = {"column": Span, "skin": Span}

    starts: tuple[float, ...]
    costs: tuple[float, ...]

    @classmethod
    def first_variables(cls, study):
        return {name: knob.initial for name, knob in (study.added("knobs") or {}).items()}

    @classmethod
    def read(cls, setting):
        rows = [*_knobs(setting), *_of_wells(setting)]
        return cls(*(tuple(row[at] for row in rows) for at in range(3)))

    def describe(self, grid, values, units):
        return [f"{one.label} from {one.low:g} to {one.high:g}" for one in self.decisions]

    @property
    def coarse_obstacle(self):
        changes = any(one.mode == SKIN for one in self.decisions)
        return "skins that change in time" if changes else None

    def initial(self, grid):
        return np.tile(np.c_[list(self.starts)], grid.steps)

    def in_baseline(self, grid, water_cuts):
        return self.initial(grid)

    def variables(self, values):
        return self._editing(KNOB, values)

    def edited(self, deck, values):
        columns, heads = self._editing(COLUMN, values), deck.find("SCHEDULE", "WELSPECS")
        records = [list(record) for record in heads.records]
        for record in records:
            record[2] = number(columns.get(word(record, 0), float(record[2])))
        if records == heads.records:
            return deck
        return deck.with_keyword("SCHEDULE", heads, compose("WELSPECS", records, heads.place))

    def keywords(self, grid, values, shut):
        changed = np.diff(values, axis=1, prepend=0) != 0
        steps = []
        for step in range(grid.steps):
            records = [
                [f"'{one.name}'", "2* 1 1 OPEN 2* 0.2 1*", number(values[row, step])]
                for row, one in enumerate(self.decisions)
                if one.mode == SKIN and changed[row, step]
            ]
            steps.append(compose("COMPDAT", records).text if records else "")
        return steps

    def cash(self, grid, values, rate, held):
        paid = np.dot(self.costs, values[:, 0] - self.starts)
        return {"toy_costs": -paid * (np.arange(grid.steps) == 0)}

    def tables(self, grid, values):
        rows = [(one.label, value) for one, value in zip(self.decisions, values[:, 0], strict=True)]
        return {"toys.csv": [("toy", "value"), *rows]}

    def _editing(self, mode, values):
        pairs = zip((one for one in self.decisions if one.edits), values, strict=True)
        return {one.name: value for one, value in pairs if one.mode == mode}


def _knobs(setting):
    for name, knob in (setting.study.added("knobs") or {}).items():
        edits = {
            section
            for deck in setting.decks.values()
            for value in (knob.min, knob.max)
            for section in deck.with_variables({name: value}).differs_in(deck)
        }
        if not edits:
            raise setting.study.error(("knobs", name), "no template of the deck uses it.")
        decision = _decision(name, KNOB, knob, steady=True, edits=tuple(sorted(edits)))
        yield replace(decision, unit=knob.unit), knob.initial, knob.cost


def _of_wells(setting):
    for name, key in setting.keys.items():
        if span := setting.study.added("column", key):
            own = setting.schedule.deck.find("SCHEDULE", "WELSPECS").records
            (column,) = (float(record[2]) for record in own if word(record, 0) == name)
            decision = _decision(name, COLUMN, span, steady=True, edits=("SCHEDULE",))
            yield replace(decision, variable=Variable(COLUMN, Nature.ORDERED)), column, 0.0
        if span := setting.study.added("skin", key):
            yield _decision(name, SKIN, span), 0.0, 0.0


def _decision(name, mode, span, **more):
    return Decision(name, mode, None, span.min, span.max, variable=Variable(mode), **more)
