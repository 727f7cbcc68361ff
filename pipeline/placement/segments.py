"""A multi-segment well's tree and valves, stretched over a new path."""

from collections.abc import Sequence

import numpy as np

from pipeline.deck.keywords import Keyword, Record, numeric, word
from pipeline.deck.segment_tree import entered_segments, longest_side_branch
from pipeline.deck.tied_records import Cell, Tie, with_items
from pipeline.placement.crossings import Crossings
from pipeline.plan.values import Floats

_LONGEST_VALVE = 3
"""In metres or feet. A valve is a side branch of its own, and a longer one is a lateral."""


def obstacle(ties: Sequence[Tie]) -> tuple[Keyword, str] | None:
    """Why a well with these WELSEGS and COMPSEGS cannot be laid along one straight line."""
    if not ties:
        return None
    if [tie.keyword.name for tie in ties] != ["WELSEGS", "COMPSEGS"]:
        return ties[-1].keyword, "it needs one WELSEGS and then one COMPSEGS"
    tree, connections = (tie.keyword for tie in ties)
    if word(tree.records[0], 4).upper() != "ABS":
        return tree, "its lengths and depths must be given as ABS"
    spans = _spans(connections)
    if not len(spans) or np.isnan(spans).any():
        return connections, "each connection needs its start and its end"
    # Their spans cannot tell: those of one bore overlap where it leaves a cell and comes back.
    if longest_side_branch(tree, connections) > _LONGEST_VALVE:
        return connections, "the well has several laterals"
    return None


def stretched(
    ties: Sequence[Tie], heel: Floats, toe: Floats, cells: Sequence[Cell], found: Crossings
) -> dict[str, list[Record]]:
    """The records of both keywords. Each segment and valve keeps its share of the way to the toe,
    and each connection flows into the one that was at its own share."""
    tree, connections = (tie.keyword for tie in ties)
    spans, length = _spans(connections), float(np.linalg.norm(toe - heel))
    first, scale = spans.min(), length / np.ptp(spans)
    # The tubing grows by the heel's change of depth, so that no segment is steeper than vertical.
    top, *others = tree.records
    nodes = [(numeric(top, 2) or 0, numeric(top, 1) or 0)]
    nodes += [(numeric(one, 4) or 0, numeric(one, 5) or 0) for one in others]
    start = first + abs(heel[2] - np.interp(first, *np.transpose(sorted(nodes))))
    segments = [tree.records[0]]
    for record in tree.records[1:]:
        if (past_heel := ((numeric(record, 4) or 0) - first) * scale) > 0:
            depth = heel[2] + min(past_heel / length, 1) * (toe[2] - heel[2])
            record = with_items(record, {4: f"{start + past_heel:.4f}", 5: f"{depth:.4f}"})
        segments.append(record)
    links, entered = [connections.records[0]], entered_segments(tree, connections)
    for cell, begin, end in zip(cells, found.starts, found.ends, strict=True):
        middle = first + (begin + end) / 2 / scale
        old = int(np.abs(np.clip(middle, *spans.T) - middle).argmin())
        branch = connections.records[1 + old][3]
        record = [*map(str, cell), branch, f"{start + begin:.4f}", f"{start + end:.4f}"]
        links.append(with_items(record, {10: str(entered[old]) if entered[old] else None}))
    return {"WELSEGS": segments, "COMPSEGS": links}


def _spans(connections: Keyword) -> Floats:
    spans = [[numeric(record, at) for at in (4, 5)] for record in connections.records[1:]]
    return np.array(spans, dtype=np.float64)
