"""What a kind of decision is read from."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import datetime
from typing import Any

from pipeline.deck.schedule import Schedule
from pipeline.deck.schedule_edit import ScheduleEdit
from pipeline.deck.source import Deck
from pipeline.deck.stages import Rules
from pipeline.deck.well_names import matching
from pipeline.plan.grid import Grid
from pipeline.study.load import Study


@dataclass(frozen=True)
class Setting:
    """The study, and one of the schedules that its realisations have."""

    study: Study
    schedule: Schedule
    horizon: Grid
    """Of one step."""
    keys: dict[str, str]
    """The study's key for each of its wells, in the deck's order."""
    rules: dict[str, Rules]
    schedules: Mapping[Schedule, str]
    """Each distinct one of the study, in order, with the name of a realisation that has it."""
    edits: Mapping[Schedule, ScheduleEdit]
    deck_wells: tuple[str, ...]
    """Every well, in the order of the rows of `Volumes`."""
    decks: Mapping[str, Deck]
    """Of every realisation, by its name."""
    shared: dict[str, Any] = field(default_factory=dict)
    """For a kind to keep, under its name, what is the same for all the schedules."""

    @property
    def is_first(self) -> bool:
        """What concerns all the schedules is worked out once, with the first."""
        return self.schedule is next(iter(self.schedules))

    def within(self, schedule: Schedule) -> str:
        """What a message about one of several schedules begins with."""
        return f"in realisation {self.schedules[schedule]}, " if len(self.schedules) > 1 else ""

    def lacking_phase(self, mode: str, injects: str | None) -> str | None:
        """The phase that such a target is for, if the deck does not have it."""
        needs = {"GRAT": "gas", "WRAT": "water", "ORAT": "oil"}.get(mode, injects)
        return needs if needs and not self.schedule.deck.has(needs.upper()) else None

    def period_from(self, time: datetime) -> tuple[tuple[int, int], ...]:
        return ((max(self.horizon.second_of(time), 0), self.horizon.seconds[-1]),)


def is_summed(study: Study, name: str) -> bool:
    """Whether a limit on a sum of targets names this well or group."""
    sums = (limit for limit in study.file.constraints if limit.is_sum)
    return any(matching(pattern, [name]) for limit in sums for pattern in limit.wells)
