"""The sections of a study file. docs/study-file.md describes every key."""

import re
from collections.abc import Mapping
from types import GenericAlias
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, create_model, model_validator

from pipeline.study.cluster import Cluster
from pipeline.study.search import Compare, Optimizer, Steps
from pipeline.study.values import (
    Cost,
    Count,
    Fraction,
    Lower,
    Moment,
    Names,
    NotNegative,
    Number,
    Positive,
    Price,
    Section,
    Variables,
    Weight,
    Whole,
)
from pipeline.study.wells import FORMAT_1_DEFAULTS, GroupTables, WellSettings

NEVER_NEGATIVE = re.compile(r"[FGW]([OWGLV][PI][RT]|WCT|GOR|[OWG]IP|PR|BHP|THP)")
"""The vectors of the field, a group or a well that Flow gives no sign."""


def _keyword_in_capitals(vector: str) -> str:
    keyword, colon, rest = vector.partition(":")
    return keyword.strip().upper() + colon + rest.strip()


Result = Annotated[str, AfterValidator(_keyword_in_capitals)]


class Horizon(Section):
    days: Annotated[Positive, Field(le=365_000)] | None = None
    end: Moment | None = None
    start: Moment | None = None
    report_steps: Steps | None = None

    @model_validator(mode="after")
    def _one_length(self) -> Self:
        if (self.days is None) == (self.end is None):
            raise ValueError("give either days or end")
        return self


class PriceChange(Section):
    date: Moment
    oil: Price | None = None
    gas: Price | None = None
    water_production: Price | None = None
    water_injection: Price | None = None
    gas_injection: Price | None = None


class Economics(Section):
    oil: Price = 0.0
    gas: Price = 0.0
    water_production: Price = 0.0
    water_injection: Price = 0.0
    gas_injection: Price = 0.0
    discount_rate: NotNegative = 0.0
    control_change_cost: Cost = 0.0
    well_cost_per_day: Cost = 0.0
    revenues: dict[str, Price] = Field(default_factory=dict)
    costs: dict[str, Price] = Field(default_factory=dict)
    currency: str = "USD"
    changes: list[PriceChange] = Field(default_factory=list)

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        if self.discount_rate > 1:
            raise ValueError(
                f"discount_rate is a fraction: write {self.discount_rate / 100:g} "
                f"for {self.discount_rate:g}%"
            )
        if len({change.date for change in self.changes}) < len(self.changes):
            raise ValueError("two price changes have the same date")
        return self


class Constraint(Section):
    wells: Names = Field(default_factory=list)
    result: Result | None = None
    min: Number | None = None
    max: Number | None = None
    equal: Number | None = None
    max_open: Annotated[Whole, Field(ge=0)] | None = None
    start: Moment | None = None
    end: Moment | None = None

    @model_validator(mode="after")
    def _one_subject_and_a_limit(self) -> Self:
        if self.max_open is not None and (self.result or not self.wells):
            raise ValueError("max_open needs the wells to count, and no result")
        if self.max_open is not None and (self.min, self.max, self.equal) != (None, None, None):
            raise ValueError("give max_open and a limit on the sum each its own [[constraints]]")
        if bool(self.wells) == bool(self.result):
            raise ValueError("give either wells (a limit on their sum) or result")
        if (self.equal is None) == ((self.min, self.max, self.max_open) == (None, None, None)):
            raise ValueError("give min, max or both, or else equal")
        if self.result and self.equal is not None:
            raise ValueError("a simulated result cannot be held equal; give min and max")
        if self.bounds[0] > self.bounds[1]:
            raise ValueError("min is above max")
        if self.start and self.end and self.start >= self.end:
            raise ValueError("end is not after start")
        if (self.result or "")[1:4] == "WCT" and max(self.min or 0, self.max or 0) > 1:
            raise ValueError("a water cut is a fraction between 0 and 1")
        keyword = (self.result or "").partition(":")[0]
        if self.bounds[1] < 0 and NEVER_NEGATIVE.fullmatch(keyword):
            raise ValueError(f"max is below 0, which {keyword} never is")
        return self

    @property
    def is_sum(self) -> bool:
        return bool(self.wells) and self.max_open is None

    @property
    def bounds(self) -> tuple[float, float]:
        if self.max_open is not None:
            return float("-inf"), self.max_open
        if self.equal is not None:
            return self.equal, self.equal
        return (
            float("-inf") if self.min is None else self.min,
            float("inf") if self.max is None else self.max,
        )


class RealizationCase(Section):
    name: str | None = None
    weight: Weight = 1.0
    files: dict[str, str] = Field(default_factory=dict)
    variables: Variables = Field(default_factory=dict)


class Realizations(Section):
    decks: Names = Field(default_factory=list)
    replace: str | None = None
    files: Names = Field(default_factory=list)
    weights: list[Weight] = Field(default_factory=list)
    cases: list[RealizationCase] = Field(default_factory=list)
    objective: Annotated[Literal["mean", "cvar"], Lower] = "mean"
    cvar_level: Fraction = 0.2
    min_success: Count | None = None

    @model_validator(mode="after")
    def _one_form(self) -> Self:
        if sum(map(bool, (self.decks, self.files, self.cases))) != 1:
            raise ValueError("give either decks, or replace and files, or [[realizations.cases]]")
        if bool(self.files) != bool(self.replace):
            raise ValueError("replace (the deck's include file) and files go together")
        if self.weights and self.cases:
            raise ValueError("give each of the cases its own weight, not a list of weights")
        return self


class Break(Section):
    """Dates between which every rig, or just one, cannot work."""

    start: Moment
    end: Moment
    rig: Count | None = None

    @model_validator(mode="before")
    @classmethod
    def _from_pair(cls, given: Any) -> Any:
        is_pair = isinstance(given, list) and len(given) == 2
        return dict(zip(("start", "end"), given, strict=True)) if is_pair else given

    @model_validator(mode="after")
    def _in_order(self) -> Self:
        if self.start >= self.end:
            raise ValueError("end is not after start")
        return self


class Rigs(Section):
    rigs: Annotated[Count, Field(le=1000)] = 1
    max_wells: Annotated[Whole, Field(ge=0)] | None = None
    breaks: list[Break] = Field(default_factory=list)


class Simulator(Section):
    engine: Annotated[Literal["auto", "embedded", "native", "docker"], Lower] = "auto"
    time_stepping: Annotated[Literal["grid", "adaptive"], Lower] = "grid"
    timeout: Annotated[Positive, Field(le=1e6)] = 3600.0
    arguments: Names = Field(default_factory=list)
    flow: str = "flow"
    image: str = "wellopt-flow"
    share_past: bool = True
    restart_tolerance: NotNegative = 0.001
    check_gain: bool = True
    store: str | None = None


def _unquoted(version: Any) -> Any:
    return {"1": 1, "2": 2}.get(version, version) if isinstance(version, str) else version


class StudyFile(Section):
    format_version: Annotated[Literal[1, 2], BeforeValidator(_unquoted)] = 1
    deck: str | None = None
    variables: Variables = Field(default_factory=dict)
    horizon: Horizon
    wells: dict[str, WellSettings] = Field(default_factory=dict)
    groups: dict[str, GroupTables] = Field(default_factory=dict)
    drilling: Rigs = Rigs()
    economics: Economics
    constraints: list[Constraint] = Field(default_factory=list)
    vector_kinds: dict[str, Annotated[Literal["rate", "level"], Lower]] = Field(
        default_factory=dict
    )
    realizations: Realizations | None = None
    optimizer: Optimizer = Optimizer()
    simulator: Simulator = Simulator()
    cluster: Cluster = Cluster()
    compare: Compare = Compare()

    @model_validator(mode="before")
    @classmethod
    def _defaults_of_format_1(cls, content: Any) -> Any:
        wells = content.get("wells", {}) if isinstance(content, dict) else None
        if not isinstance(wells, dict) or _unquoted(content.get("format_version", 1)) != 1:
            return content
        filled = {k: FORMAT_1_DEFAULTS | w if isinstance(w, dict) else w for k, w in wells.items()}
        optimizer = content.get("optimizer", {})
        if isinstance(optimizer, dict):
            optimizer = {"carry_over": False, "sample": False} | optimizer
        return content | {"wells": filled, "optimizer": optimizer}


def with_keys(keys: Mapping[str, Any], well_keys: Mapping[str, Any]) -> type[StudyFile]:
    """A study file that may also have these keys, with their types, at its top and for a well."""

    def extended(base: type[Section], added: Mapping[str, Any], **fields: Any) -> Any:
        for name in added.keys() & base.model_fields.keys():
            raise ValueError(f"{base.__name__} already has the key {name}.")
        fields.update({name: (kind | None, None) for name, kind in added.items()})
        return create_model(base.__name__, __base__=base, __module__=base.__module__, **fields)

    if not (keys or well_keys):
        return StudyFile
    wells = GenericAlias(dict, (str, extended(WellSettings, well_keys)))
    model: type[StudyFile] = extended(StudyFile, keys, wells=(wells, Field(default_factory=dict)))
    return model
