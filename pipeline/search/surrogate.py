"""A model of the NPV, and of each limit on results, over whole plans."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.models.gaussian_process import GaussianProcess, Observations
from pipeline.plan.space import Domain
from pipeline.plan.values import Flags, Floats, Plan
from pipeline.search.features import Features
from pipeline.search.trials import Trial

_PRIOR_SAMPLING, _PRIOR_NOISE = 0.1, 1e-4
"""The variances of a realisation's own response and of a time grid's roughness, before any fit,
as shares of the NPV's."""
_FITTED_PLANS = 200
"""The nearest that are fitted, and one more for each variable. This bounds the time of a batch."""
_REFIT_GROWTH = 1.15
"""The weights change slowly, so they are fitted again only once the plans have grown so much."""


@dataclass(frozen=True)
class Fit:
    """The model as the plans near one of them make it."""

    process: GaussianProcess
    features: Features
    caps: Floats
    trials: list[Trial]
    """Those that it was fitted to."""

    def points(self, plans: Sequence[Plan]) -> Floats:
        return self.process.points(self.features(np.minimum(plans, self.caps)))

    def expected(self, plans: Sequence[Plan]) -> Floats:
        """The `Score.outputs` of each."""
        return self.process.means(self.points(plans))


class Surrogate:
    """It keeps the weights of its features from fit to fit, and so from scale to scale."""

    def __init__(self, domain: Domain) -> None:
        self._domain, self._fitted_to = domain, 0
        self._weights: Floats | None = None

    def fit(
        self, trials: Sequence[Trial], centre: Plan, breaks: Flags, caps: Floats | None = None
    ) -> Fit:
        """For plans near `centre` that change only at `breaks`, or where one of `trials` does.

        Targets above `caps` are never reached, so they count as those.
        """
        caps = np.full(centre.shape, np.inf) if caps is None else caps
        most = _FITTED_PLANS + int(breaks.sum())
        working = [trial for trial in trials if not trial.score.failed]
        sampled = max(trial.score.sample.size for trial in working)
        # Estimates from samples are differences from the best exact score, which must come first.
        anchor = max(working, key=lambda trial: (not trial.score.sample.size, trial.score.rank))
        recent = [anchor, *(trial for trial in working[-5 * most :] if trial is not anchor)]
        plans = np.array([*(trial.plan for trial in recent), centre])
        changes = np.diff(plans, axis=2, prepend=plans[:, :, :1]).any(axis=(0, 1))
        features = Features(self._domain, np.asarray(changes | breaks.any(axis=0)))
        groups = features(np.minimum(plans, caps))
        prior = np.array([*features.prior, _PRIOR_SAMPLING, _PRIOR_NOISE])
        weights = prior if self._weights is None else self._weights
        pairs = zip(weights, groups, strict=False)
        apart = np.sum([w * ((group[:-1] - group[-1]) ** 2).sum(axis=1) for w, group in pairs], 0)
        apart[0] = -1
        rows = np.argsort(apart, kind="stable")[:most]
        nearest = [recent[row] for row in rows]
        errors = np.zeros((len(rows), sampled))
        for row, trial in zip(errors, nearest, strict=True):
            row[: trial.score.sample.size] = trial.score.sample
        values = np.array([trial.score.outputs for trial in nearest])
        observations = Observations([group[rows] for group in groups], values, errors)
        grown = len(working) - self._fitted_to
        if len(rows) > 3 and grown >= (_REFIT_GROWTH - 1) * min(self._fitted_to, most):
            self._weights = weights = observations.fitted_weights(prior, weights)
            self._fitted_to = len(working)
        return Fit(GaussianProcess(observations, weights), features, caps, nearest)
