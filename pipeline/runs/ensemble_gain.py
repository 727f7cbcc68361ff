"""How sure a gain on an ensemble is, and whether it holds beyond what the search has seen."""

from collections.abc import Collection, Sequence

import numpy as np
from scipy.special import stdtrit

from pipeline.evaluation.set_aside import listed
from pipeline.evaluation.valuation import Valuation
from pipeline.plan.values import Floats
from pipeline.results.result import EnsembleGain, MeanGain

_CONFIDENCE = 0.95
_WORRYING_SHARE = 0.5


def ensemble_gain(
    start: Valuation,
    best: Valuation,
    sampled: Sequence[str] | None,
    held_out: Collection[str],
    set_aside: list[str],
    failed: list[str],
) -> EnsembleGain:
    """`sampled` has the realisation of each sample, unless every plan ran on all."""
    names, weights, gains = best.problem.names, best.problem.weights, best.npvs - start.npvs
    seen: Collection[str] = set(names if sampled is None else sampled)
    used = np.array([name in seen for name in names])
    divided = 0 < used.sum() < len(used)
    apart = [at for at, name in enumerate(names) if name in held_out]
    return EnsembleGain(
        held_out_gain=best.only(apart).score.npv - start.only(apart).score.npv if apart else None,
        gains=dict(zip(names, gains.tolist(), strict=True)),
        overall=mean_gain(gains, weights),
        used=mean_gain(gains[used], weights[used]) if divided else None,
        unused=mean_gain(gains[~used], weights[~used]) if divided else None,
        unused_names=[name for name in names if name not in seen],
        set_aside=set_aside,
        failed=failed,
        samples=len(sampled or ()),
    )


def mean_gain(gains: Floats, weights: Floats) -> MeanGain:
    """With Student's interval. Unequal weights count as fewer realisations (Kish)."""
    weights = weights / weights.sum()
    mean, count, interval = float(weights @ gains), 1 / (weights @ weights), None
    if count > 1.5:
        error = np.sqrt(weights @ (gains - mean) ** 2 / (count - 1))
        reach = float(stdtrit(count - 1, (1 + _CONFIDENCE) / 2) * error)
        interval = mean - reach, mean + reach
    losing = float(weights @ (gains.round() < 0))
    return MeanGain(realizations=len(gains), mean=mean, interval=interval, losing_share=losing)


def ensemble_warnings(
    gain: EnsembleGain, in_tail: float | None = None, unreadable: Collection[str] = ()
) -> list[str]:
    """`in_tail` is the gain in CVaR, if that is the objective. The `unreadable` have their own."""
    warnings = []
    if failed := [name for name in gain.set_aside if name not in unreadable]:
        warnings.append(
            f"{listed(failed)} failed under the initial plan or a baseline, and no figure "
            "counts them. See failures/."
        )
    if gain.failed:
        warnings.append(
            f"{listed(gain.failed)} failed under the best plan, so it may not work there. Every "
            "NPV here is of the others, for the baselines too. See failures/."
        )
    if in_tail is not None:  # The search uses the poor realisations, and may well cost the others.
        if gain.held_out_gain is not None and gain.held_out_gain <= 0 < in_tail:
            warnings.append(
                "The plan may only fit its sample: on the realisations held out of the search, "
                f"it gains {gain.held_out_gain:,.0f} in CVaR. Raise max_simulations or the budget."
            )
    elif gain.used and gain.unused and gain.used.mean > 0:
        at_most = max(gain.unused.interval or [gain.unused.mean])
        if gain.unused.mean <= 0 < gain.overall.mean or at_most < _WORRYING_SHARE * gain.used.mean:
            warnings.append(
                f"The plan may only fit its sample: it gains {gain.used.mean:,.0f} on the "
                f"realisations that the search used, but {gain.unused.mean:,.0f} on the "
                f"{gain.unused.realizations} others. Raise max_simulations or the budget."
            )
    return warnings
