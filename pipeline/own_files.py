"""Which files of an output folder wellopt wrote, so that it never destroys any other.

A file is wellopt's own if the folder's ledger has its path and the hash of its content, and no
link leads to it. So one that the user has edited is the user's.
"""

import hashlib
import logging
import os
import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager, suppress
from itertools import count
from pathlib import Path

from pipeline.errors import InputError

LEDGER = ".written.sqlite"
_SCHEMA = "CREATE TABLE IF NOT EXISTS written (path BLOB, sha256 TEXT, PRIMARY KEY (path, sha256))"
_guarded: list["OwnFiles"] = []

log = logging.getLogger("wellopt")


class OwnFiles:
    """Paths are given as `folder / name`."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        if (folder / LEDGER).is_symlink():
            set_aside(folder / LEDGER)

    def owns(self, path: Path) -> bool:
        if not self.is_plain_file(path):
            return False
        hashes = self._execute("SELECT sha256 FROM written WHERE path = ?", self._key(path))
        return bool(hashes) and (_sha256(path),) in hashes

    def is_plain_file(self, path: Path) -> bool:
        """Whether it is a regular file that is reached through no link."""
        return path.is_file() and not any(map(Path.is_symlink, (*self._parents(path), path)))

    @contextmanager
    def replacing(self, path: Path, content: bytes) -> Iterator[None]:
        """Within this, `content` may be renamed to `path`."""
        self._make_parents(path)
        if os.path.lexists(path) and not self.owns(path):
            set_aside(path)
        entry = self._key(path), hashlib.sha256(content).hexdigest()
        # Both contents count until the rename is done, since the process may be killed.
        self._execute("REPLACE INTO written VALUES (?, ?)", *entry)
        yield
        self._execute("DELETE FROM written WHERE path = ? AND sha256 != ?", *entry)

    def remove(self, path: Path) -> None:
        """Delete wellopt's own files at or under `path`, and the folders that this empties."""
        for file in filter(self.owns, self._files_under(path)):
            file.unlink()
            self._execute("DELETE FROM written WHERE path = ?", self._key(file))
            self._remove_empty_parents(file)

    def vacate(self, path: Path) -> None:
        """Leave nothing under this name."""
        if self.owns(path):
            self.remove(path)
        elif os.path.lexists(path) and not any(map(Path.is_symlink, self._parents(path))):
            set_aside(path)

    def move(self, source: Path, target: Path) -> None:
        """Move a file, or a folder's files, whoever wrote them. Links would break, and stay."""
        for file in self._files_under(source):
            moved = target / file.relative_to(source)
            self.vacate(moved)
            self._make_parents(moved)
            file.rename(moved)
            self._execute(
                "UPDATE OR REPLACE written SET path = ? WHERE path = ?",
                *map(self._key, (moved, file)),
            )
            self._remove_empty_parents(file)

    def set_links_aside(self, paths: Iterable[Path]) -> None:
        """Among `paths` and the folders that wellopt has written in."""
        written = (os.fsdecode(key) for (key,) in self._execute("SELECT path FROM written"))
        folders = {folder for name in written for folder in self._parents(self.folder / name)}
        for path in sorted({*paths, *folders}):
            if path.is_symlink():
                set_aside(path)

    def _files_under(self, path: Path) -> list[Path]:
        if path.is_dir() and not path.is_symlink():
            return [file for entry in sorted(path.iterdir()) for file in self._files_under(entry)]
        return [path] if self.is_plain_file(path) else []

    def _parents(self, path: Path) -> list[Path]:
        """Those within the folder, outermost first."""
        return [self.folder / parent for parent in path.relative_to(self.folder).parents[-2::-1]]

    def _make_parents(self, path: Path) -> None:
        for parent in self._parents(path):
            if parent.is_symlink() or (parent.exists() and not parent.is_dir()):
                set_aside(parent)
            parent.mkdir(exist_ok=True)

    def _remove_empty_parents(self, path: Path) -> None:
        with suppress(OSError):
            for parent in reversed(self._parents(path)):
                parent.rmdir()

    def _key(self, path: Path) -> bytes:
        return os.fsencode(path.relative_to(self.folder))

    def _execute(self, statement: str, *values: object) -> list[tuple[bytes | str, ...]]:
        """On a connection of its own, since Luigi forks and a connection does not survive that."""
        ledger = self.folder / LEDGER
        try:
            with closing(sqlite3.connect(ledger, timeout=120, isolation_level=None)) as database:
                database.execute("PRAGMA synchronous = OFF")
                database.execute(_SCHEMA)
                return database.execute(statement, values).fetchall()
        except sqlite3.OperationalError as error:
            raise OSError(f"{ledger}: {error}.") from None
        except sqlite3.DatabaseError as error:
            raise InputError(
                f"{ledger}: is damaged: {error}. Move it away and run again."
            ) from None


@contextmanager
def guarded(folder: Path) -> Iterator[OwnFiles]:
    """Within this, `write_atomically` keeps the folder's ledger and spares the user's files."""
    _guarded.append(own := OwnFiles(folder))
    try:
        yield own
    finally:
        _guarded.remove(own)


def guard_of(path: Path) -> OwnFiles | None:
    """That of the innermost guarded folder which holds `path`."""
    holders = [
        own
        for own in _guarded
        if path.is_relative_to(own.folder) and ".." not in path.relative_to(own.folder).parts
    ]
    return max(holders, key=lambda own: len(own.folder.parts), default=None)


def vacate(path: Path) -> None:
    """Remove a file of wellopt's own from a guarded folder, or set the user's aside."""
    if own := guard_of(path):
        own.vacate(path)


def set_aside(path: Path) -> None:
    """Rename it within its folder, where a relative link still leads to the same place."""
    names = (path.with_name(f"{path.stem}.kept-{number}{path.suffix}") for number in count(1))
    kept = next(name for name in names if not os.path.lexists(name))
    path.rename(kept)
    log.warning("Warning: %s is in the way, and may be yours. It is kept as %s.", path, kept.name)


def _sha256(path: Path) -> str | None:
    with suppress(PermissionError), path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
    return None
