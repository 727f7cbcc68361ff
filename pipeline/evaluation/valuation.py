"""A simulated plan with its money worked out."""

from collections.abc import Sequence

import numpy as np

from pipeline.deck.vectors import FIELD_TOTALS, WELL_TOTALS
from pipeline.evaluation.objective import Objective
from pipeline.flow.volumes import Volumes
from pipeline.plan.values import Flags, Floats, Plan
from pipeline.problem.economics import percentile
from pipeline.results.result import Simulation, Spread


class Valuation:
    def __init__(
        self,
        objective: Objective,
        plan: Plan,
        results: Sequence[Volumes],
        changes: Sequence[Flags] = (),
    ) -> None:
        """`changes` has each realisation's own adjustments, as under a baseline."""
        self._changes = changes or [objective.problem.adjustments(plan)] * len(results)
        self.problem, self.plan, self.results = objective.problem, plan, results
        self.objective = objective
        self._parts = objective.cash.parts
        cash = objective.cash_flows(plan, results, self._changes)
        self.npvs: Floats = cash.sum(axis=(1, 2))
        self.npvs_by_part = dict(zip(self._parts, cash.sum(axis=2).T, strict=True))
        self.score = objective.score(plan, results, self.npvs)
        self.cash: Floats = np.tensordot(objective.shares(self.npvs), cash, axes=1)
        """By part and report step, weighted as in the objective, so that it sums to the NPV."""
        self.adjustments = max(int(own.sum()) for own in self._changes)

    def only(self, members: Sequence[int]) -> "Valuation":
        """On some of its realisations, which are given by their index."""
        if len(members) == len(self.results):
            return self
        results = [self.results[at] for at in members]
        changes = [self._changes[at] for at in members]
        return Valuation(Objective(self.problem.only(members)), self.plan, results, changes)

    def mean(self, arrays: Sequence[Floats]) -> Floats:
        """The weighted mean of one array for each realisation."""
        return np.tensordot(self.problem.weights, np.array(arrays), axes=1)

    @property
    def field(self) -> Floats:
        return self.mean([volumes.field for volumes in self.results])

    @property
    def totals(self) -> dict[str, float]:
        return dict(zip(FIELD_TOTALS, self.field.sum(axis=1).tolist(), strict=True))

    def gain_over(self, other: "Valuation") -> dict[str, float]:
        return dict(zip(self._parts, (self.cash - other.cash).sum(axis=1).tolist(), strict=True))

    def summary(self, engine: str, warnings: list[str]) -> Simulation:
        by_well = self.mean([volumes.wells for volumes in self.results]).sum(axis=2).T.tolist()
        return Simulation(
            npv=self.score.npv,
            feasible=not self.score.violation,
            adjustments=self.adjustments,
            totals=self.totals,
            wells={
                name: dict(zip(WELL_TOTALS, totals, strict=True))
                for name, totals in zip(self.problem.deck_wells, by_well, strict=True)
            },
            realizations=self.spread() if self.is_ensemble else None,
            engine=engine,
            warnings=warnings,
        )

    @property
    def is_ensemble(self) -> bool:
        return self.problem.study.file.realizations is not None

    def spread(self) -> Spread:
        weights, names = self.problem.weights, self.problem.names
        p10, p50, p90 = (percentile(self.npvs, weights, share) for share in (0.1, 0.5, 0.9))
        npvs = dict(zip(names, self.npvs.tolist(), strict=True))
        return Spread(npv=npvs, mean=float(weights @ self.npvs), p10=p10, p50=p50, p90=p90)
