"""Generalised pattern search, polling the whole maximal positive basis of 2D directions."""

from collections.abc import Sequence

import numpy as np

from pipeline.plan.values import Floats
from pipeline.search.methods.method import Method
from pipeline.search.score import Score
from pipeline.study.search import Gps


class PatternSearch(Method):
    """Torczon (1997). The mesh grows after a poll that gains, and else shrinks."""

    def __init__(
        self, start: Floats, score: Score, settings: Gps, least: Floats | float = 0
    ) -> None:
        """`least` is the shortest step that tells in each variable."""
        self._least = least
        self._centre, self._score, self._settings = start, score, settings
        self.step_size = settings.initial_mesh

    def ask(self) -> Floats:
        basis = np.repeat(np.eye(len(self._centre)), 2, axis=0)
        basis[1::2] *= -1
        return np.clip(self._centre + np.maximum(self.step_size, self._least) * basis, 0, 1)

    def tell(self, points: Floats, scores: Sequence[Score]) -> None:
        best = max(range(len(scores)), key=lambda index: scores[index].rank)
        if scores[best].rank > self._score.rank:
            self._centre, self._score = points[best], scores[best]
            self.step_size = min(self.step_size * self._settings.expansion, 1.0)
        else:
            self.step_size *= self._settings.contraction
