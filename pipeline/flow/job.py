"""What goes into one simulation, and what comes out."""

from dataclasses import dataclass, field
from functools import cached_property

from pipeline.deck.case import Case
from pipeline.flow.volumes import Volumes
from pipeline.plan.values import Plan

CASE_NAME = "CASE"
DECK_NAME = f"{CASE_NAME}.DATA"
LOG_NAME = "flow.log"
MAP_NAME = "saturation.json"
CELLS_NAME = "cells.npz"
STATE_NAME = "history.UNRST"
CUTS_NAME = "cuts"
UNTITLED = "a trial plan"
INITIAL_PLAN = "the initial plan"


@dataclass(frozen=True, eq=False)
class Job:
    """One plan on one case."""

    case: Case
    plan: Plan
    start_only: bool = False
    """Whether Flow is only to show that it can set the deck up."""
    forks: frozenset[str] = frozenset()
    """Its pasts at which other jobs of its batch go another way."""
    title: str = UNTITLED
    """What progress messages call it."""
    most_cuts: int | None = None
    """The cut time steps beyond which it is given up."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "case", self.case.for_plan(self.plan))

    @cached_property
    def controls(self) -> list[str]:
        return self.case.controls(self.plan)


@dataclass(frozen=True)
class Outcome:
    volumes: Volumes | None
    """None if the simulation failed."""
    error: str = ""
    files: dict[str, bytes] = field(default_factory=dict)
    """The log of a failure; the log, summary files and map of a detailed run; the cells of a
    survey; the cells and the restart file of a run that keeps its state; the count of cut steps,
    if there were many."""
    timeout: float | None = None
    """The time-out that ended it, if one did."""
