"""What the ladder asks of a method."""

from collections.abc import Sequence
from typing import Protocol

from pipeline.optimize.score import Score
from pipeline.plan.values import Floats


class Method(Protocol):
    """Maximises over the unit cube, one batch at a time."""

    @property
    def step_size(self) -> float:
        """How far the method now moves the controls that it moves, as a mean share of range."""

    def ask(self) -> Floats:
        """Points to evaluate, one in each row."""

    def tell(self, points: Floats, scores: Sequence[Score]) -> None:
        """The scores of the last batch. `points` are those asked for, made feasible."""
