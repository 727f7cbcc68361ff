"""ropt, the optimiser inside Everest, on our evaluator."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from ropt.evaluation import EvaluationBatchResult
from ropt.workflow import BasicOptimizer

from pipeline.plan.space import Space
from pipeline.plan.values import Floats, Plan
from pipeline.search.trials import AllowanceSpentError, Trials

PERTURBATIONS = {"ropt": (5, 0.005), "ropt, wide": (16, 0.05)}
"""Number and size: ropt's defaults, and a gradient that is less noisy with many variables."""
_EVERESTS_PERTURBATION = 0.15


def run_ropt(name: str, space: Space, trials: Trials, seed: int) -> None:
    count, magnitude = PERTURBATIONS[name]

    def evaluate(points: Floats, _context: Any) -> EvaluationBatchResult:
        scores = trials([space.plan(point) for point in points])
        npvs = np.array([[np.nan if score.failed else score.npv] for score in scores])
        return EvaluationBatchResult(objectives=npvs)

    settings = _settings(space, magnitude, seed) | {"gradient": {"number_of_perturbations": count}}
    BasicOptimizer(settings, evaluate).run(space.point(trials.initial.plan))


def run_as_everest(
    space: Space,
    initial: Plan,
    npvs_of: Callable[[Sequence[tuple[Plan, int]]], Floats],
    realizations: int,
    simulations: int,
    seed: int,
) -> Plan:
    """The best plan by StoSAG as in Everest's Drogon tutorial.

    Each batch is the plan on every realisation, and one perturbation on each.
    """
    valued: list[tuple[float, Plan]] = []

    def evaluate(points: Floats, context: Any) -> EvaluationBatchResult:
        nonlocal simulations
        if (simulations := simulations - len(points)) < 0:
            raise AllowanceSpentError
        plans = [space.plan(point) for point in points]
        npvs = npvs_of(list(zip(plans, context.realizations.tolist(), strict=True)))
        unperturbed = np.flatnonzero(context.perturbations < 0)
        valued.append((float(npvs[unperturbed].mean()), plans[unperturbed[0]]))
        return EvaluationBatchResult(objectives=npvs[:, None])

    settings = _settings(space, _EVERESTS_PERTURBATION, seed) | {
        "realizations": {"weights": [1] * realizations},
        "gradient": {
            "number_of_perturbations": 1,
            "merge_realizations": True,
            "evaluation_policy": "speculative",
        },
    }
    with suppress(AllowanceSpentError):
        BasicOptimizer(settings, evaluate).run(space.point(initial))
    return max(valued, key=lambda pair: pair[0])[1]


def _settings(space: Space, magnitude: float, seed: int) -> dict[str, Any]:
    return {
        "variables": {
            "variable_count": space.size,
            "lower_bounds": 0.0,
            "upper_bounds": 1.0,
            "perturbation_magnitudes": magnitude,
            "seed": seed,
        },
        "objectives": {"maximize": True, "auto_scale": True},
    }
