"""When the rigs can drill. Times are in seconds from the start of the horizon."""

import sys
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pipeline.plan.grid import Grid
from pipeline.study.load import Study

_MOST_DATES = 64
"""Every plan runs on one time grid, which must hold each date on which a well can be ready."""

Span = tuple[int, int]


@dataclass(frozen=True)
class Fleet:
    """A rig begins a well only if it can finish it before its next break."""

    working: tuple[tuple[Span, ...], ...]
    """For each rig, the times between its breaks. The last has no end."""

    @classmethod
    def of(cls, rigs: int, breaks: Sequence[tuple[int | None, Span]] = ()) -> "Fleet":
        """Each break comes with the number of its rig, or None if it is for all."""
        own = ([span for rig, span in breaks if rig in (None, at + 1)] for at in range(rigs))
        return cls(tuple(tuple(_between(spans)) for spans in own))

    def __len__(self) -> int:
        return len(self.working)

    def next_turn(self, free: Sequence[int], duration: int) -> tuple[int, int]:
        """The earliest start of a well, and the index of its rig. Each is `free` from some time."""
        return min(
            next(
                (max(first, free[rig]), rig)
                for first, last in spans
                if max(first, free[rig]) + duration <= last
            )
            for rig, spans in enumerate(self.working)
        )

    def ready_times(
        self, durations: Sequence[int], most_wells: int, horizon: int
    ) -> tuple[list[int], bool]:
        """When a well can be ready, and whether these are exact."""
        work = sum(sorted(durations, reverse=True)[:most_wells])
        longest = max(durations, default=0)
        if all(spans == ((0, sys.maxsize),) for spans in self.working):
            work = min(work // len(self) + longest, work)
        needed = {span for spans in self.working for span in _needed(spans, work, longest, horizon)}
        times = set[int]()
        for first, last in needed:
            sums = {first}
            for duration in durations:
                sums |= {total + duration for total in sums if total + duration <= last}
                if len(times | sums - {first}) > _MOST_DATES:
                    latest, parts = max(last for _, last in needed), range(1, _MOST_DATES + 1)
                    return [latest * part // _MOST_DATES for part in parts], False
            times |= sums - {first}
        return sorted(times) or [horizon], True


def read_fleet(study: Study, horizon: Grid) -> tuple[Fleet, list[str]]:
    """Also warnings of breaks that have no effect."""
    settings, breaks, warnings = study.file.drilling, [], []
    for at, one in enumerate(settings.breaks):
        key, span = ("drilling", "breaks", at), (one.start, one.end)
        if (one.rig or 1) > settings.rigs:
            raise study.error((*key, "rig"), f"there is no rig {one.rig}: rigs is {settings.rigs}.")
        first, last = map(horizon.second_of, span)
        if last <= 0 or first >= horizon.seconds[-1]:
            warnings.append(study.warning(key, "has no effect: it is outside the horizon."))
        else:
            breaks.append((one.rig, (first, last)))
    return Fleet.of(settings.rigs, breaks), warnings


def _between(breaks: Sequence[Span]) -> Iterator[Span]:
    free = 0
    for first, last in sorted(breaks):
        if first > free:
            yield free, first
        free = max(free, last)
    yield free, sys.maxsize


def _needed(spans: Sequence[Span], work: int, longest: int, horizon: int) -> Iterator[Span]:
    """The times in which a rig may be busy with so much `work`, of which a well is `longest`."""
    for first, last in (span for span in spans if span[0] < horizon):
        yield first, min(last, first + work, horizon)
        if first + work <= last:
            return
        work -= max(last - first - longest, 0)
