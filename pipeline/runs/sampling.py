"""A run's search by samples: setting it up, and its record."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from pipeline.evaluation.baselines import Baseline
from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.valuation import Valuation
from pipeline.files import write_csv
from pipeline.problem.baselines import REACTIVE
from pipeline.search.sampled.ensemble import Ensemble
from pipeline.search.sampled.search import SampledSearch

SAMPLES = "samples.csv"


def ensemble_of(
    kept: Evaluator,
    quick: Evaluator,
    initial: Valuation,
    baselines: Sequence[Baseline],
    room: Callable[[], float],
) -> Ensemble:
    objective = kept.objective
    known = [initial, *(one.valuation for one in baselines if one.name == REACTIVE)]
    traits = [[objective.traits(volumes.wells) for volumes in plan.results] for plan in known]
    return Ensemble(
        np.hstack(traits), objective.shares, objective.charge, kept.each, quick.each, room
    )


def write_samples(path: Path, search: SampledSearch, names: Sequence[str]) -> None:
    """On coarse models, `npv` is corrected by the full deck's."""
    numbers: dict[bytes, int] = {}
    rows = [
        (
            numbers.setdefault(sample.plan.tobytes(), len(numbers) + 1),
            names[sample.member],
            None if sample.score.failed else sample.score.npv,
        )
        for sample in search.samples
    ]
    write_csv(path, ("plan", "realization", "npv"), rows)
