"""The discounted cash of a simulated plan, part by part."""

import numpy as np

from pipeline.flow.volumes import INCREASE, MEAN, Volumes
from pipeline.plan.values import Flags, Floats, Plan
from pipeline.problem.economics import TERMS, Prices, signed_prices
from pipeline.problem.problem import Problem


class Cash:
    """Works out a problem's cash flows, with a row for each of `parts`."""

    def __init__(self, problem: Problem) -> None:
        self._problem, economics = problem, problem.study.file.economics
        self.prices = Prices(economics, problem.grid)
        self._days = np.diff(problem.grid.days)
        self._per_open_well = -economics.well_cost_per_day * self._days * self.prices.discount
        self._signed = signed_prices(economics)
        self.parts = [*TERMS, "adjustments", *self._signed]
        self.parts += ["open_wells"] * bool(economics.well_cost_per_day)
        self.parts += self._of_decisions(problem.initial)

    def __call__(self, plan: Plan, volumes: Volumes, adjustments: Flags) -> Floats:
        """By part and report step."""
        rows = [self.prices.cash_flow(volumes.field, adjustments)]
        rows += list(self.of_vectors(volumes))
        if self._per_open_well.any():
            rows.append(self._per_open_well * volumes.flowed.sum(axis=0))
        return np.vstack([*rows, *self._of_decisions(plan).values()])

    def of_vectors(self, volumes: Volumes) -> Floats:
        """The rows of the study's own revenues and costs."""
        rows = [
            price * self.prices.discount * self._amount(text, volumes)
            for text, price in self._signed.items()
        ]
        return np.reshape(rows, (len(rows), len(self._days)))

    def _of_decisions(self, plan: Plan) -> dict[str, Floats]:
        problem = self._problem
        return problem.kinds.cash(problem.grid, plan, problem.study.file.economics.discount_rate)

    def _amount(self, text: str, volumes: Volumes) -> Floats:
        """In each step: what a rate adds up to, or what any other vector rises by."""
        vectors = self._problem.named_vectors[text]
        own = volumes.vectors[:, list(map(self._problem.vectors.index, vectors))].sum(axis=1)
        return np.asarray(own[MEAN] * self._days if vectors[0].is_rate else own[INCREASE])
