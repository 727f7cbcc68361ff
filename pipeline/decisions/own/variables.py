"""Variables of the deck's templates, each with one value throughout a plan."""

from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np

from pipeline.decisions.kind import Kind
from pipeline.decisions.own.effects import effects_of
from pipeline.decisions.own.keys import (
    HEADING,
    KEY,
    Own,
    OwnSettings,
    Unordered,
    own_decisions,
)
from pipeline.decisions.setting import Setting
from pipeline.decisions.shown import Shown
from pipeline.plan.decision import OWN_MODE, Nature
from pipeline.plan.grid import Grid
from pipeline.plan.space import Choice
from pipeline.plan.units import Units
from pipeline.plan.values import Floats
from pipeline.study.load import Study


@dataclass(frozen=True)
class TemplateVariables(Kind):
    """The baselines have the decks as the initial values render them."""

    NAME = "variables"
    HEADING = HEADING
    MODES = (OWN_MODE,)
    KEYS: ClassVar = {KEY: dict[str, OwnSettings]}

    owns: tuple[Own, ...] = ()
    changing_seconds: tuple[int, ...] = ()
    """When the schedule's keywords depend on them."""
    changes_multipliers: bool = False
    hashes: tuple[tuple[str, str], ...] = ()
    notes: tuple[str, ...] = ()

    def __reduce__(self) -> tuple[Any, ...]:
        """A cluster's workers get decks that are already rendered."""
        return TemplateVariables, (self.decisions,)

    def __repr__(self) -> str:
        return f"TemplateVariables({self.decisions})"

    @classmethod
    def first_variables(cls, study: Study) -> dict[str, Any]:
        return {own.name: own.value(own.start) for own in own_decisions(study, False)}

    @classmethod
    def read(cls, setting: Setting) -> "TemplateVariables":
        if cls.NAME not in setting.shared:
            owns = own_decisions(setting.study, with_keywords=False)
            effects = [effects_of(setting, own, owns) for own in owns]
            setting.shared[cls.NAME] = cls(
                tuple(one.decision(own) for one, own in zip(effects, owns, strict=True)),
                tuple(owns),
                tuple(sorted({setting.horizon.second_of(t) for one in effects for t in one.dates})),
                any(one.changes_multipliers for one in effects),
                tuple(sorted({pair for one in effects for pair in one.hashes.items()})),
                tuple(dict.fromkeys(note for one in effects for note in one.warnings)),
            )
        found: TemplateVariables = setting.shared[cls.NAME]
        return found

    def describe(self, grid: Grid, values: Floats, units: Units) -> list[str]:
        pairs = zip(self.owns, self.decisions, strict=True)
        return [f"{own}; a variable in {', '.join(one.edits)}" for own, one in pairs]

    @property
    def warnings(self) -> list[str]:
        return list(self.notes)

    @property
    def inputs(self) -> dict[str, str]:
        return dict(self.hashes)

    @property
    def seconds(self) -> tuple[int, ...]:
        return self.changing_seconds

    @property
    def coarse_obstacle(self) -> str | None:
        return "transmissibilities that a variable changes" if self.changes_multipliers else None

    def initial(self, grid: Grid) -> Floats:
        return np.tile([[float(own.start)] for own in self.owns], grid.steps)

    def in_baseline(self, grid: Grid, water_cuts: Floats | None) -> Floats:
        return self.initial(grid)

    @property
    def choices(self) -> list[tuple[Choice, slice]]:
        return [
            (Unordered(len(one.alternatives)), slice(row, row + 1))
            for row, one in enumerate(self.decisions)
            if one.variable.nature is Nature.CHOICE
        ]

    def variables(self, values: tuple[float, ...]) -> dict[str, Any]:
        return {own.name: own.value(one) for own, one in zip(self.owns, values, strict=True)}

    def report(self, shown: Shown) -> dict[str, list[Any]]:
        return {"decisions": shown.series(self.decisions, self.NAME, "Variable of the deck")}
