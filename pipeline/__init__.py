"""wellopt: multiscale well-control optimisation on OPM Flow.

The names below, and the tasks of `pipeline.tasks`, are the public interface.
"""

from typing import TYPE_CHECKING, Any

from pipeline.errors import InputError, SimulationError
from pipeline.version import __version__

if TYPE_CHECKING:
    from pipeline.api import compare, report, run, simulate, sweep

__all__ = [
    "InputError",
    "SimulationError",
    "__version__",
    "compare",
    "report",
    "run",
    "simulate",
    "sweep",
]


def __getattr__(name: str) -> Any:
    # Loaded on first use, so that `wellopt --help` and cluster workers do not wait for Luigi.
    if name in __all__:
        from pipeline import api

        return getattr(api, name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
