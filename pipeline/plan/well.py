"""A well that the plan controls."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Well:
    name: str
    mode: str
    injects: str | None
    low: float
    high: float
    initial: float
    bhp_limit: float | None = None
    lift: tuple[str, ...] = ()
    """The deck's tubing-head limit, VFP table and lift quantity, which stay in force."""
    exists_from: int = 0
    """Seconds from the start of the horizon."""
