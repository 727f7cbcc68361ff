"""What a search by samples is told of an ensemble."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from pipeline.plan.values import Floats, Plan
from pipeline.search.score import Score

Each = Callable[[Sequence[tuple[Plan, int]]], list[Score]]
"""Scores plans on single realisations, which are given by their index."""


@dataclass(frozen=True)
class Ensemble:
    traits: Floats
    """A row for each realisation, of how it did under the baselines."""
    shares: Callable[[Floats], Floats]
    """The weight in the objective of each realisation, given their NPVs."""
    charge: Callable[[Plan], float]
    """What a plan's adjustments cost."""
    kept: Each
    """On the full deck, in runs that count towards valuing the plan on all realisations."""
    quick: Each
    """On the full deck."""
    room: Callable[[], float]
    """The runs of the full deck that are left."""

    def __len__(self) -> int:
        return len(self.traits)
