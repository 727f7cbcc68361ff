"""The `[wells.NAME]` tables."""

from typing import Annotated, Literal, Self

from pydantic import model_validator

from pipeline.study.values import (
    VALUE,
    WORD,
    Lower,
    Moment,
    NotNegative,
    Positive,
    Section,
    Upper,
    WordOrValue,
)

PRODUCER_MODES = ("LRAT", "ORAT", "WRAT", "GRAT", "RESV", "BHP")
INJECTOR_MODES = ("RATE", "RESV", "BHP")

Mode = Annotated[Literal["LRAT", "ORAT", "WRAT", "GRAT", "RESV", "BHP", "RATE"], Upper]
Rate = Annotated[Literal["LRAT", "ORAT", "WRAT", "GRAT", "RESV", "RATE"], Upper]

FORMAT_1_DEFAULTS = {
    "rate_limits": "none",
    "bhp_limit": "first",
    "lift": "first",
    "available": "always",
}
"""All that sets format 1 apart."""


class Dates(Section):
    start: Moment | None = None
    end: Moment | None = None


class WellSettings(Section):
    mode: Mode
    min: NotNegative | None = None
    max: NotNegative | None = None
    initial: (
        Annotated[
            Annotated[NotNegative, VALUE] | Annotated[Literal["deck"], Lower, WORD], WordOrValue
        ]
        | None
    ) = None
    value: NotNegative | None = None
    bhp_limit: Annotated[
        Annotated[Positive, VALUE] | Annotated[Literal["deck", "first"], Lower, WORD], WordOrValue
    ] = "deck"
    rate_limits: Annotated[
        Annotated[dict[Rate, Positive], VALUE] | Annotated[Literal["deck", "none"], Lower, WORD],
        WordOrValue,
    ] = "deck"
    lift: Annotated[Literal["deck", "first"], Lower] = "deck"
    available: Annotated[
        Annotated[Dates, VALUE] | Annotated[Literal["deck", "always"], Lower, WORD], WordOrValue
    ] = "deck"
    injects: Annotated[Literal["water", "gas"], Lower] | None = None

    @model_validator(mode="after")
    def _range_or_value(self) -> Self:
        if self.value is not None:
            if (self.min, self.max, self.initial) != (None, None, None):
                raise ValueError("value holds the well fixed, so leave out min, max and initial")
        elif self.min is None or self.max is None:
            raise ValueError("give both min and max to optimise the well, or value to fix it")
        elif self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g})")
        elif isinstance(self.initial, float) and not self.min <= self.initial <= self.max:
            raise ValueError(
                f"initial ({self.initial:g}) is outside min to max ({self.min:g} to {self.max:g})"
            )
        if isinstance(self.rate_limits, dict) and self.mode in self.rate_limits:
            raise ValueError(f"{self.mode} is the target: bound it with max, not rate_limits")
        if self.mode == "BHP" and self.bounds[0] == 0:
            raise ValueError("a bottom-hole pressure must be above 0")
        return self

    @property
    def bounds(self) -> tuple[float, float]:
        if self.value is not None:
            return self.value, self.value
        return self.min or 0.0, self.max or 0.0
