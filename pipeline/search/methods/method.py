"""What the ladder asks of a method."""

from abc import ABC, abstractmethod
from collections.abc import Sequence

import numpy as np

from pipeline.plan.values import Floats, Integers
from pipeline.search.score import Score

_NARROWING = 0.5
"""More variables need shorter steps, and a finer scale starts from the best of many plans."""
_IN_COMMON = 0.5
"""The share of a control step's variance in which its parts go on moving together."""


class Method(ABC):
    """Maximises over the unit cube of one scale, one batch at a time."""

    step_size: float
    """What its tolerance bounds: for the paper's methods, the mean move as a share of range."""

    @abstractmethod
    def ask(self) -> Floats:
        """Points to evaluate, one in each row."""

    @abstractmethod
    def tell(self, points: Floats, scores: Sequence[Score]) -> None:
        """The scores of the last batch. `points` are those asked for, made feasible."""

    @property
    def spread(self) -> Floats | None:
        """The covariance of where it would now look, if it has learnt one."""
        return None


def split_spread(spread: Floats, parents: Integers, least: float) -> Floats:
    """`spread` for a finer scale. `parents` is the coarser variable that each is a part of."""
    together = spread[np.ix_(parents, parents)]
    finer = _NARROWING**2 * (_IN_COMMON * together + (1 - _IN_COMMON) * np.diag(np.diag(together)))
    return np.asarray(finer + least**2 * np.eye(len(parents)))
