"""Carrying out a command's chain of tasks in this process."""

import logging
import shutil
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from datetime import timedelta
from pathlib import Path
from typing import Any

import luigi

from pipeline.errors import SimulationError
from pipeline.evaluation.pace import processor_seconds
from pipeline.problem.ensemble_files import absent_files
from pipeline.results.result import Result, Simulation
from pipeline.runs.compare import Comparison
from pipeline.runs.covered import as_in_its_run, coverage_warnings
from pipeline.runs.file_names import RESULT
from pipeline.runs.options import Options
from pipeline.runs.progress import Listener
from pipeline.runs.run import Run
from pipeline.runs.session import Session, log
from pipeline.runs.simulate import simulate_baseline
from pipeline.runs.sweep import SweepSession
from pipeline.tasks.base import StudyTask
from pipeline.tasks.compare import Compare
from pipeline.tasks.optimize import Optimize, ParseSummary
from pipeline.tasks.sweep import Sweep

# A user's luigi.cfg is meant for their own pipelines, and could make this one wait for ever.
_SCHEDULER = {
    "record_task_history": False,
    "batch_emails": False,
    "retry_delay": 1e9,
    "resources": {},
}
_WORKER = {
    "no_install_shutdown_handler": True,
    "keep_alive": False,
    "timeout": 0,
    "task_limit": None,
    "force_multiprocessing": False,
    "task_process_context": "",
    "send_failure_email": False,
    "retry_external_tasks": False,
    "cache_task_completion": False,
}


def simulate(
    options: Options, listeners: Sequence[Listener] = (), baseline: str | None = None
) -> Simulation:
    """It works in a temporary folder, and not in `options.out`."""
    folder = Path(tempfile.mkdtemp(prefix="wellopt-simulate-"))
    options = replace(options, out=folder)
    try:
        session = Run(options)
        if baseline is not None:
            _announce(session, listeners)
            return simulate_baseline(session, baseline)
        session.initial_names = as_in_its_run(session.problem, options.controls)
        _drive(ParseSummary.of(options, plan="initial"), session, listeners)
        found = Simulation.read(session.marker("summary_initial"))
        worked = list(found.realizations.npv) if found.realizations else []
        covered = coverage_warnings(session.problem, session.initial_names, worked)
        return found.model_copy(update={"warnings": found.warnings + covered})
    except SimulationError:
        folder = folder / "initial"  # The message names a log, which has to stay.
        raise
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def optimize(
    options: Options, listeners: Sequence[Listener] = (), retry_failed: bool = False
) -> Result:
    session = Run(options)
    session.require_search()
    session.retry_failed = retry_failed
    began = processor_seconds()
    _drive(Optimize.of(options), session, listeners)
    # Those of containers and of other machines are not this process's to see.
    if session.simulator.simulated and not (options.cluster or session.spec.name == "docker"):
        log.info("Processor time: %s.", timedelta(seconds=round(processor_seconds() - began)))
    log.info("Flow ran %d times in this call.", session.simulator.simulated)
    return Result.read(session.out / RESULT)


def compare(
    options: Options, listeners: Sequence[Listener] = (), retry_failed: bool = False
) -> Path:
    session = Comparison(options)
    session.retry_failed = retry_failed
    _drive(Compare.of(options), session, listeners)
    log.info("Flow ran %d times in this call.", session.simulator.simulated)
    return session.out / "compare.html"


def sweep(
    options: Options, listeners: Sequence[Listener] = (), retry_failed: bool = False
) -> dict[float, Result]:
    """The result for each value, in the order given."""
    session = SweepSession(options)
    session.retry_failed = retry_failed
    _drive(Sweep.of(options), session, listeners)
    log.info("Flow ran %d times in this call.", session.simulator.simulated)
    return {value: data.result for value, data in session.reports().items()}


def _announce(session: Session, listeners: Sequence[Listener]) -> None:
    for reason in (*absent_files(session.problem.study), *session.spec.passed_over):
        log.warning("%s", reason)
    log.info("Engine: %s", session.spec.title)
    session.listeners += listeners


def _drive(task: StudyTask[Any], session: Session, listeners: Sequence[Listener]) -> None:
    """Run a task and all it needs, raising whatever made one of them fail."""
    _announce(session, listeners)
    task.keeper.hold(session)
    luigi_log = logging.getLogger("luigi-interface")
    was_disabled, luigi_log.disabled = luigi_log.disabled, True
    try:
        scheduler = luigi.scheduler.Scheduler(**_SCHEDULER)
        with luigi.worker.Worker(scheduler, **_WORKER) as worker:
            succeeded = worker.add(task) and worker.run()
    finally:
        luigi_log.disabled = was_disabled
        task.keeper.release()
    if not succeeded:
        raise session.failure or SimulationError(f"Luigi could not run {task}.")
