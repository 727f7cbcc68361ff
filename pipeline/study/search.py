"""The `[optimizer]` and `[compare]` sections."""

from typing import Annotated, Literal, Self

from pydantic import Field, PlainValidator, model_validator

from pipeline.study.values import (
    Count,
    Fraction,
    Lower,
    Names,
    NotNegative,
    Number,
    Positive,
    Section,
    Whole,
)

MAX_REPORT_STEPS = 2000
DEFAULT_MAX_STEPS = 16

MethodName = Annotated[Literal["auto", "gps", "pso", "cmaes"], Lower]
Steps = Annotated[Count, Field(le=MAX_REPORT_STEPS)]
Split = Annotated[Whole, Field(ge=2)]
Population = Annotated[Whole, Field(ge=2, le=100_000)]


def _switch_or_auto(value: object) -> bool | Literal["auto"]:
    words: dict[str, bool | Literal["auto"]] = {"true": True, "false": False, "auto": "auto"}
    if (written := str(value).strip().lower()) not in words:
        raise ValueError(f'should be "auto", true or false, not {value!r}')
    return words[written]


Switch = Annotated[bool | Literal["auto"], PlainValidator(_switch_or_auto)]
"""Under "auto", the method `auto` has it wherever it pays, and the paper's methods do not."""


class Gps(Section):
    initial_mesh: Fraction = 0.25
    expansion: Annotated[Number, Field(ge=1)] = 2.0
    contraction: Annotated[Number, Field(gt=0, lt=1)] = 0.5


class Pso(Section):
    population: Population = 100
    inertia: NotNegative = 0.721
    cognitive: NotNegative = 1.193
    social: NotNegative = 1.193


class Cmaes(Section):
    sigma: Fraction = 0.3
    population: Population | None = None
    parents: Count | None = None
    weights: Annotated[Literal["superlinear", "linear", "equal"], Lower] = "superlinear"

    @model_validator(mode="after")
    def _parents_fit(self) -> Self:
        if self.parents and self.population and self.parents >= self.population:
            raise ValueError("parents must be fewer than the population")
        return self


class Auto(Section):
    simplify_tolerance: Annotated[Number, Field(ge=0, lt=1)] = 0.0005
    restarts: Annotated[Whole, Field(ge=0)] = 2


class MethodSettings(Section):
    gps: Gps = Gps()
    pso: Pso = Pso()
    cmaes: Cmaes = Cmaes()
    auto: Auto = Auto()


class Optimizer(MethodSettings):
    method: MethodName = "auto"
    initial_steps: Steps = 2
    split: Split = 2
    max_steps: Steps | None = None
    budget: Count = 1000
    max_simulations: Count | None = None
    coarse: Switch = "auto"
    sample: bool = True
    finer_steps: Switch = "auto"
    parallel: Annotated[Count, Field(le=100_000)] | None = None
    carry_over: bool = True
    seed: Annotated[Whole, Field(ge=0)] = 1
    control_tolerance: Fraction = 0.05
    final_control_tolerance: Fraction | None = None
    npv_tolerance: NotNegative = 0.0001
    simulations_per_variable: Positive = 100

    @model_validator(mode="after")
    def _steps_fit(self) -> Self:
        if self.max_steps is not None and self.max_steps < self.initial_steps:
            raise ValueError(
                f"max_steps ({self.max_steps}) is below initial_steps ({self.initial_steps})"
            )
        return self

    @property
    def scales(self) -> list[int]:
        """Control steps per well at each scale, coarsest first."""
        scales = [self.initial_steps]
        while scales[-1] * self.split <= (self.max_steps or DEFAULT_MAX_STEPS):
            scales.append(scales[-1] * self.split)
        return scales

    def tolerance(self, level: int) -> float:
        """The stop on control change, tightening geometrically from scale to scale."""
        first = self.control_tolerance
        last = self.final_control_tolerance or first / 5
        finest = len(self.scales) - 1
        return float(first * (last / first) ** (level / finest)) if finest else last


class Compare(Section):
    methods: list[MethodName] = Field(default=["gps", "pso", "cmaes", "auto"], min_length=1)
    configurations: list[tuple[Steps, Split]] | None = None
    fixed_steps: list[Steps] = Field(default_factory=list)
    starts: Names = Field(default_factory=list)
    settings: dict[str, MethodSettings] = Field(default_factory=dict)
    trials: Annotated[Count, Field(le=1000)] = 3
    budget_per_variable: Count | None = None
    budgets: list[Count] = Field(default_factory=list)
