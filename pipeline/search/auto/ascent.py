"""A trust-region ascent that alternates between model steps and informative probes."""

from collections.abc import Sequence

import numpy as np

from pipeline.plan.space import Space
from pipeline.plan.values import Floats
from pipeline.search.auto.model_step import best_step
from pipeline.search.auto.probes import ceilings, most_informative, poll_steps, probe_steps
from pipeline.search.auto.surrogate import Surrogate
from pipeline.search.score import Score
from pipeline.search.trials import Trial, Trials

# Lengths are shares of a control's range. No batch size depends on the number of workers.
_START_RADIUS = 0.4
_RADIUS_LIMITS = 0.02, 0.7
_RADIUS_FACTORS = np.array([0.3, 0.7, 1.4, 3])
_SURVEY_PROBE = 0.45
_PROBE_LIMITS = 0.08, 0.25
_MIN_PROBES = 6
_PROBED_SHARE = 0.4
_DECIMALS = 3
_HEADROOM = 0.01
_MAX_STEPS_IN_A_ROW = 4
_PATIENCE = 3


def gross_rank(trial: Trial) -> tuple[float, float]:
    """The rank before the cost of adjustments, which jumps and so cannot be modelled."""
    return -trial.score.violation, trial.score.gross


class Ascent:
    def __init__(self, trials: Trials, surrogate: Surrogate, start: Trial) -> None:
        self._trials, self._surrogate = trials, surrogate
        self.centre = start
        self._radius = _START_RADIUS

    def survey(self, space: Space) -> None:
        """One long probe of each control, to give the model its first data."""
        self._take(space, self._survey_steps(space))

    def set_off(self, space: Space, tolerance: float) -> None:
        """A survey and the first steps, which get the totals about right."""
        self.survey(space)
        self._follow_model(space, tolerance)

    def converge(self, space: Space, tolerance: float, meshes: Sequence[float] = ()) -> None:
        """Climb until a few rounds add less than `tolerance` of the gain so far.

        A model can be wrong at a kink, so polls of each of `meshes` then look for a way on.
        """
        self._radius = max(self._radius, _START_RADIUS)
        while True:
            marks = [self.centre.score]
            while len(marks) <= _PATIENCE or self._gained(marks[-1 - _PATIENCE], tolerance):
                self._follow_model(space, tolerance)
                self._probe(space)
                marks.append(self.centre.score)
            if not any(self._poll(space, mesh, tolerance) for mesh in meshes):
                return

    def _survey_steps(self, space: Space) -> Floats:
        towards_middle = 0.5001 - space.point(self.centre.plan)
        return probe_steps(space, self.centre, _SURVEY_PROBE, towards_middle)

    def _take(self, space: Space, steps: Floats, origin: Trial | None = None) -> list[Trial]:
        """Simulate steps away from `origin` or the centre, and move to the best."""
        point = space.point((origin or self.centre).plan)
        moved = np.where(np.abs(steps) > 1e-9, np.round(point + steps, _DECIMALS), point)
        plans = [space.plan(target) for target in moved]
        batch = list(map(Trial, plans, self._trials(plans)))
        self._surrogate.learn(batch)
        if (best := max([self.centre, *batch], key=gross_rank)) is not self.centre:
            self.centre = self._without_dead_zones(space, best)
        return batch

    def _without_dead_zones(self, space: Space, trial: Trial) -> Trial:
        """Targets that a pressure limit overrides, lowered to where they begin to matter."""
        point = space.point(trial.plan)
        lowered = np.minimum(point, np.round(ceilings(space, trial) + _HEADROOM, _DECIMALS))
        if space.domain.is_coupled or not (lowered < point - 2 * _HEADROOM).any():
            return trial
        same_flows = Trial(space.plan(lowered), trial.score)
        self._surrogate.learn([same_flows])
        return same_flows

    def _gained(self, before: Score, tolerance: float) -> bool:
        now = self.centre.score
        if before.violation:
            return now.violation < 0.98 * before.violation
        so_far = abs(now.gross - self._trials.initial.score.gross)
        return now.gross - before.gross > tolerance * so_far

    def _follow_model(self, space: Space, tolerance: float) -> None:
        for _ in range(_MAX_STEPS_IN_A_ROW):
            before, point = self.centre, space.point(self.centre.plan)
            model = self._surrogate.around(before, space)
            excess = before.score.excess.astype(np.float64)
            steps: list[Floats] = []
            for radius in self._radius * _RADIUS_FACTORS:
                step = best_step(model, space.limits, point, radius, excess)
                # Away from its data the model sags, so a step well inside the radius is too timid.
                if steps and np.abs(step).max() < 0.6 * radius:
                    step = np.clip(point + 2 * steps[-1], 0, 1) - point
                steps.append(step)
            self._take(space, np.array(steps))
            moved = np.abs(space.point(self.centre.plan) - point).max()
            radius = 1.1 * np.sqrt(self._radius * moved) if moved else 0.6 * self._radius
            self._radius = float(np.clip(radius, *_RADIUS_LIMITS))
            if not self._gained(before.score, tolerance / 10):
                return

    def _probe(self, space: Space) -> None:
        model = self._surrogate.around(self.centre, space, retune=True)
        size = float(np.clip(self._radius / 2, *_PROBE_LIMITS))
        steps = probe_steps(space, self.centre, size, model.predict(np.zeros(space.size))[1][0])
        count = max(_MIN_PROBES, int(_PROBED_SHARE * space.size))
        self._try_and_combine(
            space, most_informative(model, steps, space.point(self.centre.plan), count)
        )

    def _poll(self, space: Space, mesh: float, tolerance: float) -> bool:
        before = self.centre
        self._try_and_combine(space, poll_steps(space, before, mesh))
        if self.centre is not before:
            self._radius = max(self._radius, min(mesh, _START_RADIUS))
        self._follow_model(space, tolerance)
        return self._gained(before.score, tolerance)

    def _try_and_combine(self, space: Space, steps: Floats) -> None:
        """Each step alone, then all that gained at once, the better ones further."""
        origin, before = self.centre, self.centre.score
        scores = [trial.score for trial in self._take(space, steps)]
        if before.violation:
            gains = np.array([before.violation - score.violation for score in scores])
        else:
            gains = np.array([0 if s.violation else s.gross - before.gross for s in scores])
        if (gains > 0).sum() > 1:
            together = np.sqrt(np.maximum(gains, 0) / gains.max()) @ steps
            self._take(space, np.outer([1, 2.5], together), origin)
