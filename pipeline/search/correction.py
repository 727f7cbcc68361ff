"""A cheap model that is corrected by plans simulated both ways.

This is the discrepancy model of Kennedy and O'Hagan (2000). Its features are mostly results of the
cheap model, which errs alike where its wells earn alike, whatever the targets.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from pipeline.models.gaussian_process import GaussianProcess, Observations
from pipeline.plan.space import Domain
from pipeline.plan.values import Floats, Plan
from pipeline.search.cheap_model import CheapModel
from pipeline.search.score import Score
from pipeline.search.trials import Trial, Trials

_PRIOR = (3, 30, 0.03, 0.3, 1, 1e-4)
"""The weights, before any fit, of the wells' earnings, the NPV, the targets and the steady
decisions; then one that has no use here, and the noise. The first two are of shares of the field's
earnings."""
_PRIOR_ERROR = 0.02
"""The share of the field's earnings by which the error is taken to vary, before any is seen."""


class CorrectedModel(CheapModel):
    """One that gives the same plan the same score each time, as coarse cells and long steps do."""

    def __init__(
        self, domain: Domain, record: Trials, budget: int, counts_confirmed: bool = False
    ) -> None:
        """`record` simulates the plans, and may reach `budget` of them. A plan that is confirmed
        runs there too, even beyond the budget unless that `counts_confirmed` ones."""
        super().__init__()
        self._counts_confirmed = counts_confirmed
        self._domain, self.record, self._budget = domain, record, budget
        self._unit = float(np.linalg.norm(record.initial.score.earnings)) or 1.0
        self._confirmed: dict[bytes, Score] = {}
        self._process: GaussianProcess | None = None

    def __call__(self, plans: Sequence[Plan]) -> list[Score]:
        return [trial.score for trial in self._corrected(self._uncorrected(plans))]

    @property
    def trials(self) -> list[Trial]:
        return self._corrected(self.record.trials)

    @property
    def room(self) -> int:
        return max(self._budget - len(self.record.rows), 0)

    @property
    def own_scores(self) -> list[Score]:
        return [trial.score for trial in self.record.trials]

    def passes(self, plan: Plan) -> bool:
        if self._counts_confirmed and self.room:
            self._uncorrected([plan])
        return plan in self.record or not self._counts_confirmed

    def learn(self, confirmed: Sequence[Trial]) -> None:
        self._confirmed = {trial.plan.tobytes(): trial.score for trial in confirmed}
        plans = [trial.plan for trial in confirmed]
        pairs = [
            (cheap, dear.score)
            for cheap, dear in zip(self._uncorrected(plans), confirmed, strict=True)
            if not (cheap.score.failed or dear.score.failed)
        ]
        self.both_ways = {cheap.plan.tobytes(): (cheap.score, dear) for cheap, dear in pairs}
        if pairs:
            errors = np.array([dear.outputs - cheap.score.outputs for cheap, dear in pairs])
            features = self._features([cheap for cheap, _ in pairs])
            observations = Observations(features, errors, np.zeros((len(pairs), 0)))
            weights = np.array(_PRIOR)
            if len(pairs) >= len(weights):
                weights = observations.fitted_weights(weights, weights)
            self._process = GaussianProcess(observations, weights, (_PRIOR_ERROR * self._unit) ** 2)

    def belief(self, trials: Sequence[Trial]) -> tuple[list[Score], Floats]:
        scores, process = [trial.score for trial in trials], self._process
        if process is None:
            return scores, np.zeros((len(scores), len(scores)))
        points = process.points(self._features(self._uncorrected([one.plan for one in trials])))
        return scores, process.variances[0] * process.covariance(points)

    def _uncorrected(self, plans: Sequence[Plan]) -> list[Trial]:
        self.record.allowance = len(self.record.rows) + len(plans)
        return self.record.some(plans)

    def _corrected(self, trials: Sequence[Trial]) -> list[Trial]:
        scores = {trial.plan.tobytes(): trial.score for trial in trials}
        if self._process and (working := [trial for trial in trials if not trial.score.failed]):
            errors = self._process.means(self._process.points(self._features(working)))
            for trial, error in zip(working, errors, strict=True):
                scores[trial.plan.tobytes()] = trial.score.shifted(error)
        scores |= self._confirmed
        return [Trial(one.plan, replace(scores[one.plan.tobytes()], leads=None)) for one in trials]

    def _features(self, trials: Sequence[Trial]) -> list[Floats]:
        domain = self._domain
        steps = np.array([[one.variable.step] for one in domain.decisions])
        shares = domain.normalised(np.array([trial.plan for trial in trials])) / steps
        targets = shares[:, ~domain.steady].reshape(len(trials), -1)
        return [
            np.array([trial.score.earnings for trial in trials], dtype=np.float64) / self._unit,
            np.array([[trial.score.gross] for trial in trials]) / self._unit,
            *(one / np.sqrt(one.shape[1] or 1) for one in (targets, shares[:, domain.steady, 0])),
        ]
