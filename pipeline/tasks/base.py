"""What all our tasks share: the options, the session behind them, and progress."""

import atexit
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from functools import cached_property, partial
from multiprocessing import parent_process
from pathlib import Path
from typing import Any, ClassVar, Generic, Self, cast

import luigi
from luigi.cmdline_parser import CmdlineParser

from pipeline.runs.options import Options
from pipeline.runs.progress import Progress
from pipeline.runs.session import Session
from pipeline.tasks.keeper import SessionKeeper, SessionType

_STATUS_SECONDS = 1
_PARAMETER_NAMES = {"workers": "simulation_workers"}
"""`--workers` is Luigi's own option."""
_PATHS = ("study", "out", "controls", "store")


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
        """Every parameter is given, so that none comes from a user's `luigi.cfg`."""
        given = {_PARAMETER_NAMES.get(name, name): value for name, value in vars(options).items()}
        return cls(
            **own,
            **{
                name: str(value) if isinstance(value, Path) else value
                for name, value in given.items()
                if hasattr(cls, name)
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
    def keeper(self) -> SessionKeeper[SessionType]:
        # Luigi has one task object for each set of parameters, so a chain shares its family's.
        return cast(Self, self.clone(self.family()))._own_keeper

    @cached_property
    def _own_keeper(self) -> SessionKeeper[SessionType]:
        return SessionKeeper(partial(self.session_type, self.options))

    @classmethod
    def family(cls) -> type:
        """The class that names the session, and has just the parameters that it is made from."""
        return next(kind for kind in cls.__mro__ if "session_type" in vars(kind))

    @property
    def session(self) -> SessionType:
        return self.keeper.session()

    def work(self, session: SessionType) -> None:
        raise NotImplementedError

    def run(self) -> None:
        keeper, session = self.keeper, self.session
        try:
            # Under the `luigi` command, keep the folder and the workers from task to task.
            if CmdlineParser.get_instance() and not parent_process() and not keeper.holding:
                keeper.hold(session)
                atexit.register(keeper.release)
            with session.working(), self._shown_on_page(session):
                self.work(session)
        except BaseException as error:
            session.failure = error
            if CmdlineParser.get_instance():
                keeper.rest()
            raise

    @contextmanager
    def _shown_on_page(self, session: Session) -> Iterator[None]:
        due = 0.0

        def show(progress: Progress) -> None:
            nonlocal due
            if time.monotonic() >= due and getattr(self, "set_status_message", None):
                due = time.monotonic() + _STATUS_SECONDS
                self.set_status_message(str(progress))
                self.set_progress_percentage(int(100 * progress.fraction))

        session.listeners.append(show)
        try:
            yield
        finally:
            session.listeners.remove(show)
