"""The study's limits on open wells, resolved to wells and report steps."""

from collections.abc import Iterator

import numpy as np

from pipeline.deck.well_names import matching
from pipeline.deck.well_status import Status
from pipeline.errors import suggestion
from pipeline.plan.open_limits import OpenLimit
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
            for step in np.flatnonzero(fixed.sum(axis=0) > constraint.max_open).tolist():
                wells = ", ".join(np.array(names)[fixed[:, step]])
                raise problem.study.error(
                    ("constraints", index, "max_open"),
                    f"no plan can meet it, as none can shut {wells} on {grid.date(step):%Y-%m-%d}. "
                    "Give the wells that may be shut a rate as their mode, with min = 0.",
                )
            targets, free = tuple(rows.get(name, 0) for name in names), at_most & ~fixed
            yield OpenLimit(label, names, targets, free, fixed, constraint.max_open, index)


def _named(problem: Problem, index: int) -> tuple[str, ...]:
    """In the deck's order."""
    names, everyone = set[str](), list(problem.deck_wells)
    for pattern in problem.study.file.constraints[index].wells:
        if not (matches := matching(pattern, everyone)):
            cause = f"the deck has no well {pattern!r}. {suggestion(pattern, everyone)}"
            raise problem.study.error(("constraints", index, "wells"), cause)
        names.update(matches)
    return tuple(name for name in everyone if name in names)
