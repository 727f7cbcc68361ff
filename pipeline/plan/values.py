"""A plan as an array of targets, and how its numbers are written."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

SIGNIFICANT_DIGITS = 10

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]
Integers = NDArray[np.int64]
Plan = Floats
"""A value for each decision (rows) in each report step (columns)."""
Shut = Mapping[str, frozenset[int]]
"""By well: the report steps in which it is kept shut, whatever its target is."""


def number(value: float) -> str:
    return f"{value:.{SIGNIFICANT_DIGITS}g}"


def as_written(values: Floats) -> Floats:
    """Values as a deck states them, so that equal decks mean equal plans."""
    return np.array([float(number(value)) + 0.0 for value in values.tolist()])


def previous_steps(existing: Flags) -> Integers:
    """For each well and step, the last earlier step in which it has a target; -1 if none."""
    latest = np.maximum.accumulate(np.where(existing, np.arange(existing.shape[1]), -1), axis=1)
    return np.asarray(np.insert(latest[:, :-1], 0, -1, axis=1))


def adjustments(plan: Plan, existing: Flags) -> Flags:
    """Where a well's target differs from the last one that it had."""
    previous = previous_steps(existing)
    return np.asarray(
        (plan != np.take_along_axis(plan, previous, axis=1)) & existing & (previous >= 0)
    )


def control_steps(breaks: Flags, existing: Flags) -> Flags:
    """Where each control step has its first target. One may span a time when the well is shut."""
    numbers, previous = np.cumsum(breaks, axis=1), previous_steps(existing)
    later = numbers > np.take_along_axis(numbers, previous, axis=1)
    return np.asarray(existing & ((previous < 0) | later))


def runs_of(flags: Flags) -> list[tuple[int, int]]:
    """The first index and the index after the last of each unbroken run of true flags."""
    edges = np.flatnonzero(np.diff(np.concatenate([[0], flags, [0]]))).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
