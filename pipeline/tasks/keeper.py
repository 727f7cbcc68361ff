"""The session behind a chain of tasks."""

import os
from collections.abc import Callable
from contextlib import ExitStack
from typing import Generic, TypeVar

from pipeline.runs.session import Session

SessionType = TypeVar("SessionType", bound=Session)


class SessionKeeper(Generic[SessionType]):
    def __init__(self, open_session: Callable[[], SessionType]) -> None:
        self._open_session = open_session
        self._session: SessionType | None = None
        self._stamps: list[object] = []
        self._held = ExitStack()
        self.holding = False

    def session(self) -> SessionType:
        """Luigi reuses task objects, so the inputs are read again whenever one was touched."""
        if self._session and self.holding:
            return self._session
        if self._session is None or self._stamps != _stamps(self._session):
            self._session = self._open_session()
            self._stamps = _stamps(self._session)
        self._session.failure = None  # Luigi may try again.
        return self._session

    def hold(self, session: SessionType) -> None:
        """Keep `session` working, whatever happens to its files, until `release`."""
        self._held.enter_context(session.working())
        self._session, self.holding = session, True

    def rest(self) -> None:
        """Free the folder and the workers, but go on answering Luigi without them."""
        self.holding = False
        self._held.close()

    def release(self) -> None:
        self._session = None
        self.rest()


def _stamps(session: Session) -> list[object]:
    # The folders too, since a new file in one can add a realisation.
    files = session.input_files()
    folders = {folder for file in files[1:] for folder in file.parents[:2]}
    watched = files + sorted(folders) * bool(session.problem.study.file.realizations)
    stats = (path.stat() if path.exists() else None for path in watched)
    return [os.getcwd(), *(stat and (stat.st_ctime_ns, stat.st_size) for stat in stats)]  # noqa: PTH109
