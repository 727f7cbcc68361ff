"""A problem's coarse twin, from a survey of each realisation by Flow."""

from dataclasses import dataclass, replace
from datetime import timedelta
from functools import partial
from itertools import chain

from pipeline.coarse.blocks import Resolution
from pipeline.coarse.deck import KEPT_SECTIONS, CoarseDecks, obstacle, schedule_obstacle, with_edits
from pipeline.deck.case import Case, Role, build_case
from pipeline.deck.inert_gas import with_inert_gas
from pipeline.deck.keywords import Keyword
from pipeline.deck.schedule_edit import edit_schedule
from pipeline.deck.timeline import first_time
from pipeline.deck.well_status import WellStatuses
from pipeline.evaluation.simulator import Simulator
from pipeline.flow.cells import SURVEY_VERSION, unpack_cells
from pipeline.flow.job import CELLS_NAME, Job
from pipeline.plan.grid import Grid
from pipeline.problem.problem import Problem
from pipeline.problem.realizations import Realization

LARGE_DECK = 5000
"""Cells from which a coarse model is some ten times faster."""
_LEAST_REDUCTION = 4
_SURVEY_SECONDS = 60
_USUAL = Resolution()


class NoCoarseModelError(Exception):
    """Says why the run must do without."""


@dataclass(frozen=True)
class CoarseModel:
    """A problem whose realisations have coarse decks."""

    problem: Problem
    cells: int
    blocks: int
    """Both of the first realisation."""


def coarse_obstacle(problem: Problem) -> str | None:
    """What "the deck has" that keeps the problem from having a coarse model, if anything."""
    for one in (one for one in problem.decisions if not one.moves_well):
        for section in (name for name in one.edits if name not in KEPT_SECTIONS):
            return f"a {section} section that changes with the decision {one.label}"
    of_kinds = (kind.coarse_obstacle for kind, _ in problem.kinds)
    schedules = dict.fromkeys(one.schedule for one in problem.realizations)
    reasons = chain(of_kinds, map(schedule_obstacle, schedules))
    # To read every realisation's include files would make `check` slow.
    return next(filter(None, reasons), None) or obstacle(problem.deck)


def build_coarse_model(
    problem: Problem, simulator: Simulator, insist: bool = True, how: Resolution = _USUAL
) -> CoarseModel:
    """Unless we `insist`, one that is not much smaller than the deck is not worth having."""
    if reason := coarse_obstacle(problem):
        raise NoCoarseModelError(f"the deck has {reason}")
    for one in problem.realizations[1:]:
        if reason := obstacle(one.deck):
            raise NoCoarseModelError(f"realisation {one.name} has {reason}")
    outcomes, inert_gas = simulator.run(survey_jobs(problem, simulator)), simulator.spec.inert_gas
    realizations, sizes = [], []
    for at, (one, outcome) in enumerate(zip(problem.realizations, outcomes, strict=True)):
        if not (packed := outcome.files.get(CELLS_NAME)):
            raise NoCoarseModelError("Flow did not write the grid and its first state")
        history = simulator.histories.of(problem.case(at, inert_gas))
        try:
            cells = unpack_cells(packed)
            decks = CoarseDecks(one.deck, one.schedule, cells, problem.vectors, how, history)
        except (ValueError, LookupError, RuntimeError) as error:
            raise NoCoarseModelError(f"its cells could not be gathered ({error!r})") from None
        if not insist and (blocks := decks.blocks.count) * _LEAST_REDUCTION > cells.count:
            raise NoCoarseModelError(f"it would need {blocks:,} blocks for {cells.count:,} cells")
        # Only a model that follows the wells needs its solver kept.
        follow = partial(with_edits, decks.deck, one.deck)
        if any("SCHEDULE" in decision.edits for decision in problem.decisions):
            follow = partial(decks.after_edits, one.deck)
        realizations.append(replace(one, deck=decks.deck, full_deck=one.deck, coarsened=follow))
        sizes.append((cells.count, decks.blocks.count))
    return CoarseModel(replace(problem, realizations=realizations), *sizes[0])


def has_produced(problem: Problem, simulator: Simulator) -> bool:
    """Whether its coarse models start from a later state than that of the untouched reservoir."""
    case = problem.case(0, simulator.spec.inert_gas)
    return case.is_restart_deck or bool(simulator.histories.of(case))


def survey_jobs(problem: Problem, simulator: Simulator) -> list[Job]:
    """Those whose files have each realisation's cells, in the state that its coarse model starts
    from. That is the state at the horizon, if the initial plan has kept the history."""
    inert_gas, jobs = simulator.spec.inert_gas, []
    for one, case in zip(problem.realizations, problem.cases(inert_gas), strict=True):
        if simulator.histories.of(case):
            jobs.append(Job(case, problem.initial))
        else:
            jobs.append(Job(_survey(one, inert_gas), problem.initial[:0]))
    return jobs


def _survey(realization: Realization, inert_gas: bool) -> Case:
    deck, start = realization.deck, first_time(realization.deck)
    end = start + timedelta(seconds=_SURVEY_SECONDS)
    edit, grid = (
        edit_schedule(realization.schedule, {}, start, end),
        Grid(start, (0, _SURVEY_SECONDS)),
    )
    names = [name for name, well in edit.wells.items() if well.declared < end]
    case = build_case(
        with_inert_gas(deck) if inert_gas else deck,
        edit,
        WellStatuses.of(edit, names, grid, target_rows=slice(0)),
        grid,
        detailed=True,
    )
    version = Keyword("", f"-- Survey, version {SURVEY_VERSION}\n")
    return replace(case, opening=(version, *case.opening), role=Role.SURVEY)
