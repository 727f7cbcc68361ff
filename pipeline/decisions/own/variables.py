"""Variables of the deck's templates, each with one value throughout a plan."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from typing import Any, ClassVar

import numpy as np

from pipeline.decisions.kind import Kind
from pipeline.decisions.own.keys import (
    HEADING,
    KEY,
    Own,
    OwnSettings,
    Unordered,
    own_decisions,
    require_free_name,
)
from pipeline.decisions.setting import Setting
from pipeline.decisions.shown import Shown
from pipeline.deck.connections import read_connections
from pipeline.deck.keywords import MULTIPLIERS
from pipeline.deck.schedule import Schedule
from pipeline.deck.source import Deck
from pipeline.deck.tied_records import Ties
from pipeline.errors import InputError
from pipeline.plan.decision import OWN_MODE, Decision, Nature
from pipeline.plan.grid import Grid
from pipeline.plan.space import Choice
from pipeline.plan.units import Units
from pipeline.plan.values import Floats
from pipeline.study.load import Study

_MOVES = ("location", "trajectory")
_AT_BOUNDS = 2
"""The probes of each realisation after the first, as to read a deck again takes time."""


@dataclass(frozen=True)
class TemplateVariables(Kind):
    """The baselines have the decks as the initial values render them."""

    NAME = "variables"
    HEADING = HEADING
    MODES = (OWN_MODE,)
    KEYS: ClassVar = {KEY: dict[str, OwnSettings]}

    owns: tuple[Own, ...] = ()
    changing_seconds: tuple[int, ...] = ()
    """When the schedule's keywords depend on them."""
    changes_multipliers: bool = False

    def __reduce__(self) -> tuple[Any, ...]:
        """A cluster's workers get decks that are already rendered."""
        return TemplateVariables, (self.decisions,)

    def __repr__(self) -> str:
        return f"TemplateVariables({self.decisions})"

    @classmethod
    def first_variables(cls, study: Study) -> dict[str, Any]:
        return {own.name: own.value(own.start) for own in own_decisions(study, False)}

    @classmethod
    def read(cls, setting: Setting) -> "TemplateVariables":
        if cls.NAME not in setting.shared:
            owns = own_decisions(setting.study, with_keywords=False)
            effects = [_effects(setting, own, owns) for own in owns]
            setting.shared[cls.NAME] = cls(
                tuple(one.decision(own) for one, own in zip(effects, owns, strict=True)),
                tuple(owns),
                tuple(sorted({setting.horizon.second_of(t) for one in effects for t in one.dates})),
                any(one.changes_multipliers for one in effects),
            )
        found: TemplateVariables = setting.shared[cls.NAME]
        return found

    def describe(self, grid: Grid, values: Floats, units: Units) -> list[str]:
        pairs = zip(self.owns, self.decisions, strict=True)
        return [f"{own}; a variable in {', '.join(one.edits)}" for own, one in pairs]

    @property
    def seconds(self) -> tuple[int, ...]:
        return self.changing_seconds

    @property
    def coarse_obstacle(self) -> str | None:
        return "transmissibilities that a variable changes" if self.changes_multipliers else None

    def initial(self, grid: Grid) -> Floats:
        return np.tile([[float(own.start)] for own in self.owns], grid.steps)

    def in_baseline(self, grid: Grid, water_cuts: Floats | None) -> Floats:
        return self.initial(grid)

    @property
    def choices(self) -> list[tuple[Choice, slice]]:
        return [
            (Unordered(len(one.alternatives)), slice(row, row + 1))
            for row, one in enumerate(self.decisions)
            if one.variable.nature is Nature.CHOICE
        ]

    def variables(self, values: tuple[float, ...]) -> dict[str, Any]:
        return {own.name: own.value(one) for own, one in zip(self.owns, values, strict=True)}

    def report(self, shown: Shown) -> dict[str, list[Any]]:
        return {"decisions": shown.series(self.decisions, self.NAME, "Variable of the deck")}


class _Effects:
    """What one variable changes in the decks, as far as its probes show."""

    def __init__(self, setting: Setting, name: str) -> None:
        self._setting, self._key = setting, (KEY, name)
        self.sections, self.dates = set[str](), set[datetime]()
        self.changes_history = self.changes_multipliers = False

    def decision(self, own: Own) -> Decision:
        edits = tuple(sorted(self.sections))
        return replace(own.decision, edits=edits, edits_history=self.changes_history)

    def note(self, deck: Deck, other: Deck) -> None:
        sections = set(other.differs_in(deck))
        self.sections |= sections
        self.changes_history |= bool(sections - {"SUMMARY", "SCHEDULE"})
        if sections & {"GRID", "EDIT"} and (moving := self._wells_with(*_MOVES)):
            cause = f"it changes the grid, in which the places of {moving[0]} were worked out."
            raise self._setting.study.error(self._key, f"{cause} Optimise one at a time.")
        if sections & {"RUNSPEC", "SCHEDULE"}:
            self._note_schedules(Schedule(deck), Schedule(other))

    def _note_schedules(self, own: Schedule, other: Schedule) -> None:
        study, start = self._setting.study, self._setting.horizon.start
        if what := other.differs_in_outline(own):
            raise study.error(self._key, f"it changes {what}. All plans must have that in common.")
        for ours, theirs in zip(own.timeline, other.timeline, strict=True):
            texts = [{(one.name, one.text) for one in block.keywords} for block in (ours, theirs)]
            if changed := {name for name, _ in texts[0] ^ texts[1]}:
                self.dates.add(ours.time)
                self.changes_history |= ours.time < start
                self.changes_multipliers |= any(map(MULTIPLIERS.fullmatch, changed))
            if len(ours.keywords) != len(theirs.keywords):
                # It decides when something happens, which another value may put on any date.
                self.dates |= {block.time for block in own.timeline}
        for well in self._wells_with("zones", *_MOVES):
            before, after = (
                read_connections(one, Ties.of(one.deck), well, lambda _: True)
                for one in (own, other)
            )
            if before != after:
                cause = f"it changes the connections of {well}, which the study also decides."
                raise study.error(self._key, cause)

    def _wells_with(self, *keys: str) -> list[str]:
        study, tables = self._setting.study, self._setting.keys
        return [well for well in tables if any(study.added(key, tables[well]) for key in keys)]


def _effects(setting: Setting, own: Own, everyone: Sequence[Own]) -> _Effects:
    study, effects = setting.study, _Effects(setting, own.name)
    require_free_name(setting, own.name)
    for at, case in enumerate(study.file.realizations.cases if study.file.realizations else ()):
        if own.name in case.variables:
            key = ("realizations", "cases", at, "variables")
            raise study.error(key, f"{own.name} is a decision, which is the same in all.")
    for background in _backgrounds(own, everyone):
        for at, deck in enumerate(setting.decks.values()):
            base = _rendered(study, own, deck, background)
            for probe in own.probes[: _AT_BOUNDS if at else None]:
                effects.note(base, _rendered(study, own, base, {own.name: own.value(probe)}))
        if effects.sections:
            return effects
    raise study.error(
        (KEY, own.name),
        f"its value changes nothing in the deck. Write {{{{ {own.name} }}}} in a file whose name "
        "ends in .j2, or give it `keywords`.",
    )


def _backgrounds(own: Own, everyone: Sequence[Own]) -> Iterator[dict[str, Any]]:
    """Values for the other variables, since one may count only under some of theirs."""
    yield {}
    for other in (other for other in everyone if other is not own):
        yield from ({other.name: other.value(probe)} for probe in other.probes)


def _rendered(study: Study, own: Own, deck: Deck, variables: dict[str, Any]) -> Deck:
    try:
        return deck.with_variables(variables)
    except InputError as error:
        given = ", ".join(f"{name} = {value}" for name, value in variables.items())
        raise study.error((KEY, own.name), f"with {given}: {error}") from None
