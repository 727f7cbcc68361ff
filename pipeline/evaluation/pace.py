"""How long this run's simulations take. It is for showing progress, and decides nothing."""

import resource
import time
from collections import defaultdict, deque
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from statistics import fmean

from pipeline.evaluation.tally import RunKind, kind_of
from pipeline.flow.job import Job

_RECENT_RUNS = 32


def processor_seconds() -> float:
    """Of this process, and of the children that have ended."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


class Pace:
    def __init__(self, slots: int) -> None:
        self.slots = slots
        self.unfinished: dict[int, RunKind] = {}
        """By their index in the batch that is under way."""
        self._seconds: dict[RunKind, deque[float]] = defaultdict(lambda: deque(maxlen=_RECENT_RUNS))
        self._last_batch_ended: float | None = None

    @property
    def seconds_each(self) -> dict[RunKind, float]:
        """For which a recent run held its slot, with its share of the time between batches."""
        return {kind: fmean(seconds) for kind, seconds in self._seconds.items()}

    @contextmanager
    def over(self, batch: Sequence[Job]) -> Iterator[None]:
        kinds = list(map(kind_of, batch))
        began, self.unfinished = self._last_batch_ended or time.monotonic(), dict(enumerate(kinds))
        try:
            yield
        finally:
            self._last_batch_ended, self.unfinished = time.monotonic(), {}
        each = (self._last_batch_ended - began) * min(self.slots, len(batch)) / len(batch)
        for kind in kinds:
            self._seconds[kind].append(each)
