"""ropt, the optimiser inside Everest, on our evaluator."""

from typing import Any

import numpy as np
from ropt.evaluation import EvaluationBatchResult
from ropt.workflow import BasicOptimizer

from pipeline.optimize.trials import Trials
from pipeline.plan.space import Space
from pipeline.plan.values import Floats

PERTURBATIONS = {"ropt": (5, 0.005), "ropt, wide": (16, 0.05)}
"""Number and size: ropt's defaults, and a gradient that is less noisy with many variables."""


def run_ropt(name: str, space: Space, trials: Trials, seed: int) -> None:
    count, magnitude = PERTURBATIONS[name]

    def evaluate(points: Floats, _context: Any) -> EvaluationBatchResult:
        scores = trials([space.plan(point) for point in points])
        npvs = np.array([[np.nan if score.failed else score.npv] for score in scores])
        return EvaluationBatchResult(objectives=npvs)

    settings = {
        "variables": {
            "variable_count": space.size,
            "lower_bounds": 0.0,
            "upper_bounds": 1.0,
            "perturbation_magnitudes": magnitude,
            "seed": seed,
        },
        "objectives": {"maximize": True, "auto_scale": True},
        "gradient": {"number_of_perturbations": count},
    }
    BasicOptimizer(settings, evaluate).run(space.point(trials.initial.plan))
