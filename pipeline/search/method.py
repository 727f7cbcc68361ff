"""What the ladder asks of a method."""

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

import numpy as np

from pipeline.plan.values import Floats, Integers
from pipeline.search.score import Score

_NARROWING = 0.5
"""More variables need shorter steps, and a finer scale starts from the best of many plans."""
_IN_COMMON = 0.5
"""The share of a control step's variance in which its parts go on moving together."""


class Method(Protocol):
    """Maximises over the unit cube, one batch at a time."""

    @property
    def step_size(self) -> float:
        """How far the method now moves the controls that it moves, as a mean share of range."""

    def ask(self) -> Floats:
        """Points to evaluate, one in each row."""

    def tell(self, points: Floats, scores: Sequence[Score]) -> None:
        """The scores of the last batch. `points` are those asked for, made feasible."""


@runtime_checkable
class Learning(Protocol):
    """A method whose samples adapt, so that a finer scale can begin where it has got to."""

    @property
    def spread(self) -> Floats:
        """The covariance of where it would now look."""


def split_spread(spread: Floats, parents: Integers, least: float) -> Floats:
    """`spread` for a finer scale. `parents` is the coarser variable that each is a part of."""
    together = spread[np.ix_(parents, parents)]
    finer = _NARROWING**2 * (_IN_COMMON * together + (1 - _IN_COMMON) * np.diag(np.diag(together)))
    return np.asarray(finer + least**2 * np.eye(len(parents)))
