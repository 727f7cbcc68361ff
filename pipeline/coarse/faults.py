"""The deck's named faults, for what Flow does with them after it has written its grid."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase

import numpy as np

from pipeline.coarse.completions import cells_in
from pipeline.deck.keywords import Keyword, numeric, records_of, word
from pipeline.flow.cells import Cells, face_of
from pipeline.plan.values import Integers


@dataclass(frozen=True)
class Segment:
    """One record of FAULTS: the same face of each cell in a box."""

    fault: str
    cells: Integers
    axis: int
    direction: int


def segments_of(keywords: Sequence[Keyword], cells: Cells) -> list[Segment]:
    return [
        Segment(
            word(record, 0),
            cells_in(cells, *(int(numeric(record, at) or 0) for at in range(1, 7))),
            *face_of(word(record, 7)),
        )
        for record in records_of(keywords, "FAULTS")
    ]


def threshold_regions(keywords: Sequence[Keyword], cells: Cells) -> Integers:
    """For each cell, the number of its fault if the deck has THPRESFT, and else 0.

    Flow puts a fault's threshold pressure on every connection between a cell that FAULTS names
    and one that it does not. It acts alike between blocks, if no block has cells of both kinds.
    """
    numbers = np.zeros(cells.count, dtype=np.int64)
    if records_of(keywords, "THPRESFT"):
        segments = segments_of(keywords, cells)
        for number, name in enumerate(dict.fromkeys(one.fault for one in segments), start=1):
            numbers[np.concatenate([one.cells for one in segments if one.fault == name])] = number
    return numbers


def with_multipliers(
    cells: Cells, keywords: Sequence[Keyword], opening: Sequence[Keyword]
) -> Cells:
    """With any MULTFLT among the `opening` keywords of the schedule worked in."""
    if not (records := records_of(opening, "MULTFLT")):
        return cells
    values, axes = cells.transmissibilities.copy(), cells.axes
    offsets = np.diff(cells.positions[:, cells.pairs], axis=1)[:, 0]
    for one in segments_of(keywords, cells):
        onward = np.sign(offsets[one.axis]) * one.direction
        starts = np.where(onward > 0, *cells.pairs)
        crosses = (axes == one.axis) & np.isin(starts, one.cells)
        for record in (record for record in records if fnmatchcase(one.fault, word(record, 0))):
            values[crosses] *= 1 if (factor := numeric(record, 1)) is None else factor
    return replace(cells, transmissibilities=values)
