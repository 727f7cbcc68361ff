"""The plans near the best one, among which `auto` chooses its next batch."""

import numpy as np

from pipeline.plan.space import Space
from pipeline.plan.values import Floats, Plan
from pipeline.search.methods.model_step import Model, best_step
from pipeline.search.methods.moves import random_moves, swaps
from pipeline.search.trials import Trial

_PEAK_RADII = 0.25, 0.5, 1, 2
"""The model's peak is sought within each, in trust radii, since the right one is not known."""
_RESOLUTION = 0.002
"""Of a range. A shorter move changes the NPV by less than the time grid's roughness does."""
_SHORTFALL = 0.02
"""Of a range. A well that delivers so much less than its target is held by another limit."""
_MARGIN = 0.02
"""Of a limit on results, for a step over a whole range: so far inside it a peak is sought."""
_NEIGHBOURS = 100
"""Of a choice: so many one move away, and as many two moves away."""


class Region:
    """A box around the centre. A target that its well does not reach is lowered to where it acts,
    and one that has no effect at all, as after a shut-in by a rule, is left alone."""

    def __init__(self, space: Space, centre: Trial, radius: float) -> None:
        self._space, self._centre, self._radius = space, centre, radius
        domain = space.domain
        self._targets, reached = space.point(centre.plan), np.full(space.size, np.inf)
        flowing = np.ones(space.size, dtype=bool)
        if centre.score.delivered.size:
            reached[:] = 0
            shares = domain.normalised(centre.score.delivered.astype(np.float64))
            np.maximum.at(reached, space.index[domain.free], shares[domain.free])
            flowing = space.sums(np.where(centre.score.delivered > 0, 1.0, 0.0)) > 0
        # Under a limit on a sum, even an idle well's target takes from the others.
        idle = ~flowing & (self._targets > 0) & (not domain.is_coupled)
        self._capped = (reached < self._targets - _SHORTFALL) & flowing
        if not space.limits.met_by(np.where(self._capped, reached, self._targets)):
            self._capped[:] = False  # The box must hold a plan that meets the limits on targets.
        self.point = np.where(self._capped, reached, self._targets)
        self._top = np.where(self._capped, self.point, 1)
        self.movable = ~(domain.chosen | domain.sited)[space.well] & ~idle
        self._reach = np.maximum(radius * space.usual_steps, space.least_steps) * self.movable

    @property
    def caps(self) -> Floats:
        """For each decision and report step, the target above which nothing changes."""
        space, domain = self._space, self._space.domain
        values = domain.low[space.well] + self.point * domain.range[space.well]
        return np.asarray(np.append(np.where(self._capped, values, np.inf), np.inf)[space.index])

    def candidates(self, model: Model, excess: Floats, generator: np.random.Generator) -> Floats:
        """The model's peaks, then random moves: half from the centre, half from a near peak."""
        if not self.movable.any():
            return np.zeros((0, self._space.size))
        limits, peaks = self._space.limits, list[Floats]()
        for radii in _PEAK_RADII:
            low = np.maximum(self.point - radii * self._reach, 0)
            high = np.minimum(self.point + radii * self._reach, self._top)
            wary = excess + _MARGIN * radii * self._radius
            step = best_step(model, limits, self.point, low, high, wary)
            # The mean falls back to its level away from the data, so its peak may lie too near.
            is_inside = peaks and np.abs(step).max() < radii * self._reach.max() / 2
            peaks.append(2 * peaks[-1] if is_inside else step)
        moves = random_moves(self._space, self.movable, generator) * self._reach
        moves[::2] += np.array(peaks)[generator.integers(2, size=len(moves[::2]))]
        points = limits.approach(self.point + np.vstack([*peaks, moves]), 0, self._top)
        if self._space.domain.open_limits:
            points = points * np.array(list(map(self._space.slots(self.point).kept, points)))
        return np.asarray(points[np.abs(points - self.point).max(axis=1) > _RESOLUTION])

    def as_targets(self, points: Floats) -> Floats:
        """A well that is to stay at its other limit keeps a target above what it delivers."""
        above = self.point + _SHORTFALL if self._space.domain.is_coupled else self._targets
        points = np.where(self._capped & (points >= self.point), above, points)
        return np.where(points == self._targets, points, points.round(3))

    def other_choices(self, generator: np.random.Generator) -> list[Plan]:
        """The centre with one of its choices a move or two away, or with two wells swapped."""
        plans = list(swaps(self._space, self._centre.plan, generator))
        for choice, rows in self._space.domain.choices:
            near = choice.neighbours(self._centre.plan[rows, 0], generator, _NEIGHBOURS)
            each = max(_NEIGHBOURS // max(len(near), 1), 1)
            far = [one for values in near for one in choice.neighbours(values, generator, each)]
            for values in {one.tobytes(): one for one in (*near, *far)}.values():
                plans.append(plan := self._centre.plan.copy())
                plan[rows] = values[:, None]
        return plans
