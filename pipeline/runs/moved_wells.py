"""What a run adds to its result where wells may move."""

import numpy as np

from pipeline.evaluation.coarse_model import survey_jobs
from pipeline.evaluation.valuation import Valuation
from pipeline.flow.cells import Cells, unpack_cells
from pipeline.flow.job import CELLS_NAME
from pipeline.results.result import GainSplit
from pipeline.runs.search import Search


def cells_to_show(search: Search) -> Cells | None:
    """Those of the first realisation, for the report to draw the oil from."""
    if not search.problem.moves_wells:
        return None
    simulator = search.evaluator.simulator
    (outcome,) = simulator.run(survey_jobs(search.problem.only([0]), simulator))
    return unpack_cells(packed) if (packed := outcome.files.get(CELLS_NAME)) else None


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
