"""What a kind of decision is given to make its part of a report from."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.flow.cells import Cells
from pipeline.flow.volumes import Volumes
from pipeline.plan.decision import Decision, in_words
from pipeline.plan.units import Units
from pipeline.plan.values import Floats
from pipeline.results.report import DecisionSeries, Series


@dataclass(frozen=True)
class Shown:
    """One kind's rows, with NaN where the best plan has no say."""

    initial: Floats
    best: Floats
    delivered: Floats
    results: Sequence[Volumes]
    """Of the best plan, in each realisation."""
    weights: Floats
    units: Units
    cells: Cells | None = None
    """Of the first realisation, once a run in which wells may move has ended."""

    def series(
        self, decisions: Sequence[Decision], kind: str, title: str, in_percent: bool = False
    ) -> list[DecisionSeries]:
        return [
            DecisionSeries(
                kind=kind,
                title=title,
                name=one.name,
                mode=one.mode,
                unit=self.units.of(one),
                in_percent=in_percent,
                alternatives=list(map(in_words, one.alternatives)),
                steady=one.steady,
                initial=listed(self.initial[row]),
                target=listed(self.best[row]),
                delivered=listed(self.delivered[row]) if one.is_rate else None,
            )
            for row, one in enumerate(decisions)
        ]


def listed(values: Floats) -> Series:
    return [None if np.isnan(value) else value for value in values.tolist()]
