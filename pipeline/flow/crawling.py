"""Giving up a simulation by its count of cut time steps, which is the same on any machine."""

import re
import time
from collections.abc import Callable
from pathlib import Path

from pipeline.flow.job import CUTS_NAME, LOG_NAME, Job, Outcome
from pipeline.flow.log import cut_steps

_TIMES_USUAL = 5
_MORE_PER_STEP, _LEAST_MORE = 2, 60
"""Cuts that any plan may add: for each report step, and in all."""
_LOOKING_SECONDS = 1
_GIVEN_UP = re.compile(r"Flow was given up after more than (\d+) cut time steps")


class CrawlError(Exception):
    """Flow has cut more time steps than its job allows."""

    def __init__(self, most: int) -> None:
        super().__init__(
            f"Flow was given up after more than {most} cut time steps, which is far more than "
            "the initial plan has. Wells with no pressure limit are a common cause."
        )


def most_cuts(usual: int, steps: int) -> int:
    """For a job of so many report `steps`, where the initial plan has `usual` cuts."""
    return _TIMES_USUAL * usual + max(_MORE_PER_STEP * steps, _LEAST_MORE)


def allows_more(job: Job, error: str) -> bool:
    """Whether `error` is of a simulation that was given up sooner than `job` would be."""
    found = _GIVEN_UP.match(error)
    return bool(found and (job.most_cuts is None or job.most_cuts > int(found[1])))


def require_progress(job: Job, folder: Path) -> None:
    if job.most_cuts is not None and _cuts_in(folder) > job.most_cuts:
        raise CrawlError(job.most_cuts)


def noted_cuts(folder: Path) -> dict[str, bytes]:
    """For the files of an outcome that some job would have given up."""
    return {CUTS_NAME: str(cuts).encode()} if (cuts := _cuts_in(folder)) > _LEAST_MORE else {}


def within_limit(job: Job, outcome: Outcome) -> Outcome:
    """A failure, if `job` would have been given up. So it does not matter when the log was last
    read, or whether the store had the outcome from a job with another limit."""
    if job.most_cuts is None or int(outcome.files.get(CUTS_NAME, 0)) <= job.most_cuts:
        return outcome
    return Outcome(None, str(CrawlError(job.most_cuts)))


def _cuts_in(folder: Path) -> int:
    log = folder / LOG_NAME
    return cut_steps(log.read_text(errors="replace")) if log.exists() else 0


def await_end(has_ended: Callable[[float], object], job: Job, folder: Path, timeout: float) -> None:
    """`has_ended` waits for so many seconds at most. Raises CrawlError or TimeoutError."""
    deadline = time.monotonic() + timeout
    while not has_ended(min(max(deadline - time.monotonic(), 0), _LOOKING_SECONDS)):
        require_progress(job, folder)
        if time.monotonic() >= deadline:
            raise TimeoutError
