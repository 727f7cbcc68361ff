"""What the three engines have in common."""

import re
import select
import signal
from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from pipeline.deck.case import Case, Role
from pipeline.flow.job import Job

ONE_THREAD = {"OMP_NUM_THREADS": "1", "OPENBLAS_NUM_THREADS": "1"}
KILLED = 128 + signal.SIGKILL

_GRID_STEPPING = (
    # Steps grow by a fixed rule until each is one report step, so that NPV is smooth in the
    # controls. Flow still cuts a step that does not converge.
    "--time-step-control=newtoniterationcount",
    "--time-step-control-target-newton-iterations=30",
    "--time-step-control-growth-rate=5",
    "--initial-time-step-in-days=0.01",
    "--solver-max-growth=10",
    # Flow 2022.10's defaults. Those of later versions cost a tenth more for the same NPV.
    "--newton-min-iterations=1",
    "--tolerance-mb=1e-6",
)
_ROUGH = (
    # For a coarse model: a third fewer iterations, and no cut steps, whose noise misleads a search.
    "--initial-time-step-in-days=5",
    "--tolerance-cnv=0.1",
    "--tolerance-mb=1e-5",
    "--newton-max-iterations=40",
)
_ROUGH_WITHOUT_GAS = (
    # Newton's method circles where stiff fluids barely flow. This saves a fifth of the iterations
    # and nearly all cut steps. With gas it saves nothing and adds noise.
    "--tolerance-mb=1e-4",
    "--tolerance-wells=1e-2",
    "--ds-max=0.3",
)
PLUMBING = (
    "--threads-per-process=1",
    "--enable-async-ecl-output=false",
    "--output-mode=none",
    "--enable-esmry=false",
)
RESERVED_OPTIONS = (
    "--output-dir",
    "--enable-async-ecl-output",
    "--ecl-deck-file-name",
    "--parameter-file",
)


def with_overrides(defaults: Sequence[str], own: Sequence[str]) -> tuple[str, ...]:
    """Flow refuses an option that is given twice."""
    return tuple({argument.split("=")[0]: argument for argument in (*defaults, *own)}.values())


def is_readable(descriptor: int, timeout: float) -> bool:
    """Unlike `select.select`, this takes a descriptor of any number."""
    poller = select.poll()
    poller.register(descriptor, select.POLLIN)
    return bool(poller.poll(timeout * 1000))


def numerical_arguments(time_stepping: str, own: Sequence[str]) -> tuple[str, ...]:
    return with_overrides(_GRID_STEPPING if time_stepping == "grid" else (), own)


@dataclass(frozen=True)
class EngineSpec:
    name: str
    version: str
    program: str
    """The path of `flow`, or the id of a Docker image."""
    arguments: tuple[str, ...]
    timeout: float
    share_past: bool = True
    inert_gas: bool = False
    passed_over: tuple[str, ...] = ()
    """Why `auto` took none of the engines ahead of this one."""

    @property
    def identity(self) -> str:
        """All about the engine that can change a result."""
        image = self.program if self.name == "docker" else ""
        return " ".join([self.name, self.version, image, *self.arguments])

    @property
    def title(self) -> str:
        image = f", image {self.program.removeprefix('sha256:')[:12]}" * (self.name == "docker")
        return f"{self.name} (Flow {self.version}{image})"

    def is_newer_than(self, other: "EngineSpec") -> bool:
        """By the year and month of their Flows' releases."""
        ours, theirs = (list(map(int, re.findall(r"\d+", s.version)[:2])) for s in (self, other))
        return ours > theirs

    def for_case(self, case: Case) -> "EngineSpec":
        """A coarse model is solved more roughly, except in what the study itself has set."""
        arguments = self.arguments
        if case.role is Role.COARSE and _GRID_STEPPING[0] in arguments:
            own = [argument for argument in arguments if argument not in _GRID_STEPPING]
            rough = _ROUGH if case.has_gas else _ROUGH + _ROUGH_WITHOUT_GAS
            arguments = with_overrides(_GRID_STEPPING, [*rough, *own])
        if case.after_history and case.after_history.rereads_schedule:
            arguments = with_overrides(arguments, ["--sched-restart=true"])
        return replace(self, arguments=arguments)

    def all_arguments(self, job: Job) -> tuple[str, ...]:
        return with_overrides(PLUMBING, self.for_case(job.case).arguments)


class Engine(ABC):
    """Runs Flow in folders under `scratch`. Several threads may call `run` at once."""

    def __init__(self, spec: EngineSpec, scratch: Path) -> None:
        self.spec = spec
        self.scratch = scratch

    @abstractmethod
    def run(self, job: Job, folder: Path) -> int:
        """Flow's exit status as a shell gives it. Raises CrawlError or TimeoutError."""

    @abstractmethod
    def close(self) -> None:
        """End every process, also those still simulating."""
