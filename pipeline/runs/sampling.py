"""A run's samples of its realisations: what is known of those at the start, and the record."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from pipeline.evaluation.baselines import Baseline
from pipeline.evaluation.valuation import Valuation
from pipeline.files import write_csv
from pipeline.problem.baselines import REACTIVE
from pipeline.search.ensemble import Ensemble
from pipeline.search.samples import Sample

SAMPLES = "samples.csv"


def ensemble_of(initial: Valuation, baselines: Sequence[Baseline]) -> Ensemble:
    objective = initial.objective
    known = [initial, *(one.valuation for one in baselines if one.name == REACTIVE)]
    earnings = [[objective.earnings(volumes.wells) for volumes in plan.results] for plan in known]
    return Ensemble(initial.npvs, np.hstack(earnings), objective.shares)


def write_samples(path: Path, samples: Sequence[Sample], names: Sequence[str]) -> None:
    """On coarse models, `npv` is theirs."""
    numbers: dict[bytes, int] = {}
    rows = [
        (
            numbers.setdefault(sample.plan.tobytes(), len(numbers) + 1),
            names[member],
            None if score.failed else score.npv,
        )
        for sample in samples
        for member, score in sample.scores.items()
    ]
    write_csv(path, ("plan", "realization", "npv"), rows)
