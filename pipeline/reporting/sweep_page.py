"""`sweep.html`: the trade-off curve of a sweep, and how the plan changes along it."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps

from pipeline.files import write_atomically, write_csv
from pipeline.plan.decision import OWN_MODE
from pipeline.plan.values import number
from pipeline.reporting.decision_plots import scale_to
from pipeline.reporting.drawing import (
    ACCENT,
    AFTER,
    BEFORE,
    DATE,
    GOOD,
    HALF,
    THIRD,
    Calendar,
    Plot,
    Scaled,
    finish,
    house_style,
    new_axes,
)
from pipeline.resources import template
from pipeline.results.report import DecisionSeries, ReportData
from pipeline.results.verdict import measured_from

_TOTALS = {
    "FOPT": "Oil produced",
    "FGPT": "Gas produced",
    "FWPT": "Water produced",
    "FWIT": "Water injected",
    "FGIT": "Gas injected",
}
_MOST_IN_LEGEND = 8


@dataclass(frozen=True)
class Point:
    """The run at one value."""

    value: float
    folder: str
    data: ReportData

    @property
    def npv(self) -> float | None:
        """None if its best plan breaks a limit."""
        return self.data.result.npv if self.data.result.feasible else None

    @property
    def baseline_npv(self) -> float | None:
        result = self.data.result
        return result.baselines[result.baseline] if result.baseline else None

    @property
    def rule_npv(self) -> float | None:
        rule = self.data.result.simple_rule
        return rule.npv if rule and rule.feasible else None

    @property
    def series(self) -> dict[str, DecisionSeries]:
        """Every decision that is a number or a choice, by its label."""
        data = self.data
        wells = (
            DecisionSeries(
                **one.model_dump(include={"name", "mode", "initial", "target", "delivered"}),
                kind="wells",
                title="",
                steady=False,
                unit=data.units.pressure if one.mode == "BHP" else one.rate_unit,
            )
            for one in data.wells
        )
        return {
            one.name if one.mode == OWN_MODE else f"{one.name} {one.mode}": one
            for one in (*wells, *data.decisions, *data.zones)
        }

    @property
    def settings(self) -> dict[str, str]:
        """What stays the same throughout the plan, in words."""
        result = self.data.result
        found = {name: one.in_words(one.target) for name, one in self.series.items() if one.steady}
        if result.drilling:
            found["Wells drilled"] = ", ".join(one.well for one in result.drilling if one.rig)
        for one in result.placement:
            found[f"{one.well} column"] = ", ".join(map(str, one.cell))
        return found


def write_sweep_page(path: Path, data_folder: str, key: str, points: Sequence[Point]) -> None:
    plots = _Plots(path.parent, data_folder, key, sorted(points, key=lambda point: point.value))
    with house_style():
        drawn = {"curve": plots.curve(), "totals": list(plots.totals()), "plans": plots.plans()}
    page = template("sweep.html.j2").render(
        key=key,
        points=plots.points,
        data=points[0].data,
        plots=drawn,
        settings=list(dict.fromkeys(name for point in points for name in point.settings)),
        measured_from=measured_from,
        number=number,
    )
    write_atomically(path, page)


class _Plots:
    def __init__(self, folder: Path, data_folder: str, key: str, points: list[Point]) -> None:
        self._folder, self._data_folder, self._key, self.points = folder, data_folder, key, points
        self._values = [point.value for point in points]

    def curve(self) -> Plot:
        lines: dict[str, tuple[list[float | None], dict[str, Any]]] = {
            "best plan": ([one.npv for one in self.points], {"color": AFTER}),
            "simple rule": (
                [one.rule_npv for one in self.points],
                {"color": GOOD, "ls": ":", "ms": 3},
            ),
            "best baseline": (
                [p.baseline_npv for p in self.points],
                {"color": BEFORE, "ls": "--", "ms": 3},
            ),
        }
        columns = [npvs for npvs, _ in lines.values()]
        header = ("value", "npv", "simple_rule", "baseline")
        table = self._table("curve", header, zip(self._values, *columns, strict=True))
        money = Scaled.fitting(columns, self.points[0].data.currency)
        axes = new_axes((10.0, 3.8), self._key, f"NPV ({money.unit})")
        for label, (npvs, style) in lines.items():
            if label == "best plan" or any(npv is not None for npv in npvs):
                axes.plot(self._values, money(npvs), marker="o", label=label, **style)
        for at, value in enumerate(one.value for one in self.points if one.npv is None):
            axes.axvline(value, color=ACCENT, ls=":", label="_" * at + "no plan meets the limits")
        axes.legend()
        return finish(axes, f"NPV against {self._key}", table)

    def totals(self) -> Iterator[Plot]:
        totals = np.array([[one.data.result.totals[key] for key in _TOTALS] for one in self.points])
        rows = [(value, *row) for value, row in zip(self._values, totals.tolist(), strict=True)]
        table, units = self._table("totals", ("value", *_TOTALS), rows), self.points[0].data.units
        for title, volumes in zip(_TOTALS.values(), totals.T, strict=True):
            if volumes.max() > 1e-6 * totals.max():
                scaled = Scaled.fitting(volumes, units.gas if "Gas" in title else units.liquid)
                axes = new_axes(THIRD, self._key, f"Volume ({scaled.unit})")
                axes.plot(self._values, scaled(volumes), "o-", color=AFTER)
                yield finish(axes, title, table)

    def plans(self) -> list[Plot]:
        each = [{k: v for k, v in point.series.items() if not v.steady} for point in self.points]
        rows = [
            (point.value, label, *row)
            for point, own in zip(self.points, each, strict=True)
            for label, one in own.items()
            for row in zip(
                point.data.days, point.data.days[1:], one.named(one.target), strict=False
            )
        ]
        if not rows:
            return []
        table = self._table("plans", ("value", "decision", "start_day", "end_day", "target"), rows)
        labels = dict.fromkeys(label for own in each for label in own)
        return [self._plan(label, [own.get(label) for own in each], table) for label in labels]

    def _plan(self, label: str, series: Sequence[DecisionSeries | None], table: str) -> Plot:
        first = next(one for one in series if one)
        axes, count = new_axes(HALF, DATE, f"Value ({first.unit or 'no unit'})"), len(series)
        colours = colormaps["viridis"](np.linspace(0, 0.9, count))
        drawn = list(enumerate(zip(self.points, series, strict=True)))
        # Longest last, to set the axis. Among equals, thin lines go over thick ones.
        for at, (point, one) in sorted(drawn, key=lambda pair: pair[1][0].data.days[-1]):
            is_named = count <= _MOST_IN_LEGEND or at in (0, count - 1)
            name = number(point.value) if is_named else "_"
            calendar = Calendar(datetime.fromisoformat(point.data.start), point.data.days)
            if one:
                width = 3 - 2 * at / max(count - 1, 1)
                calendar.steps(axes, one.target, color=colours[at], lw=width, label=name)
        scale_to(axes, first, [value for one in series if one for value in one.target])
        axes.legend(loc="center left", bbox_to_anchor=(1, 0.5))
        return finish(axes, label, table)

    def _table(self, name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
        write_csv(self._folder / self._data_folder / f"{name}.csv", header, rows)
        return f"{self._data_folder}/{name}.csv"
