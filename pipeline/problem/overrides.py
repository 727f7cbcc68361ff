"""Warnings of keywords by which a deck can override a plan."""

from collections.abc import Sequence
from datetime import datetime

from pipeline.deck.keywords import word
from pipeline.deck.schedule import Schedule
from pipeline.plan.decision import Decision

_CAN_OVERRIDE = {
    "GCONPROD": "group controls",
    "GCONINJE": "group controls",
    "GCONSALE": "group controls",
    "GECON": "group economic limits",
    "ACTIONX": "actions",
    "WECON": "economic limits",
    "WCYCLE": "cycles",
}


def override_warnings(
    schedule: Schedule, end: datetime, decisions: Sequence[Decision]
) -> dict[str, str]:
    """By keyword."""
    # A plan that sets only groups amends their records.
    wells_have_targets = any(one.periods and one.is_well_target for one in decisions)
    amended = {
        ("GCONINJE" if one.injects else "GCONPROD", one.name)
        for one in decisions
        if one.of_group and not wells_have_targets
    }
    firsts = {
        k.name: k
        for time, k in reversed(schedule.keywords(*_CAN_OVERRIDE))
        if time < end and not (amended and all((k.name, word(r, 0)) in amended for r in k.records))
    }
    return {
        name: f"{firsts[name].place}: {name}: the deck's {what} can override the plan."
        for name, what in _CAN_OVERRIDE.items()
        if name in firsts
    }
