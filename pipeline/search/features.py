"""What makes two plans alike, for the Gaussian process that models their NPVs."""

import numpy as np

from pipeline.plan.space import Domain, Space
from pipeline.plan.values import Flags, Floats, Integers

_PRIOR_OVER_TIME = (0.3, 1.0, 1.0, 3.0)
"""The weights, before any fit, of each well's rates, the field's net rate, each well's cumulative
volumes and the field's. A reservoir remembers volumes, and its pressure follows their balance."""
_PRIOR_OTHERS = (0.1, 0.3)
"""Likewise for a family of other decisions that change in time: their values, and their sums."""
_PRIOR_STEADY, _PRIOR_CHOICE = 0.03, 0.3
"""Likewise for a family of steady decisions, in units of its step, and for a choice."""


class Features:
    """Groups of features of whole plans, so that a fine scale learns from the coarse ones."""

    def __init__(self, domain: Domain, changes: Flags) -> None:
        """`changes` marks the report steps at which any plan that will be given changes."""
        self._domain = domain
        changes = changes | np.diff(domain.free, prepend=True).any(axis=0)
        self._columns = np.union1d(np.flatnonzero(changes), [0])
        days = domain.grid.days
        self._durations = np.diff(days[self._columns], append=days[-1]) / days[-1]
        self._steps = np.array([one.variable.step for one in domain.decisions])
        free = domain.free.any(axis=1) & ~domain.chosen & ~domain.sited
        families = np.array([one.variable.family for one in domain.decisions])
        flows = np.array([one.variable.withdrawal != 0 for one in domain.decisions])
        self._flows = np.flatnonzero(free & ~domain.steady & flows)
        others = free & ~domain.steady & ~flows
        self._others = [others & (families == name) for name in dict.fromkeys(families[others])]
        steady = free & domain.steady
        self._steady = [steady & (families == name) for name in dict.fromkeys(families[steady])]
        self._withdrawal = np.zeros(len(families))
        for name in dict.fromkeys(families[self._flows]):
            ranges = domain.range * free * (families == name)
            self._withdrawal += ranges / ranges.sum()
        self._withdrawal *= [one.variable.withdrawal for one in domain.decisions]

    @property
    def prior(self) -> list[float]:
        """The weight of each group before any fit."""
        over_time = _PRIOR_OVER_TIME if len(self._flows) else ()
        choices = [_PRIOR_CHOICE] * len(self._domain.choices)
        sitings = [_PRIOR_STEADY for _ in self._of_sitings(self._domain.low[None, :, None])]
        return [
            *over_time,
            *_PRIOR_OTHERS * len(self._others),
            *[_PRIOR_STEADY] * len(self._steady),
            *choices,
            *sitings,
        ]

    def __call__(self, plans: Floats) -> list[Floats]:
        """For each group, a row for each plan."""
        groups = self._linear(self._domain.normalised(plans[:, :, self._columns]))
        for choice, rows in self._domain.choices:
            groups.append(np.array([choice.features(plan[rows, 0]) for plan in plans]))
        return groups + self._of_sitings(plans)

    def slopes(self, space: Space, plan: Floats) -> list[Floats]:
        """For each group, how it changes with each variable of `space`. Choices and sites stay."""
        unit_steps = space.index[:, self._columns] == np.arange(space.size)[:, None, None]
        groups = self._linear(unit_steps.astype(np.float64))
        for choice, rows in self._domain.choices:
            groups.append(np.zeros((space.size, len(choice.features(plan[rows, 0])))))
        return groups + [np.zeros((space.size, one.size)) for one in self._of_sitings(plan[None])]

    def _of_sitings(self, plans: Floats) -> list[Floats]:
        domain, values = self._domain, plans[:, :, 0]
        groups = [
            one for siting, rows in domain.sitings for one in siting.features(values[:, rows])
        ]
        return groups + [guide.rating(values[:, rows])[:, None] for guide, rows in domain.guides]

    def _linear(self, shares: Floats) -> list[Floats]:
        """Each is scaled so that its squared distance is a mean over the wells and the horizon."""
        rates, groups = shares * self._domain.free[:, self._columns], []
        totals = np.cumsum(rates * self._durations, axis=2)
        weighted = [series * np.sqrt(self._durations) for series in (rates, totals)]
        for series in weighted if len(self._flows) else ():
            groups += [self._each(series, self._flows), self._withdrawal @ series]
        for rows in self._others:
            groups += [self._each(series, np.flatnonzero(rows)) for series in weighted]
        for rows in self._steady:
            groups.append(rates[:, rows].max(axis=2) / (self._steps[rows] * np.sqrt(rows.sum())))
        return groups

    def _each(self, series: Floats, rows: Integers) -> Floats:
        own = series[:, rows] / (self._steps[rows, None] * np.sqrt(len(rows)))
        return np.asarray(own.reshape(len(series), -1))
