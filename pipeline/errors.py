"""The two ways in which a command fails, and parts of messages."""

from collections.abc import Iterable
from difflib import get_close_matches


class InputError(Exception):
    """A study, deck, controls file or option is wrong. Commands exit with 2."""


class UnreadableRealizationError(InputError):
    """One that may be set aside, if `min_success` allows."""

    def __init__(self, cause: str, name: str) -> None:
        super().__init__(cause)
        self.name = name


class SimulationError(Exception):
    """The simulations could not be carried out. Commands exit with 1."""


def suggestion(name: str, valid: Iterable[str]) -> str:
    """A sentence that offers the nearest valid name, or lists some if none is near."""
    by_folded = {candidate.casefold(): candidate for candidate in valid}
    near = get_close_matches(name.casefold(), by_folded, n=1, cutoff=0.5)
    if near:
        return f"Did you mean {by_folded[near[0]]!r}?"
    names = list(by_folded.values())
    return f"Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'s' * (count != 1)}"
