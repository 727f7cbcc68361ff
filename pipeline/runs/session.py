"""A problem, an output folder and a simulator, shared by all the tasks of one command."""

import logging
import platform
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import replace
from functools import cached_property
from importlib import metadata
from pathlib import Path
from typing import Any, ClassVar

from pipeline.errors import InputError
from pipeline.evaluation.connect import connect, vetted_request
from pipeline.evaluation.executor import Executor
from pipeline.evaluation.simulator import Simulator
from pipeline.evaluation.store import Store
from pipeline.files import digest
from pipeline.flow.choose import EngineRequest
from pipeline.flow.engine import EngineSpec
from pipeline.flow.unsupported import Unsupported
from pipeline.flow.watch import Underway
from pipeline.problem.baselines import DECK, baseline_schedule
from pipeline.problem.problem import Problem
from pipeline.results.manifest import EngineUsed, Manifest
from pipeline.runs.folder import claimed, manifest_in
from pipeline.runs.ignored import ignored_warnings, refused_by_newer_flow
from pipeline.runs.options import Options
from pipeline.runs.progress import Listener, Progress, SearchProgress, crawl_warning
from pipeline.runs.search import Search
from pipeline.runs.stages import Course, Stage
from pipeline.version import __version__

FAILURES = "failures"
_MOST_CRAWLERS_NAMED = 5
_LIBRARIES = ("cma", "jinja2", "luigi", "numpy", "opm", "pyswarms", "resdata", "scipy")

_NOT_INPUTS: Any = {
    "cluster": True,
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

    def __init__(
        self,
        options: Options,
        problem: Problem,
        *other_inputs: str,
        within: "Session | None" = None,
    ) -> None:
        """One that works `within` another has the engine, the workers and the store of that."""
        self.options, self.problem, self.out, self._within = options, problem, options.out, within
        self._request: EngineRequest
        self.spec: EngineSpec
        if within:
            self._request, self.spec = within._request, within.spec
        else:
            self._request = self._earlier_request() or vetted_request(problem)
            with closing(connect(problem, options.workers, options.cluster, self._request)) as one:
                self.spec = one.spec
        self.inputs = digest(
            __version__,
            self.spec.identity,
            problem.study.file.model_dump_json(exclude=_NOT_INPUTS),
            *(case.digest for case in problem.cases(detailed=True)),
            *(case.digest for case in baseline_schedule(problem, DECK).cases()),
            *problem.template_hashes.values(),
        )
        self.fingerprint = digest(self.inputs, *other_inputs)
        self.listeners: list[Listener] = []
        self.failure: BaseException | None = None
        self.retry_failed = False
        self.course: Course | None = None
        """Only an optimisation has one."""
        self._crawlers: set[str] = set()
        self._progress: SearchProgress | None = None
        self._simulator: Simulator | None = None
        self._working = False

    @property
    def simulator(self) -> Simulator:
        assert self._simulator, "only inside `working`"
        return self._simulator

    def ignored(self, logs: Iterable[str]) -> list[str]:
        """Warnings of what this Flow ignores in the deck, from the logs of whole simulations."""
        return ignored_warnings(self.problem, self.spec, logs, self._refused)

    @cached_property
    def _refused(self) -> list[Unsupported]:
        return refused_by_newer_flow(self.problem, self.spec)

    def marker(self, name: str) -> Path:
        """Where a task records that it is done. Other inputs give another place."""
        return self.out / "tasks" / self.fingerprint[:16] / f"{name}.json"

    @contextmanager
    def working(self) -> Iterator[None]:
        """Hold the folder and keep the workers up. Nested uses share the outermost."""
        with ExitStack() as stack:
            if not self._working:
                afresh = self.retry_failed and self.has_failures()
                manifest, inputs = self._manifest(), self.input_files()
                stack.enter_context(claimed(self.out, manifest, self.PRODUCTS, inputs, afresh))
                if afresh:
                    self.forget_results()
                executor, store = self._opened(stack)
                self._simulator = Simulator(executor, store, self.out / FAILURES, self.retry_failed)
                executor.on_waiting = self._tell
                self.stop_following()
                self._working = True
                stack.callback(setattr, self, "_working", False)
            yield

    def follow(self, search: Search, stage: Callable[[], str]) -> Callable[[], None]:
        """A function that tells the listeners how `search` stands, as each simulation does."""
        simulator, each, trials = self.simulator, len(search.problem.realizations), search.trials
        began, first = time.monotonic(), simulator.simulated
        recorded = len(trials.rows), first
        start = search.baseline.npv if search.baseline else trials.initial.score.npv

        def announce() -> None:
            nonlocal recorded
            if recorded[0] != len(trials.rows):
                recorded = len(trials.rows), simulator.simulated
            count, left = recorded[0], None
            # With other fidelities, the pace of simulations says little.
            if not (search.coarse or search.ensemble or search.finer):
                count += (simulator.simulated - recorded[1]) // each
                if (fresh := (simulator.simulated - first) / each) >= 4 and not self.course:
                    left = (search.limit - count) * (time.monotonic() - began) / fresh
            best, runs = trials.best.score.npv, search.cost.full if each > 1 else None
            self._progress = SearchProgress(stage(), count, search.limit, start, best, left, runs)
            self._tell([])

        simulator.on_simulated = announce
        return announce

    def stop_following(self) -> None:
        self.simulator.on_simulated, self._progress = lambda: self._tell([]), None

    def begin(self, stage: Stage) -> None:
        if self.course:
            self.course.begin(stage, self.simulator.tally)

    def forget_results(self) -> None:
        """Remove any record of finished work that is not among PRODUCTS."""

    def has_failures(self) -> bool:
        return (self.out / FAILURES).exists()

    def has_got_going(self) -> bool:
        return any((self.out / name).exists() for name in ("history.csv", "trials"))

    def _opened(self, stack: ExitStack) -> tuple[Executor, Store]:
        if self._within:
            return self._within.simulator.executor, self._within.simulator.store
        store, options = stack.enter_context(closing(Store(self._store_path()))), self.options
        executor = connect(self.problem, options.workers, options.cluster, self._request, self.out)
        stack.enter_context(closing(executor))
        if executor.spec.identity != self.spec.identity:
            raise InputError(f"The engine has changed to {executor.spec.title}. Run again.")
        return executor, store

    def _tell(self, underway: list[Underway]) -> None:
        for one in underway:
            is_new = one.crawls and one.subject not in self._crawlers
            if is_new and len(self._crawlers) < _MOST_CRAWLERS_NAMED:
                self._crawlers.add(one.subject)
                log.warning("Warning: %s", crawl_warning(one))
        progress = Progress(self._progress, next(iter(underway), None))
        if self.course and self.listeners:
            left = self.course.seconds_left(self.simulator.tally, self.simulator.pace, underway)
            progress = replace(progress, stage=str(self.course), seconds_left=left)
        for listener in self.listeners if str(progress) else ():
            listener(progress)

    def _earlier_request(self) -> EngineRequest | None:
        """A resumed run keeps the engine that `auto` chose for it."""
        study, earlier = self.problem.study, manifest_in(self.out)
        if not (earlier and self.has_got_going() and earlier.inputs == self.problem.hashes):
            return None
        if earlier.study.get("simulator") != study.file.simulator.model_dump(mode="json"):
            return None
        request = self.problem.engine_request()
        return replace(request, engine=earlier.engine.name)

    def _store_path(self) -> Path:
        study = self.problem.study
        shared = study.file.simulator.store
        path = self.options.store or (study.path.parent / shared if shared else self.out)
        return path / "store.sqlite" if path.is_dir() else path

    def input_files(self) -> list[Path]:
        given = filter(None, (self.options.study, self.options.controls))
        return [*(path.resolve() for path in given), *map(Path, self.problem.hashes)]

    def _manifest(self) -> Manifest:
        study, spec, controls = self.problem.study, self.spec, self.options.controls
        return Manifest(
            command=self.COMMAND,
            fingerprint=self.fingerprint,
            study_file=str(study.path.resolve()),
            study=study.file.model_dump(mode="json"),
            controls_file=str(controls.resolve()) if controls else None,
            varied=self.options.vary,
            seed=study.file.optimizer.seed,
            inputs=self.problem.hashes,
            engine=EngineUsed(
                name=spec.name,
                version=spec.version,
                program=spec.program,
                arguments=list(spec.arguments),
            ),
            versions={"wellopt": __version__, "python": platform.python_version()}
            | {name: metadata.version(name) for name in _LIBRARIES},
        )
