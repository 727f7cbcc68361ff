"""The two kinds of well that can move, and where each is under any of its values."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from pipeline.deck.tied_records import Cell
from pipeline.placement.crossings import crossings
from pipeline.placement.rock import Rock
from pipeline.plan.values import Floats

_LEAST_ACTIVE = 0.25
"""The share of a well's length, or of its connections, that must be in active cells."""
_RETREATS = 1, 0.85, 0.7, 0.5, 0.3, 0.15, 0
"""The shares of a move that are tried in turn, where the whole of it breaks a limit."""
_IN_A_UNIT = 1, 1, 10
"""The values that x, y and the depth can take in one metre or foot."""


@dataclass(frozen=True)
class Movable(ABC):
    """Its `values` are its own rows of a plan."""

    KEY: ClassVar[str]
    MODES: ClassVar[tuple[str, ...]]

    name: str
    table: str
    """The study's key under [wells]."""
    low: tuple[float, ...]
    high: tuple[float, ...]
    own: tuple[float, ...]
    """The values that stand for the deck's well, and leave it as it is."""
    wanted: tuple[float, ...]
    """Those that the study starts from, before any limit is met."""
    cells: tuple[Cell, ...]
    """The deck's connections."""
    first_second: int
    """When the deck completes it, from the start of the horizon."""

    def is_moved(self, values: Floats) -> bool:
        return tuple(values.tolist()) != self.own

    @abstractmethod
    def ends(self, rock: Rock, values: Floats) -> Floats:
        """A row for its heel and one for its toe."""

    @abstractmethod
    def is_in_rock(self, rock: Rock, values: Floats) -> bool:
        """Whether enough of it is in active cells."""

    @abstractmethod
    def nearest(self, values: Floats, safe: Floats, longest: float) -> Iterator[Floats]:
        """Values within its bounds to try in turn, from `values` on. `safe` ones are allowed."""


@dataclass(frozen=True)
class Vertical(Movable):
    """It moves from column to column, and keeps its layers."""

    KEY = "location"
    MODES = ("I", "J")

    def ends(self, rock: Rock, values: Floats) -> Floats:
        corners = rock.corners[rock.active(sorted(self._cells(values)))]
        return np.array([corners[0, 0].mean(axis=(0, 1)), corners[-1, 1].mean(axis=(0, 1))])

    def is_in_rock(self, rock: Rock, values: Floats) -> bool:
        usual = len(rock.active(list(self.cells)))
        return len(rock.active(self._cells(values))) >= max(_LEAST_ACTIVE * usual, 1)

    def nearest(self, values: Floats, safe: Floats, longest: float) -> Iterator[Floats]:
        yield np.clip(np.ceil(values - 0.5), self.low, self.high)  # It mostly spares the sorting.
        spans = (np.arange(low, high + 1) for low, high in zip(self.low, self.high, strict=True))
        columns = np.stack(np.meshgrid(*spans), axis=-1).reshape(-1, 2)
        yield from columns[((columns - values) ** 2).sum(axis=1).argsort(kind="stable")]

    def _cells(self, values: Floats) -> list[Cell]:
        return [(int(values[0]), int(values[1]), k) for *_, k in self.cells]


@dataclass(frozen=True)
class Straight(Movable):
    """It is open from its heel to its toe, in a straight line."""

    KEY = "trajectory"
    MODES = ("HEEL_X", "HEEL_Y", "HEEL_DEPTH", "TOE_X", "TOE_Y", "TOE_DEPTH")

    def ends(self, rock: Rock, values: Floats) -> Floats:
        return values.reshape(2, 3)

    def is_in_rock(self, rock: Rock, values: Floats) -> bool:
        heel, toe = self.ends(rock, values)
        inside = np.linalg.norm(crossings(rock, heel, toe).lengths, axis=1).sum()
        return bool(inside > _LEAST_ACTIVE * np.linalg.norm(toe - heel))

    def nearest(self, values: Floats, safe: Floats, longest: float) -> Iterator[Floats]:
        if not self.is_moved(values) and (values == np.clip(values, self.low, self.high)).all():
            yield values
        for share in _RETREATS:
            yield self.fitted((safe + share * (values - safe)).reshape(2, 3), longest)
        yield safe

    def fitted(self, ends: Floats, longest: float) -> Floats:
        """Round values for these ends. The bounds come last, since they need not be round."""
        return np.clip(rounded(_shortened(ends, longest)), self.low, self.high)


def _shortened(ends: Floats, longest: float) -> Floats:
    """About its middle, if it is over the `longest`. The last axes are by end and coordinate."""
    middles = ends.mean(axis=-2, keepdims=True)
    lengths = np.linalg.norm(np.diff(ends, axis=-2), axis=-1, keepdims=True)
    wanted = max(longest - 2, longest / 2)  # Rounding may add a unit.
    shares = np.divide(wanted, lengths, out=np.ones(lengths.shape), where=lengths > longest)
    return np.where(lengths > longest, middles + (ends - middles) * shares, ends)


def rounded(ends: Sequence[Floats] | Floats) -> Floats:
    """As the six values of a `Straight`, in place of the last two axes."""
    values = np.round(np.multiply(ends, _IN_A_UNIT)) / _IN_A_UNIT
    return np.asarray(values.reshape(*values.shape[:-2], 6))
