"""The ascent for many cores: each round is one batch, which both steps and learns."""

from collections.abc import Sequence

import numpy as np

from pipeline.plan.space import Space
from pipeline.search.auto.ascent import Ascent
from pipeline.search.auto.explore import shared_anew
from pipeline.search.auto.model_step import best_step
from pipeline.search.auto.probes import most_informative, probe_steps
from pipeline.search.auto.surface import Surface
from pipeline.search.auto.surrogate import Surrogate
from pipeline.search.trials import Trial, Trials

NARROWEST = 8
"""Plans in a batch, below which the usual rounds fill the cores as well."""
_RADII = 0.1, 0.25, 0.6
_DRAWN_RADII = 0.12, 0.6
_BOLDNESS = 0.2, 1.0
_PROBED_SHARE, _PROBE = 0.4, 0.15
_PATIENCE = 1


class WideAscent(Ascent):
    def __init__(
        self,
        trials: Trials,
        surrogate: Surrogate,
        start: Trial,
        width: int,
        generator: np.random.Generator,
    ) -> None:
        super().__init__(trials, surrogate, start)
        self._width, self._generator = width, generator

    def survey(self, space: Space) -> None:
        """What the probes leave of the batch goes to plans from all over the space."""
        steps, point = self._survey_steps(space), space.point(self.centre.plan)
        spare = -len(steps) % self._width
        others = [shared_anew(space, self.centre, self._generator) for _ in range(spare // 2)]
        others += [self._generator.random(space.size) for _ in range(spare - spare // 2)]
        self._take(space, np.vstack([steps, *(other - point for other in others)]))

    def converge(self, space: Space, tolerance: float, meshes: Sequence[float] = ()) -> None:
        """Until a round adds less than `tolerance` of the gain; with `meshes`, several in a row."""
        while True:
            marks, patience = [self.centre.score], _PATIENCE + len(meshes)
            while len(marks) <= patience or self._gained(marks[-1 - patience], tolerance):
                self._round(space)
                marks.append(self.centre.score)
            if not any(self._poll(space, mesh, tolerance) for mesh in meshes):
                return

    def _round(self, space: Space) -> None:
        centre, generator = self.centre, self._generator
        model, point = self._surrogate.around(centre, space, retune=True), space.point(centre.plan)
        excess = centre.score.excess.astype(np.float64)
        steps = [best_step(model, space.limits, point, radius, excess) for radius in _RADII]
        probes = probe_steps(space, centre, _PROBE, model.predict(0 * point)[1][0])
        steps += list(most_informative(model, probes, point, int(_PROBED_SHARE * self._width)))
        while len(steps) < self._width:
            boldness, radius = (
                np.exp(generator.uniform(*np.log(span))) for span in (_BOLDNESS, _DRAWN_RADII)
            )
            steps.append(
                Surface(model, point, boldness, generator).peak(space, centre, radius)[1] - point
            )
        self._take(space, np.array(steps))


def ascent_for(
    width: int | None,
    trials: Trials,
    surrogate: Surrogate,
    start: Trial,
    generator: np.random.Generator,
) -> Ascent:
    if width and width >= NARROWEST:
        return WideAscent(trials, surrogate, start, width, generator)
    return Ascent(trials, surrogate, start)
