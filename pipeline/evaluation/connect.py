"""An executor for a problem, on this machine or on a cluster."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path

from pipeline.deck.source import Deck
from pipeline.errors import InputError
from pipeline.evaluation.executor import Executor, LocalExecutor
from pipeline.flow.choose import EngineRequest, choose_engine, engine_request
from pipeline.flow.job import Job
from pipeline.flow.places import describe_failure
from pipeline.flow.workspace import Workspace
from pipeline.problem.problem import Problem
from pipeline.study.cluster import BATCH_SYSTEMS

JOB_LOGS = "job_logs"
_TRIED_BYTES, _TRIED_CELLS, _TRIED_REALIZATIONS = 2_000_000, 50_000, 5
"""Beyond these, setting the deck up takes too long to do it just to see."""


def connect(
    problem: Problem,
    workers: int | None = None,
    cluster: str | None = None,
    request: EngineRequest | None = None,
    out: Path = Path(),
) -> Executor:
    """`cluster` is a batch system, whose jobs leave their logs under `out`, or a scheduler."""
    if workers is not None and workers < 1:
        raise InputError(f"--workers: should be at least 1, not {workers}.")
    request = request or engine_request(problem.study, problem.deck)
    if not cluster:
        return LocalExecutor(choose_engine(request), workers)
    try:
        if (system := cluster.strip().lower()) in BATCH_SYSTEMS:
            from pipeline.evaluation.batch import BatchExecutor

            return BatchExecutor(system, problem.study.file.cluster, request, out / JOB_LOGS)
        from pipeline.evaluation.cluster import ClusterExecutor
    except ModuleNotFoundError:
        raise InputError("--cluster needs Dask: pip install 'wellopt[cluster]'") from None
    return ClusterExecutor(cluster, request)


def is_large(deck: Deck) -> bool:
    size = sum(Path(file).stat().st_size for file in deck.hashes)
    return deck.cell_count > _TRIED_CELLS or size > _TRIED_BYTES


def faults_at_start(problem: Problem, request: EngineRequest) -> tuple[dict[str, str], bool]:
    """Why each of this machine's engines cannot start the deck, up to one that can, if any can."""
    faults: dict[str, str] = {}
    tried = min(len(problem.realizations), 1 if is_large(problem.deck) else _TRIED_REALIZATIONS)
    spare = len(problem.realizations) - problem.least_successes
    for name in request.choices:
        try:
            spec = choose_engine(replace(request, engine=name))
        except InputError:
            continue
        said = []
        with closing(Workspace(spec)) as workspace:
            for index in range(len(problem.realizations)):
                job = Job(problem.case(index, spec.inert_gas), problem.initial)
                if fault := workspace.fault_at_start(job):
                    said.append(describe_failure(fault, job))
                if len(said) > spare or index + 1 - len(said) >= tried:
                    break
        if len(said) <= spare:
            return faults, True
        faults[name] = f"The {name} engine cannot start this deck:\n{said[0]}"
    return faults, False


def vetted_request(problem: Problem) -> EngineRequest:
    """The study's request, in which `auto` passes over engines that cannot start the deck."""
    request = engine_request(problem.study, problem.deck)
    if request.engine != "auto":
        return request
    faults, one_works = faults_at_start(problem, request)
    # If no Flow takes it, the deck is at fault, and a simulation says so with its whole log.
    deck_is_broken = not one_works and faults.keys() - {"embedded"}
    return request if deck_is_broken else replace(request, unfit=tuple(faults.items()))
