"""What an optimiser learns about a plan."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from pipeline.plan.values import Floats


def _nothing() -> NDArray[np.float32]:
    return np.empty(0, dtype=np.float32)


@dataclass(frozen=True, eq=False, slots=True)
class Score:
    """A plan's NPV and how it stands against the limits, as simulated or as estimated."""

    npv: float
    violation: float = 0.0
    """The sum of the positive entries of `excess`, and more for a breach that has no size."""
    adjustment_cost: float = 0.0
    """What changing the controls has cost, which `npv` already includes."""
    excess: NDArray[np.float32] = field(default_factory=_nothing)
    """How far each limit on a result is passed in each report step."""
    delivered: NDArray[np.float32] = field(default_factory=_nothing)
    """The rate that came of each decision in each report step; infinite if it sets none."""
    earnings: NDArray[np.float32] = field(default_factory=_nothing)
    """What each well has earned or cost by a few dates."""
    leads: bool | None = None
    """Whether it is the best so far, where failed realisations keep `rank` from telling."""
    sample: NDArray[np.float32] = field(default_factory=_nothing)
    """For an estimate from a few realisations: how those differ from the whole ensemble."""

    @property
    def gross(self) -> float:
        return self.npv + self.adjustment_cost

    @property
    def failed(self) -> bool:
        return math.isinf(self.violation)

    @property
    def sized_violation(self) -> float:
        """The part of `violation` that `excess` shows."""
        return _violation(self.excess)

    @property
    def unsized_violation(self) -> float:
        """The rest, where it is more than the rounding of `excess` to single precision."""
        rest = self.violation - self.sized_violation
        return rest if rest > 1e-5 * (1 + self.sized_violation) else 0.0

    @property
    def rank(self) -> tuple[float, float]:
        """Greater is better: feasible plans by NPV, then infeasible ones, then failures."""
        return -self.violation, self.npv

    @property
    def outputs(self) -> Floats:
        """What a model is fitted to. The cost of adjustments jumps, so it is left out."""
        return np.append(self.gross, self.excess)

    def shifted(self, change: Floats) -> "Score":
        """With `change` added to its `outputs`."""
        excess = (self.excess + change[1:]).astype(np.float32)
        violation = _violation(excess) + self.unsized_violation
        npv = self.npv + float(change[0])
        return replace(self, npv=npv, violation=violation, excess=excess, leads=None)


FAILED = Score(-math.inf, math.inf)


def places(scores: Sequence[Score]) -> Floats:
    """0 for the best, and up from there: costs for libraries that minimise one finite number."""
    order = {rank: place for place, rank in enumerate(sorted({s.rank for s in scores})[::-1])}
    return np.array([order[score.rank] for score in scores], dtype=np.float64)


def _violation(excess: NDArray[np.float32]) -> float:
    return float(np.maximum(excess, 0).sum(dtype=np.float64))
