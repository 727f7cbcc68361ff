"""The study's limits on open wells, resolved to wells and report steps."""

from collections.abc import Iterator, Sequence
from itertools import compress

import numpy as np

from pipeline.deck.well_names import matching
from pipeline.deck.well_status import Status
from pipeline.errors import suggestion
from pipeline.plan.open_limits import OpenLimit
from pipeline.plan.values import Flags
from pipeline.problem.problem import Problem


def open_limits(problem: Problem) -> Iterator[OpenLimit]:
    """One for each constraint with `max_open` and each schedule. Refuses one that cannot be met."""
    domain, grid, everyone = problem.domain, problem.grid, list(problem.deck_wells)
    rows = {well.name: problem.target_rows.start + at for at, well in enumerate(problem.wells)}
    for index, constraint in enumerate(problem.study.file.constraints):
        if constraint.max_open is None:
            continue
        names, window = _named(problem, index), grid.between(constraint.start, constraint.end)
        own, label = list(map(everyone.index, names)), ", ".join(constraint.wells)
        for statuses in dict.fromkeys(problem.well_statuses):
            fixed, at_most = (
                window & (statuses.scheduled(np.tile(bound, grid.steps), {})[own] == Status.OPEN)
                for bound in (domain.low[:, None], domain.high[:, None])
            )
            _require_room(problem, index, names, fixed)
            targets, free = tuple(rows.get(name, 0) for name in names), at_most & ~fixed
            yield OpenLimit(label, names, targets, free, fixed, constraint.max_open, index)


def _require_room(problem: Problem, index: int, names: Sequence[str], fixed: Flags) -> None:
    """For the wells that no target shuts, under any drilling programme."""
    study, drilled = problem.study, np.isin(names, list(problem.held(problem.initial)))
    most_drilled = len(names) if (most := study.file.drilling.max_wells) is None else most
    counts = fixed[~drilled].sum(axis=0) + np.minimum(fixed[drilled].sum(axis=0), most_drilled)
    for step in np.flatnonzero(counts > (study.file.constraints[index].max_open or 0)).tolist():
        wells = ", ".join(compress(names, fixed[:, step]))
        raise study.error(
            ("constraints", index, "max_open"),
            f"no plan can meet it by its targets, as none of those shuts {wells} on "
            f"{problem.grid.date(step):%Y-%m-%d}. Give the wells that may be shut a rate as their "
            "mode, with min = 0" + ", or lower drilling.max_wells" * bool(drilled.any()) + ".",
        )


def _named(problem: Problem, index: int) -> tuple[str, ...]:
    """In the deck's order."""
    names, everyone = set[str](), list(problem.deck_wells)
    for pattern in problem.study.file.constraints[index].wells:
        if not (matches := matching(pattern, everyone)):
            cause = f"the deck has no well {pattern!r}. {suggestion(pattern, everyone)}"
            raise problem.study.error(("constraints", index, "wells"), cause)
        names.update(matches)
    return tuple(name for name in everyone if name in names)
