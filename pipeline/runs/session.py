"""A problem, an output folder and a simulator, shared by all the tasks of one command."""

import fcntl
import logging
import os
import platform
import shutil
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, closing, contextmanager
from importlib import metadata
from pathlib import Path
from typing import Any, ClassVar

from pipeline.errors import InputError
from pipeline.evaluation.connect import connect
from pipeline.evaluation.simulator import Simulator
from pipeline.evaluation.store import Store
from pipeline.files import digest, read_json, write_json
from pipeline.optimize.trials import Trials
from pipeline.problem.problem import Problem
from pipeline.runs.options import Options
from pipeline.runs.progress import Progress
from pipeline.version import __version__

FORMAT_VERSION = 1
MANIFEST = "manifest.json"
PREVIOUS = "previous"
_LIBRARIES = ("cma", "jinja2", "luigi", "numpy", "opm", "pyswarms", "resdata", "scipy")

_NOT_INPUTS: Any = {
    "compare": True,
    "optimizer": True,
    "simulator": {"engine", "flow", "image", "store"},
}
"""These count through the engine's identity or each command's own inputs, or not at all."""

log = logging.getLogger("wellopt")


class Session:
    COMMAND: ClassVar[str]
    PRODUCTS: ClassVar[tuple[str, ...]]
    """What the command writes in its folder. The first is written last."""

    def __init__(self, options: Options, problem: Problem, *other_inputs: str) -> None:
        self.options, self.problem, self.out = options, problem, options.out
        with closing(connect(problem, options.workers, options.cluster)) as executor:
            self.spec = executor.spec
        self.inputs = digest(
            __version__,
            self.spec.identity,
            problem.study.file.model_dump_json(exclude=_NOT_INPUTS),
            *(case.digest for case in problem.cases(detailed=True)),
        )
        self.fingerprint = digest(self.inputs, *other_inputs)
        self.listeners: list[Callable[[Progress], None]] = []
        self.failure: BaseException | None = None
        self._simulator: Simulator | None = None
        self._working = False

    @property
    def simulator(self) -> Simulator:
        assert self._simulator, "only inside `working`"
        return self._simulator

    def marker(self, name: str) -> Path:
        """Where a task records that it is done. Other inputs give another place."""
        return self.out / "tasks" / self.fingerprint[:16] / f"{name}.json"

    @contextmanager
    def working(self) -> Iterator[None]:
        """Hold the folder and keep the workers up. Nested uses share the outermost."""
        with ExitStack() as stack:
            if not self._working:
                self._claim_folder(stack)
                store = stack.enter_context(closing(Store(self._store_path())))
                executor = connect(self.problem, self.options.workers, self.options.cluster)
                stack.enter_context(closing(executor))
                if executor.spec.identity != self.spec.identity:
                    raise InputError(f"The engine has changed to {executor.spec.title}. Run again.")
                self._simulator = Simulator(executor, store, self.out / "failures")
                self._working = True
                stack.callback(setattr, self, "_working", False)
            yield

    def follow(self, trials: Trials, budget: int, stage: Callable[[], str]) -> Callable[[], None]:
        """A function that tells the listeners how `trials` stands, as each simulation does."""
        simulator, each = self.simulator, len(self.problem.realizations)
        began, first = time.monotonic(), simulator.simulated
        recorded = len(trials.rows), first

        def announce() -> None:
            nonlocal recorded
            if recorded[0] != len(trials.rows):
                recorded = len(trials.rows), simulator.simulated
            count = recorded[0] + (simulator.simulated - recorded[1]) // each
            fresh = (simulator.simulated - first) / each
            left = (budget - count) * (time.monotonic() - began) / fresh if fresh >= 4 else None
            npvs = trials.initial.score.npv, trials.best.score.npv
            for listener in self.listeners:
                listener(Progress(stage(), count, budget, *npvs, left))

        simulator.on_simulated = announce
        return announce

    def _store_path(self) -> Path:
        study = self.problem.study
        shared = study.file.simulator.store
        path = self.options.store or (study.path.parent / shared if shared else self.out)
        return path / "store.sqlite" if path.is_dir() else path

    def _claim_folder(self, stack: ExitStack) -> None:
        self._refuse_foreign_folder()
        try:
            self.out.mkdir(parents=True, exist_ok=True)
            lock = os.open(self.out / ".lock", os.O_RDWR | os.O_CREAT, 0o666)
        except OSError as error:
            raise InputError(f"{self.out}: cannot be written to: {error.strerror}.") from None
        stack.callback(os.close, lock)
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{self.out}: another wellopt run is already using this folder. "
                "Wait for it to end, or give another --out."
            ) from None
        if self._manifest().get("fingerprint") != self.fingerprint:
            self._start_afresh()

    def _manifest(self) -> dict[str, object]:
        return read_versioned(self.out / MANIFEST) if (self.out / MANIFEST).exists() else {}

    def _refuse_foreign_folder(self) -> None:
        owner = self._manifest().get("command")
        if owner not in (None, self.COMMAND):
            raise InputError(f"{self.out}: holds a `wellopt {owner}`. Give another --out.")
        for name in (*self.PRODUCTS, PREVIOUS):
            product = (self.out / name).resolve()
            if owner is None and product.exists():
                raise InputError(f"{product}: would be overwritten. Give another --out.")
            for path in self.input_files():
                if path.is_relative_to(product):
                    raise InputError(
                        f"{path}: is an input, but this run would overwrite it. "
                        "Copy it elsewhere, or give another --out."
                    )

    def input_files(self) -> list[Path]:
        given = filter(None, (self.options.study, self.options.controls))
        return [*(path.resolve() for path in given), *map(Path, self._hashes())]

    def _hashes(self) -> dict[str, str]:
        decks = (realization.deck for realization in self.problem.realizations)
        return {path: sha256 for deck in decks for path, sha256 in deck.hashes.items()}

    def _start_afresh(self) -> None:
        if (self.out / self.PRODUCTS[0]).exists():
            previous = self.out / PREVIOUS
            log.info("The inputs have changed. The earlier results move to %s", previous)
            shutil.rmtree(previous, ignore_errors=True)
            previous.mkdir()
            shutil.copy(self.out / MANIFEST, previous)
            for name in self.PRODUCTS:
                if (self.out / name).exists():
                    (self.out / name).rename(previous / name)
        for name in self.PRODUCTS:
            if (self.out / name).is_dir():
                shutil.rmtree(self.out / name)
            (self.out / name).unlink(missing_ok=True)
        study, spec = self.problem.study, self.spec
        manifest = {
            "format_version": FORMAT_VERSION,
            "command": self.COMMAND,
            "fingerprint": self.fingerprint,
            "study_file": str(study.path.resolve()),
            "study": study.file.model_dump(mode="json"),
            "controls_file": self.options.controls and str(self.options.controls.resolve()),
            "seed": study.file.optimizer.seed,
            "inputs": self._hashes(),
            "engine": {
                "name": spec.name,
                "version": spec.version,
                "program": spec.program,
                "arguments": spec.arguments,
            },
            "versions": {"wellopt": __version__, "python": platform.python_version()}
            | {name: metadata.version(name) for name in _LIBRARIES},
        }
        write_json(self.out / MANIFEST, manifest)


def read_versioned(path: Path) -> dict[str, object]:
    content = read_json(path)
    if not isinstance(content, dict) or not isinstance(content.get("format_version"), int):
        raise InputError(f"{path}: is not a file of wellopt's.")
    if content["format_version"] > FORMAT_VERSION:
        raise InputError(f"{path}: was written by a later wellopt. Upgrade to open it.")
    return content
