"""wellopt under its own name. The public names are those of `pipeline`, and the same objects."""

from typing import TYPE_CHECKING, Any

import pipeline
from pipeline import InputError, SimulationError, __version__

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

if not TYPE_CHECKING:  # A type checker would take any misspelt name for one of these.

    def __getattr__(name: str) -> Any:
        if name in __all__:
            return getattr(pipeline, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
