"""The `auto` method: Bayesian optimisation in a trust region. docs/method.md has its equations."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from pipeline.models.acquisition import chance_within_limits
from pipeline.models.kernel import squared_distances
from pipeline.plan.space import Space
from pipeline.plan.values import Floats
from pipeline.search.methods.method import Method
from pipeline.search.methods.region import Region
from pipeline.search.methods.relocation import allowed_batch, relocations
from pipeline.search.score import Score
from pipeline.search.surrogate import Fit, Surrogate
from pipeline.search.trials import Trial, Trials

FIRST_RADIUS, _RADII = 0.4, (0.04, 0.7)
"""As shares of a range. Each scale begins wide, so that the start does not trap the search."""
_SHRINKING, _GROWTH = 0.8, 1.1
"""Of the radius after a batch that gains nothing, and of the length of a move that gains."""
_PATIENCE = 32
"""Plans over which the gain is measured to tell convergence; most single plans gain nothing."""
_PATIENCE_FOR_SITE = 4
"""The same for each coordinate of a site, if that is more. Their gains come in rare leaps."""
_COMPANIONS = 10
"""The best other changes, one of which goes with half of the relocations."""
_CHANCE_NEAR_FAILURE = 0.1
"""Of being feasible, for a candidate whose nearest plan failed or broke a limit with no size."""


def gross_rank(trial: Trial) -> tuple[float, float]:
    """As `Score.rank`, before the cost of adjustments, which the ladder deals with."""
    return -trial.score.violation, trial.score.gross


@dataclass
class Memory:
    """What `auto` takes from one search to the next."""

    surrogate: Surrogate
    first: Score
    """Of the plan that the first search began with."""
    radius: float = FIRST_RADIUS


class Auto(Method):
    """After TuRBO (Eriksson and others, 2019), with one region and expected improvement.

    Its `step_size` is the share of the whole gain that the last plans have added.
    """

    def __init__(
        self,
        space: Space,
        trials: Trials,
        centre: Trial,
        width: int,
        generator: np.random.Generator,
        memory: Memory,
    ) -> None:
        """It learns from all of `trials`, and asks for `width` plans at a time."""
        self._space, self._trials, self._surrogate = space, trials, memory.surrogate
        self._width, self._generator, self._memory = width, generator, memory
        self._centre, self._seen, self._progress = centre, len(trials.rows), [centre.score]
        self.step_size = np.inf

    @property
    def centre(self) -> Trial:
        """The best plan that it has reached, also in a batch that the budget cut short."""
        new, self._seen = self._trials.trials[self._seen :], len(self._trials.rows)
        if any(trial.score.sample.size for trial in new):
            self._centre = self._expected_best()
        else:
            self._centre = max([self._centre, *new], key=gross_rank)
        return self._centre

    def ask(self) -> Floats:
        space, centre = self._space, self.centre
        region = Region(space, centre, self._memory.radius)
        fit = self._surrogate.fit(self._trials.trials, centre.plan, space.breaks, region.caps)
        origin = fit.points([centre.plan])[0]
        slopes = fit.process.points(fit.features.slopes(space, centre.plan))
        here = fit.process.means(origin[None])[0]
        if not centre.score.sample.size:
            here = centre.score.outputs
        moved = region.candidates(fit.process.along(origin, slopes), here[1:], self._generator)
        candidates, points = region.as_targets(moved), origin + (moved - region.point) @ slopes
        others = region.other_choices(self._generator)
        if others := [plan for plan in others if plan not in self._trials]:
            candidates = np.vstack([candidates, *map(space.point, others)])
            points = np.vstack([points, fit.points(others)])
        if space.domain.sitings:
            candidates, points = self._with_relocations(fit, origin, candidates, points)
        if not len(candidates):
            self.step_size = 0
            return space.point(centre.plan)[None]
        return np.asarray(candidates[self._most_promising(fit, origin, here, candidates, points)])

    def tell(self, points: Floats, scores: Sequence[Score]) -> None:
        space, memory, before, after = self._space, self._memory, self._centre, self.centre
        start, sited = space.point(before.plan), space.domain.sited[space.well]
        moved = np.abs(space.point(after.plan) - start) / space.usual_steps * ~sited
        radius = _SHRINKING * memory.radius
        if after is not before:
            radius = _GROWTH * np.sqrt(moved.max() * memory.radius)
        if sited.any() and not moved.any() and (points != start)[:, sited].any(axis=1).all():
            radius = memory.radius  # Other sites say nothing of how far the rest may move.
        memory.radius = float(np.clip(radius, *_RADII))
        self._progress.append(now := after.score)
        batches = max(max(_PATIENCE, _PATIENCE_FOR_SITE * sited.sum()) // self._width, 2)
        if len(self._progress) > batches and not any(score.sample.size for score in scores):
            then, gain = self._progress[-1 - batches], abs(now.gross - memory.first.gross)
            if then.violation:
                self.step_size = 1 - now.violation / then.violation
            else:
                self.step_size = (now.gross - then.gross) / (gain or 1)

    def _with_relocations(
        self, fit: Fit, origin: Floats, candidates: Floats, points: Floats
    ) -> tuple[Floats, Floats]:
        """The `candidates` and their `points` in the model, and more that have other sites."""
        space, generator = self._space, self._generator
        plans = relocations(space.domain, fit, self._centre, generator)
        if not (plans := [plan for plan in plans if plan not in self._trials]):
            return candidates, points
        new, new_points = np.array(list(map(space.point, plans))), fit.points(plans)
        if len(candidates):
            best = np.argsort(-fit.process.means(points)[:, 0], kind="stable")[:_COMPANIONS]
            own = generator.choice(best, len(new[::2]))
            new[::2] = np.where(space.domain.sited[space.well], new[::2], candidates[own])
            new_points[::2] += points[own] - origin
        return np.vstack([candidates, new]), np.vstack([points, new_points])

    def _most_promising(
        self, fit: Fit, origin: Floats, here: Floats, candidates: Floats, points: Floats
    ) -> list[int]:
        """By expected improvement on the centre: in the NPV, or else in how it breaks limits."""
        process, both = fit.process, np.vstack([origin, points])
        means, joint = process.means(both), process.covariance(both)
        changes = means[1:] - means[0]
        covariance = (joint - joint[0] - joint[:, :1] + joint[0, 0])[1:, 1:]
        excesses = here[1:] + changes[:, 1:]
        if (violation := np.maximum(here[1:], 0).sum()) > 0:
            gains = violation - np.maximum(excesses, 0).sum(axis=1)
            variance, chances = process.variances[1:].max(), np.ones(len(points))
        else:
            gains, variance = changes[:, 0], process.variances[0]
            variances = np.outer(np.maximum(np.diag(covariance), 0), process.variances[1:])
            chances = chance_within_limits(excesses, np.sqrt(variances))
        known = self._trials.trials[-len(fit.trials) * 2 :]
        if bad := [one.plan for one in known if one.score.failed or one.score.unsized_violation]:
            good = [one.plan for one in fit.trials if not one.score.unsized_violation]
            nearest = squared_distances(points, fit.points([*good, *bad])).argmin(axis=1)
            chances = chances * np.where(nearest < len(good), 1, _CHANCE_NEAR_FAILURE)
        return allowed_batch(
            self._space, candidates, gains, variance * covariance, chances, self._width
        )

    def _expected_best(self) -> Trial:
        """An estimate from a sample is too noisy to go by, so the model's mean decides."""
        fit = self._surrogate.fit(self._trials.trials, self._centre.plan, self._space.breaks)
        means = fit.expected([trial.plan for trial in fit.trials])
        ranks = [
            gross_rank(Trial(trial.plan, trial.score.shifted(mean - trial.score.outputs)))
            for trial, mean in zip(fit.trials, means, strict=True)
        ]
        best = fit.trials[ranks.index(max(ranks))]
        return self._centre if np.array_equal(best.plan, self._centre.plan) else best
