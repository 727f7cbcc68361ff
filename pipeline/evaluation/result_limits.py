"""The study's limits on simulated results."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pipeline.deck.vector_kinds import Kind
from pipeline.deck.vectors import FIELD_RESULTS, Vector
from pipeline.flow.volumes import HIGHEST, LOWEST, MEAN, Volumes
from pipeline.plan.values import Flags, Floats
from pipeline.problem.problem import Problem
from pipeline.study.model import Constraint


@dataclass(frozen=True)
class ResultLimit:
    """On one vector. A constraint with a pattern has one for each well."""

    constraint: Constraint
    vector: Vector
    row: int | None
    """In `Volumes.vectors`, unless it follows from the field's rates."""
    steps: Flags

    def span(self, volumes: Volumes) -> Floats:
        """The lowest and highest in each step, or a rate's mean; NaN where it does not apply."""
        if self.row is None:
            values = np.tile(_field_series(self.vector.keyword, volumes.field_rates), (2, 1))
        else:
            values = volumes.vectors[
                [MEAN, MEAN] if self.vector.is_rate else [LOWEST, HIGHEST], self.row
            ]
        # Flow writes 0 for the pressure of a node outside the network, or of an empty region.
        absent = (self.vector.kind is Kind.PRESSURE) & (values == 0)
        return np.where(self.steps & ~absent, values, np.nan)

    def excess(self, volumes: Volumes) -> Floats:
        """By bound and step: how far past the bound, as a fraction of it; negative is slack."""
        rows = [
            # Summaries are float32, so a value held at the limit reads as a hair past it.
            sign * (values - bound) / (abs(bound) or 1) - 1e-5
            for sign, bound, values in zip(
                (-1, 1), self.constraint.bounds, self.span(volumes), strict=True
            )
            if np.isfinite(bound)
        ]
        return np.nan_to_num(rows, nan=-1)


def result_limits(problem: Problem) -> Iterator[ResultLimit]:
    for constraint in problem.study.file.constraints:
        steps = problem.grid.between(constraint.start, constraint.end)
        if constraint.result in FIELD_RESULTS:
            yield ResultLimit(constraint, Vector(constraint.result), None, steps)
        elif constraint.result:
            for vector in problem.named_vectors[constraint.result]:
                defined = steps & problem.grid.between(vector.since, None)
                yield ResultLimit(constraint, vector, problem.vectors.index(vector), defined)


def excesses(limits: list[ResultLimit], volumes: Volumes) -> Floats:
    return np.concatenate([[], *(one.excess(volumes)[:, one.steps].ravel() for one in limits)])


def _field_series(name: str, field_rates: Floats) -> Floats:
    oil, gas, water, water_injected, gas_injected = field_rates
    series: dict[str, Floats] = {
        "FOPR": oil,
        "FGPR": gas,
        "FWPR": water,
        "FLPR": oil + water,
        "FWIR": water_injected,
        "FGIR": gas_injected,
        "FWCT": water / np.where(oil + water > 0, oil + water, 1),
        "FGOR": gas / np.where(oil > 0, oil, 1),
    }
    return series[name]
