"""A well's `location` and `trajectory`, and the `[placement]` table."""

from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, model_validator

from pipeline.study.values import Cost, Count, NotNegative, Positive, Price, Section

Coordinate = Price
"""Any number of a sensible size."""


def _as_pair(given: Any) -> Any:
    """One number holds the coordinate fixed."""
    if isinstance(given, dict):
        if sorted(given := {key.strip().lower(): one for key, one in given.items()}) == [
            "max",
            "min",
        ]:
            return given["min"], given["max"]
    elif not isinstance(given, list | tuple):
        return given, given
    elif len(given) == 2:
        return given
    raise ValueError(f"should be [low, high], not {given!r}")


def _in_order(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError(f"should be [low, high], but {pair[0]:.10g} is above {pair[1]:.10g}")
    return pair


Indices = Annotated[tuple[Count, Count], BeforeValidator(_as_pair), AfterValidator(_in_order)]
Span = Annotated[
    tuple[Coordinate, Coordinate], BeforeValidator(_as_pair), AfterValidator(_in_order)
]


class _Listed(Section):
    """A table that may also be written as the list of its values."""

    @model_validator(mode="before")
    @classmethod
    def _from_list(cls, given: Any) -> Any:
        if not isinstance(given, list | tuple):
            return given
        if len(given) != len(cls.model_fields):
            raise ValueError(f"should be [{', '.join(cls.model_fields)}], not {given!r}")
        return dict(zip(cls.model_fields, given, strict=True))


class MapPoint(_Listed):
    x: Coordinate
    y: Coordinate


class Point(MapPoint):
    depth: Coordinate


class Ends(_Listed):
    heel: Point
    toe: Point


class Box(Section):
    x: Span
    y: Span
    depth: Span


class Location(Section):
    i: Indices
    j: Indices


class Trajectory(Section):
    heel: Box
    toe: Box
    initial: Ends | None = None

    @model_validator(mode="after")
    def _starts_inside(self) -> Self:
        for end, point in self.initial or ():
            for axis, value in point:
                low, high = getattr(getattr(self, end), axis)
                if not low <= value <= high:
                    raise ValueError(
                        f"initial.{end}.{axis} ({value:.10g}) is outside {low:.10g} to {high:.10g}"
                    )
        return self


class PlacementLimits(Section):
    min_spacing: NotNegative = 0.0
    max_length: Positive | None = None
    max_dogleg: Positive | None = None
    platform: MapPoint | None = None
    kickoff_depth: NotNegative = 0.0
    cost_per_length: Cost = 0.0
