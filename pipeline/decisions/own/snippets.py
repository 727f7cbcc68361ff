"""Decisions of the user's own that change over time, each written by a snippet of keywords."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any

import numpy as np

from pipeline.decisions.kind import Kind
from pipeline.decisions.own.keys import HEADING, KEY, Own, own_decisions, require_free_name
from pipeline.decisions.own.snippet import Snippet
from pipeline.decisions.own.snippet_checks import (
    action_warnings,
    faults,
    first_date,
    later_rivals,
    lost_factors,
    owners_in,
    probed,
)
from pipeline.decisions.setting import Setting
from pipeline.decisions.shown import Shown
from pipeline.deck.keywords import MULTIPLIERS, Keyword
from pipeline.deck.subjects import CONNECTIONS, RELATIVE, Owners, Subject
from pipeline.plan.decision import Alternative, Decision
from pipeline.plan.grid import Grid
from pipeline.plan.units import Units
from pipeline.plan.values import Floats, Shut
from pipeline.study.load import Study

_NEW_CELLS = ("COMPDAT", "COMPDATL", "COMPTRAJ", "SOURCE")


@dataclass(frozen=True)
class Row:
    own: Own
    snippet: Snippet
    decision: Decision
    subjects: tuple[Subject, ...]
    """All that it may set."""
    undone: tuple[tuple[int, tuple[Subject, ...]], ...]
    """When the deck sets any of that itself, and what."""
    names: tuple[str, ...]
    """Of its keywords."""


@dataclass(frozen=True)
class Snippets(Kind):
    """A snippet is written at its first step, at each change, and wherever another record would
    undo it. The baselines have none."""

    NAME = "snippets"
    HEADING = HEADING
    FOLLOWS_CONTROLS = True

    rows: tuple[Row, ...] = ()
    owners: Owners = field(default_factory=lambda: Owners(()))
    notes: tuple[str, ...] = field(default=(), repr=False)

    @classmethod
    def read(cls, setting: Setting) -> "Snippets":
        study = setting.study
        rows = [_row(setting, own) for own in own_decisions(study, with_keywords=True)]
        if not rows:
            return cls(())
        for first, second in combinations(rows, 2):
            for well, item in sorted(set(first.subjects) & set(second.subjects)):
                # Each may have its own connections, and factors multiply in any order.
                if item not in (CONNECTIONS, *RELATIVE):
                    cause = f"it sets the {item} of {well or 'FIELD'}, as {first.own.name} does."
                    raise study.error((KEY, second.own.name, "keywords"), cause)
        notes = [
            note for row in rows for note in action_warnings(setting, row.own.name, row.subjects)
        ]
        decisions = tuple(row.decision for row in rows)
        return cls(decisions, tuple(rows), owners_in(setting), tuple(notes))

    def describe(self, grid: Grid, values: Floats, units: Units) -> list[str]:
        return [f"{row.own}; written as {', '.join(row.names)}" for row in self.rows]

    @property
    def warnings(self) -> list[str]:
        return list(self.notes)

    @property
    def seconds(self) -> list[int]:
        return [one.periods[0][0] for one in self.decisions]

    @property
    def coarse_obstacle(self) -> str | None:
        for row in self.rows:
            for name in (one for one in row.names if one in _NEW_CELLS or MULTIPLIERS.match(one)):
                return f"cells or transmissibilities that {row.own.name} changes ({name})"
        return None

    @property
    def group_controls(self) -> set[str]:
        return {name for row in self.rows for name in row.names} & {"GCONPROD", "GCONINJE"}

    def initial(self, grid: Grid) -> Floats:
        starts, lows = np.array([(row.own.start, row.decision.low) for row in self.rows]).T
        return np.asarray(np.where(grid.existing(self.decisions), starts[:, None], lows[:, None]))

    def in_baseline(self, grid: Grid, water_cuts: Floats | None) -> Floats:
        return self.initial(grid)

    def keywords(self, grid: Grid, values: Floats, shut: Shut) -> list[str]:
        return self.keywords_after(grid, values, shut, [""] * grid.steps)

    def keywords_after(
        self, grid: Grid, values: Floats, shut: Shut, earlier: Sequence[str]
    ) -> list[str]:
        steps, existing = [""] * grid.steps, grid.existing(self.decisions)
        for row, own_values, exists in zip(self.rows, values.tolist(), existing, strict=True):
            initial, by_deck = row.own.value(row.own.start), dict(row.undone)
            previous: Alternative | None = None
            for step in np.flatnonzero(exists).tolist():
                value = row.own.value(own_values[step])
                if previous is None or value != previous:
                    written = row.snippet.keywords(value, initial if previous is None else previous)
                else:
                    undone = {
                        *by_deck.get(grid.seconds[step], ()),
                        *self.owners.subjects_in(earlier[step]),
                    }
                    written = self._undone(row.snippet.keywords(value, initial), undone)
                steps[step] += "".join(one.text for one in written)
                previous = value
        return steps

    def report(self, shown: Shown) -> dict[str, list[Any]]:
        return {"decisions": shown.series(self.decisions, self.NAME, "Decision")}

    def _undone(self, keywords: Sequence[Keyword], subjects: set[Subject]) -> tuple[Keyword, ...]:
        return tuple(
            one
            for one in (keywords if subjects else ())
            if one.name not in RELATIVE
            and not subjects.isdisjoint(self.owners.subjects_in(one.text))
        )


def _constants(study: Study) -> dict[str, Any]:
    """The study's variables that have one value in all plans and realisations."""
    cases = study.file.realizations.cases if study.file.realizations else ()
    varying = {*study.added(KEY), *(name for case in cases for name in case.variables)}
    return {name: one for name, one in study.file.variables.items() if name not in varying}


def _row(setting: Setting, own: Own) -> Row:
    study, key, horizon = setting.study, (KEY, own.name, "keywords"), setting.horizon
    require_free_name(setting, own.name)
    snippet = Snippet(own.given.keywords or "", study.warning(key, ""), _constants(study))
    keywords, where = probed(own, snippet), setting.within(setting.schedule)
    for fault in faults(setting, keywords):
        raise study.error(key, where + fault)
    if (since := first_date(setting, keywords)) >= horizon.dates[-1]:
        cause = "a well that it names is not completed, or has no such control, in the horizon."
        raise study.error(key, where + cause)
    subjects = (owners := owners_in(setting)).subjects(*keywords)
    names, undone = tuple(dict.fromkeys(one.name for one in keywords)), []
    for time, rivals in later_rivals(setting, names, since):
        found = owners.subjects(*rivals)
        if found & subjects:
            undone.append((horizon.second_of(time), tuple(sorted(found & subjects))))
        for fault in lost_factors(setting, keywords, rivals):
            raise study.error(key, where + fault)
    decision = replace(own.decision, periods=setting.period_from(since))
    return Row(own, snippet, decision, tuple(sorted(subjects)), tuple(undone), names)
