"""Which engine runs a deck."""

import os
import re
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from importlib import metadata
from pathlib import Path

from pipeline.deck import inert_gas
from pipeline.deck.source import Deck
from pipeline.errors import InputError
from pipeline.flow.docker import DockerEngine, inspect_image
from pipeline.flow.embedded import EmbeddedEngine
from pipeline.flow.engine import RESERVED_OPTIONS, Engine, EngineSpec, numerical_arguments
from pipeline.flow.native import FLOW_ENVIRONMENT, NativeEngine
from pipeline.study.load import Study

_TWO_PHASES_PAY = 10_000
"""Cells from which the inert gas costs the embedded engine more than its shared pasts save."""

_RECENT = (2026, 4)

_OTHER_PHYSICS = (
    *("SOLVENT", "POLYMER", "POLYMW", "FOAM", "BRINE", "PRECSALT", "THERMAL", "TEMP", "MECH"),
    *("CO2STORE", "H2STORE", "CO2SOL", "H2SOL", "MICP", "BIOFILM", "COMPS", "VAPWAT", "DISGASW"),
)


@dataclass(frozen=True)
class EngineRequest:
    """What a study asks for. The machine that simulates turns it into an `EngineSpec`."""

    engine: str
    flow: str
    image: str
    arguments: tuple[str, ...]
    timeout: float
    share_past: bool
    beyond_embedded: str | None
    lacks_gas: bool
    deck_name: str
    unfit: tuple[tuple[str, str], ...] = ()
    """Engines that have been seen not to suit the deck, each with the reason."""
    prefers_native: bool = False
    needs_recent: str | None = None
    """Why the study cannot be simulated with an old version of Flow."""

    @property
    def choices(self) -> tuple[str, ...]:
        """The engines to try, in order."""
        first = ("native", "embedded") if self.prefers_native else ("embedded", "native")
        return (*first, "docker") if self.engine == "auto" else (self.engine,)


def engine_request(study: Study, deck: Deck, needs_recent: str | None = None) -> EngineRequest:
    settings = study.file.simulator
    for argument in settings.arguments:
        key = ("simulator", "arguments")
        if not argument.startswith("--") or "=" not in argument:
            raise study.error(key, f"write {argument!r} as --option=value.")
        if argument.split("=")[0] in RESERVED_OPTIONS:
            raise study.error(key, f"{argument.split('=')[0]} cannot be given here.")
    return EngineRequest(
        settings.engine,
        str(study.path.parent.resolve() / settings.flow) if "/" in settings.flow else settings.flow,
        settings.image,
        numerical_arguments(settings.time_stepping, settings.arguments),
        settings.timeout,
        settings.share_past,
        _beyond_embedded(deck),
        not deck.has("GAS"),
        str(deck.path),
        prefers_native=study.file.format_version > 1
        and not deck.has("GAS")
        and deck.cell_count >= _TWO_PHASES_PAY,
        needs_recent=needs_recent,
    )


def choose_engine(request: EngineRequest) -> EngineSpec:
    finders = {"embedded": _embedded, "native": _native, "docker": _docker}
    reasons = []
    for name in request.choices:
        try:
            if reason := dict(request.unfit).get(name):
                raise InputError(reason)
            version, program = finders[name](request)
            if request.needs_recent and tuple(map(int, re.findall(r"\d+", version))) < _RECENT:
                raise InputError(
                    f"{request.needs_recent}. That needs Flow {_RECENT[0]}.{_RECENT[1]} or later, "
                    f"and the {name} engine has {version}."
                )
        except InputError as error:
            faster = name == "native" == request.choices[0] != request.engine
            reasons.append("Native Flow would be faster on this deck. " * faster + str(error))
            continue
        inert = name == "embedded" and request.lacks_gas
        return EngineSpec(
            name,
            version,
            program,
            request.arguments,
            request.timeout,
            request.share_past,
            inert,
            tuple(reasons),
        )
    heading = ["No engine can run this deck."] if len(reasons) > 1 else []
    raise InputError("\n".join(heading + reasons))


def start_engine(spec: EngineSpec, scratch: Path) -> Engine:
    if spec.name == "embedded":
        return EmbeddedEngine(spec, scratch)
    return DockerEngine(spec, scratch) if spec.name == "docker" else NativeEngine(spec, scratch)


def _beyond_embedded(deck: Deck) -> str | None:
    if physics := next(filter(deck.has, _OTHER_PHYSICS), None):
        return physics
    if not (deck.has("OIL") and deck.has("WATER")):
        return "a deck without both oil and water"
    return None if deck.has("GAS") else inert_gas.obstacle(deck)


def _embedded(request: EngineRequest) -> tuple[str, str]:
    if request.beyond_embedded:
        raise InputError(
            f"{request.deck_name}: the embedded engine cannot run {request.beyond_embedded}."
            + " Use --engine native or --engine docker." * (request.engine == "embedded")
        )
    try:
        return metadata.version("opm-simulators"), ""
    except metadata.PackageNotFoundError:
        raise InputError(
            "The embedded engine needs Linux and: pip install opm-simulators"
        ) from None


def _native(request: EngineRequest) -> tuple[str, str]:
    program = shutil.which(request.flow)
    if not program:
        raise InputError(
            f"The native engine finds no program {request.flow!r}. Install Flow (on Debian: sudo "
            "apt-get install libopm-simulators-bin), or give its path as simulator.flow."
        )
    try:
        # Flow starts MPI even for this, and MPI processes that share a temporary folder race.
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            answer = subprocess.run(
                [program, "--version"],
                env=os.environ | FLOW_ENVIRONMENT | {"TMPDIR": folder},
                stdin=subprocess.DEVNULL,
                capture_output=True,
                text=True,
                timeout=60,
            )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise InputError(f"`{program} --version` failed: {error}") from None
    version = answer.stdout.strip().removeprefix("flow ") or "unknown"
    return version, str(Path(program).absolute())


def _docker(request: EngineRequest) -> tuple[str, str]:
    image_id, version = inspect_image(request.image)
    return version, image_id
