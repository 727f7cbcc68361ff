"""Which segments of a multi-segment well each connection's flow passes through."""

from collections.abc import Iterator
from dataclasses import dataclass

from pipeline.deck.keywords import Keyword, Record, numeric, word
from pipeline.deck.tied_records import Cell, Ties


@dataclass(frozen=True)
class _Segment:
    branch: int
    outlet: int
    distance: float
    """Of its node, along the tubing."""


def routes_of(ties: Ties, well: str) -> dict[Cell, list[int]]:
    """From each connection's own segment to the top one. A well without segments has none."""
    trees = [tie.keyword for tie in ties.named(well, "WELSEGS")]
    segments = _segments(trees[-1]) if trees else {}
    routes = {}
    for tie in ties.named(well, "COMPSEGS"):
        for record in tie.keyword.records[1:]:
            i, j, k = (int(tie.keyword.number(record, at)) for at in range(3))
            routes[i, j, k] = list(_route(segments, _entered(segments, record)))
    return routes


def entered_segments(tree: Keyword, connections: Keyword) -> list[int]:
    """For each connection of a COMPSEGS, the segment of the WELSEGS that it flows into, or 0."""
    segments = _segments(tree)
    return [_entered(segments, record) for record in connections.records[1:]]


def longest_side_branch(tree: Keyword, connections: Keyword) -> float:
    """The most tubing through which a connection flows before it joins the furthest one's route."""
    segments = _segments(tree)
    entered = [one for one in entered_segments(tree, connections) if one in segments]
    furthest = max(entered, key=lambda one: segments[one].distance, default=1)
    stem, lengths = set(_route(segments, furthest)), []
    for own in entered:
        junction = next((one for one in _route(segments, own) if one in stem), 1)
        lengths.append(abs(segments[own].distance - segments[junction].distance))
    return max(lengths, default=0)


def _segments(tree: Keyword) -> dict[int, _Segment]:
    top, *others = tree.records
    segments = {1: _Segment(1, 0, numeric(top, 2) or 0)}
    for record in others:
        first, last, branch, outlet = (int(tree.number(record, at)) for at in range(4))
        before = segments[outlet].distance if outlet in segments else 0
        length = tree.number(record, 4)
        if word(top, 4).upper() == "ABS":
            length = (length - before) / max(last - first + 1, 1)
        for count, number in enumerate(range(first, last + 1), start=1):
            segments[number] = _Segment(branch, outlet, before + count * length)
            outlet = number
    return segments


def _entered(segments: dict[int, _Segment], connection: Record) -> int:
    """Unless it is given, Flow takes the segment on its branch whose node is nearest."""
    if given := numeric(connection, 10):
        return int(given)
    start, end = (numeric(connection, at) for at in (4, 5))
    if start is None or end is None:
        return 0
    branch = (number for number, one in segments.items() if one.branch == numeric(connection, 3))
    return min(branch, key=lambda at: abs(segments[at].distance - (start + end) / 2), default=0)


def _route(segments: dict[int, _Segment], number: int) -> Iterator[int]:
    for _ in segments:  # A faulty deck may have a loop.
        if number not in segments:
            return
        yield number
        number = segments[number].outlet
