"""One set of decisions for realisations that each keep their own schedule."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from itertools import chain

import numpy as np

from pipeline.deck.schedule import Schedule
from pipeline.deck.vectors import Vector
from pipeline.deck.wells import DeckWell
from pipeline.errors import InputError
from pipeline.plan.decision import Decision
from pipeline.plan.grid import Grid
from pipeline.plan.values import Plan
from pipeline.problem.realizations import Realization
from pipeline.problem.vectors import named_vectors
from pipeline.study.load import Study


def common_wells(
    study: Study, realizations: Sequence[Realization], start: datetime, end: datetime
) -> dict[str, DeckWell]:
    """Every well, in the first realisation's order, as the first that runs it has it."""
    first = realizations[0]
    for other in realizations[1:]:
        for has, lacks in ((first, other), (other, first)):
            for name, well in has.schedule.wells.items():
                if well.declared < end and name not in lacks.schedule.wells:
                    cause = f"{has.name} has the well {name}, but {lacks.name} does not."
                    raise study.error(("realizations",), cause)

    def use(well: DeckWell) -> tuple[bool, ...]:
        flows = any(control.flows for control in well.controls_between(start, end).values())
        return flows, (well.completed or end) < end, well.declared < end

    schedules = dict.fromkeys(one.schedule for one in realizations)
    return {
        name: max((one.wells[name] for one in schedules if name in one.wells), key=use)
        for name in first.schedule.wells
    }


def common_vectors(
    study: Study, schedules: Mapping[Schedule, str], start: datetime, end: datetime
) -> dict[str, list[Vector]]:
    """Those that the study names. `schedules` has the name of a realisation with each."""
    found = {}
    for schedule, name in schedules.items():
        try:
            found[name] = named_vectors(study, schedule, start, end)
        except InputError as error:
            whose = f"Realisation {name}: " if len(schedules) > 1 else ""
            raise InputError(f"{whose}{error}") from None
    (first, named), *others = found.items()
    for name, own in others:
        for text, vectors in named.items():
            for odd in sorted(set(vectors) ^ set(own[text])):
                raise InputError(
                    f"{odd.origin}{text} covers {odd} in only one of {first} and {name}, since the "
                    "other does not have it within the horizon. Declare it earlier there, or name "
                    "a vector of the field or of a group."
                )
    return named


def in_any(decisions: Sequence[Sequence[Decision]]) -> list[Decision]:
    """Each decision, for all the time in which any realisation leaves it to the plan."""
    return [
        replace(own[0], periods=_joined(list(chain(*(one.periods for one in own)))))
        for own in zip(*decisions, strict=True)
    ]


def first_given(decisions: Sequence[Sequence[Decision]], plans: Sequence[Plan], grid: Grid) -> Plan:
    """Each value from the first realisation that leaves it to the plan then."""
    merged = plans[0]
    for own, plan in reversed(list(zip(decisions, plans, strict=True))):
        merged = np.where(grid.existing(own), plan, merged)
    return merged


def _joined(periods: list[tuple[int, int]]) -> tuple[tuple[int, int], ...]:
    joined: list[tuple[int, int]] = []
    for first, after in sorted(periods):
        if joined and first <= joined[-1][1]:
            joined[-1] = joined[-1][0], max(after, joined[-1][1])
        else:
            joined.append((first, after))
    return tuple(joined)
