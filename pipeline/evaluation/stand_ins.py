"""Scoring a plan that fails on some realisations, so that it gains nothing by that."""

from collections.abc import Sequence

import numpy as np

from pipeline.evaluation.objective import Objective
from pipeline.flow.volumes import Volumes
from pipeline.optimize.score import FAILED, Score
from pipeline.plan.values import Floats, Plan


class StandIns:
    """A failure stands in as the best plan's result there, less the plan's worst loss elsewhere.

    So the plan beats the best one only if it does so on the realisations where both work.
    """

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._best: tuple[Score, list[Volumes], Floats] | None = None

    def score(self, plan: Plan, results: Sequence[Volumes | None]) -> Score:
        objective, works = self._objective, np.array([one is not None for one in results])
        if works.all():
            filled = list(filter(None, results))
            npvs = objective.npvs(plan, filled)
        elif self._best and works.sum() >= objective.problem.least_successes:
            _, theirs, to_beat = self._best
            filled = [own or other for own, other in zip(results, theirs, strict=True)]
            npvs = objective.npvs(plan, filled)
            npvs = np.where(works, npvs, to_beat + min((npvs - to_beat)[works].min(), 0))
        else:
            return FAILED
        score = objective.score(plan, filled, npvs)
        if self._best is None or score.rank > self._best[0].rank:
            self._best = score, filled, npvs
        return score
