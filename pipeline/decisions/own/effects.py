"""What a template variable changes in the decks, found by rendering them at several values."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from datetime import datetime
from typing import Any

from pipeline.decisions.own.keys import (
    KEY,
    Own,
    require_free_name,
)
from pipeline.decisions.setting import Setting
from pipeline.deck.connections import read_connections
from pipeline.deck.keywords import MULTIPLIERS
from pipeline.deck.schedule import Schedule
from pipeline.deck.source import Deck
from pipeline.deck.tied_records import Ties
from pipeline.errors import InputError
from pipeline.plan.decision import Decision
from pipeline.study.load import Study

_MOVES = ("location", "trajectory")
_AT_BOUNDS = 2
"""The probes of each realisation after the first, as to read a deck again takes time."""


class Effects:
    """What one variable changes in the decks, as far as its probes show."""

    def __init__(self, setting: Setting, name: str) -> None:
        self._setting, self._key = setting, (KEY, name)
        self.sections, self.dates = set[str](), set[datetime]()
        self.changes_history = self.changes_multipliers = self.matters = False
        self.hashes, self.warnings = dict[str, str](), list[str]()

    def decision(self, own: Own) -> Decision:
        edits = tuple(sorted(self.sections))
        return replace(own.decision, edits=edits, edits_history=self.changes_history)

    def note(self, deck: Deck, other: Deck) -> None:
        sections = set(other.differs_in(deck))
        self.sections |= sections
        self.hashes |= other.hashes
        self.matters |= bool(sections - {"SCHEDULE"})
        self.changes_history |= bool(sections - {"SUMMARY", "SCHEDULE"})
        if sections & {"GRID", "EDIT"} and (moving := self._wells_with(*_MOVES)):
            cause = f"it changes the grid, in which the places of {moving[0]} were worked out."
            raise self._setting.study.error(self._key, f"{cause} Optimise one at a time.")
        if sections & {"RUNSPEC", "SCHEDULE"}:
            self._note_schedules(Schedule(deck), Schedule(other))

    def _note_schedules(self, own: Schedule, other: Schedule) -> None:
        study, (start, end) = self._setting.study, self._setting.horizon.dates
        if what := other.differs_in_outline(own):
            raise study.error(self._key, f"it changes {what}. All plans must have that in common.")
        for ours, theirs in zip(own.timeline, other.timeline, strict=True):
            texts = [{(one.name, one.text) for one in block.keywords} for block in (ours, theirs)]
            if changed := {name for name, _ in texts[0] ^ texts[1]}:
                self.dates.add(ours.time)
                self.matters |= ours.time < end
                self.changes_history |= ours.time < start
                self.changes_multipliers |= any(map(MULTIPLIERS.fullmatch, changed))
            if len(ours.keywords) != len(theirs.keywords):
                # It decides when something happens, which another value may put on any date.
                self.dates |= {block.time for block in own.timeline}
        for name, rules in self._setting.rules.items():
            changes = (one.wells[name].changes_between(start, end) for one in (own, other))
            targets = {tuple(change.after[rules.mode] for change in one) for one in changes}
            if len(targets) > 1 and not rules.passive:
                cause = f"has no effect on the {rules.mode} of {name}, which the plan sets itself."
                self.warnings.append(study.warning(self._key, cause))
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


def effects_of(setting: Setting, own: Own, everyone: Sequence[Own]) -> Effects:
    study, effects = setting.study, Effects(setting, own.name)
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
        if effects.matters:
            return effects
    raise study.error(
        (KEY, own.name),
        f"its value changes nothing in the deck up to the end of the horizon. "
        f"Write {{{{ {own.name} }}}} in a file whose name "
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
