"""Every finished simulation, in SQLite. It is both the cache and the checkpoint."""

import io
import sqlite3
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from pipeline.errors import InputError, SimulationError
from pipeline.flow.job import Outcome
from pipeline.flow.volumes import Volumes

FORMAT_VERSION = 1
_APPLICATION_ID = int.from_bytes(b"wopt")
_SCHEMA = f"""
BEGIN IMMEDIATE;
CREATE TABLE IF NOT EXISTS simulations (
    key TEXT PRIMARY KEY,
    volumes BLOB,
    error TEXT NOT NULL,
    timeout REAL,
    files BLOB
);
PRAGMA application_id = {_APPLICATION_ID};
PRAGMA user_version = {FORMAT_VERSION};
COMMIT;
"""


class Store:
    def __init__(self, path: Path | None) -> None:
        """With no path, the store lasts as long as this object."""
        self.path = path
        try:
            if path:
                path.parent.mkdir(parents=True, exist_ok=True)
                if path.exists() and path.stat().st_size == 1:  # SQLite would take it for empty.
                    raise sqlite3.DatabaseError("file is not a database")
            self._database = sqlite3.connect(path or ":memory:", timeout=120, isolation_level=None)
            self._prepare()
        except (sqlite3.Error, OSError) as error:
            raise InputError(f"{path}: cannot be opened as a store: {error}.") from None

    def get(self, key: str) -> Outcome | None:
        query = "SELECT volumes, error, timeout, files FROM simulations WHERE key = ?"
        with self._in_use():
            row = self._database.execute(query, (key,)).fetchone()
        if row is None:
            return None
        volumes, error, timeout, files = row
        return Outcome(
            Volumes.from_bytes(volumes) if volumes else None, error, _unzip(files), timeout
        )

    def put(self, key: str, outcome: Outcome) -> None:
        volumes = outcome.volumes.to_bytes() if outcome.volumes else None
        with self._in_use():
            self._database.execute(
                "REPLACE INTO simulations SELECT :key, :volumes, :error, :timeout, :files "
                "WHERE NOT EXISTS (SELECT 1 FROM simulations WHERE key=:key AND volumes NOT NULL)",
                vars(outcome) | {"key": key, "volumes": volumes, "files": _zip(outcome.files)},
            )

    def forget_failures(self, keys: Iterable[str]) -> None:
        query = "DELETE FROM simulations WHERE key = ? AND volumes IS NULL"
        with self._in_use():
            self._database.executemany(query, ((key,) for key in keys))

    def close(self) -> None:
        self._database.close()

    def _prepare(self) -> None:
        application, version, tables = self._database.execute(
            "SELECT application_id, user_version, (SELECT count(*) FROM sqlite_master) "
            "FROM pragma_application_id, pragma_user_version"
        ).fetchone()
        if not tables:
            self._database.executescript(_SCHEMA)
        elif application != _APPLICATION_ID:
            raise InputError(f"{self.path}: is a database, but not a wellopt store.")
        elif version > FORMAT_VERSION:
            raise InputError(f"{self.path}: was written by a later wellopt. Upgrade to open it.")
        # Write-ahead logging makes a commit cheap, and safe against a killed process.
        self._database.execute("PRAGMA journal_mode = WAL")
        self._database.execute("PRAGMA synchronous = NORMAL")

    @contextmanager
    def _in_use(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.Error as error:
            raise SimulationError(f"{self.path}: the store failed: {error}.") from None


def _zip(files: dict[str, bytes]) -> bytes | None:
    if not files:
        return None
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


def _unzip(packed: bytes | None) -> dict[str, bytes]:
    if not packed:
        return {}
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}
