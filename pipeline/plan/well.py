"""A well that the plan controls."""

import sys
from dataclasses import dataclass


@dataclass(frozen=True)
class Well:
    name: str
    mode: str
    injects: str | None
    low: float
    high: float
    periods: tuple[tuple[int, int], ...] = ((0, sys.maxsize),)
    """When the plan sets its target, in seconds from the start of the horizon."""
