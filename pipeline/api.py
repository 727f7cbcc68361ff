"""The commands as functions. Each raises `InputError` or `SimulationError` when it fails."""

import shutil
import tempfile
from collections.abc import Callable, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from pipeline.errors import SimulationError
from pipeline.files import read_json
from pipeline.results.result import Simulation
from pipeline.runs.compare import Comparison
from pipeline.runs.options import Options
from pipeline.runs.progress import Progress
from pipeline.runs.report import write_report
from pipeline.runs.run import RESULT, Run
from pipeline.runs.session import Session, log
from pipeline.tasks import Compare, Optimize, ParseSummary
from pipeline.tasks.base import StudyTask, drive

AnyPath = str | PathLike[str]

listeners: list[Callable[[Progress], None]] = []
"""The command line's progress display."""


def simulate(
    study: AnyPath,
    *,
    controls: AnyPath | None = None,
    engine: str | None = None,
    workers: int | None = None,
) -> dict[str, Any]:
    """Simulate the initial plan, or that of `controls`. Returns what `simulate --json` prints."""
    folder = Path(tempfile.mkdtemp(prefix="wellopt-simulate-"))
    options = Options(Path(study), folder, engine=engine, workers=workers, controls=_path(controls))
    try:
        session = Run(options)
        _carry_out(ParseSummary.of(options), session)
        return Simulation.read(session.marker("summary_initial")).printed()
    except SimulationError:
        folder = folder / "initial"  # The message names a log, which has to stay.
        raise
    finally:
        shutil.rmtree(folder, ignore_errors=True)


def run(
    study: AnyPath,
    out: AnyPath,
    *,
    method: str | None = None,
    budget: int | None = None,
    seed: int | None = None,
    controls: AnyPath | None = None,
    engine: str | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    store: AnyPath | None = None,
) -> dict[str, Any]:
    """Optimise, or resume. Returns the content of `result.json`."""
    options = Options(
        *(Path(study), Path(out), method, budget, seed, engine, workers, cluster),
        controls=_path(controls),
        store=_path(store),
    )
    session = Run(options)
    session.problem.require_variables(session.settings.scales[-1])
    _carry_out(Optimize.of(options), session)
    return dict(read_json(session.out / RESULT))


def compare(
    study: AnyPath,
    out: AnyPath,
    *,
    methods: Sequence[str] | None = None,
    trials: int | None = None,
    budget: int | None = None,
    seed: int | None = None,
    engine: str | None = None,
    workers: int | None = None,
    cluster: str | None = None,
    store: AnyPath | None = None,
) -> Path:
    """Run a comparison, or resume it. Returns the path of its page."""
    options = Options(
        *(Path(study), Path(out), None, budget, seed, engine, workers, cluster),
        store=_path(store),
        methods=None if methods is None else tuple(methods),
        trials=trials,
    )
    session = Comparison(options)
    _carry_out(Compare.of(options), session)
    return session.out / "compare.html"


def report(out: AnyPath) -> Path:
    """Write a run's `report.html` again, also while it runs. Returns its path."""
    return write_report(Path(out))


def _carry_out(task: StudyTask[Any], session: Session) -> None:
    log.info("Engine: %s", session.spec.title)
    session.listeners += listeners
    drive(task, session)
    if not isinstance(task, ParseSummary):
        log.info("Flow ran %d times in this call.", session.simulator.simulated)


def _path(path: AnyPath | None) -> Path | None:
    return None if path is None else Path(path)
