"""What all our tasks share: the options, the session behind them, and progress."""

import atexit
import logging
import os
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from multiprocessing import parent_process
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, TypeVar, cast

import luigi
from luigi.cmdline_parser import CmdlineParser

from pipeline.errors import SimulationError
from pipeline.runs.options import Options
from pipeline.runs.progress import Progress
from pipeline.runs.session import Session

SessionType = TypeVar("SessionType", bound=Session)

_STATUS_SECONDS = 1
_PARAMETER_NAMES = {"workers": "simulation_workers"}
"""`--workers` is Luigi's own option."""
_PATHS = ("study", "out", "controls", "store")

_held = ExitStack()
_driven: dict[tuple[type, Options], Session] = {}
_latest: dict[tuple[type, Options], tuple[Session, list[object]]] = {}


class StudyTask(luigi.Task, Generic[SessionType]):
    session_type: ClassVar[Any]

    study = luigi.Parameter(description="The study file")
    out = luigi.Parameter(description="The output folder")
    budget = luigi.OptionalIntParameter(default=None)
    seed = luigi.OptionalIntParameter(default=None)
    engine = luigi.OptionalStrParameter(default=None)
    simulation_workers = luigi.OptionalIntParameter(default=None, significant=False)
    cluster = luigi.OptionalStrParameter(default=None, significant=False)
    store = luigi.OptionalStrParameter(default=None, significant=False)

    @classmethod
    def of(cls, options: Options, **own: object) -> Self:
        given = {_PARAMETER_NAMES.get(name, name): value for name, value in vars(options).items()}
        return cls(
            **own,
            **{
                name: str(value) if isinstance(value, Path) else value
                for name, value in given.items()
                if value is not None
            },
        )

    @property
    def options(self) -> Options:
        values: dict[str, Any] = {}
        for name in (field.name for field in fields(Options)):
            if value := getattr(self, _PARAMETER_NAMES.get(name, name), None):
                values[name] = Path(value) if name in _PATHS else value
            elif value == 0:
                values[name] = value
        return Options(**values)

    @property
    def session(self) -> SessionType:
        """Luigi reuses task objects, so the inputs are read again whenever one was touched."""
        key = (self.session_type, self.options)
        if key in _driven:
            return cast(SessionType, _driven[key])
        session, stamps = _latest.get(key, (None, None))
        if session is None or stamps != _stamps(session):
            session = self.session_type(self.options)
            _latest.clear()
            _latest[key] = session, _stamps(session)
        session.failure = None  # Luigi may try again.
        return cast(SessionType, session)

    def work(self, session: SessionType) -> None:
        raise NotImplementedError

    def run(self) -> None:
        session = self.session
        try:
            self._hold_for_the_command(session)
            with session.working(), self._shown_on_page(session):
                self.work(session)
        except BaseException as error:
            session.failure = error
            _held.close()
            raise

    def _hold_for_the_command(self, session: Session) -> None:
        """Under the `luigi` command, keep the folder and the workers from task to task."""
        key = (self.session_type, self.options)
        if CmdlineParser.get_instance() and not parent_process() and key not in _driven:
            _held.enter_context(_driving(key, session))
            atexit.register(_held.close)

    @contextmanager
    def _shown_on_page(self, session: Session) -> Iterator[None]:
        due = 0.0

        def show(progress: Progress) -> None:
            nonlocal due
            if time.monotonic() >= due and getattr(self, "set_status_message", None):
                due = time.monotonic() + _STATUS_SECONDS
                self.set_status_message(str(progress))
                self.set_progress_percentage(100 * progress.simulations // progress.budget)

        session.listeners.append(show)
        try:
            yield
        finally:
            session.listeners.remove(show)


def drive(task: StudyTask[Any], session: Session) -> None:
    """Run a task and all it needs in this process, raising whatever made one of them fail."""
    luigi_log = logging.getLogger("luigi-interface")
    was_disabled, luigi_log.disabled = luigi_log.disabled, True
    try:
        with _driving((type(session), task.options), session):
            scheduler = luigi.scheduler.Scheduler()
            with luigi.worker.Worker(scheduler, no_install_shutdown_handler=True) as worker:
                succeeded = worker.add(task) and worker.run()
    finally:
        luigi_log.disabled = was_disabled
    if not succeeded:
        raise session.failure or SimulationError(f"Luigi could not run {task}.")


@contextmanager
def _driving(key: tuple[type, Options], session: Session) -> Iterator[None]:
    """Tasks with these options use this session, whatever happens to the files meanwhile."""
    with session.working():
        _driven[key] = session
        try:
            yield
        finally:
            del _driven[key]


def _stamps(session: Session) -> list[object]:
    # The folders too, since a new file in one can add a realisation.
    files = session.input_files()
    folders = {folder for file in files[1:] for folder in file.parents[:2]}
    watched = files + sorted(folders) * bool(session.problem.study.file.realizations)
    stats = (path.stat() if path.exists() else None for path in watched)
    return [os.getcwd(), *(stat and (stat.st_ctime_ns, stat.st_size) for stat in stats)]  # noqa: PTH109
