"""Which of the plans tried on the coarse model are worth a simulation of the full deck."""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtr

from pipeline.optimize.score import Score
from pipeline.optimize.steered.correction import Correction
from pipeline.optimize.trials import Trial
from pipeline.plan.values import Floats


def runner_up(
    untried: Sequence[Trial], pairs: Sequence[tuple[Score, Score]], favourite: Trial, best: Score
) -> tuple[Trial, float] | None:
    """The plan expected to add most if `favourite` turns out as forecast, and how much it adds."""
    forecast = Correction(pairs)([favourite.score])[0]
    correction = Correction([*pairs, (favourite.score, forecast)])
    to_beat = max(best, forecast, key=lambda score: score.rank)
    others = [trial for trial in untried if trial.plan.tobytes() != favourite.plan.tobytes()]
    if not others:
        return None
    expected = correction([trial.score for trial in others])
    if to_beat.violation or all(score.violation for score in expected):
        return max(zip(others, expected, strict=True), key=lambda pair: pair[1].rank)[0], 0.0
    gains = expected_gains(correction, [trial.score for trial in others], to_beat)
    return others[int(gains.argmax())], float(gains.max())


def expected_gains(correction: Correction, coarse: Sequence[Score], best: Score) -> Floats:
    """Expected improvement over `best`; less than none for a plan expected to break a limit."""
    expected, doubts = correction(coarse), correction.doubts(coarse)
    z = (np.array([score.npv for score in expected]) - best.npv) / doubts
    gains = doubts * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
    return np.where([bool(score.violation) for score in expected], -1.0, gains)
