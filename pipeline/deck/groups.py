"""The groups of a deck."""

from datetime import datetime

from pipeline.deck.keywords import word
from pipeline.deck.schedule import Schedule

FIELD = "FIELD"


def groups_of(schedule: Schedule) -> dict[str, datetime]:
    """When each is first named."""
    groups = {FIELD: schedule.timeline[0].time}
    for time, keyword in schedule.keywords("GRUPTREE", "WELSPECS", "WELSPECL"):
        for record in keyword.records:
            for at in (0, 1) if keyword.name == "GRUPTREE" else (1,):
                groups.setdefault(word(record, at) or FIELD, time)
    return groups
