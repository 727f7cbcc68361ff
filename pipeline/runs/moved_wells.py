"""What a run adds to its result where wells may move."""

import numpy as np

from pipeline.evaluation.valuation import Valuation
from pipeline.results.result import GainSplit
from pipeline.runs.search import Search


def split_gain(search: Search, best: Valuation, members: list[int]) -> GainSplit | None:
    """On the `members` that `best` works on. None if Flow fails on the plan between the two."""
    problem = search.problem
    if not problem.moves_wells:
        return None
    moves = np.array([[one.moves_well] for one in problem.decisions])
    evaluator = search.evaluator.of(best.problem)
    plan = np.where(moves, best.plan, problem.initial)
    between = evaluator([plan])[0] if search.strategy.splits_gain else best.score
    if between.failed:
        return None
    initial = search.initial.only(members).score.npv
    return GainSplit(moving=between.npv - initial, controls=best.score.npv - between.npv)
