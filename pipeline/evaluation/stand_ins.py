"""Scoring a plan that fails on some realisations, so that it gains nothing by that."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pipeline.evaluation.objective import Objective
from pipeline.flow.volumes import Volumes
from pipeline.plan.values import Flags, Floats, Plan
from pipeline.search.score import FAILED, Score


@dataclass(frozen=True)
class _Scored:
    score: Score
    results: list[Volumes]
    npvs: Floats
    works: Flags


class StandIns:
    """A failure stands in as the best plan's result there, less the plan's worst loss elsewhere.

    That only guides the search. Which plan is the best is settled where both work.
    """

    def __init__(self, objective: Objective) -> None:
        self._objective = objective
        self._best: _Scored | None = None
        self._best_whole: _Scored | None = None

    def score(self, plan: Plan, results: Sequence[Volumes | None]) -> Score:
        objective, works = self._objective, np.array([one is not None for one in results])
        best = self._best
        if works.all():
            filled = list(filter(None, results))
            npvs = objective.npvs(plan, filled)
        elif best and works.sum() >= objective.problem.least_successes:
            filled = [own or other for own, other in zip(results, best.results, strict=True)]
            npvs = objective.npvs(plan, filled)
            npvs = np.where(works, npvs, best.npvs + min((npvs - best.npvs)[works].min(), 0))
        else:
            return FAILED
        new = _Scored(
            objective.score(plan, filled, npvs, np.flatnonzero(~works).tolist()),
            filled,
            npvs,
            works,
        )
        leads = all(self._beats(new, other) for other in (best, self._best_whole) if other)
        if leads:
            self._best = new
        if works.all() and (not self._best_whole or self._beats(new, self._best_whole)):
            self._best_whole = new
        # A coarse model's scores are corrected before they are ranked.
        by_rank = (works.all() and (not best or best.works.all())) or objective.problem.deck.coarse
        return new.score if by_rank else replace(new.score, leads=leads)

    def _beats(self, new: _Scored, other: _Scored) -> bool:
        both = new.works & other.works
        if both.all() or not both.any() or new.score.violation != other.score.violation:
            return new.score.rank > other.score.rank
        shares = Objective(self._objective.problem.only(np.flatnonzero(both).tolist())).shares
        ours, theirs = (
            (shares(one.npvs[both]) @ one.npvs[both], one.works.sum()) for one in (new, other)
        )
        return ours > theirs
