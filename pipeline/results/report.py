"""`report.json`: all that a run's page is drawn from, so that it needs neither deck nor store."""

from pydantic import Field

from pipeline.results.result import Result
from pipeline.results.stored import Record, Versioned

Series = list[float | None]
"""A value for each report step; None where there is none."""
SaturationMap = list[Series]


class UnitLabels(Record):
    name: str
    liquid: str
    gas: str
    reservoir: str
    pressure: str


class WellSeries(Record):
    name: str
    mode: str
    injects: str | None
    bhp_limit: float | None
    rate_unit: str
    initial: Series
    target: Series
    delivered: Series
    pressure: Series


class DecisionSeries(Record):
    """A decision other than a well's target or its drilling."""

    name: str
    mode: str
    unit: str
    steady: bool
    initial: Series
    target: Series
    delivered: Series | None


class Location(Record):
    name: str
    cell: tuple[int, int]
    injects: bool


class ConstraintSeries(Record):
    label: str
    unit: str
    rule: str
    bounds: list[float]
    before: Series
    after: Series
    slack: Series
    binds: list[tuple[float, float]] = Field(default_factory=list)
    """From and to which days."""


class ReportData(Versioned):
    finished: bool
    result: Result
    deck: str
    start: str
    days: list[float]
    units: UnitLabels
    currency: str
    field: dict[str, list[list[float]]]
    cash: dict[str, list[float]]
    """Both for the initial plan ("before"), the best ("after") and any "baseline"."""
    wells: list[WellSeries]
    locations: list[Location]
    constraints: list[ConstraintSeries]
    decisions: list[DecisionSeries] = Field(default_factory=list)
    reactive_rule: str = ""
    maps: dict[str, SaturationMap | None] = Field(default_factory=dict)
