"""A simulated plan with its money worked out."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from pipeline.deck.vectors import FIELD_TOTALS, WELL_TOTALS
from pipeline.evaluation.objective import Objective
from pipeline.flow.volumes import Volumes
from pipeline.plan.values import Floats, Plan, adjustments
from pipeline.problem.economics import TERMS, percentile

PARTS = (*TERMS, "adjustments")


class Valuation:
    def __init__(self, objective: Objective, plan: Plan, results: Sequence[Volumes]) -> None:
        self.problem, self.plan, self.results = objective.problem, plan, results
        self.score = objective.score(plan, results)
        cash = objective.cash_flows(plan, results)
        self.npvs: Floats = cash.sum(axis=(1, 2))
        self.cash: Floats = np.tensordot(objective.shares(self.npvs), cash, axes=1)
        """By part and report step, weighted as in the objective, so that it sums to the NPV."""
        self.adjustments = int(adjustments(plan, self.problem.domain.existing).sum())

    def mean(self, arrays: Sequence[Floats]) -> Floats:
        """The weighted mean of one array for each realisation."""
        return np.tensordot(self.problem.weights, np.array(arrays), axes=1)

    @property
    def field(self) -> Floats:
        return self.mean([volumes.field for volumes in self.results])

    def summary(self) -> dict[str, Any]:
        by_well = self.mean([volumes.wells for volumes in self.results]).sum(axis=2).T.tolist()
        summary = {
            "npv": self.score.npv,
            "feasible": not self.score.violation,
            "adjustments": self.adjustments,
            "totals": dict(zip(FIELD_TOTALS, self.field.sum(axis=1).tolist(), strict=True)),
            "wells": {
                name: dict(zip(WELL_TOTALS, totals, strict=True))
                for name, totals in zip(self.problem.deck_wells, by_well, strict=True)
            },
        }
        return summary | ({"realizations": self.spread()} if self.is_ensemble else {})

    @property
    def is_ensemble(self) -> bool:
        return self.problem.study.file.realizations is not None

    def spread(self) -> dict[str, Any]:
        weights, names = self.problem.weights, [one.name for one in self.problem.realizations]
        return {
            "npv": dict(zip(names, self.npvs.tolist(), strict=True)),
            "mean": float(weights @ self.npvs),
            **{f"p{level}": percentile(self.npvs, weights, level / 100) for level in (10, 50, 90)},
        }
