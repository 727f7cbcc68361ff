"""Simulating on this machine: inputs staged once, and a fresh folder for each simulation."""

import hashlib
import json
import os
import re
import shutil
import signal
import socket
import tempfile
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path

import psutil

from pipeline.deck.case import Case, Role
from pipeline.deck.inputs import InputFile
from pipeline.deck.source import INCLUDE_FOLDER
from pipeline.errors import SimulationError
from pipeline.flow.cells import pack_cells
from pipeline.flow.choose import start_engine
from pipeline.flow.crawling import CrawlError, noted_cuts
from pipeline.flow.engine import KILLED, EngineSpec
from pipeline.flow.history import prepend_history, state_on
from pipeline.flow.job import CASE_NAME, CELLS_NAME, LOG_NAME, MAP_NAME, STATE_NAME, Job, Outcome
from pipeline.flow.log import machine_fault, own_error
from pipeline.flow.saturation import oil_saturation_map
from pipeline.flow.summary import SummaryError, read_volumes
from pipeline.flow.watch import Watch

_FROM_OUTSIDE = (KILLED, 128 + signal.SIGTERM, 128 + signal.SIGINT)
_KEPT_LOG_BYTES = 200_000
_FATAL_SIGNALS = {
    128 + signal.SIGXFSZ: "a limit on the size of files",
    128 + signal.SIGBUS: "a file that could not be read or written",
}
_ATTEMPTS = 2
_PROBE_BLOCKS, _BLOCK_BYTES = 16, 65_536
_RESUME = "Finished simulations are stored, and the same command resumes."


class Workspace:
    def __init__(self, spec: EngineSpec) -> None:
        self.spec = spec
        self.scratch = _new_scratch()
        self.includes = self.scratch / INCLUDE_FOLDER
        self.includes.mkdir()
        self.engine = start_engine(spec, self.scratch)
        self.watch = Watch()
        self._copying = threading.Lock()
        self._staging: dict[str, threading.Lock] = {}
        self._staged: set[str] = set()

    def simulate(self, job: Job) -> Outcome:
        """Raises SimulationError for a fault of the machine, which says nothing of the plan."""
        with self._blaming_the_machine():
            self._stage(job.case)
            for _ in range(_ATTEMPTS):
                if outcome := self._attempt(job):
                    return outcome
        raise SimulationError(f"Flow was killed twice in a row, as for lack of memory. {_RESUME}")

    def try_start(self, job: Job) -> tuple[str | None, str]:
        """What Flow says if it cannot set the deck up, and its whole log."""
        with self._blaming_the_machine():
            self._stage(job.case)
            with self._fresh_folder() as folder, suppress(TimeoutError):
                status = self.engine.run(replace(job, start_only=True), folder)
                log = _log(folder, whole=True)[LOG_NAME].decode(errors="replace")
                if not status:
                    return None, log
                self._require_sound_machine(status, log)
                return own_error(log) or f"It ended with status {status}.", log
        return None, ""

    def close(self) -> None:
        self.engine.close()
        shutil.rmtree(self.scratch, ignore_errors=True)

    def _stage(self, case: Case) -> None:
        with self._copying:
            own_lock = self._staging.setdefault(case.digest, threading.Lock())
        with own_lock:
            if case.digest in self._staged:
                return
            with self._copying:
                for name, file in case.files.items():
                    if not (self.includes / name).exists():
                        copy_unchanged(file, self.includes / name)
            if not case.is_variant:
                (self.includes / case.head_name).write_text(case.head, "utf-8", "surrogateescape")
            self._staged.add(case.digest)

    def _require_sound_machine(self, status: int, log: str) -> None:
        if fault := machine_fault(log) or _FATAL_SIGNALS.get(status):
            raise SimulationError(f"Flow ran into a fault of this machine: {fault}. {_RESUME}")
        # Flow does not always notice a full disk, and a quota does not show as one.
        with tempfile.TemporaryFile(dir=self.scratch, buffering=0) as probe:
            for _ in range(_PROBE_BLOCKS):
                probe.write(os.urandom(_BLOCK_BYTES))

    @contextmanager
    def _blaming_the_machine(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise SimulationError(
                f"{self.scratch.parent}: {error.strerror or error}. Free some space there, or set "
                f"TMPDIR. {_RESUME}"
            ) from None

    @contextmanager
    def _fresh_folder(self) -> Iterator[Path]:
        with tempfile.TemporaryDirectory(dir=self.scratch, ignore_cleanup_errors=True) as name:
            (Path(name) / INCLUDE_FOLDER).symlink_to(f"../{INCLUDE_FOLDER}")
            yield Path(name)

    def _attempt(self, job: Job) -> Outcome | None:
        """None if something outside ended it."""
        with self._fresh_folder() as folder, self.watch.over(folder, job):
            try:
                status = self.engine.run(job, folder)
                cuts = noted_cuts(folder)
                if point := job.case.after_history:
                    prepend_history(folder, point.root)
                # The summary decides, not the status: Flow can finish and then abort on exit.
                log = _log(folder, whole=True)[LOG_NAME].decode(errors="replace")
                volumes = read_volumes(folder / CASE_NAME, job.case, log)
            except TimeoutError:
                error = f"Flow was stopped after {self.spec.timeout:g} s (simulator.timeout)."
                return Outcome(None, error, _log(folder), timeout=self.spec.timeout)
            except CrawlError as crawl:
                return Outcome(None, str(crawl), _log(folder))
            except SummaryError as fault:
                files = _log(folder)
                log = files[LOG_NAME].decode(errors="replace")
                self._require_sound_machine(status, log)
                error = f"{fault} (exit status {status}). It said:\n{own_error(log)}"
                return None if status in _FROM_OUTSIDE else Outcome(None, error, files)
            return Outcome(volumes, files=_kept_files(folder, job.case) | cuts)


def copy_unchanged(file: InputFile, target: Path) -> None:
    """Copy an input, so that a later edit cannot be stored under its old hash."""
    partial = target.with_name(f".{target.name}")
    try:
        partial.write_bytes(file.content())
    except OSError as error:
        raise SimulationError(f"{file.path} could not be copied to {target}: {error}") from None
    partial.rename(target)


def _log(folder: Path, whole: bool = False) -> dict[str, bytes]:
    path, first = folder / LOG_NAME, 0 if whole else -_KEPT_LOG_BYTES
    return {LOG_NAME: path.read_bytes()[first:] if path.exists() else b""}


def _kept_files(folder: Path, case: Case) -> dict[str, bytes]:
    if case.role is Role.SURVEY:
        return {CELLS_NAME: pack_cells(folder / CASE_NAME)}
    if not case.detailed:
        return {}
    names = (LOG_NAME, f"{CASE_NAME}.SMSPEC", f"{CASE_NAME}.UNSMRY")
    files = {name: (folder / name).read_bytes() for name in names}
    files[MAP_NAME] = json.dumps(oil_saturation_map(folder / CASE_NAME)).encode()
    if case.keeps_state:
        restart = folder / f"{CASE_NAME}.UNRST"
        restart.write_bytes(state := state_on(case.start_day, restart))
        files |= {STATE_NAME: state, CELLS_NAME: pack_cells(folder / CASE_NAME)}
    return files


def _new_scratch() -> Path:
    """A temporary folder. Those that killed runs of this user left on this host are removed."""
    namespace = Path("/proc/self/ns/pid")
    owner = f"{socket.gethostname()} {namespace.stat().st_ino if namespace.exists() else ''}"
    prefix = f"wellopt-{os.getuid()}-{hashlib.sha256(owner.encode()).hexdigest()[:8]}-"
    for left in Path(tempfile.gettempdir()).glob(f"{prefix}*"):
        # The whole name must be as mkdtemp makes it: the user may have kept a copy beside it.
        made = re.fullmatch(r"(\d{1,9})-[a-z0-9_]{8}", left.name.removeprefix(prefix))
        if made and not psutil.pid_exists(int(made[1])):
            shutil.rmtree(left, ignore_errors=True)
    return Path(tempfile.mkdtemp(prefix=f"{prefix}{os.getpid()}-")).resolve()
