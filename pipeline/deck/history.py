"""Where a deck's history ends and its forecast begins."""

from collections.abc import Collection
from datetime import datetime
from itertools import pairwise

from pipeline.deck.control import HISTORY
from pipeline.deck.source import Deck
from pipeline.deck.timeline import Block, first_time
from pipeline.deck.wells import DeckWell


def history_end(deck: Deck, timeline: list[Block], wells: Collection[DeckWell]) -> datetime:
    """When the last observed rates give way to targets, or else the schedule ends."""
    given = (b.time for b in reversed(timeline) if any(k.name in HISTORY for k in b.keywords))
    last = next((time for time in given if _is_history(wells, time)), None)
    if last is None:
        return first_time(deck)
    switches = [
        after.time
        for well in wells
        for before, after in pairwise(well.changes)
        if before.after.observed
        and not after.after.observed
        # Exported histories often end with rates that the forecast replaces on the same date.
        and (after.time > last or before.time == last)
    ]
    return max(min(switches, default=timeline[-1].time), first_time(deck))


def _is_history(wells: Collection[DeckWell], time: datetime) -> bool:
    """Whether most producers are on observed rates. A forecast may have a few, as for a test."""
    controls = []
    for well in wells:
        today = well.changes_between(time, time.replace(microsecond=1))
        observed = [change.after for change in today if change.keyword in HISTORY]
        controls.append(observed[-1] if observed else well.control_at(time))
    flowing = [control for control in controls if control.flows]
    producing = [control for control in flowing if not control.injects]
    voters = producing or flowing or [control for control in controls if control.mode]
    return 2 * sum(control.observed for control in voters) >= len(voters)
