"""The benchmark models, and printing."""

import os
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager
from dataclasses import replace
from pathlib import Path

from pipeline.evaluation.connect import connect
from pipeline.evaluation.evaluator import Evaluator
from pipeline.evaluation.simulator import Simulator
from pipeline.evaluation.store import Store
from pipeline.problem.build import build_problem
from pipeline.problem.problem import Problem
from pipeline.resources import bundled
from pipeline.study.load import load_study

PUBLIC_DECKS = Path(os.environ.get("WELLOPT_DECKS", Path(__file__).parents[2] / "shared/decks"))
FINEST_STEPS = 8


def problem_of(model: str, **simulator: object) -> Problem:
    study = load_study(bundled("decks") / model / "study.toml")
    if model == "punq_s3":
        deck = str(PUBLIC_DECKS.resolve() / model / "PUNQS3.DATA")
        study = replace(study, file=study.file.model_copy(update={"deck": deck}))
    study = study.overridden("optimizer", max_steps=FINEST_STEPS)
    return build_problem(study.overridden("simulator", **simulator))


@contextmanager
def evaluator_of(problem: Problem, workers: int | None = None) -> Iterator[Evaluator]:
    with (
        tempfile.TemporaryDirectory() as logs,
        closing(connect(problem, workers)) as executor,
    ):
        yield Evaluator(problem, Simulator(executor, Store(None), Path(logs)))


def print_table(header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
    for row in (header, ["---"] * len(header), *rows):
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()
