"""What a kind of decision, other than a well's target, must tell the rest of the program."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from pipeline.deck.vectors import Vector
from pipeline.plan.decision import Decision
from pipeline.plan.grid import Grid
from pipeline.plan.space import Choice
from pipeline.plan.values import Floats


@dataclass(frozen=True)
class Lever(ABC):
    """`values` are always its own rows of a plan. Its `repr` must tell all that it would write."""

    decisions: tuple[Decision, ...]

    @abstractmethod
    def initial(self, grid: Grid) -> Floats: ...

    @abstractmethod
    def in_baseline(self, grid: Grid, water_cuts: Floats | None) -> Floats:
        """The values nearest to the deck, or to reactive control at `water_cuts`."""

    @abstractmethod
    def describe(self) -> list[str]: ...

    def keywords(self, grid: Grid, values: Floats) -> list[str]:
        """For each report step. They follow the deck's own and the wells' targets."""
        return [""] * grid.steps

    def held(self, grid: Grid, values: Floats) -> dict[str, int]:
        """By well: the report steps for which it stays shut at first, also under the baselines."""
        return {}

    def cash(self, grid: Grid, values: Floats, discount_rate: float) -> dict[str, Floats]:
        """By part of the NPV, discounted, in each report step."""
        return {}

    @property
    def seconds(self) -> Sequence[int]:
        """Times that the grid must hold."""
        return ()

    @property
    def delivery(self) -> Sequence[Vector | None]:
        """For each decision, the vector that shows what came of it."""
        return [None] * len(self.decisions)

    @property
    def choice(self) -> Choice | None:
        return None

    @property
    def warnings(self) -> list[str]:
        return []

    @property
    def needs_recent_flow(self) -> str | None:
        """Why an old version of Flow would not do what its keywords mean."""
        return None


def with_rows(levers: Sequence[Lever], wells: int) -> Iterator[tuple[Lever, slice]]:
    """Their rows follow those of so many `wells`."""
    for lever in levers:
        yield lever, slice(wells, wells := wells + len(lever.decisions))


def held_wells(levers: Sequence[Lever], wells: int, grid: Grid, plan: Floats) -> dict[str, int]:
    pairs = with_rows(levers, wells)
    return {name: n for lever, rows in pairs for name, n in lever.held(grid, plan[rows]).items()}
