"""What all the plots of a run's report are drawn from, and the tables behind them."""

from collections.abc import Iterable, Sequence
from datetime import datetime
from pathlib import Path

from pipeline.files import write_csv
from pipeline.reporting.drawing import (
    AFTER,
    BEFORE,
    Calendar,
)
from pipeline.results.report import ReportData
from pipeline.results.verdict import measured_from

DATA_FOLDER = "report_data"


class PlotSource:
    def __init__(self, folder: Path, data: ReportData) -> None:
        self.folder, self.data = folder, data
        self.days, self.result, self.currency = data.days, data.result, data.currency
        self.crowded = len(data.locations) > 12
        """Whether the well names need a map as wide as the page."""
        self.start, self.start_npv = measured_from(data.result)
        self.reference = "baseline" if data.result.baseline else "before"
        self.lines = {
            self.reference: (self.start.removeprefix("the "), BEFORE),
            "after": ("best plan", AFTER),
        }
        """The label and colour of the two ways to run the field that the plots compare."""
        self.calendar = Calendar(datetime.fromisoformat(data.start), data.days)
        self.periods = list(zip(self.days, self.days[1:], strict=False))

    def table(self, name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
        write_csv(self.folder / DATA_FOLDER / f"{name}.csv", header, rows)
        return f"{DATA_FOLDER}/{name}.csv"

    def by_step(self, *series: Sequence[object]) -> list[tuple[object, ...]]:
        return [(*period, *values) for period, *values in zip(self.periods, *series, strict=True)]
