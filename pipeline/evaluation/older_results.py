"""Using results that an earlier release stored, whose decks never brought a well back."""

import numpy as np

from pipeline.deck.well_status import Status
from pipeline.flow.job import LOG_NAME, Job, Outcome
from pipeline.flow.log import may_have_given_up


def holds_with_retests(job: Job, outcome: Outcome) -> bool:
    """Whether Flow gave up on no well, so that testing wells again would change nothing."""
    if not outcome.volumes:
        return False
    case = job.case
    status = outcome.volumes.statuses(case.wells, job.plan, case.held(job.plan))
    if np.any(status == Status.GIVEN_UP):
        return False
    if not np.any(status == Status.SHUT_BY_RULE):
        return True
    log = outcome.files.get(LOG_NAME)
    return log is not None and not may_have_given_up(log.decode(errors="replace"), case.wells.names)
