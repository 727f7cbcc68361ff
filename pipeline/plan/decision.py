"""One row of a plan: a well's target, or anything else that the study leaves to be decided."""

import sys
from dataclasses import dataclass
from enum import Enum, auto

from pipeline.plan.values import number

RATE_MODES = ("LRAT", "ORAT", "WRAT", "GRAT", "RESV", "RATE")
WELL_MODES = (*RATE_MODES, "BHP")
OWN_MODE = "SETTING"
"""That of a decision of the user's own."""

Alternative = bool | int | float | str


class Nature(Enum):
    """Which values a decision can take."""

    CONTINUOUS = auto()
    ORDERED = auto()
    """Whole numbers, of which near ones give near results. Its bounds must be whole too."""
    CHOICE = auto()
    """With the other rows of its `Choice`, it names one of a finite number of alternatives."""


@dataclass(frozen=True)
class Variable:
    """All that the search may assume of a decision, whatever its kind."""

    family: str = ""
    """Decisions of one family are alike in effect, and the model fits one length to them all."""
    nature: Nature = Nature.CONTINUOUS
    step: float = 1.0
    """The length of a useful move within its range, where that of a well's target is 1."""
    withdrawal: int = 0
    """1 if a higher value takes more fluid out of the reservoir, -1 if less, and else 0."""
    effort: int = 1
    """The plans that it takes to tune, where a well's target takes 1."""

    @classmethod
    def of_target(cls, mode: str, injects: str | None) -> "Variable":
        """Of a well's or a group's target."""
        family = f"{injects or 'production'} {mode}"
        return cls(family, withdrawal=-1 if injects or mode == "BHP" else 1)


@dataclass(frozen=True)
class Decision:
    """Something that a plan sets, with its bounds and its periods."""

    name: str
    """Of its well or group, or else its own."""
    mode: str
    injects: str | None
    low: float
    high: float
    periods: tuple[tuple[int, int], ...] = ((0, sys.maxsize),)
    """When the plan sets it, in seconds from the start of the horizon."""
    steady: bool = False
    """Whether it has one value throughout, which the ladder does not split."""
    max_change: float | None = None
    of_group: bool = False
    variable: Variable = Variable()
    unit: str = ""
    """For a value that is not a plain number, if its mode is none of WELL_MODES."""
    reacts: bool = False
    """Whether the plan also gives Flow a rule to shut its well, whatever this target is."""
    edits: tuple[str, ...] = ()
    """The sections of the deck whose own keywords depend on it. It must then be steady."""
    edits_history: bool = True
    """Whether those edits may change what happens ahead of the horizon."""
    moves_well: bool = False
    """Whether they only change which cells a well has, which a coarse model can follow."""
    alternatives: tuple[Alternative, ...] = ()
    """If it has any, its value is the index of one of them."""

    def __post_init__(self) -> None:
        if self.edits and not (self.steady and self.periods and self.periods[0][0] == 0):
            raise ValueError(f"{self.label} edits the deck, so it must be steady from the start.")

    @property
    def is_rate(self) -> bool:
        return self.mode in RATE_MODES

    @property
    def is_well_target(self) -> bool:
        return self.mode in WELL_MODES and not (self.steady or self.of_group)

    @property
    def label(self) -> str:
        is_plain = self.is_well_target or self.mode == OWN_MODE
        return self.name if is_plain else f"{self.name} {self.mode}"

    def written(self, value: float) -> str:
        """As a controls file has it."""
        return in_words(self.alternatives[int(value)]) if self.alternatives else number(value)


def in_words(alternative: Alternative) -> str:
    if isinstance(alternative, bool):
        return str(alternative).lower()
    return alternative if isinstance(alternative, str) else number(alternative)
