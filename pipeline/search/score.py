"""What an optimiser learns about a plan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from pipeline.plan.values import Floats


def _nothing() -> NDArray[np.float32]:
    return np.empty(0, dtype=np.float32)


@dataclass(frozen=True, eq=False, slots=True)
class Score:
    npv: float
    violation: float = 0.0
    """The sum of the positive entries of `excess`, and more for a breach that has no size."""
    adjustment_cost: float = 0.0
    """What changing the controls has cost, which `npv` already includes."""
    excess: NDArray[np.float32] = field(default_factory=_nothing)
    """How far each limit on a result is passed in each report step."""
    delivered: NDArray[np.float32] = field(default_factory=_nothing)
    """The rate that each well reached in each report step."""
    traits: NDArray[np.float32] = field(default_factory=_nothing)
    """On a coarse model or one realisation: what each well has earned or cost by a few dates."""
    leads: bool | None = None
    """Whether it is the best so far, where failed realisations keep `rank` from telling."""

    @property
    def gross(self) -> float:
        return self.npv + self.adjustment_cost

    @property
    def failed(self) -> bool:
        return math.isinf(self.violation)

    @property
    def rank(self) -> tuple[float, float]:
        """Greater is better: feasible plans by NPV, then infeasible ones, then failures."""
        return -self.violation, self.npv


FAILED = Score(-math.inf, math.inf)


def places(scores: Sequence[Score]) -> Floats:
    """0 for the best, and up from there: costs for libraries that minimise one finite number."""
    order = {rank: place for place, rank in enumerate(sorted({s.rank for s in scores})[::-1])}
    return np.array([order[score.rank] for score in scores], dtype=np.float64)
