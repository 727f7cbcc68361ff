"""What a kind of decision tells the rest of the program. docs/development.md has the recipe."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from pipeline.decisions.setting import Setting
from pipeline.decisions.shown import Shown
from pipeline.deck.source import Deck
from pipeline.deck.vectors import Vector
from pipeline.flow.cells import Cells
from pipeline.flow.volumes import Volumes
from pipeline.plan.decision import Decision
from pipeline.plan.grid import Grid
from pipeline.plan.space import Choice, Guide, Siting
from pipeline.plan.units import Units
from pipeline.plan.values import Floats, Shut
from pipeline.study.load import Study

Held = Mapping[str, int]
"""By well: the report steps for which it stays shut at first."""
Table = list[Sequence[Any]]
"""A header, and the rows below it."""


@dataclass(frozen=True)
class Kind(ABC):
    """A study's decisions of one kind, in one realisation.

    `values` are always its own rows of a plan. Every realisation must have the same rows, and only
    their periods may differ. A cluster's workers get a pickled copy, and tell one from another by
    its `repr`, which must show all that decides its keywords.
    """

    NAME: ClassVar[str]
    """In lower case, for its tables in the report."""
    HEADING: ClassVar[str] = "Other decisions"
    """Under which `check` lists it."""
    MODES: ClassVar[tuple[str, ...]] = ()
    """Its own words for the `mode` column of a controls file, in capital letters."""
    FILES: ClassVar[tuple[str, ...]] = ()
    """The names of its `tables` and `texts`."""
    KEYS: ClassVar[Mapping[str, Any]] = {}
    WELL_KEYS: ClassVar[Mapping[str, Any]] = {}
    """What it adds to a study file, at the top and under `[wells.NAME]`, with pydantic types."""
    FOLLOWS_CONTROLS: ClassVar[bool] = False
    """Whether it is read again for a plan whose edits may change the deck's own controls."""

    decisions: tuple[Decision, ...]

    # Reading the study

    @classmethod
    def first_variables(cls, study: Study) -> dict[str, Any]:
        """The `variables` of the baselines, with which the decks are read before any kind is."""
        return {}

    @classmethod
    @abstractmethod
    def read(cls, setting: Setting) -> Self:
        """With no decisions, if the study has none of this kind. Raises InputError."""

    @abstractmethod
    def describe(self, grid: Grid, values: Floats, units: Units) -> list[str]:
        """Lines for `check`. `values` are the initial ones, and NaN where the plan has no say."""

    @property
    def warnings(self) -> list[str]:
        return []

    def warnings_of(self, grid: Grid, values: Floats) -> list[str]:
        """Of values from a controls file that it cannot take at their word."""
        return []

    @property
    def seconds(self) -> Sequence[int]:
        """Times that the grid must hold."""
        return ()

    @property
    def needs_recent_flow(self) -> str | None:
        """Why an old version of Flow would not do what its keywords mean."""
        return None

    @property
    def coarse_obstacle(self) -> str | None:
        """What "the deck has" under its `keywords`, if a coarse model could not follow them."""
        return None

    @property
    def inputs(self) -> Mapping[str, str]:
        """The SHA-256, by path, of each file that the decks of other plans may be made from."""
        return {}

    @property
    def group_controls(self) -> set[str]:
        """Which of GCONPROD and GCONINJE it writes."""
        return {"GCONINJE" if one.injects else "GCONPROD" for one in self.decisions if one.of_group}

    # Its values

    @abstractmethod
    def initial(self, grid: Grid) -> Floats:
        """Where a search starts."""

    @abstractmethod
    def in_baseline(self, grid: Grid, water_cuts: Floats | None) -> Floats:
        """The values nearest to the deck, or to reactive control at `water_cuts`.

        A baseline pays the `cash` of these. Where one is NaN, the initial value stands in.
        """

    @property
    def choices(self) -> Sequence[tuple[Choice, slice]]:
        """Each with those of its rows that together pick one of a finite number of alternatives."""
        return ()

    @property
    def siting(self) -> Siting | None:
        """If its rows say where things are."""
        return None

    def guide(self, cells: Cells) -> Guide | None:
        """For its `siting`, from the first realisation's `cells`."""
        return None

    # Writing them into the deck

    def keywords(self, grid: Grid, values: Floats, shut: Shut) -> list[str]:
        """For each report step, after the deck's own. `shut` is that of all kinds together."""
        return [""] * grid.steps

    def keywords_after(
        self, grid: Grid, values: Floats, shut: Shut, earlier: Sequence[str]
    ) -> list[str]:
        """The same, for a kind that must know what the kinds ahead of it have written."""
        return self.keywords(grid, values, shut)

    def variables(self, values: tuple[float, ...]) -> dict[str, Any]:
        """What the deck's templates are rendered with, ahead of `edited` and under its rules."""
        return {}

    def edited(self, deck: Deck, values: tuple[float, ...]) -> Deck:
        """A copy of `deck` for any `values` within bounds, one for each decision that has `edits`.

        It differs only in the sections that those name, and not at all for a baseline's values.
        The dates and the list of wells are not for it to change.
        """
        return deck

    def held(self, grid: Grid, values: Floats) -> Held:
        """The wells that it keeps shut at first. A kind that holds any does so in the baselines."""
        return {}

    def shut(self, grid: Grid, values: Floats) -> Shut:
        """Those, and any that it keeps shut later on. The wells' targets write the keywords."""
        return {name: frozenset(range(steps)) for name, steps in self.held(grid, values).items()}

    def is_deck(self, grid: Grid, values: Floats) -> bool:
        """Whether the values say all that the deck's schedule does, and nothing else."""
        editing = [bool(one.edits) for one in self.decisions]
        if any(editing) and (values != self.in_baseline(grid, None))[editing].any():
            return False
        return not (self.shut(grid, values) or any(self.keywords(grid, values, {})))

    # What came of them

    def cash(self, grid: Grid, values: Floats, rate: float, held: Held) -> dict[str, Floats]:
        """By part of the NPV, discounted at `rate`, in each step. Every plan has the same parts."""
        return {}

    @property
    def vectors(self) -> Sequence[Vector]:
        """Those that `delivered` reads."""
        return ()

    def delivered(self, volumes: Volumes, means: Mapping[Vector, Floats]) -> Floats:
        """The rate that came of each decision in each step; 0 for one that sets none."""
        return np.zeros((len(self.decisions), volumes.field.shape[1]))

    def result(self, values: Floats) -> dict[str, Any]:
        """Its fields of `Result`, for the best plan. An undrilled well's place is NaN."""
        return {}

    def tables(self, grid: Grid, values: Floats) -> dict[str, Table]:
        """Its own CSV files in a run's folder, by name, for the best plan."""
        return {}

    def texts(self, values: Floats) -> dict[str, str]:
        """The same, for files of other formats."""
        return {}

    def report(self, shown: Shown) -> dict[str, list[Any]]:
        """What it adds to the lists of `ReportData`, by their field."""
        return {"decisions": shown.series(self.decisions, self.NAME, self.NAME.capitalize())}
