"""Keeping aquifers attached when the cells at their faces are gathered into blocks."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.coarse.blocks import Blocks
from pipeline.coarse.completions import cells_in
from pipeline.deck.keywords import Keyword, Record, compose, numeric, word
from pipeline.flow.cells import Cells
from pipeline.plan.values import Floats, Integers

_AXES = {"K": 0, "Z": 0, "J": 1, "Y": 1, "I": 2, "X": 2}


@dataclass(frozen=True)
class Faces:
    """For each cell, the analytic aquifer that feeds it (0 for none) and through what area."""

    aquifers: Integers
    areas: Floats


def faces_of(keywords: Sequence[Keyword], cells: Cells) -> Faces:
    aquifers, areas = np.zeros(cells.count, dtype=np.int64), np.zeros(cells.count)
    for record in _records(keywords, "AQUANCON"):
        box = cells_in(cells, *(int(numeric(record, at) or 0) for at in range(1, 7)))
        face = word(record, 7).upper()
        axis = _AXES[face[0]]
        if not word(record, 10).upper().startswith("Y"):
            box = box[_is_outer(cells, box, axis, -1 if face.endswith("-") else 1)]
        given, factor = numeric(record, 8), numeric(record, 9)
        area = np.delete(cells.sizes[:, box], axis, axis=0).prod(axis=0) if given is None else given
        aquifers[box] = numeric(record, 0) or 0
        areas[box] += area * (1 if factor is None else factor)
    return Faces(aquifers, areas)


def connections(faces: Faces, cells: Cells, blocks: Blocks) -> Keyword:
    areas = np.bincount(blocks.of_cell, faces.areas)
    aquifers = np.zeros(blocks.count, dtype=np.int64)
    np.maximum.at(aquifers, blocks.of_cell, faces.aquifers)
    positions = cells.positions[::-1, blocks.representatives] + 1
    records = [
        [
            str(aquifers[at]),
            *map(str, positions[:, at].repeat(2)),
            "I-",
            f"{areas[at]:.5g}",
            "1",
            "YES",
        ]
        for at in np.flatnonzero(aquifers)
    ]
    return compose("AQUANCON", records)


def numerical_cells(keywords: Sequence[Keyword], cells: Cells) -> Integers:
    """The cells that numerical aquifers have taken over."""
    boxes = (
        [int(numeric(record, at) or 0) for at in (1, 1, 2, 2, 3, 3)]
        for record in _records(keywords, "AQUNUM")
    )
    return np.concatenate([np.empty(0, np.int64), *(cells_in(cells, *box) for box in boxes)])


def _records(keywords: Sequence[Keyword], name: str) -> list[Record]:
    return [record for keyword in keywords if keyword.name == name for record in keyword.records]


def _is_outer(cells: Cells, box: Integers, axis: int, direction: int) -> Integers:
    beyond = cells.positions[:, box]
    beyond[axis] += direction
    outside = (beyond[axis] < 0) | (beyond[axis] >= cells.shape[axis])
    places = np.ravel_multi_index(tuple(beyond), cells.shape, mode="clip")
    return np.flatnonzero(outside | (cells.at(np.asarray(places)) < 0))
