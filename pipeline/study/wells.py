"""The `[wells.NAME]` and `[groups.NAME]` tables."""

from typing import Annotated, Any, Literal, Self

from pydantic import Field, model_validator

from pipeline.study.values import (
    LIST,
    VALUE,
    WORD,
    Fraction,
    ListOrValue,
    Lower,
    Moment,
    NotNegative,
    Number,
    Positive,
    Section,
    Upper,
    WordOrValue,
)

PRODUCER_MODES = ("LRAT", "ORAT", "WRAT", "GRAT", "RESV", "BHP")
INJECTOR_MODES = ("RATE", "RESV", "BHP")
GROUP_INJECTION_MODES = ("RATE", "RESV", "REIN", "VREP")
"""In the order of GCONINJE's items."""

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


class Drilling(Section):
    days: Annotated[Number, Field(ge=0.05, le=365_000)]
    cost: NotNegative = 0.0
    optional: bool = False


class WaterCuts(Section):
    min: Fraction
    max: Fraction
    initial: Fraction | None = None

    @model_validator(mode="before")
    @classmethod
    def _fixed(cls, given: Any) -> Any:
        return given if isinstance(given, dict | cls) else {"min": given, "max": given}

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if not self.min <= (self.initial or self.max) <= self.max:
            raise ValueError("should have min, initial and max in that order of size")
        return self


class Target(Section):
    """The keys that a well's target and a group's have in common."""

    min: NotNegative | None = None
    max: NotNegative | None = None
    initial: (
        Annotated[
            Annotated[NotNegative, VALUE] | Annotated[Literal["deck"], Lower, WORD], WordOrValue
        ]
        | None
    ) = None
    value: NotNegative | None = None
    max_change: Positive | None = None
    injects: Annotated[Literal["water", "gas"], Lower] | None = None

    @property
    def bounds(self) -> tuple[float, float]:
        if self.value is not None:
            return self.value, self.value
        return self.min or 0.0, self.max or 0.0

    def require_range_or_value(self, subject: str) -> None:
        if self.value is not None:
            if (self.min, self.max, self.initial) != (None, None, None):
                raise ValueError(
                    f"value holds the {subject} fixed, so leave out min, max and initial"
                )
        elif self.min is None or self.max is None:
            raise ValueError(f"give both min and max to optimise the {subject}, or value to fix it")
        elif self.min > self.max:
            raise ValueError(f"min ({self.min:g}) is above max ({self.max:g})")
        elif isinstance(self.initial, float) and not self.min <= self.initial <= self.max:
            raise ValueError(
                f"initial ({self.initial:g}) is outside min to max ({self.min:g} to {self.max:g})"
            )


class GroupSettings(Target):
    mode: Annotated[Literal["LRAT", "ORAT", "WRAT", "GRAT", "RESV", "RATE", "VREP", "REIN"], Upper]

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self.require_range_or_value("group")
        if self.injects and self.mode not in GROUP_INJECTION_MODES:
            raise ValueError(f"the modes of injection are {', '.join(GROUP_INJECTION_MODES)}")
        return self


GroupTables = Annotated[
    Annotated[GroupSettings, VALUE] | Annotated[list[GroupSettings], LIST], ListOrValue
]


class WellSettings(Target):
    mode: Mode | None = None
    water_cut_limit: WaterCuts | None = None
    drilling: Drilling | None = None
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

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.mode is None:
            given = {k for k, v in self if v not in (None, "deck", FORMAT_1_DEFAULTS.get(k))}
            added = [key for key, _ in self if key not in WellSettings.model_fields]
            *others, last = alone = ["water_cut_limit", "drilling", *added]
            if not given or given - set(alone):
                listed = f"{', '.join(others)} and {last}"
                raise ValueError(f"mode is missing. Only {listed} go without it")
            return self
        self.require_range_or_value("well")
        if isinstance(self.rate_limits, dict) and self.mode in self.rate_limits:
            raise ValueError(f"{self.mode} is the target: bound it with max, not rate_limits")
        if self.mode == "BHP" and self.bounds[0] == 0:
            raise ValueError("a bottom-hole pressure must be above 0")
        return self
