"""An executor for a problem, on this machine or on a cluster."""

from pipeline.errors import InputError
from pipeline.evaluation.executor import Executor, LocalExecutor
from pipeline.flow.choose import choose_engine, engine_request
from pipeline.problem.problem import Problem


def connect(problem: Problem, workers: int | None = None, cluster: str | None = None) -> Executor:
    if workers is not None and workers < 1:
        raise InputError(f"--workers: should be at least 1, not {workers}.")
    request = engine_request(problem.study, problem.deck)
    if not cluster:
        return LocalExecutor(choose_engine(request), workers)
    try:
        from pipeline.evaluation.cluster import ClusterExecutor
    except ModuleNotFoundError:
        raise InputError("--cluster needs Dask: pip install 'wellopt[cluster]'") from None
    return ClusterExecutor(cluster, request)
