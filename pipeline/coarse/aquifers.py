"""Keeping aquifers attached when the cells at their faces are gathered into blocks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.coarse.blocks import Blocks
from pipeline.coarse.completions import cells_in
from pipeline.deck.keywords import Keyword, compose, numeric, records_of, word
from pipeline.flow.cells import Cells, face_of
from pipeline.plan.values import Flags, Floats, Integers

FACES = ("I-", "I+", "J-", "J+", "K-", "K+")
"""In the order in which a restart file numbers them."""


@dataclass(frozen=True)
class Faces:
    """For each cell, the analytic aquifer that feeds it (0 for none) and how strongly."""

    aquifers: Integers
    coefficients: Floats
    """These share out the influx of AQUFETP and AQUCT, which Flow lets in at outer faces only."""
    areas: Floats
    """Through these, AQUFLUX flows."""


def faces_of(keywords: Sequence[Keyword], cells: Cells) -> Faces:
    aquifers, (coefficients, areas) = np.zeros(cells.count, np.int64), np.zeros((2, cells.count))
    for record in records_of(keywords, "AQUANCON"):
        box = cells_in(cells, *(int(numeric(record, at) or 0) for at in range(1, 7)))
        is_outer = is_outer_face(cells, box, word(record, 7))
        if not word(record, 10).upper().startswith("Y"):
            box, is_outer = box[is_outer], is_outer[is_outer]
        area, given = _areas(cells, box, word(record, 7)), numeric(record, 8)
        factor = 1 if (multiplier := numeric(record, 9)) is None else multiplier
        # As in Flow, a cell that is named again adds only a coefficient that is given.
        added = area * (aquifers[box] == 0) if given is None else given
        coefficients[box] = (coefficients[box] + added * is_outer) * factor
        areas[box] = (areas[box] + area) * factor
        aquifers[box] = numeric(record, 0) or 0
    return Faces(aquifers, coefficients, areas)


def analytic_connections(faces: Faces, cells: Cells, blocks: Blocks) -> Keyword:
    """Flow takes an area from the cell's own face, so the multiplier scales it to the block's."""
    coefficients, areas = (
        np.bincount(blocks.of_cell, v) for v in (faces.coefficients, faces.areas)
    )
    aquifers = np.zeros(blocks.count, dtype=np.int64)
    np.maximum.at(aquifers, blocks.of_cell, faces.aquifers)
    sides, records = outer_faces(cells, blocks), []
    for at in np.flatnonzero(aquifers):
        cell, face = blocks.representatives[[at]], FACES[sides[at]]
        factor = areas[at] / _areas(cells, cell, face)[0]
        numbers = f"{coefficients[at] / (factor or 1):.6g}", f"{factor:.6g}"
        records.append([str(aquifers[at]), *_box(cells, cell[0]), face, *numbers, "YES"])
    return compose("AQUANCON", records)


def outer_faces(cells: Cells, blocks: Blocks) -> Integers:
    """For each block, one of FACES with no active cell beyond it: Flow connects no other."""
    active = np.isin(np.arange(cells.count), blocks.representatives)
    is_free = [is_outer_face(cells, blocks.representatives, face, active) for face in FACES]
    return np.asarray(np.argmax(is_free, axis=0))


def numerical_cells(keywords: Sequence[Keyword], cells: Cells) -> Integers:
    """The cells that numerical aquifers have taken over."""
    boxes = (
        [int(numeric(record, at) or 0) for at in (1, 1, 2, 2, 3, 3)]
        for record in records_of(keywords, "AQUNUM")
    )
    return np.concatenate([np.empty(0, np.int64), *(cells_in(cells, *box) for box in boxes)])


def numerical_connections(keywords: Sequence[Keyword], cells: Cells, blocks: Blocks) -> Keyword:
    """One for each aquifer that passes nothing, since Flow insists on one. Links do the work."""
    cell = np.setdiff1d(blocks.representatives, numerical_cells(keywords, cells))[0]
    aquifers = dict.fromkeys(word(record, 0) for record in records_of(keywords, "AQUNUM"))
    return compose("AQUCON", [[one, *_box(cells, cell), "I-", "0", "0", "YES"] for one in aquifers])


def _box(cells: Cells, cell: int) -> list[str]:
    position = np.unravel_index(cells.places[cell], cells.shape)
    return [str(index + 1) for index in reversed(position) for _ in range(2)]


def _areas(cells: Cells, box: Integers, face: str) -> Floats:
    return np.asarray(np.delete(cells.sizes[:, box], face_of(face)[0], axis=0).prod(axis=0))


def is_outer_face(cells: Cells, box: Integers, face: str, active: Flags | None = None) -> Flags:
    """Whether no cell lies beyond that face of each of `box`, or none that is `active`."""
    axis, direction = face_of(face)
    beyond = cells.positions[:, box]
    beyond[axis] += direction
    outside = (beyond[axis] < 0) | (beyond[axis] >= cells.shape[axis])
    found = cells.at(np.asarray(np.ravel_multi_index(tuple(beyond), cells.shape, mode="clip")))
    return np.asarray(outside | (found < 0) | (False if active is None else ~active[found]))
