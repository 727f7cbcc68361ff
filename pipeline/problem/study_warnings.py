"""What can be said against a study before any simulation, over all its realisations."""

from collections.abc import Mapping
from itertools import chain

import numpy as np

from pipeline.decisions.wells.rules import initial_targets
from pipeline.deck.reactions import Reaction
from pipeline.plan.values import number
from pipeline.problem.ensemble_files import absent_files
from pipeline.problem.overrides import override_warnings, well_warnings
from pipeline.problem.problem import Problem
from pipeline.problem.slips import slip_warnings
from pipeline.problem.vectors import idle_limit_warnings, price_warnings


def study_warnings(problem: Problem, keys: Mapping[str, str]) -> list[str]:
    """`keys` has the study's key for each of its wells."""
    study, end = problem.study, problem.grid.dates[-1]
    levers = chain(*problem.levers_by_schedule.values())
    overrides = dict[str, str]()
    for schedule in problem.levers_by_schedule:
        overrides = override_warnings(schedule, end, problem.decisions) | overrides
    warnings = [
        *_of_wells(problem, keys),
        *_of_differing_targets(problem, keys),
        *overrides.values(),
        *absent_files(study),
        *(
            f"Realisation {name} cannot be read, and is set aside: {cause}"
            for name, cause in problem.unreadable.items()
        ),
        *(warning for lever in levers for warning in lever.warnings),
        *idle_limit_warnings(study, problem.deck),
        *price_warnings(study, problem.named_vectors, problem.deck, problem.grid.start),
        *slip_warnings(study, [one.deck for one in problem.realizations], problem.grid.start, end),
    ]
    return list(dict.fromkeys(warnings))


def _of_wells(problem: Problem, keys: Mapping[str, str]) -> list[str]:
    """A well is said to be left to the deck only if it is so in every realisation."""
    warnings, schedule_edits = list[str](), list(dict.fromkeys(problem.schedule_edits))
    for row, (name, key) in enumerate(keys.items()):
        planned = [
            one for one in schedule_edits if any(s.base for s in one.planned_wells[row].stages)
        ]
        for edit in planned or schedule_edits[:1]:
            acted_on = Reaction.ACTION in edit.reactions[name]
            warnings += well_warnings(problem.study, key, edit.planned_wells[row], acted_on)
    return warnings


def _of_differing_targets(problem: Problem, keys: Mapping[str, str]) -> list[str]:
    """Where one plan cannot say what each realisation's deck does with a well."""
    warnings, grid = dict[str, str](), problem.grid
    for edit in dict.fromkeys(problem.schedule_edits):
        member = problem.schedule_edits.index(edit)
        for row, well in enumerate(edit.planned_wells):
            own = initial_targets(problem.study, keys[well.name], well, grid)
            differs = problem.planned_in[member][row] & (problem.initial[row] != own)
            for step in np.flatnonzero(differs)[:1].tolist():
                warnings.setdefault(
                    well.name,
                    f"The decks differ in the target of {well.name}, and a plan is the same in "
                    f"all. On {grid.date(step):%Y-%m-%d} the initial plan has "
                    f"{number(problem.initial[row, step])}, where the deck of "
                    f"{problem.names[member]} has {number(own[step])}.",
                )
    return list(warnings.values())
