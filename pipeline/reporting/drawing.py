"""The look that all plots share, and turning one into SVG for a page."""

import io
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import Any

import matplotlib
import numpy as np
from markupsafe import Markup
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pipeline.plan.values import Floats

BEFORE, AFTER, ACCENT, GOOD = "#8a8f98", "#0b62a4", "#d55e00", "#00805c"
PALETTE = (AFTER, ACCENT, GOOD, "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#7b3294")
HALF, THIRD, FULL = (5.0, 3.0), (3.5, 3.0), (10.0, 3.2)
"""Sizes in inches at which text is equally large when shown at that share of the page."""

DATE = "Date"

_STYLE: dict[Any, Any] = {
    "svg.fonttype": "none",
    "svg.hashsalt": "wellopt",
    "text.parse_math": False,  # A well may be called "$A$".
    "font.size": 9,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "axes.formatter.useoffset": False,
    "axes.formatter.limits": (-5, 8),
    "grid.color": "#e6e8eb",
    "legend.frameon": False,
    "legend.fontsize": 8,
}


@dataclass(frozen=True)
class Plot:
    title: str
    svg: Markup
    data: str
    """The CSV file behind it, from the page's folder."""


@dataclass(frozen=True)
class Scaled:
    """A unit in which numbers of some size are short."""

    unit: str
    factor: float

    @classmethod
    def fitting(cls, values: Any, unit: str) -> "Scaled":
        largest = np.nanmax(np.abs(floats(values)), initial=0)
        for factor, word in ((1e9, "billion"), (1e6, "million"), (1e3, "thousand")):
            if largest >= factor * (10 if word == "thousand" else 1):
                return cls(f"{word} {unit}", factor)
        return cls(unit, 1)

    def __call__(self, values: Any) -> Floats:
        return floats(values) / self.factor


def floats(values: Any) -> Floats:
    """None becomes NaN, which a line leaves out."""
    return np.array(values, dtype=np.float64)


@contextmanager
def house_style() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE):
        yield


def new_axes(size: tuple[float, float], x: str, y: str) -> Axes:
    axes = Figure(figsize=size, layout="constrained").subplots()
    axes.set(xlabel=x, ylabel=y)
    return axes


def steps(axes: Axes, days: Sequence[float], values: Any, **style: Any) -> None:
    """A line that holds each value through its report step."""
    axes.plot(np.repeat(days, 2)[1:-1], np.repeat(floats(values), 2), **style)
    axes.set_xlim(days[0], days[-1])
    axes.xaxis.set_major_locator(MaxNLocator(5))


@dataclass(frozen=True)
class Calendar:
    """A time axis with dates, for series that count days from a `start`."""

    start: datetime
    days: Sequence[float]
    """The report times."""

    def at(self, days: Any) -> Any:
        """Where they are on the axis."""
        return date2num(self.start) + floats(days)  # type: ignore[no-untyped-call]

    def date(self, day: float) -> str:
        return f"{self.start + timedelta(days=day):%Y-%m-%d}"

    def steps(self, axes: Axes, values: Any, **style: Any) -> None:
        steps(axes, self.at(self.days), values, **style)
        self.label(axes)

    def shade(self, axes: Axes, values: Any) -> None:
        times = np.repeat(self.at(self.days), 2)[1:-1]
        axes.fill_between(times, np.repeat(floats(values), 2), color=AFTER, alpha=0.2, lw=0)

    def label(self, axes: Axes) -> None:
        most = int(axes.get_figure(root=True).get_figwidth()) + 3  # type: ignore[union-attr]
        locator = AutoDateLocator(minticks=2, maxticks=most)  # type: ignore[no-untyped-call]
        axes.xaxis.set_major_locator(locator)
        axes.xaxis.set_major_formatter(ConciseDateFormatter(locator))  # type: ignore[no-untyped-call]
        axes.set_xlim(*self.at([self.days[0], self.days[-1]]))


def finish(axes: Axes, title: str, data: str) -> Plot:
    buffer = io.StringIO()
    figure = axes.get_figure(root=True)
    assert figure
    figure.savefig(
        buffer, format="svg", metadata=dict.fromkeys(("Date", "Creator", "Format", "Type"))
    )
    svg = buffer.getvalue()
    # Every plot numbers its groups alike, and a page must not repeat an id.
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
    return Plot(title, Markup(svg), data)
