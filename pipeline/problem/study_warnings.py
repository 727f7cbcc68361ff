"""What can be said against a study before any simulation, over all its realisations."""

import numpy as np

from pipeline.decisions.wells.targets import WellTargets
from pipeline.plan.values import number
from pipeline.problem.ensemble_files import absent_files
from pipeline.problem.overrides import override_warnings
from pipeline.problem.problem import Problem
from pipeline.problem.slips import slip_warnings
from pipeline.problem.vectors import idle_limit_warnings, price_warnings


def study_warnings(problem: Problem) -> list[str]:
    study, end = problem.study, problem.grid.dates[-1]
    kinds = (kind for own in problem.kinds_by_edit.values() for kind in own.members)
    overrides = dict[str, str]()
    for schedule in dict.fromkeys(one.schedule for one in problem.realizations):
        overrides = override_warnings(schedule, end, problem.decisions) | overrides
    warnings = [
        *(warning for kind in kinds for warning in kind.warnings),
        *_of_differing_targets(problem),
        *overrides.values(),
        *absent_files(study),
        *(
            f"Realisation {name} cannot be read, and is set aside: {cause}"
            for name, cause in problem.unreadable.items()
        ),
        *idle_limit_warnings(study, problem.deck),
        *price_warnings(study, problem.named_vectors, problem.deck, problem.grid.start),
        *slip_warnings(study, [one.deck for one in problem.realizations], problem.grid.start, end),
    ]
    return list(dict.fromkeys(warnings))


def _of_differing_targets(problem: Problem) -> list[str]:
    """Where one plan cannot say what each realisation's deck does with a well."""
    warnings, grid = dict[str, str](), problem.grid
    for edit, kinds in problem.kinds_by_edit.items():
        member, (targets, rows) = problem.schedule_edits.index(edit), kinds.find(WellTargets)
        shared, own = problem.initial[rows], targets.initial(grid)
        for row, step in np.argwhere(problem.planned_in[member][rows] & (shared != own)).tolist():
            name = targets.decisions[row].name
            warnings.setdefault(
                name,
                f"The decks differ in the target of {name}, and a plan is the same in all. On "
                f"{grid.date(step):%Y-%m-%d} the initial plan has {number(shared[row, step])}, "
                f"where the deck of {problem.names[member]} has {number(own[row, step])}.",
            )
    return list(warnings.values())
