"""`report.json`: all that a run's page is drawn from, so that it needs neither deck nor store."""

from typing import Any

from pydantic import Field, model_validator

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
    """A decision that the report shows in a table if it is steady, and else in a plot."""

    kind: str
    title: str
    """The heading of the table, or what stands before the name above a plot."""
    name: str
    mode: str
    unit: str
    in_percent: bool = False
    alternatives: list[str] = Field(default_factory=list)
    """If it has any, each value is the index of one."""
    steady: bool
    initial: Series
    target: Series
    delivered: Series | None

    def named(self, series: Series) -> list[float | str | None]:
        """With each alternative in place of its index."""
        names = self.alternatives
        return [names[int(one)] if names and one is not None else one for one in series]

    def in_words(self, series: Series) -> str:
        """Its distinct values, in turn."""
        texts = []
        for value in dict.fromkeys(self.named(series)):
            if isinstance(value, float):
                value = f"{value:.1%}" if self.in_percent else f"{value:.10g}"
            if value is not None:
                texts.append(f"{value} {self.unit}".strip())
        return ", ".join(texts)

    @model_validator(mode="before")
    @classmethod
    def _of_format_2(cls, content: Any) -> Any:
        """It had only two kinds, and `steady` told them apart."""
        if not isinstance(content, dict) or "kind" in content:
            return content
        if not content.get("steady"):
            return content | {"kind": "groups", "title": "Group"}
        title = "Shut at a water cut of"
        return content | {"kind": "water-cuts", "title": title, "in_percent": True}


class Location(Record):
    name: str
    cell: tuple[int, int]
    injects: bool


Points = list[list[float]]


class WellLine(Record):
    """In x, y and depth. Only a well that has moved is `new`."""

    name: str
    injects: bool
    old: Points
    new: Points | None = None


class OilSection(Record):
    """A vertical plane. Points have their distance along it, and their depth."""

    well: str
    azimuth: float
    extent: tuple[float, float, float, float]
    """Left, right, bottom and top."""
    saturations: SaturationMap
    old: Points
    new: Points


class OilMap(Record):
    unit: str
    outlines: list[Points]
    thicknesses: list[float]
    """For each column of cells, of its oil alone."""
    wells: list[WellLine]
    sections: list[OilSection]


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


class PriceEffect(Record):
    """How the gain moves with one price, while both schedules stay as they are."""

    part: str
    factors: list[float]
    """Of the study's price."""
    gains: list[float]
    break_even: float | None
    """The factor nearest to 1 at which the gain is 0, if there is one from 0 to 10."""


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
    wells: list[WellSeries] = Field(default_factory=list)
    locations: list[Location]
    constraints: list[ConstraintSeries]
    decisions: list[DecisionSeries] = Field(default_factory=list)
    zones: list[DecisionSeries] = Field(default_factory=list)
    oil_maps: list[OilMap] = Field(default_factory=list)
    prices: list[PriceEffect] = Field(default_factory=list)
    reactive_rule: str = ""
    maps: dict[str, SaturationMap | None] = Field(default_factory=dict)
    """With the same keys as `field`."""
