"""Which of the plans tried on the coarse model are worth a simulation of the full deck."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.special import ndtr

from pipeline.plan.space import Domain
from pipeline.plan.values import Floats, Plan
from pipeline.search.auto.starts import allowed
from pipeline.search.score import Score
from pipeline.search.steered.correction import Correction
from pipeline.search.trials import Trial

_LONGEST_WAY_BACK, _MARGIN = 0.5, 0.9
_SAME_NPV = 1e-7


def has_twin(score: Score, others: Iterable[Score]) -> bool:
    """Plans that differ only in targets that are never reached give one result."""
    return any(math.isclose(score.npv, other.npv, rel_tol=_SAME_NPV) for other in others)


def runner_up(
    untried: Sequence[Trial],
    pairs: Sequence[tuple[Score, Score]],
    chosen: Sequence[Trial],
    best: Score,
) -> tuple[Trial, float] | None:
    """The plan expected to add most if the `chosen` turn out as forecast, and how much it adds."""
    scores = [trial.score for trial in chosen]
    forecasts = Correction(pairs)(scores)
    correction = Correction([*pairs, *zip(scores, forecasts, strict=True)])
    to_beat = max(best, *forecasts, key=lambda score: score.rank)
    others = [trial for trial in untried if not has_twin(trial.score, scores)]
    if not others:
        return None
    expected = correction([trial.score for trial in others])
    if to_beat.violation or all(score.violation for score in expected):
        return max(zip(others, expected, strict=True), key=lambda pair: pair[1].rank)[0], 0.0
    gains = expected_gains(correction, [trial.score for trial in others], to_beat)
    return others[int(gains.argmax())], float(gains.max())


def retreat(domain: Domain, best: Trial, tried: Sequence[Trial]) -> list[Plan]:
    """A plan between `best` and a richer one that failed or broke a limit, if there is one."""
    # Where realisations fail, a plan can have the higher mean, break nothing, and still not lead.
    broken = [t for t in tried if t.score.violation]
    richer = [t for t in broken if t.score.npv > best.score.npv or t.score.failed]
    if best.score.violation or not richer or any(trial is best for trial in tried):
        return []
    nearest = max(richer, key=lambda trial: trial.score.rank)
    share = _LONGEST_WAY_BACK
    if (over := nearest.score.excess > 0).any():
        slack, excess = -best.score.excess[over], nearest.score.excess[over]
        share = max(share, _MARGIN * float((slack / (slack + excess)).min()))
    return [allowed(domain, best.plan + share * (nearest.plan - best.plan))]


def expected_gains(correction: Correction, coarse: Sequence[Score], best: Score) -> Floats:
    """Expected improvement over `best`; less than none for a plan expected to break a limit."""
    expected, doubts = correction(coarse), correction.doubts(coarse)
    z = (np.array([score.npv for score in expected]) - best.npv) / doubts
    gains = doubts * (z * ndtr(z) + np.exp(-z * z / 2) / np.sqrt(2 * np.pi))
    return np.where([bool(score.violation) for score in expected], -1.0, gains)
