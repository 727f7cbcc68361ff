"""Using results that versions 0.1 and 0.2 stored, which knew nothing of wells that Flow lost."""

import numpy as np

from pipeline.deck.well_status import Status
from pipeline.flow.job import LOG_NAME, Job, Outcome
from pipeline.flow.log import given_up


def lost_no_well(job: Job, outcome: Outcome) -> bool:
    """Whether Flow surely gave up on none, so that today's deck would give the same result."""
    if not (volumes := outcome.volumes):
        return False
    case = job.case
    if log := outcome.files.get(LOG_NAME):
        text = log.decode(errors="replace")
        return not given_up(text, case.well_names, case.grid, volumes.flowed).any()
    is_open = case.wells.scheduled(job.plan, case.shut(job.plan)) == Status.OPEN
    return not np.any(is_open & volumes.idle)
