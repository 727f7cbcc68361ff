"""What the search is told of an ensemble, and which of its realisations stand for the rest."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pipeline.models.kernel import matern, squared_distances
from pipeline.plan.values import Floats, Plan
from pipeline.search.score import Score

Each = Callable[[Sequence[tuple[Plan, int]]], list[Score]]
"""Scores plans on single realisations, which are given by their index."""

_HELD_OUT_EVERY = 5
"""Enough to show a plan that only fits its sample, and few enough to leave a choice."""
_OWN_SHARE = 0.3
"""Of a realisation's response to a plan, what no look-alike is taken to have in common with it."""


@dataclass(frozen=True)
class Ensemble:
    """The realisations, as the initial plan and the baselines have shown them."""

    npvs: Floats
    earnings: Floats
    """A row for each realisation, of what each well earned there."""
    shares: Callable[[Floats], Floats]
    """The weight in the objective of each realisation, given their NPVs."""

    def __len__(self) -> int:
        return len(self.npvs)

    @cached_property
    def held_out(self) -> list[int]:
        """Every fifth by NPV, if that makes three: fewer would say nothing of the others."""
        ranked = np.argsort(self.npvs, kind="stable")[_HELD_OUT_EVERY // 2 :: _HELD_OUT_EVERY]
        return sorted(ranked.tolist()) if len(self) >= 3 * _HELD_OUT_EVERY else []

    @cached_property
    def covariance(self) -> Floats:
        """Of how two realisations depart from the ensemble's response to a plan."""
        squared = squared_distances(self.earnings, self.earnings)
        alike = matern(2 * squared / (squared.mean() or 1))
        return np.asarray((1 - _OWN_SHARE) * alike + _OWN_SHARE * np.eye(len(self)))

    def representatives(self, count: int, npvs: Floats | None = None) -> list[int]:
        """Each most reduces the variance of the objective, given those before it."""
        covariance, weights = self.covariance, self.shares(self.npvs if npvs is None else npvs)
        left, chosen = [at for at in range(len(self)) if at not in self.held_out], list[int]()
        while left and len(chosen) < count:
            telling = (weights @ covariance[:, left]) ** 2 / np.diag(covariance)[left]
            chosen.append(best := left.pop(int(telling.argmax())))
            explained = np.outer(covariance[best], covariance[best]) / covariance[best, best]
            covariance = covariance - explained
        return chosen
