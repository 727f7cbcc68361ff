"""What a lever is made from."""

from dataclasses import dataclass
from datetime import datetime

from pipeline.deck.schedule import Schedule
from pipeline.deck.stages import Rules
from pipeline.plan.grid import Grid
from pipeline.study.load import Study


@dataclass(frozen=True)
class Setting:
    study: Study
    schedule: Schedule
    horizon: Grid
    """Of one step."""
    keys: dict[str, str]
    """The study's key for each of its wells, in the deck's order."""
    rules: dict[str, Rules]

    def period_from(self, time: datetime) -> tuple[tuple[int, int], ...]:
        return ((max(self.horizon.second_of(time), 0), self.horizon.seconds[-1]),)
