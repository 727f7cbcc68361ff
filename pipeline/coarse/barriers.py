"""Connections that pass far less than the rock around them: tight faults, streaks and shales."""

import numpy as np

from pipeline.flow.cells import Cells
from pipeline.plan.values import Flags, Floats

_BARRIER = 1 / 30
"""Of the surrounding transmissibility. Such a face resists more than the whole of a block."""


def surroundings(cells: Cells) -> Floats:
    """For each connection, the largest transmissibility of its two cells along its axis."""
    largest, axes = np.zeros((3, cells.count)), cells.axes
    for side in cells.pairs:
        np.maximum.at(largest, (axes, side), cells.transmissibilities)
    return np.asarray(largest[axes, cells.pairs].max(axis=0))


def barriers(cells: Cells) -> Flags:
    return np.asarray(cells.transmissibilities <= _BARRIER * surroundings(cells))
