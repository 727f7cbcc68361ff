"""`auto`'s search among finite alternatives, such as drilling programmes: Bayesian optimisation."""

from collections import deque
from dataclasses import dataclass, field

import numpy as np
from scipy.linalg import cho_solve, cholesky, solve_triangular
from scipy.spatial.distance import cdist
from scipy.special import ndtr

from pipeline.plan.space import Choice, Domain
from pipeline.plan.values import Floats, Plan
from pipeline.search.auto.likeness import kernel
from pipeline.search.trials import Trial, Trials

_CANDIDATES = 2000
_FIRST_PLANS, _LATER_PLANS = 10, 3
"""In one search, for each of the choice's decisions."""
_REACHES = (0.03, 0.1, 0.3, 1.0)
_NOISE, _LEVEL = 1e-6, 10.0
_NEGLIGIBLE = 1e-5
"""An expected gain, as a share of the NPV."""


@dataclass
class Chooser:
    """It remembers what it tried beside other rates, which may differ by a level of their own."""

    choice: Choice
    rows: slice
    generator: np.random.Generator
    known: dict[bytes, Trial] = field(default_factory=dict)

    def search(self, trials: Trials, centre: Trial, most: float, width: int) -> Trial:
        """The best of at `most` so many plans that differ from `centre` only in the choice."""
        size = self.rows.stop - self.rows.start
        left = int(min(most, size * (_LATER_PLANS if self.known else _FIRST_PLANS)))
        self.known[centre.plan.tobytes()] = centre
        while left > 0 and (plans := self._next(centre, min(max(width, 2), left))):
            batch, left = list(map(Trial, plans, trials(plans))), left - len(plans)
            self.known |= {trial.plan.tobytes(): trial for trial in batch}
            centre = max([centre, *batch], key=lambda trial: trial.score.rank)
        return centre

    def _next(self, centre: Trial, count: int) -> list[Plan]:
        plans = [plan for plan in self._around(centre.plan) if plan.tobytes() not in self.known]
        if len(self.known) <= self.rows.stop - self.rows.start:
            return [plans[at] for at in self.generator.permutation(len(plans))[:count]]
        mean, covariance = self._belief(centre, plans) if plans else (np.empty(0), np.empty((0, 0)))
        chosen: list[int] = []
        while len(chosen) < min(count, len(plans)):
            spread = np.sqrt(np.maximum(np.diag(covariance), 1e-30))
            z = np.clip(mean / spread, -30, 30)
            gains = spread * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
            gains[chosen] = -1
            if gains.max() <= _NEGLIGIBLE * abs(centre.score.npv) and not centre.score.violation:
                break
            chosen.append(best := int(gains.argmax()))
            covariance -= np.outer(covariance[best], covariance[best]) / spread[best] ** 2
        return [plans[at] for at in chosen]

    def _around(self, plan: Plan) -> list[Plan]:
        """All alternatives if they are few, and else the nearest."""
        first = self.choice.canonical(plan[self.rows, 0])
        found, queue = {first.tobytes(): first}, deque([first])
        while queue and len(found) < _CANDIDATES:
            for values in self.choice.neighbours(queue.popleft(), self.generator, _CANDIDATES):
                if found.setdefault(values.tobytes(), values) is values:
                    queue.append(values)
        plans = [plan.copy() for _ in found]
        for other, values in zip(plans, found.values(), strict=True):
            other[self.rows] = values[:, None]
        return plans[1:]

    def _belief(self, centre: Trial, plans: list[Plan]) -> tuple[Floats, Floats]:
        """The mean and covariance of what `plans` would add to `centre`."""
        known = list(self.known.values())
        values = _merits(known) - _merits(known)[list(self.known).index(centre.plan.tobytes())]
        points, others = (self._features(some) for some in ([one.plan for one in known], plans))
        rest = [np.delete(one.plan, self.rows, axis=0).tobytes() for one in (*known, centre)]
        alike = np.array([[one == other for other in rest[:-1]] for one in rest])
        fits = []
        for reach in _REACHES:
            prior = _covariance(points, points, reach) + _LEVEL * alike[:-1]
            factor = cholesky(prior + _NOISE * np.eye(len(known)), lower=True)
            variance = values @ cho_solve((factor, True), values) / len(known) + 1e-30
            misfit = len(known) / 2 * np.log(variance) + np.log(np.diag(factor)).sum()
            fits.append((misfit, reach, variance, factor))
        _, reach, variance, factor = min(fits, key=lambda fit: fit[0])
        across = _covariance(points, others, reach) + _LEVEL * alike[-1][:, None]
        explained = solve_triangular(factor, across, lower=True)
        covariance = _covariance(others, others, reach) + _LEVEL - explained.T @ explained
        return across.T @ cho_solve((factor, True), values), variance * covariance

    def _features(self, plans: list[Plan]) -> Floats:
        return np.array([self.choice.features(plan[self.rows, 0]) for plan in plans])


def choosers_of(domain: Domain, seed: int) -> list[Chooser]:
    generator = np.random.default_rng(seed)
    return [Chooser(choice, rows, generator) for choice, rows in domain.choices]


def with_choices_of(centre: Trial, domain: Domain, trials: list[Trial]) -> list[Trial]:
    return [
        trial
        for trial in trials
        if all(np.array_equal(trial.plan[rows], centre.plan[rows]) for _, rows in domain.choices)
    ]


def _covariance(first: Floats, second: Floats, reach: float) -> Floats:
    return kernel(reach * cdist(first, second, "sqeuclidean"))


def _merits(trials: list[Trial]) -> Floats:
    """NPVs, less a penalty that grows with any violation. A failure counts as the worst."""
    works = np.array([not trial.score.failed for trial in trials])
    npvs, violations = np.array([(t.score.npv, t.score.violation) for t in trials])[works].T
    merits = npvs - (np.ptp(npvs) or 1) * 2 * np.sqrt(violations / (violations.max() or 1))
    filled = np.full(len(trials), merits.min())
    filled[works] = merits
    return filled
