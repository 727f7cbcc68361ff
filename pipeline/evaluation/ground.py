"""The first realisation's cells, which guide the wells that move and show the oil around them."""

from threadpoolctl import threadpool_limits

from pipeline.evaluation.coarse_model import survey_jobs
from pipeline.evaluation.simulator import Simulator
from pipeline.flow.cells import Cells, unpack_cells
from pipeline.flow.job import CELLS_NAME
from pipeline.plan.space import Domain
from pipeline.problem.problem import Problem


def ground_of(problem: Problem, simulator: Simulator) -> Cells | None:
    """None if no well moves, or if Flow does not write them."""
    if not problem.moves_wells:
        return None
    (outcome,) = simulator.run(survey_jobs(problem.only([0]), simulator))
    return unpack_cells(packed) if (packed := outcome.files.get(CELLS_NAME)) else None


def guided_domain(problem: Problem, simulator: Simulator) -> Domain:
    if not (cells := ground_of(problem, simulator)):
        return problem.domain
    with threadpool_limits(1):  # Threads round differently on different numbers of cores.
        found = [(kind.guide(cells), rows) for kind, rows in problem.kinds]
    return problem.domain.guided([(guide, rows) for guide, rows in found if guide])
