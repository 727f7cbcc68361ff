"""A plan as an array of targets, and how its numbers are written."""

import numpy as np
from numpy.typing import NDArray

SIGNIFICANT_DIGITS = 10

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]
Plan = Floats
"""A target for each controlled well (rows) in each report step (columns)."""


def number(value: float) -> str:
    return f"{value:.{SIGNIFICANT_DIGITS}g}"


def as_written(values: Floats) -> Floats:
    """Values as a deck states them, so that equal decks mean equal plans."""
    return np.array([float(number(value)) + 0.0 for value in values.tolist()])


def adjustments(plan: Plan, existing: Flags) -> Flags:
    """Where a well's target differs from its target in the step before."""
    changed = np.zeros(plan.shape, dtype=bool)
    changed[:, 1:] = (plan[:, 1:] != plan[:, :-1]) & existing[:, :-1]
    return changed


def runs_of(flags: Flags) -> list[tuple[int, int]]:
    """The first index and the index after the last of each unbroken run of true flags."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], flags, [0]]))).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
