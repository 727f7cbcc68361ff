"""An executor for a problem, on this machine or on a cluster."""

from pathlib import Path

from pipeline.errors import InputError
from pipeline.evaluation.engine_trials import preferring_best, try_engines
from pipeline.evaluation.executor import Executor, LocalExecutor
from pipeline.flow.choose import EngineRequest, choose_engine
from pipeline.problem.problem import Problem
from pipeline.study.cluster import BATCH_SYSTEMS

JOB_LOGS = "job_logs"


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
    request = request or problem.engine_request()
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


def vetted_request(problem: Problem) -> EngineRequest:
    """The study's request, in which `auto` passes over engines that do not suit the deck."""
    request = problem.engine_request()
    if request.engine != "auto":
        return request
    trials = try_engines(problem, request)
    # If no Flow takes it, the deck is at fault, and a simulation says so with its whole log.
    faults = {trial.spec.name for trial in trials if trial.fault}
    deck_is_broken = len(faults) == len(trials) and faults - {"embedded"}
    return request if deck_is_broken else preferring_best(request, trials)
